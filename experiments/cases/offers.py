"""A year of an offer to homes, from sampled days: who gains, who pays, and the regulators' three tests.

Every day has the same homes, so that each owner's year, and with it the guarantee, can be added up.
"""

import contextlib
import datetime
import hashlib
import io
import json
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.inputs.provenance import fingerprint
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.figures_offers import battery_returns
from gridflock.abm.scenario.unused import refuse_unused, without_unused
from gridflock.common.arrays import Floats
from gridflock.common.errors import GridflockError, InputError
from gridflock.common.writing import write_atomically
from gridflock.experiments.adequacy.firm import enrolment_gains_mw
from gridflock.experiments.support.console import announcing_compilation, progress
from gridflock.experiments.support.measured import stamp
from gridflock.experiments.sweeps.running.inputs import Parcel
from gridflock.experiments.sweeps.running.job import OK, VERSION, Job
from gridflock.experiments.sweeps.running.local import LocalEngine
from gridflock.experiments.sweeps.sampling.design import Sampling, refuse_what_days_cannot_show
from gridflock.experiments.sweeps.sampling.estimates import Jackknife

Key = TypeVar("Key", bound=Hashable)
RATE = "households.participation"
_FIXED = "homes", "role", "battery"
_GROWING = "bill earnings wear_cost stored_value bill_without_storage battery_annuity guarantee cost_not_enrolled"
_CUSTOMERS = "other_homes_net_income other_customers_net_income retailer_profit network_owner_net_income"
RunsOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the runs here, to resume or extend them.")]
CapacityCostOption = Annotated[
    float, typer.Option(metavar="COST", min=0, help="Of firm capacity, for a kW and a year. 0 leaves it out.")
]
CAPACITY_COST = 100.0  # our assumption, of the order of a new gas turbine's annuity
_ROUGH_ADEQUACY = 1000, 4, 0.1  # years of outages, days of the homes' habits, and short days in a year


@dataclass(frozen=True)
class Year:
    """Totals have a row for each of the jackknife's samples. The first is that of all days."""

    scenario: Scenario
    totals: pd.DataFrame  # of the summary's figures
    homes: SimpleNamespace  # the columns of `households`, with a column for each home
    flagged_days: int


def refuse_unfit(scenario: Scenario) -> None:
    refuse_unused(scenario)
    refuse_what_days_cannot_show(scenario)
    if scenario.households.contract != "stacked":
        raise InputError("households.contract: this study sets each owner beside its twin, so it must be 'stacked'.")


def firm_mw(offer: Scenario, rates: Sequence[float]) -> list[float]:
    """What enrolment at each rate adds to the load that the system can carry at the same risk."""
    try:
        with announcing_compilation():
            return enrolment_gains_mw(offer, rates, *_ROUGH_ADEQUACY)
    except InputError as error:
        raise InputError(f"{error} To leave avoided capacity out, give --capacity-cost 0.") from None


def sampled_scenario(sampling: Sampling, scenario: Scenario, day: datetime.date) -> Scenario:
    """Without a programme that cannot act in these days, so that offers which then agree share one run."""
    days = sampling.scenario_of(scenario, scenario.seed, day)
    acting = [
        each.model_dump()
        for each in days.demand_response
        if scenario.households.participation and any(days.time.start <= date <= day for date in each.dates or ())
    ]
    return days.with_values({"seed": scenario.seed, "demand_response": acting})


def run_years(
    scenarios: Mapping[Key, Scenario],
    sampling: Sampling,
    days: Sequence[datetime.date],
    workers: int | None,
    folder: Path | None = None,
) -> tuple[dict[Key, Year], Jackknife]:
    """Runs that `folder` already holds, from the same code, are not made again."""
    parcel, jobs, names = Parcel(scenarios.values()), dict[str, Job](), {}
    code = VERSION, stamp(())["commit"]
    for key, scenario in scenarios.items():
        for day in days:
            each = without_unused(sampled_scenario(sampling, scenario, day))
            names[key, day] = name = hashlib.sha256(repr((code, fingerprint(each))).encode()).hexdigest()[:24]
            jobs[name] = Job(name, each, ("households",), parcel.files_of(each), last_day_only=True)
    done: dict[str, dict[str, Any]] = {}
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        done = {file.stem: json.loads(file.read_bytes()) for file in folder.glob("*.json") if file.stem in jobs}
    with contextlib.closing(LocalEngine(workers)) as engine, progress() as bar:
        task = bar.add_task("Simulating sampled days", total=len(jobs), completed=len(done))
        for job, outcome in engine.outcomes([job for job in jobs.values() if job.name not in done], parcel.contents):
            if outcome.status != OK:
                start = job.scenario.time.start
                raise GridflockError(f"The run from {start} failed, so nothing is concluded. {outcome.reason}")
            homes = pd.read_parquet(io.BytesIO(outcome.tables["households"]), columns=[*_FIXED, *_GROWING.split()])
            done[job.name] = {"summary": outcome.summary, "homes": homes.to_dict("list")}
            if folder is not None:
                write_atomically(folder / f"{job.name}.json", json.dumps(done[job.name]))
            bar.advance(task)
    jackknife = Jackknife(sampling, days)
    years = {key: _year(each, [done[names[key, day]] for day in days], jackknife) for key, each in scenarios.items()}
    return years, jackknife


