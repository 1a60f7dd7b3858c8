"""The tables of a run, and each one's columns and types. `docs/results.md` says what they mean.

This is a stored format: a later release may add a table or a column, but may not rename, retype or remove one.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

# A column is a 64-bit float unless another type follows its name. `time` is an instant in the market's zone.
_COLUMNS = {
    "system": """time load_mw solar_mw generation_mw storage_mw unserved_mw loss_mw spilled_mw dumped_mw feeder_loss_mw
        cut_off_mw price_day_ahead price_real_time congestion_surplus loss_surplus converged:bool overloads:int
        voltage_violations:int dead_buses:int reactive_violations:int largest_loss_mw reserve_held_mw
        rocof_hz_per_s""",
    "buses": """time bus:int p_mw q_mvar vm_pu va_degree price_day_ahead price_real_time congestion_price_day_ahead
        congestion_price_real_time loss_price_day_ahead loss_price_real_time energised:bool load_mw solar_mw
        generation_mw storage_mw unserved_mw shunt_mw retail_day_ahead_mw""",
    "bus_names": "bus:int name:text",
    "branches": """time branch:text from_bus:int to_bus:int in_service:bool p_from_mw q_from_mvar p_to_mw loss_mw
        loading_percent congestion_price""",
    "generators": """time generator:text bus:int on:bool started:bool tripped:bool p_mw setpoint_mw day_ahead_mw
        regulation_mw running_cost switching_cost regulation_cost offered_cost co2_t min_mw max_mw""",
    "units": """generator:text bus:int min_mw max_mw ramp_up_mw_per_h ramp_down_mw_per_h min_up_h min_down_h
        on_before:bool hours_before fuel:text passive:bool""",
    "positions": """time party:text bus:int reserve_day_ahead_mw reserve_price_day_ahead floor_price_day_ahead
        ceiling_price_day_ahead reserve_real_time_mw reserve_price_real_time floor_price_real_time
        ceiling_price_real_time""",
    "telemetry": "time resource:text response_mw:short",
    "commitments": "time cost bound gap proven:bool",
    "day_ahead": """time load_mw generation_mw storage_mw loss_mw unserved_mw reserve_mw regulation_mw shortage_mw
        energy_price reserve_price regulation_price""",
    "storage": "time owner:text bus:int in_market:bool power_mw day_ahead_mw regulation_mw energy_mwh capacity_mwh",
    "transfers": """time giver:text giver_bus:int taker:text taker_bus:int energy_mwh traced_mwh conversion_loss_mwh
        network_loss_mwh""",
    "ticks": """time frequency_error_hz:short slow_signal:short fast_signal:short units_request_mw:short
        units_response_mw:short fleet_request_mw:short fleet_response_mw:short fleet_support_mw:short
        tie_error_mw:short""",
    "frequency": """time lowest_error_hz highest_error_hz kinetic_energy_mws shed_mw least_damping tie_mode_hz
        tie_mode_damping""",
    "regulation": """time resource:text award_mw price mileage_price score signal_size mileage response_mileage
        qualified:bool credit""",
    "events": "time kind:text target:text bus:int text:text",
    "households": """household:int bus:int role:text battery:text solar_kw homes bill earnings wear_cost
        stored_change_kwh stored_value bill_grid_only bill_without_storage battery_annuity solar_annuity cut_off_kwh
        backup_kwh aggregator:text guarantee cost_not_enrolled cost_of_twin import_kwh""",
    "batteries": """owner:text number:int weight capacity_kwh soc_min soc_max max_charge_kw max_discharge_kw eta_charge
        eta_discharge charged_kwh discharged_kwh lost_kwh wear_cost_per_kwh start_kwh end_kwh lowest_soc highest_soc
        peak_charge_kw peak_discharge_kw cycles damage wear_cost calendar_cost""",
    "fleet": """time batteries:int revenue offered_share asked_mwh missed_mwh wear_price_per_mwh jain_charge
        jain_discharge entropy_charge entropy_discharge jain_within_bus aggregator:text revenue_share
        other_income""",
    "splits": """time bus:int batteries:int household:int capacity_kwh soc weight floor limit_kw power_kw request_kw
        level aggregator:text""",
    "home_samples": """time household:int bus:int role:text load_kw solar_kw battery_kw soc bill earnings reason:text
        metered_kw""",
    "devices": "time device:text homes home_mw fleet_mw unenrolled_mw raise_mw lower_mw",
    "sessions": "time household:int stay_h asked_kwh possible_kwh delivered_kwh interrupted:bool",
    "heating": "time outdoor_c cop lowest_c mean_c highest_c discomfort_c",
    "layers": "time asked_mw managed_mw converted_mw delivered_mw curtailed_mw homes_cut_off",
    "forecasts": "time quantity:text mae mse rmse coverage",
    "hindsight": """time owner:text household:int cost_without_storage cost cost_in_hindsight expected_cost_low
        expected_cost expected_cost_high""",
    "operators": "time operator:text bus:int members booked_share rent takings",
    "adoption": "time participation ces_share participant_gain non_participant_gain renter_gain",
    "feeders": """time bus:int copies source_kw source_kvar loss_kw inverters_kvar min_vm_pu max_vm_pu loading_percent
        voltage_violations:int settled:bool import_room_kw export_room_kw""",
    "feeder_nodes": "time bus:int node:int vm_pu p_kw q_kvar",
    "bidders": "time bidder:text asset:text markup withhold regulation_markup energy_mwh revenue cost profit",
    "agents": "name:text kind:text role:text bus from_python:bool",
    "resources": "time resource:text bus:int power_mw wanted_mw day_ahead_mw service_cost",
    "plants": "plant:text bus:int fuel:text capacity_mw",
    "demand_bids": "time bus:int price_per_mwh dropped_mw",
    "demand_response": """time programme:text aggregator:text hours:int forecast_mw delivered_mwh by_homes_mwh
        season_events:int payment""",
    "zones": "time zone:text load_mw price_day_ahead price_real_time",
    "interfaces": "time interface:text flow_mw min_mw max_mw price_day_ahead price_real_time",
    "redispatch": "time party:text bus:int market_mw ordered_mw payment energy_value",
    "accepted_offers": "time party:text energy_mwh amount",
    "opportunity": "time generator:text profit best_profit",
    "inertia": "time owner:text bus:int day_ahead_mws price_day_ahead real_time_mws price_real_time",
    "constraints": "time constraint:text value price_day_ahead price_real_time",
    "ledger": "time payer:text payee:text item:text amount",
    "retail": "time customer:text bus:int import_mwh export_mwh buy_price sell_price",
    "credits": "time customer:text carried_mwh",
    "messages": "time sender:text recipient:text kind:text text:text",
}
_TYPES = {"": pa.float64(), "short": pa.float32(), "int": pa.int64(), "bool": pa.bool_(), "text": pa.string()}
_NUMPY_TYPES = {kind: each.to_pandas_dtype() for kind, each in _TYPES.items() if kind != "text"}

TABLES: dict[str, dict[str, str]] = {
    table: {name: kind for name, _, kind in (column.partition(":") for column in columns.split())}
    for table, columns in _COLUMNS.items()
}


Columns = dict[str, str]  # the kind of each, by its name

# What runs of release 0.1.0 lack. Such a table is read as having no rows, and such a column is made from the others.
LATER_TABLES = (
    "plants",
    "demand_bids",
    "bidders",
    "agents",
    "resources",
    "devices",
    "sessions",
    "heating",
    "positions",
    "telemetry",
    "credits",
    "demand_response",
    "zones",
    "interfaces",
    "redispatch",
    "accepted_offers",
    "opportunity",
    "inertia",
    "constraints",
)
LATER_COLUMNS: dict[str, dict[str, Callable[[pd.DataFrame], Any]]] = {
    "households": {
        "aggregator": lambda rows: rows.role.map({"participant": "aggregator"}).fillna("").astype(object),
        "import_kwh": lambda rows: math.nan,
        "guarantee": lambda rows: 0.0,
        "cost_not_enrolled": lambda rows: math.nan,
        "cost_of_twin": lambda rows: math.nan,
    },
    "feeders": dict.fromkeys(("import_room_kw", "export_room_kw"), lambda rows: math.nan),
    "system": dict.fromkeys(("largest_loss_mw", "reserve_held_mw", "rocof_hz_per_s"), lambda rows: math.nan),
    "branches": {"congestion_price": lambda rows: math.nan},
    "generators": {
        "offered_cost": lambda rows: rows.running_cost + rows.switching_cost + rows.regulation_cost,
        **dict.fromkeys(("co2_t", "min_mw", "max_mw"), lambda rows: math.nan),
    },
    "home_samples": {"metered_kw": lambda rows: math.nan},
    "resources": {"service_cost": lambda rows: 0.0},
    "units": {"fuel": lambda rows: "", "passive": lambda rows: False},
    "fleet": {
        "aggregator": lambda rows: "aggregator",
        "revenue_share": lambda rows: math.nan,
        "other_income": lambda rows: 0.0,
    },
    "splits": {"aggregator": lambda rows: "aggregator"},
}


def is_daily(columns: Columns) -> bool:
    """A table with times has a part for each market day. The others have one part."""
    return "time" in columns


def schema_of(columns: Columns, zone: object) -> pa.Schema:
    instant = pa.timestamp("ns", zone)
    return pa.schema({name: instant if name == "time" else _TYPES[kind] for name, kind in columns.items()})


def conformed(columns: Columns, rows: Mapping[str, Any] | None, zone: object) -> pd.DataFrame:
    """The rows with a table's own columns and types, whatever the day's values happened to be. None is no rows."""
    if rows is not None and set(rows) != set(columns):
        raise TypeError(f"The rows of a table differ from its columns in {sorted(set(rows) ^ set(columns))}.")
    if rows is None or not len(next(iter(rows.values()))):
        return _empty(tuple(columns.items()), zone).copy(deep=False)
    typed = {
        name: rows[name] if name == "time" or kind == "text" else rows[name].astype(_NUMPY_TYPES[kind], copy=False)
        for name, kind in columns.items()
    }
    return pd.DataFrame(typed, copy=False)


@functools.lru_cache(maxsize=128)
def _empty(columns: tuple[tuple[str, str], ...], zone: object) -> pd.DataFrame:
    return schema_of(dict(columns), zone).empty_table().to_pandas()
