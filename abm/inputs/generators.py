"""A user's table of generators, which replaces the units of the case."""

import math
import re

import numpy as np

from gridflock.abm.inputs.equipment import BUS_COLUMNS, NAME, Column, Equipment
from gridflock.abm.inputs.tables.table import words
from gridflock.common.arrays import Ints
from gridflock.common.errors import InputError
from gridflock.grids.cases import Case
from gridflock.grids.formats.machines import ASSUMED_RAMP_PER_H, ASSUMED_REGULATION_COST
from gridflock.grids.units import Unit

_ANY = -np.inf
_WEATHER = r"solar|photovolt|wind|\b(sun|(rt|u|d)?pv|wnd)\b"
COLUMNS = {
    "name": NAME,
    **BUS_COLUMNS,
    "max_mw": Column(
        "p ?max|max|max p|max(imum)? (output|power|capacity)|capacity|rating|p nom",
        "MW",
        high=1e6,
        hint="capacity|max|rating > mw$",
    ),
    "min_mw": Column("p ?min|min|min p|min(imum)? (output|power|stable level)", "MW"),
    "max_pu": Column("p max pu", "share", high=1),
    "min_pu": Column("p min pu", "share", high=1),
    "no_load_cost_per_h": Column("a( usd| eur)? per h|c0|no ?load( cost)?|(fixed|stand by) cost", low=_ANY),
    "cost_per_mwh": Column(
        "b( usd| eur)? per mwh|c1|((marginal|variable|linear|energy) )?cost|price",
        "per MWh",
        _ANY,
        hint="mwh > cost|price",
    ),
    "cost_per_mw2h": Column("c( usd| eur)? per mw2h|c2|quadratic( cost)?|marginal cost quadratic"),
    "start_cost": Column("(hot )?start ?(up)?( cost)?"),
    "cold_start_cost": Column("cold start ?(up)?( cost)?"),
    "cold_start_h": Column("cold start( time)?", "h"),
    "stop_cost": Column("(stop|shut ?down)( cost)?"),
    "regulation_cost_per_mwh": Column("regulation (cost|price|offer)", "per MWh"),
    "ramp_mw_per_h": Column("ramp( rate| limit)?", "MW/h"),
    "ramp_up_mw_per_h": Column("ramp ?up( rate| limit)?", "MW/h"),
    "ramp_down_mw_per_h": Column("ramp ?down( rate| limit)?", "MW/h"),
    "start_ramp_mw": Column("start ?(up)? ramp", "MW"),
    "stop_ramp_mw": Column("(stop|shut ?down) ramp", "MW"),
    "min_up_h": Column("min(imum)? ?(up|on) ?(time)?|mut", "h"),
    "min_down_h": Column("min(imum)? ?(down|off) ?(time)?|mdt", "h"),
    "vm_pu": Column("vm|vg|voltage", low=0.5, high=1.5),
    "min_q_mvar": Column("q ?min|min q", low=_ANY),
    "max_q_mvar": Column("q ?max|max q", low=_ANY),
    "fuel": Column("fuel( type)?|carrier"),
    "co2_t_per_mwh": Column("co2 t per mwh", high=10),
    "inertia_s": Column("inertia( constant)?( s| mj mw)?", high=100),
    "forced_outage_rate": Column("(forced )?outage rate|e?for ?d?", "share", high=1),
    "repair_h": Column("(mean )?repair( time)?|mean time to repair|mttr", "h"),
    "must_run": Column("must ?run"),
    "quick_start": Column("(quick|fast) ?start"),
    "condenser": Column("condenser"),
    "in_service": Column("in service|status|available|active"),
}
_OPTIONAL = ("start_ramp_mw", "stop_ramp_mw", "co2_t_per_mwh", "inertia_s", "forced_outage_rate", "repair_h")
NEEDED = (("max_mw",), ("cost_per_mwh",))