def _year(scenario: Scenario, runs: Sequence[dict[str, Any]], jackknife: Jackknife) -> Year:
    daily = pd.DataFrame([run["summary"] for run in runs]).select_dtypes("number")
    tables = [run["homes"] for run in runs]
    homes = {name: np.array(tables[0][name]) for name in _FIXED}
    homes |= {name: jackknife.weights @ np.array([day[name] for day in tables]) for name in _GROWING.split()}
    totals = pd.DataFrame(jackknife.weights @ daily.fillna(0.0).to_numpy(), columns=daily.columns)
    return Year(scenario, totals, SimpleNamespace(**homes), sum(bool(run["summary"]["flags"]) for run in runs))


def effects(offer: Year, without: Year, jackknife: Jackknife, capacity: float = 0.0) -> pd.DataFrame:
    """A row for each figure, with its `value` and the half width of its interval, `error`.

    The days' own guarantees are taken out, since over a year an owner's good days repay its bad ones.
    `capacity` is the yearly worth of the capacity that the offer avoids.
    """
    homes, change = offer.homes, offer.totals - without.totals
    enrolled = homes.homes * (homes.role == "participant")
    if not enrolled.any():
        raise InputError(
            f"{RATE}: no battery is enrolled, so there is no offer to judge. Raise it, or the batteries' share."
        )

    def for_each_owner(values: Floats) -> Floats:
        return np.asarray(np.nan_to_num(values) @ enrolled / enrolled.sum())

    before = np.nan_to_num(homes.cost_not_enrolled - net_cost(homes) - homes.guarantee)
    guarantee = (-before).clip(min=0)
    settled = SimpleNamespace(**vars(homes) | {"earnings": homes.earnings - homes.guarantee + guarantee})
    repaid = (homes.guarantee - guarantee) @ homes.homes
    owners_repaid = (homes.guarantee - guarantee) @ (homes.homes * (homes.battery != "none"))
    owns = homes.homes * (homes.battery != "none")
    owners, aggregator = (net_cost(without.homes) - net_cost(settled)) @ owns, change.aggregator_profit + repaid
    customers = -change.system_cost - owners - aggregator
    at_market_prices = change[_CUSTOMERS.split()].sum(axis=1) - (repaid - owners_repaid)
    # What an owner has less in store as a day ends, it buys on the next.
    lost_revenue = (without.homes.bill - without.homes.stored_value - homes.bill + homes.stored_value) @ owns
    figures = {
        "owner_gain": for_each_owner(before + guarantee),
        "owner_gain_before_guarantee": for_each_owner(before),
        "least_owner_gain_before_guarantee": before[:, enrolled > 0].min(axis=1),
        "owner_earnings": for_each_owner(homes.earnings - homes.guarantee),
        "owners": owners,
        "aggregator": aggregator,
        "customers": customers,
        "customers_at_market_prices": at_market_prices,
        "system": -change.system_cost,
        "event_pay": offer.totals.event_paid,
        "lost_revenue": lost_revenue,
        "avoided_costs": customers + offer.totals.event_paid + lost_revenue,
        "capacity": np.full(len(change), capacity),
        "ratepayer_test": customers + capacity,
        "resource_test": capacity - change.system_cost,
        "resource_test_new": capacity - change.system_cost - homes.battery_annuity @ enrolled,
        "cost_shift": offer.totals.cost_shift,
    }
    years = jackknife.weights[0].sum() / 365
    for name, these in (("enrolled", settled), ("alone", without.homes)):
        saving, capital, npv = map(for_each_owner, battery_returns(offer.scenario, these, years))
        figures |= {f"saving_{name}": saving, f"npv_{name}": npv, "battery_price": capital}
    estimates = pd.DataFrame({name: np.asarray(values) for name, values in figures.items()})
    return pd.DataFrame({"value": estimates.iloc[0], "error": jackknife.half_width(estimates.to_numpy())})


def plus_minus(row: pd.Series, signed: bool = False) -> str:
    """Whole numbers, to the second digit of the error or the fourth of the value."""
    places = min(1 - math.floor(math.log10(max(row.error, abs(row.value) / 100, 1.0))), 0)
    value, error = round(row.value, places), round(row.error, places)
    return (f"{value:+z,.0f}" if signed else f"{abs(value):,.0f}").replace("-", "−") + f" ± {error:,.0f}"


def gains_or_pays(row: pd.Series, gains: str = "gains", pays: str = "pays") -> str:
    """With "perhaps" where the interval holds 0."""
    return "perhaps " * bool(abs(row.value) < row.error) + f"{gains if row.value >= 0 else pays} {plus_minus(row)}"


def method(sampling: Sampling, days: Sequence[datetime.date], years: Sequence[Year]) -> list[str]:
    events = sum(any(day in each for each in sampling.event_days) for day in days)
    flagged = max(year.flagged_days for year in years)
    return [
        f"Figures are for {sampling}, from {len(days)} of them, of which {events} have an event. Each follows a day of"
        " warm-up, and is run with and without enrolment. ± gives a 95 % interval for the choice of days, with the"
        " same homes on each. It says nothing of the assumptions.",
        "Every run passed its audit."
        + f" Up to {flagged} days of a setting raised a flag, such as for a branch that was overloaded."
        * bool(flagged),
        "The other customers are all but the battery owners. Their figure is the system's saving, less what the owners"
        " and the aggregator gain. It so takes the suppliers' gains and losses to be passed on, as under regulation.",
    ]
