"""Thermal units from their heat rates, and their first state."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError
from gridflock.grids.formats.machines import ASSUMED_REGULATION_COST, Points, lower_hull
from gridflock.grids.formats.rts_gmlc.tables import Table
from gridflock.grids.units import Unit, UnitState

_TONNES_PER_LB = 0.45359237e-3
_FUELS = {"ng": "gas", "g": "gas", "c": "coal", "o": "oil", "n": "nuclear"}
_HEATS = ("Hot", "Warm", "Cold")


def thermal_units(table: Table, bus_ids: Ints) -> tuple[list[Unit], dict[str, list[str]]]:
    """The units, and the names that each remark is about."""
    names, bus, kinds = table.texts("GEN UID"), table.buses("Bus ID", bus_ids), table.texts("Unit Type")
    low, high, price, up_h, down_h, ramp = (
        table.numbers(column, low=0)
        for column in (
            "PMin MW",
            "PMax MW",
            "Fuel Price $/MMBTU",
            "Min Up Time Hr",
            "Min Down Time Hr",
            "Ramp Rate MW/Min",
        )
    )
    upkeep, start, stop = (
        table.numbers(column, 0.0, 0) for column in ("VOM", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $")
    )
    co2 = table.numbers("Emissions CO2 Lbs/MMBTU", math.nan, 0) * _TONNES_PER_LB
    curves, fuels = _fuel_curves(table, high), table.texts("Fuel", "")
    starts, start_notes = _start_heats(table, down_h)
    outage_rate, repair_h, inertia_s = (
        [None if math.isnan(value) else value for value in table.numbers(column, math.nan).tolist()]
        for column in ("FOR", "MTTR Hr", "Inertia MJ/MW")
    )
    units, bent = [], []
    for row, (name, voltage) in enumerate(zip(names, _voltage_control(table), strict=True)):
        curve, known = lower_hull(curves[row]), not math.isnan(co2[row])
        if any(
            np.interp(mw, [x for x, _ in curve], [y for _, y in curve]) < heat * (1 - 1e-6) for mw, heat in curves[row]
        ):
            bent.append(name)
        try:
            unit = Unit(
                name=name,
                bus=int(bus[row]),
                min_mw=float(low[row]),
                max_mw=float(high[row]),
                cost_per_mwh=float(upkeep[row]),
                cost_points=_scaled(curve, price[row]),
                start_costs=_scaled(starts[row] or ((0.0, 0.0),), price[row], start[row]),
                stop_cost=float(stop[row]),
                regulation_cost_per_mwh=ASSUMED_REGULATION_COST,
                ramp_up_mw_per_h=60 * float(ramp[row]),
                ramp_down_mw_per_h=60 * float(ramp[row]),
                min_up_h=float(up_h[row]),
                min_down_h=float(down_h[row]),
                quick_start=kinds[row].upper() == "CT",
                fuel=_FUELS.get(fuels[row].lower(), fuels[row].lower()),
                co2_points=_scaled(curve, co2[row]) if known else (),
                start_co2_t=_scaled(starts[row], co2[row]) if known else (),
                co2_t_per_mwh=0.0 if known else None,
                inertia_s=inertia_s[row],
                forced_outage_rate=outage_rate[row],
                repair_h=repair_h[row] or None,
                **voltage,
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error} Correct that row.") from None
        units.append(unit)
    return units, {"The fuel curves of these units are not convex, and convex ones stand in: {}.": bent} | start_notes


def condensers(table: Table, bus_ids: Ints, merged: bool) -> list[Unit]:
    """Machines that hold a voltage and sell no power. `merged` makes one of those at each bus."""
    found: dict[str, Unit] = {}
    rows = zip(table.texts("GEN UID"), table.buses("Bus ID", bus_ids).tolist(), _voltage_control(table), strict=True)
    for own_name, bus, voltage in rows:
        name = f"{bus_ids[bus]}_VOLTAGE" if merged else own_name
        unit = Unit(name=name, bus=bus, max_mw=0.0, must_run=True, condenser=True, **voltage)
        if unit.vm_pu is not None:
            if name in found:
                low, high = (getattr(unit, key) + getattr(found[name], key) for key in ("min_q_mvar", "max_q_mvar"))
                unit = dataclasses.replace(unit, min_q_mvar=low, max_q_mvar=high)
            found[name] = unit
    return list(found.values())


def first_states(table: Table, units: Sequence[Unit]) -> dict[str, UnitState]:
    """A column for each unit: hours on, or minus the hours off, and then its output."""
    if not len(table):
        raise InputError(f"{table.path}, row 2: the hours on or off are missing. Add them, or remove the file.")
    states = {}
    for unit in (unit for unit in units if unit.max_mw > 0 and unit.name in table):
        hours, *rest = table.only(np.arange(len(table)) < 2).numbers(unit.name).tolist()
        if not hours:
            raise InputError(f"{table.where(0)}: '{unit.name}' is 0. Give the hours on, or minus the hours off.")
        p_mw = min(max(rest[0], unit.min_mw), unit.max_mw) if rest else None
        states[unit.name] = UnitState(hours > 0, abs(hours), p_mw if hours > 0 else 0.0)
    return states


def _voltage_control(table: Table) -> list[dict[str, Any]]:
    vm_pu, low, high = (table.numbers(column, 0.0) for column in ("V Setpoint p.u.", "QMin MVAR", "QMax MVAR"))
    table.refuse(low > high, "its 'QMin MVAR' is above its 'QMax MVAR'. Correct them")
    return [
        {"vm_pu": (vm or 1.0) if least < most else None, "min_q_mvar": least, "max_q_mvar": most}
        for vm, least, most in zip(vm_pu.tolist(), low.tolist(), high.tolist(), strict=True)
    ]


def _fuel_curves(table: Table, max_mw: Floats) -> list[Points]:
    """MMBTU an hour. Heat rates are in BTU/kWh: an average at the first point, and then increments."""
    count = next(point for point in range(1, 1000) if f"Output_pct_{point}" not in table)
    shares, rates = [table.numbers("Output_pct_0", low=0)], [table.numbers("HR_avg_0", low=0)]
    shares += [table.numbers(f"Output_pct_{point}", math.nan, 0) for point in range(1, count)]
    rates += [table.numbers(f"HR_incr_{point}", math.nan, 0) for point in range(1, count)]
    for point in range(1, count):
        lacking = (shares[point] > 0) & np.isnan(rates[point])
        table.refuse(lacking, f"it has an 'Output_pct_{point}' and no 'HR_incr_{point}'. Give both, or neither")
        table.refuse((shares[point] > 0) & (shares[point] < shares[point - 1]), "its outputs fall. List them rising")
    curves = []
    for most_mw, share, rate in zip(max_mw, np.transpose(shares), np.transpose(rates), strict=True):
        given = np.append(True, share[1:] > 0)
        mw = share[given] * most_mw
        heat = np.cumsum(np.diff(mw, prepend=0.0) * rate[given] / 1000)
        curves.append(tuple(zip(mw.tolist(), heat.tolist(), strict=True)))
    return curves


def _start_heats(table: Table, min_down_h: Floats) -> tuple[list[Points], dict[str, list[str]]]:
    """Hours off and MMBTU, hottest first, and the names that each remark is about.

    As in Prescient, a kind of start is dropped if its time or its heat is blank, or the minimum down time rules it out.
    """
    table.require("Start Heat Hot MBTU")
    times = [f"Start Time {heat} Hr" for heat in _HEATS]
    hours = np.transpose([table.numbers(time, math.nan if time in table else 0.0, 0) for time in times])
    heats = np.transpose([table.numbers(f"Start Heat {heat} MBTU", math.nan, 0) for heat in _HEATS])
    found, untimed, falling = [], [], []
    for name, after_h, mmbtu, least_h in zip(table.texts("GEN UID"), hours, heats, min_down_h.tolist(), strict=True):
        given = ~np.isnan(after_h + mmbtu)
        steps = dict(sorted(dict(zip(np.maximum(after_h[given], least_h).tolist(), mmbtu[given], strict=True)).items()))
        rising = np.maximum.accumulate(list(steps.values())).tolist()
        found.append(tuple(zip([0.0, *list(steps)[1:]], rising, strict=False)))
        untimed += [name] * bool((mmbtu[~given] > 0).any())
        falling += [name] * (rising != list(steps.values()))
    return found, {
        "These units have a start heat with no start time, which is left out: {}.": untimed,
        "A colder start of these units takes less heat than a hotter one, and is charged as much: {}.": falling,
    }


def _scaled(pairs: Points, factor: float, extra: float = 0.0) -> Points:
    return tuple((x, float(y * factor + extra)) for x, y in pairs)
