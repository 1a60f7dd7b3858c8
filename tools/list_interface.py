"""Lists the public interface, one fact a line. To pin what is new: python tools/list_interface.py

A pinned line is a promise to users, so this only ever adds lines.
"""

import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from gridflock.abm import Scenario
from gridflock.abm.results.tables import TABLES
from gridflock.abm.scenario.files import named_scenarios
from gridflock.common.problems import keys_of
from gridflock.experiments.cli import app
from gridflock.experiments.commands.study import studies
from gridflock.experiments.support.study import study_app
from gridflock.experiments.sweeps.plan import flattened

PINNED = Path(__file__).parents[1] / "tests" / "examples" / "interface.txt"
MODULES = (
    "abm",
    "abm.inputs.series",
    "abm.report",
    "agents",
    "agents.household.policies",
    "agents.services",
    "agents.services.inverter",
    "agents.services.rules",
    "agents.strategies",
    "experiments.adequacy",
    "experiments.environments",
    "experiments.sweeps",
)
AT_BUS = "__init__ bus day_ahead_prices day_ahead_price real_time_price"
# The public methods and attributes of each class. `__init__` is among them if users build one themselves.
MEMBERS = {
    "Scenario": "load with_values to_toml",
    "Simulation": "__init__ step run results settings now intervals households fork add_event agent datacollector",
    "Agent": "__init__ name phase_order record pay remove plan bid confirm act follow meter settle close_day close_run",
    "Resource": f"{AT_BUS} schedule_mw demand_curve regulation_offer reserve_offer ramp_mw_per_h power_mw metered_mw",
    "Constraint": "__init__ day_ahead_prices real_time_price",
    "Generator": f"{AT_BUS} offer output_mw",
    "GridBattery": f"{AT_BUS} offer soc",
    "Device": "__init__ homes share wear_cost_per_kwh setup power_kw limits advance stored_kwh price",
    "Bidder": "__init__ strategy",
    "Strategy": "offer learn",
    "Offer": "__init__ markup withhold regulation_markup",
    "MarketView": "day owns load_forecast_mw case_load_mw energy_prices regulation_prices offer_cap yesterday rng",
    "Holding": "kind max_mw cost_per_mwh",
    "Outcome": "revenue cost profit energy_mwh",
    **dict.fromkeys(("BiddingEnv", "FleetEnv", "HomeEnv"), "__init__ reset step"),
    "Assessment": "lole_h lole_h_se eue_mwh eue_mwh_se lole_days lole_days_se elcc_mw elcc_mw_se",
    "LearnedStrategy": "act max_markup",
    "LearnedPolicy": "act",
    "Day": "index start hours intervals dt_h",
    "Interval": "day index position hour start dt_h",
    "Results": "tables parts summary scenario folder",
    "Comparison": "runs settings figures effects cost_split gain_split home_gains cautions write",
    "Series": "name source unit zone step_s values filled index first end gaps detected to on days to_pandas",
    "Fleet": "__init__ step fade copy available_kw stored_kwh window_kwh charged_kwh discharged_kwh lost_kwh",
    "Household": "row bus role homes_per_agent load_kw solar_kw battery bill earnings",
    "Tariff": "name bill",
    "Policy": "plan decide rehearse",
    "Threshold": "__init__",
    "Outlook": "plain dt_h today intervals net_kw buy sell scenarios_kw bill",
    "Situation": "outlook step batteries net_kw buy sell",
    **dict.fromkeys(("StorageProblem", "Regulation", "Reserves", "Connection", "PeriodCharges"), "__init__"),
    "Sweep": "folder vary baseline figures runs failed effects splits table",
    "Progress": "done total workers seconds_left run status reason",
}


def lines() -> list[str]:
    return sorted({*_python(), *_commands(), *_stored()})


def _python() -> Iterator[str]:
    for module in (importlib.import_module(f"gridflock.{name}") for name in MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from _callable(path, thing)
            for member in MEMBERS.get(name, "").split():
                if hasattr(thing, member) or _is_instance_attribute(thing, member):
                    yield from _callable(f"{path}.{member}", getattr(thing, member, None))


def _is_instance_attribute(kind: type, name: str) -> bool:
    return name in inspect.get_annotations(kind) or any(
        name in each.__init__.__code__.co_names for each in kind.__mro__ if hasattr(each.__init__, "__code__")
    )


def _callable(path: str, thing: Any) -> Iterator[str]:
    yield f"name {path}"
    if inspect.isroutine(thing) and callable(thing):
        parameters = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
        for place, each in enumerate(parameters, 1):
            position = place if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"argument {path} {position} {each.name}{default}"


def _commands() -> Iterator[str]:
    commands = dict(typer.main.get_command(app).commands)
    for name in studies():
        study = importlib.import_module(f"gridflock.experiments.{name}").study
        commands[f"study {name}"] = typer.main.get_command(study_app(study))
    for name, command in commands.items():
        yield f"command {name}"
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield from (f"flag {name} {flag}" for flag in flags if flag.startswith("--"))


def _stored() -> Iterator[str]:
    """A default is pinned too, since a scenario file that leaves a key out relies on it."""
    defaults = flattened(Scenario())
    for key, _ in keys_of(Scenario):
        yield f"key {key}" + (f" = {defaults[key]!r}" if key in defaults else "")
    yield from (f"scenario {name}" for name in named_scenarios())
    for table, columns in TABLES.items():
        yield from (f"column {table}.{name} {kind}".rstrip() for name, kind in columns.items())


if __name__ == "__main__":
    pinned = PINNED.read_text("utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*pinned, *lines()})) + "\n", encoding="utf-8")
