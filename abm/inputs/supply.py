"""The units and batteries of a run, with the series that a region or the scenario gives them."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.abm.inputs.hourly import HourlyReader
from gridflock.abm.inputs.plants import PlantInput
from gridflock.abm.scenario.inputs.systems import UnitSeriesEntry
from gridflock.agents.base.timeline import Hourly
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.units import Unit, UnitState


@dataclass(frozen=True)
class UnitInput:
    key: str  # of the scenario
    unit: Unit
    series: dict[str, Hourly] = field(default_factory=dict)  # a cost is added to its own, and a limit replaces it
    first_state: UnitState | None = None


@dataclass(frozen=True)
class BatteryInput:
    key: str
    name: str
    bus: int  # its position
    terms: dict[str, Any]
    inflow: Hourly | None = None


def priced_plant(plant: PlantInput, bus: int, price_per_mwh: float, reader: HourlyReader) -> UnitInput:
    """The market takes a plant's power as free, so one with a price is a passive unit."""
    terms: dict[str, Any] = {"must_run": True, "passive": True, "vm_pu": None, "co2_t_per_mwh": 0.0}
    unit = Unit(
        name=plant.name, bus=bus, max_mw=plant.capacity_mw, cost_per_mwh=price_per_mwh, fuel=plant.fuel, **terms
    )
    return UnitInput(plant.key, unit, {"max_mw": reader.means(plant.mw, 1)})


def with_series(
    units: list[UnitInput], batteries: list[BatteryInput], reader: HourlyReader
) -> tuple[list[UnitInput], list[BatteryInput]]:
    """With the scenario's `[[unit_series]]`."""
    units, batteries, seen = list(units), list(batteries), set()
    unit_names, battery_names = [each.unit.name for each in units], [each.name for each in batteries]
    for index, entry in enumerate(reader.scenario.unit_series):
        key, names = f"unit_series[{index}]", unit_names if entry.inflow_mw is None else battery_names
        if entry.unit not in names:
            kind = "unit" if entry.inflow_mw is None else "battery on the grid"
            raise InputError(f"{key}.unit: there is no {kind} '{entry.unit}'. {suggestion(entry.unit, names)}")
        if entry.unit in seen:
            raise InputError(f"{key}.unit: an earlier table gives '{entry.unit}' its series. Join the two.")
        seen.add(entry.unit)
        row = names.index(entry.unit)
        if entry.inflow_mw is None:
            units[row] = _changed(units[row], entry, key, reader)
        elif any(value is not None for name, value in entry if name not in ("unit", "inflow_mw")):
            raise InputError(f"{key}: a battery takes inflow_mw alone. Leave out the other keys.")
        else:
            inflow = reader.power(f"{key}.inflow_mw", entry.inflow_mw, least_mw=0.0)
            batteries[row] = dataclasses.replace(batteries[row], inflow=inflow)
    return units, batteries


def _changed(old: UnitInput, entry: UnitSeriesEntry, key: str, reader: HourlyReader) -> UnitInput:
    unit, series, fixed = old.unit, dict(old.series), entry.fixed_mw is not None
    if entry.cost_per_mwh is not None:
        cost = reader.price(f"{key}.cost_per_mwh", entry.cost_per_mwh)
        unit = dataclasses.replace(unit, cost_per_mwh=(mean := float(cost.values[cost.origin :].mean())))
        series["cost_per_mwh"] = Hourly(cost.values - mean, cost.origin)
    for name, part in (("min_mw", "fixed_mw" if fixed else "min_mw"), ("max_mw", "fixed_mw" if fixed else "max_mw")):
        if (given := getattr(entry, part)) is not None:
            series[name] = reader.power(f"{key}.{part}", given, min(unit.min_mw, 0.0), unit.max_mw)
    if limits := [series[name].values.min() for name in ("min_mw", "max_mw") if name in series]:
        series.setdefault("min_mw", reader.power(key, unit.min_mw))
        unit = dataclasses.replace(unit, min_mw=float(min(unit.min_mw, *limits)))  # its own limits are the widest
    if fixed:
        unit = dataclasses.replace(
            unit, must_run=True, passive=True, ramp_up_mw_per_h=np.inf, ramp_down_mw_per_h=np.inf
        )
    return dataclasses.replace(old, unit=unit, series=series)
