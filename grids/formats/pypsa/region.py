"""A PyPSA network as a run takes it: units, plants and batteries, with their series."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.common.arrays import Bools, Floats, ratio
from gridflock.common.errors import InputError, sentences
from gridflock.grids.formats.machines import ASSUMED_REGULATION_COST
from gridflock.grids.formats.pypsa.equipment import Generators, Storage, generators_of, not_followed, storage_of
from gridflock.grids.formats.pypsa.folder import Folder
from gridflock.grids.formats.pypsa.network import Grid, read_grid
from gridflock.grids.units import Unit

_WEATHER = r"wind|solar|\bpv\b|\bsun\b|\bror\b|river|wave|tidal"
_FUELS = r"gas|coal|lignite|oil|diesel|nuclear|[oc]cgt|chp|bio|waste|geothermal|fuel|kerosene|steam"
_BUDGET_DAYS = 1.0  # of its budget, a generator may bring forward or put off so much


@dataclass(frozen=True, kw_only=True)
class RegionPlant:
    name: str
    bus: int
    fuel: str
    capacity_mw: float
    mw: Floats


@dataclass(frozen=True, kw_only=True)
class RegionBattery:
    name: str
    bus: int
    terms: dict[str, float]  # of a `GridBattery`
    inflow_mw: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """A series has one value, or one for each snapshot."""

    source: Path
    times: pd.DatetimeIndex | None
    lasts_h: Floats  # how long each snapshot stands for the clock, unless the next comes sooner
    grid: Grid
    units: tuple[Unit, ...]
    unit_series: dict[str, dict[str, Floats]]  # those of costs are departures from the unit's own
    plants: tuple[RegionPlant, ...]
    batteries: tuple[RegionBattery, ...]
    notes: tuple[str, ...]


def read_region(path: Path) -> Region:
    folder = Folder(path)
    grid, each = read_grid(folder), folder["generators"]
    g, storage, carriers = generators_of(folder, grid), storage_of(folder, grid), each.texts("carrier")
    real = (g.max_mw.max(axis=1) > 0) | (g.min_mw.min(axis=1) < 0)
    fixed, by_weather = ~g.committable & (g.min_mw == g.max_mw).all(axis=1), ~g.committable & _by_weather(folder, g)
    free = ~(g.cost_per_mwh.any(axis=1) | g.cost_per_mw2h.any(axis=1) | g.min_mw.any(axis=1))
    budget_mw = each.numbers("e_sum_max", math.inf, 0) / folder.weights("generators").sum()
    budgeted = real & (budget_mw < g.max_mw.mean(axis=1))
    is_plant = real & by_weather & free & ~budgeted
    is_unit = real & ~is_plant & ~budgeted
    units, series = _units(folder, g, is_unit, fixed | by_weather)
    plants = [
        RegionPlant(
            name=each.names[row],
            bus=int(g.bus[row]),
            fuel=carriers[row],
            capacity_mw=max(float(g.size_mw[row, 0]), float(g.max_mw[row].max())),
            mw=g.max_mw[row],
        )
        for row in np.flatnonzero(is_plant)
    ]
    batteries = [
        _reservoir(each.names[row], g, row, float(budget_mw[row])) for row in np.flatnonzero(budgeted).tolist()
    ]
    usable = (storage.discharge_mw.max(axis=1) > 0) & (storage.max_mwh.max(axis=1) > 0)
    batteries += [_battery(storage, row) for row in np.flatnonzero(usable).tolist()]
    stepped = (storage.charge_mw, storage.discharge_mw, storage.min_mwh, storage.max_mwh, storage.discharge_cost)
    varies = np.any([np.ptp(values, axis=1) > 0 for values in (*stepped, storage.eta_charge, storage.eta_discharge)], 0)
    steadied = (g.cost_per_mw2h, *(np.nan_to_num(each.series(f"ramp_limit_{way}", np.nan)) for way in ("up", "down")))
    notes = {
        **grid.notes,
        "These get an even share of their e_sum_max each day, as reservoirs with no minimum: {}.": each.where(budgeted),
        "Means stand in for the varying ramps, squared costs and terms of storage of these: {}.": [
            *(name for name, differs in zip(storage.names, varies, strict=True) if differs),
            *each.where(is_unit & np.any([np.ptp(values, axis=1) > 0 for values in steadied], axis=0)),
        ],
        "These stores' marginal_cost is not followed where it is negative or is paid back on charging: {}.": [
            storage.names[row]
            for row in np.flatnonzero((storage.charge_cost != 0).any(1) | (storage.discharge_cost < 0).any(1))
        ],
        "These links' costs steer their flows, but nobody pays them, and the system's cost leaves them out: {}.": [
            line.name for line in grid.network.dc_lines if line.cost_per_mwh
        ],
        **not_followed(folder),
    }
    return Region(
        source=path,
        times=folder.times,
        lasts_h=np.maximum(folder.weights("stores"), folder.step_h),
        grid=grid,
        units=tuple(units),
        unit_series=series,
        plants=tuple(plants),
        batteries=tuple(batteries),
        notes=sentences(notes),
    )


def _by_weather(folder: Folder, g: Generators) -> Bools:
    """By its carrier or, if it has none, its name. Otherwise: what it can give varies, and it names no fuel."""
    each = folder["generators"]
    words = [
        (carrier or name).replace("_", " ") for carrier, name in zip(each.texts("carrier"), each.names, strict=True)
    ]
    weather, fuel = (np.array([bool(re.search(some, text, re.I)) for text in words]) for some in (_WEATHER, _FUELS))
    return np.asarray(weather | (~fuel & (np.ptp(g.max_mw, axis=1) > 0) & (g.min_mw >= 0).all(axis=1)))


def _units(
    folder: Folder, g: Generators, which: Bools, passive: Bools
) -> tuple[list[Unit], dict[str, dict[str, Floats]]]:
    each, carriers, step_h, size_mw = folder["generators"], folder["carriers"], folder.step_h, g.size_mw[:, 0]
    fuels, least_mw, most_mw = each.texts("carrier"), g.min_mw.min(axis=1), g.max_mw.max(axis=1)
    least_mw = np.minimum(least_mw, most_mw)
    per_heat = dict(zip(carriers.names, carriers.numbers("co2_emissions", 0.0).clip(min=0).tolist(), strict=True))
    co2 = ratio(np.array([per_heat.get(fuel, 0.0) for fuel in fuels]), each.series("efficiency", 1.0).mean(axis=1))
    up_h, down_h = (each.numbers(f"min_{way}_time", 0.0, 0) * step_h * g.committable for way in ("up", "down"))
    terms: dict[str, np.ndarray] = {
        "bus": g.bus,
        "min_mw": least_mw,
        "max_mw": most_mw,
        **{name: getattr(g, name).mean(axis=1) for name in ("cost_per_mwh", "cost_per_mw2h", "no_load_cost_per_h")},
        "stop_cost": each.numbers("shut_down_cost", 0.0, 0) * g.committable,
        "min_up_h": up_h,
        "min_down_h": down_h,
        "must_run": ~g.committable,
        "passive": passive,
        "quick_start": each.flags("quick_start", np.maximum(up_h, down_h) <= 1),
        "regulation_cost_per_mwh": each.numbers("regulation_cost_per_mwh", ASSUMED_REGULATION_COST, 0),
        "co2_t_per_mwh": co2 if "co2_emissions" in carriers else np.where(passive, 0.0, np.nan),
        "forced_outage_rate": np.where(passive, 0.0, each.numbers("forced_outage_rate", np.nan)),
        **{name: each.numbers(name, np.nan) for name in ("repair_h", "inertia_s")},
    }
    for way, switch, ours in (("up", "start_up", "start"), ("down", "shut_down", "stop")):
        share = each.series(f"ramp_limit_{way}", np.nan).mean(axis=1)
        terms[f"ramp_{way}_mw_per_h"] = np.where(
            np.isnan(share) | passive, np.inf, (share * size_mw / step_h).clip(min=1e-6)
        )
        terms[f"{ours}_ramp_mw"] = np.maximum(each.numbers(f"ramp_limit_{switch}", 1.0, 0) * size_mw, least_mw)
    start_cost, units, series = each.numbers("start_up_cost", 0.0, 0) * g.committable, [], {}
    for row in np.flatnonzero(which).tolist():
        given = {name: value for name, values in terms.items() if not math.isnan(value := values[row].item())}
        try:
            unit = Unit(name=each.names[row], fuel=fuels[row], start_costs=((0.0, float(start_cost[row])),), **given)
        except InputError as error:
            raise InputError(f"{each.row(row)}: {error} Correct it.") from None
        units.append(unit)
        costs = {name: getattr(g, name)[row] - given[name] for name in ("cost_per_mwh", "no_load_cost_per_h")}
        series[unit.name] = {name: values for name, values in costs.items() if np.ptp(values)}
        if np.ptp(g.min_mw[row]) or np.ptp(g.max_mw[row]) or g.min_mw[row, 0] > g.max_mw[row, 0]:
            series[unit.name] |= {"min_mw": g.min_mw[row], "max_mw": g.max_mw[row]}
    return units, series


def _reservoir(name: str, g: Generators, row: int, mean_mw: float) -> RegionBattery:
    terms = {
        "capacity_mwh": max(2 * _BUDGET_DAYS * 24 * mean_mw, 1e-6),
        "discharge_mw": float(g.max_mw[row].mean()),
        "charge_mw": 0.0,
        "efficiency": 1.0,
        "wear_per_mwh": max(float(g.cost_per_mwh[row].mean()), 0.0),
    }
    return RegionBattery(name=name, bus=int(g.bus[row]), terms=terms, inflow_mw=np.array([mean_mw]))


def _battery(s: Storage, row: int) -> RegionBattery:
    """Ours has one efficiency and one cost for both ways, so its energy is scaled to give the grid the same."""
    charge_mw, discharge_mw, least_mwh, most_mwh, eta_in, eta_out, cost = (
        float(values[row].mean())
        for values in (
            s.charge_mw,
            s.discharge_mw,
            s.min_mwh,
            s.max_mwh,
            s.eta_charge,
            s.eta_discharge,
            s.discharge_cost,
        )
    )
    pumps = charge_mw > 0 and eta_in > 0
    round_trip, floor = min(eta_in * eta_out, 1.0) if pumps else 1.0, max(least_mwh / most_mwh, 0.0)
    scale = eta_out / math.sqrt(round_trip)
    terms = {
        "capacity_mwh": most_mwh * scale,
        "discharge_mw": discharge_mw,
        "charge_mw": charge_mw * pumps,
        "soc": (1 + floor) / 2 if s.cyclic[row] else min(max(float(s.first_mwh[row]) / most_mwh, floor), 1.0),
        "soc_min": floor,
        "efficiency": math.sqrt(round_trip),
        "wear_per_mwh": max(cost, 0.0)
        * (round_trip / (1 + round_trip) if pumps else 1.0)
        * (not s.charge_cost[row].any()),
    }
    return RegionBattery(name=s.names[row], bus=int(s.bus[row]), terms=terms, inflow_mw=s.inflow_mw[row] * scale)
