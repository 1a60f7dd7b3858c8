"""The condition under which each scenario key applies. A key that is not listed here always does.

A condition names a choice, such as a mode or a model. A key whose effect merely happens to be nil, because nobody
takes part or a limit never binds, has none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from gridflock.abm.scenario.inputs.settings import SeriesFile
from gridflock.agents.aggregator.split.request import WBS_WEIGHTINGS, WEIGHTINGS
from gridflock.agents.policies.choice import BUILT_IN
from gridflock.agents.retailer.tariffs import KINDS
from gridflock.agents.storage.ageing.laws import LAWS
from gridflock.grids.cases import is_case_name


@dataclass(frozen=True)
class Condition:
    words: str  # they follow "only if" and "unless"
    holds: Callable[[Any], bool]  # for a scenario

    def __or__(self, other: "Condition") -> "Condition":
        return Condition(
            f"{self.words}, or {other.words}", lambda scenario: self.holds(scenario) or other.holds(scenario)
        )


def _of(key: str, words: str, test: Callable[[Any], bool]) -> Condition:
    return Condition(f"`{key}` {words}", lambda scenario: test(attrgetter(key)(scenario)))


def _any_of(values: Sequence[object]) -> str:
    *others, last = (f"`{value}`" for value in values)
    return f"{', '.join(others)} or {last}" if others else last


def _is(key: str, *values: object) -> Condition:
    return _of(key, f"is {_any_of(values)}", lambda value: value in values)


def _given(key: str) -> Condition:
    return _of(key, "is set", lambda value: value is not None)


def _not_given(key: str) -> Condition:
    return _of(key, "is not set", lambda value: value is None)


def _above_zero(key: str) -> Condition:
    return _of(key, "is above 0", lambda value: value > 0)


def _your_own(key: str, built_in: Any) -> Condition:
    return _of(key, "is not a built-in name", lambda value: value not in built_in)


def _bidding(*ways: str) -> Condition:
    auto = {
        (True, True): ", or `auto`",
        (True, False): ", or `auto` in a cleared market",
        (False, True): ", or `auto` in a replayed market",
        (False, False): "",
    }["offer" in ways, "hiems" in ways]
    return Condition(
        f"`aggregator.bidding` is {_any_of(ways)}{auto}",
        lambda scenario: scenario.aggregator.for_mode(replay=scenario.market.mode == "replay").bidding in ways,
    )


def _lithium(battery: str) -> Condition:
    return _of(f"{battery}.technology", "is `li_ion` or not set", lambda value: value in (None, "li_ion"))


# A section, some of its keys, and what they need. A key in several rules needs them all.
Rule = tuple[str, str, Condition]

_SCHEDULED = _of("market.storage_mode", "is not `none`", lambda mode: mode != "none")
_REGULATING = _bidding("offer", "hiems", "constant")
_CUTS = (
    _given("households.outages.start_h")
    | _above_zero("households.outages.per_day")
    | _is("households.outages.schedule", "rotating")  # so that a scenario with such cuts can be run with none a day
)
_LINE_TRIPS = Condition("a line trips", lambda scenario: any(event.kind == "line_trip" for event in scenario.events))
_SERIES_FILE = Condition(
    "`inputs` names a time series",
    lambda scenario: any(
        isinstance(each, SeriesFile)
        for section in (
            scenario.inputs,
            *scenario.plants,
            *scenario.external_grids,
            *scenario.loads,
            *scenario.unit_series,
            *scenario.interfaces,
            *scenario.zone_reserves,
        )
        for _, each in section
    ),
)
_FOLDER = _of("grid.case", "is a folder", lambda case: not is_case_name(case) and not Path(case).is_file())
_RIVALS = Condition("there are several `[[aggregators]]`", lambda scenario: len(scenario.aggregators) > 1)
_SWITCHING = _above_zero("households.adoption.switch_share")
_TICKS = _of("time.with_ticks", "is true", bool)
_PRICE_SCENARIOS = "price_history_days price_scenarios kept_scenarios"


def _policy_rules(section: str) -> list[Rule]:
    return [
        (section, "policy_file", _your_own(f"{section}.policy", BUILT_IN)),
        (section, "mpc_margin", _is(f"{section}.policy", "mpc")),
    ]


def _home_battery_rules(battery: str) -> list[Rule]:
    ageing, model = f"{battery}.ageing", f"{battery}.ageing.model"
    return [
        (battery, "share capacity_kwh power_kw", _not_given("inputs.batteries")),
        (battery, "efficiency life_years", _not_given(f"{battery}.technology")),
        (ageing, "temperature_c", _is(model, *LAWS, "millner") | _lithium(battery)),
        (ageing, "age_years past_cycles_per_day", _is(model, *LAWS)),
        (ageing, "shelf_life_years", _is(model, "millner")),
        (ageing, "cycle_life cycles_per_day interest_rate", _is(model, "throughput")),
        (ageing, "wear_cost_per_kwh", _is(model, "flat")),
    ]


_MARKET: list[Rule] = [
    ("inputs", "energy_price regulation_price mileage_price agc_signal", _is("market.mode", "replay")),
    ("inputs", "zone", _SERIES_FILE),
    ("grid", "reserves", _FOLDER),
    ("market", "store_pools reserve_duration_h", _SCHEDULED),
    ("market", "network pricing", _is("market.mode", "cleared")),
    ("market", "redispatch_stores", _is("market.network", "zonal", "single")),
    ("market", "redispatch_stores", _SCHEDULED),
    ("regulation", "mileage_price", _not_given("inputs.mileage_price")),
    ("regulation", "mileage_ratio", _is("regulation.pay_rule", "hiems")),
    ("regulation", "mileage_ratio", _above_zero("regulation.mileage_price") | _given("inputs.mileage_price")),
    ("regulation", "mileage_ratio disqualify_below disqualify_hours", _SCHEDULED),
    ("regulation", "mileage_ratio disqualify_below disqualify_hours", _REGULATING),
    ("frequency", "droop load_damping governor_s turbine_s areas", _TICKS),
    ("frequency", "agc_gain_per_s agc_filter_s noise_time_s support.droop", _TICKS),
    ("regulation", "pay_threshold disqualify_below disqualify_hours", _TICKS),
    ("frequency", "second_area tie_stiffness support.damping", _is("frequency.areas", 2)),
    ("frequency.support", "droop inertia_s damping", _SCHEDULED),
    ("frequency.support", "deadband_hz response_s", _given("frequency.support.droop")),
    ("frequency.support", "filter_s", _TICKS),
    (
        "frequency.support",
        "filter_s",
        _above_zero("frequency.support.inertia_s") | _above_zero("frequency.support.damping"),
    ),
]

_HOMES: list[Rule] = [
    *_policy_rules("households"),
    ("households", "discharge_above_per_kwh", _is("households.policy", "threshold")),
    ("households", "stacked_margin", _is("households.contract", "stacked")),
    ("households", "load_noise", _not_given("inputs.household_load")),
    ("households", "load_share", _not_given("households.homes_per_agent")),
    ("households", "temperature_swing_c", _lithium("households.solar_battery") | _lithium("households.ups")),
    *_home_battery_rules("households.solar_battery"),
    *_home_battery_rules("households.ups"),
    ("households.outages", "duration_h share bus", _CUTS),
    ("households.outages", "critical_share", _CUTS | _above_zero("households.outages.backup_h") | _LINE_TRIPS),
    (
        "households.feeder",
        "bus homes source_vm_pu cap_kw envelopes control volt_watt",
        _given("households.feeder.case"),
    ),
    ("households.feeder", "import_limit_kw export_limit_kw", _of("households.feeder.envelopes", "is true", bool)),
    ("households.feeder", "power_factor", _is("households.feeder.control", "power_factor")),
    ("households.feeder", "gain deadband_pu", _is("households.feeder.control", "proportional", "dynamic_current")),
    (
        "households.adoption",
        "neighbours rewiring hassle_per_day curiosity",
        _above_zero("households.adoption.review_share"),
    ),
    ("households.adoption", "learning", _above_zero("households.adoption.review_share") | _SWITCHING),
    ("households.adoption", "switch_share", _RIVALS),
    ("households.adoption", "switch_sensitivity", _SWITCHING),
    ("households.vehicles", "charging charger_kw", _above_zero("households.vehicles.share")),
    ("households.vehicles", "v2g_kwh efficiency wear_cost_per_kwh", _is("households.vehicles.charging", "v2g")),
    ("inputs", "vehicle_sessions", _above_zero("households.vehicles.share")),
    (
        "households.heat_pumps",
        "heat_loss_w_per_k time_constant_h setpoint_c band_c carnot_share hot_water_kwh_per_day",
        _above_zero("households.heat_pumps.share"),
    ),
    ("households.heat_pumps", "cooling_setpoint_c control", _above_zero("households.heat_pumps.share")),
    ("inputs", "temperature", _above_zero("households.heat_pumps.share")),
    *_policy_rules("ces"),
    ("ces", "sizing", _is("ces.booking", "saving")),
    ("ces", "offer_regulation", _of("ces.offer_unbooked", "is true", bool)),
    ("ces", "efficiency life_years", _not_given("ces.technology")),
]

_TARIFF: list[Rule] = [
    (
        "tariff",
        "network_cost_per_home retail_adder_per_kwh network_adder_per_kwh",
        _of("tariff.recover_costs", "is true", bool),
    ),
    ("tariff", "rate", _given("tariff.file")),
    ("tariff", "kind fixed_charge_per_day demand_charge_per_kw", _not_given("tariff.file")),
    ("tariff", "network_charge_per_kwh", _not_given("tariff.network_charge_by_hour")),
    ("tariff", "export_price_per_kwh", _not_given("tariff.export_price_by_hour")),
    ("tariff", "kind_file", _your_own("tariff.kind", KINDS)),
    ("tariff", "price_per_kwh", _is("tariff.kind", "flat", "time_of_use", "critical_peak", "inclining_block")),
    ("tariff", "peak_price_per_kwh peak_hours", _is("tariff.kind", "time_of_use", "critical_peak")),
    ("tariff", "critical_price_per_kwh critical_above_per_mwh critical_hours", _is("tariff.kind", "critical_peak")),
    ("tariff", "block_kwh block_extra_per_kwh", _is("tariff.kind", "inclining_block")),
    ("tariff", "billing_period", _is("tariff.kind", "inclining_block") | _above_zero("tariff.demand_charge_per_kw")),
]

_AGGREGATOR: list[Rule] = [
    ("aggregator", "weighting redistribution bidding regulation_margin_h max_cycles_per_day", _SCHEDULED),
    ("aggregator", f"foresight {_PRICE_SCENARIOS} command_delay_s offline_share revenue_share", _SCHEDULED),
    ("aggregator", "weighting_file", _your_own("aggregator.weighting", WEIGHTINGS)),
    (
        "aggregator",
        "redistribution",
        _is("aggregator.weighting", *WBS_WEIGHTINGS) | _your_own("aggregator.weighting", WEIGHTINGS),
    ),
    ("aggregator", "alpha shortfall_price_per_mwh", _is("aggregator.weighting", "hiems")),
    ("aggregator", "regulation_margin_h", _bidding("offer", "constant")),
    ("aggregator", "constant_score", _bidding("constant")),
    ("aggregator", "max_cycles_per_day command_delay_s", _REGULATING),
    ("aggregator", "scheduler_file", _given("aggregator.scheduler")),
    ("aggregator", "bidding", _not_given("aggregator.scheduler")),
    ("aggregator", "counts_owner_costs", _is("households.contract", "stacked")),
    ("aggregator", "costing", _bidding("peak-shaving")),
    ("aggregator", f"foresight {_PRICE_SCENARIOS}", _bidding("hiems", "constant", "arbitrage")),
    ("aggregator", _PRICE_SCENARIOS, _is("aggregator.foresight", "scenarios")),
    ("aggregator", "offline_h", _above_zero("aggregator.offline_share")),
    ("aggregator", "revenue_share_step", _SWITCHING),
]

CONDITIONS: list[tuple[str, Condition]] = [
    (f"{section}.{name}", condition)
    for section, names, condition in (*_MARKET, *_HOMES, *_TARIFF, *_AGGREGATOR)
    for name in names.split()
]