def listed_units(table: Equipment, case: Case, buses: Ints | None) -> tuple[tuple[Unit, ...], list[str]]:
    """A unit takes the voltage control of the case's machine at its bus, unless the table gives its own."""
    rating_mw, notes, in_service = table.required("max_mw"), [], table.flags("in_service", True)
    max_mw = rating_mw * table.numbers("max_pu", otherwise=1.0)
    if buses is None:
        buses = _beside_the_largest(max_mw, case)
        notes.append("The table names no buses, so its units stand at the case's generator buses, the largest first.")
    machines = {unit.bus: unit for unit in reversed(case.units) if unit.vm_pu is not None}
    there = [machines.get(bus, Unit(name="", max_mw=0, vm_pu=math.nan)) for bus in buses.tolist()]
    vm_pu = table.numbers("vm_pu", otherwise=np.array([unit.vm_pu for unit in there], dtype=float))
    held = {bus: vm for bus, vm in zip(buses[::-1], vm_pu[::-1], strict=True) if not math.isnan(vm)}
    ramp = np.where(max_mw > 0, ASSUMED_RAMP_PER_H * max_mw, 1.0)
    fuels, fuel_codes = table.texts("fuel")
    by_weather = np.array([bool(re.search(_WEATHER, words(fuel))) for fuel in fuels])[fuel_codes]
    cause = "a unit of this table could run in any weather. Take the row out, and add the plant under [[plants]]"
    table.refuse(by_weather & in_service & (max_mw > 0), cause, "fuel")
    fields = {
        "bus": buses,
        "max_mw": max_mw,
        "min_mw": table.numbers("min_mw", otherwise=rating_mw * table.numbers("min_pu", otherwise=0.0)),
        "cost_per_mwh": table.required("cost_per_mwh"),
        **{
            key: table.numbers(key, otherwise=0.0)
            for key in ("no_load_cost_per_h", "cost_per_mw2h", "stop_cost", "min_up_h", "min_down_h")
        },
        "regulation_cost_per_mwh": table.numbers("regulation_cost_per_mwh", otherwise=ASSUMED_REGULATION_COST),
        **{
            key: table.numbers(key, "ramp_mw_per_h", otherwise=ramp)
            for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
        },
        "vm_pu": np.array([held.get(bus, math.nan) for bus in buses]),
        "min_q_mvar": table.numbers("min_q_mvar", otherwise=-np.inf),
        "max_q_mvar": table.numbers("max_q_mvar", otherwise=np.inf),
        "fuel": np.array(fuels)[fuel_codes],
        "must_run": table.flags("must_run"),
        "quick_start": table.flags("quick_start"),
        "condenser": table.flags("condenser", np.array([unit.condenser for unit in there])),
    }
    limits = {key: table.numbers(key) for key in _OPTIONAL}
    limits["repair_h"][(limits["repair_h"] == 0) & (limits["forced_outage_rate"] == 0)] = np.nan  # it never fails
    names, starts, units = _names(table), _start_costs(table), []
    for row in np.flatnonzero(in_service).tolist():
        own = {key: values[row].item() for key, values in (fields | limits).items()}
        own |= {key: None for key in (*limits, "vm_pu") if math.isnan(own[key])}
        try:
            units.append(Unit(name=names[row], start_costs=starts[row], **own))
        except InputError as error:
            raise InputError(f"{table.table.where(row)}: {error}") from None
    if not any("ramp" in (key or "") for key in table.keys):
        notes.append("The table gives no ramps, so its units move by 2 % of their rating a minute.")
    return tuple(units), notes


def _beside_the_largest(max_mw: np.ndarray, case: Case) -> Ints:
    buses = [unit.bus for unit in sorted(case.units, key=lambda unit: -unit.max_mw)] or [case.network.reference_bus]
    return np.array(buses)[np.argsort(np.argsort(-max_mw, kind="stable")) % len(buses)]


def _names(table: Equipment) -> list[str]:
    texts, codes = table.texts("name")
    names = [texts[code] or str(row + 1) for row, code in enumerate(codes)]
    names = [f"G{name}" if name.isdigit() else name for name in names]
    first = {name: row for row, name in reversed(list(enumerate(names)))}
    table.refuse(np.array([first[name] != row for row, name in enumerate(names)]), "an earlier unit has the same name")
    return names


def _start_costs(table: Equipment) -> list[tuple[tuple[float, float], ...]]:
    """A start is cold once the unit has been off for longer than its minimum down time and `cold_start_h`."""
    hot, cold = table.numbers("start_cost", otherwise=0.0), table.numbers("cold_start_cost")
    hours = table.numbers("min_down_h", otherwise=0.0) + table.numbers("cold_start_h", otherwise=0.0) + 1
    return [
        ((0.0, first), *([] if math.isnan(second) else [(after, second)]))
        for first, second, after in zip(hot.tolist(), cold.tolist(), hours.tolist(), strict=True)
    ]
