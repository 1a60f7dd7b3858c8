"""How a file is read, as plain data: a time series, a network or a table of equipment."""

import itertools
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from gridflock.abm.inputs import batteries, generators
from gridflock.abm.inputs.equipment import BUS_COLUMNS, Equipment
from gridflock.abm.inputs.series import Series
from gridflock.abm.inputs.series.layout.time_columns import has_date, has_time_of_day
from gridflock.abm.inputs.series.reader import read, request_for
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.inputs.tables.table import Table, words
from gridflock.common.errors import InputError
from gridflock.grids.cases import BUILT_IN, SUFFIXES, load_case
from gridflock.grids.formats.pypsa.folder import is_pypsa
from gridflock.grids.formats.pypsa.region import Region
from gridflock.grids.formats.rts_gmlc.system import System
from gridflock.grids.formats.rts_gmlc.tables import find, tables_folder

_SHOWN = 5
_SYSTEM_TABLES = ("bus.csv", "branch.csv", "timeseries_pointers.csv")
_NETWORK_TABLES = {
    "the generator table of a system in RTS-GMLC's layout": {"gen uid", "bus id"},
    "the storage table of a system in RTS-GMLC's layout": {"gen uid", "storage"},
    "the list of data files of a system in RTS-GMLC's layout": {"simulation", "object", "data file"},
    "a network's table of buses": {"bus id", "bus type"},
    "a network's table of branches": {"from bus", "to bus"},
}
_WORDY = ("name", "kind", "fuel", "must_run", "quick_start", "condenser", "in_service", *BUS_COLUMNS)


def inspected(path: str, options: dict[str, Any]) -> dict[str, Any]:
    """`holds` says which kind of report it is."""
    given = [name for name, value in options.items() if value is not None]
    if _is_network(path):
        if given:
            raise InputError(
                f"--{given[0].replace('_', '-')}: this is for time series, and {path} is read as a network."
            )
        return _network(path)
    request = request_for(path, None, options)
    tables = read_tables(path, request.options.encoding)
    may_be_equipment = len(tables) == 1 and set(given) <= {"decimal", "encoding"} and not has_time_of_day(tables[0])
    if may_be_equipment and (report := _as_equipment(tables[0], request)):
        return report
    (series,) = read(request, tables=tables).values()
    return _series(series)


def _as_equipment(table: Table, request: Request) -> dict[str, Any] | None:
    """None if it may be a time series. A table that is plainly of something else is refused as what it is."""
    lacking = []
    for holds, kind in (("generators", generators), ("batteries", batteries)):
        equipment = Equipment([table], kind.COLUMNS, request.options, f"inputs.{holds}")
        absent = [group[0] for group in kind.NEEDED if not any(key in equipment for key in group)]
        if not absent:
            equipment.check_header()
            return _equipment(holds, equipment)
        if len(absent) < len(kind.NEEDED) and len(set(filter(None, equipment.keys))) > 1:
            lacking.append(f"a table of {holds}, but inputs.{holds} needs a column '{absent[0]}'")
    names = {words(name) for name in table.names}
    known = [what for what, columns in _NETWORK_TABLES.items() if names >= columns]
    if has_date(table) or not (known or lacking):
        return None
    said = [f"this is {what}, and not a time series." for what in known[:1]]
    said += [f"{'It' if known else 'this'} looks like {what}." for what in lacking[:1]]
    raise InputError(f"{table.parts[0]}: {' '.join(said)}")


def _series(series: Series) -> dict[str, Any]:
    """`rows`, `mean`, `min` and `max` are of the file's own values, without those that fill gaps."""
    own = ~series.filled
    values, hours = series.values[own], (series.ends_ns - series.starts_ns)[own] / 3.6e12
    mean = values.mean() if series.kind == "energy" else (values * (hours / hours.sum())).sum()
    energy = {"energy": float(values.sum()), "power": float((values * hours).sum())}.get(series.kind or "")
    return {
        "holds": "series",
        "name": series.name,
        "rows": len(values),
        "first": series.first.isoformat(),
        "last": series.moment(series.starts_ns[-1]).isoformat(),
        "step_s": int(series.step_s) if series.step_s.is_integer() else series.step_s,
        "unit": series.unit,
        "mean": float(mean),
        "min": float(values.min()),
        "max": float(values.max()),
        "energy": energy,
        "energy_unit": None if energy is None else f"{str(series.unit).removesuffix('h')}h",
        "filled": int(series.filled.sum()),
        "gaps": [{"start": g.start.isoformat(), "end": g.end.isoformat(), "filled": g.filled} for g in series.gaps],
        "head": [
            [series.moment(t).isoformat(), v]
            for t, v in zip(series.starts_ns, series.values[:_SHOWN].tolist(), strict=False)
        ],
        "detected": series.detected,
    }


def _is_network(path: str) -> bool:
    if is_pypsa(Path(path)):
        return True
    if Path(path).is_dir():
        return (folder := tables_folder(Path(path))) is not None and any(find(folder, name) for name in _SYSTEM_TABLES)
    if path.isidentifier() and not Path(path).exists():
        from gridflock.grids.formats.pandapower_nets import named_nets  # pandapower is slow to import

        return path in BUILT_IN or path in named_nets()
    return Path(path).suffix.lower() in SUFFIXES


def _network(path: str) -> dict[str, Any]:
    case = load_case(str(Path(path).absolute()) if Path(path).is_dir() else path)
    network, ratings = case.network, case.network.branches.rating_mva
    return {
        "holds": "network",
        "name": case.name,
        "buses": network.size,
        "branches": len(ratings),
        "unrated_branches": int(np.isinf(ratings).sum()),
        "reference_bus": network.bus_names[network.reference_bus],
        "load_mw": float(network.load_mw.sum()),
        "load_mvar": float(network.load_mvar.sum()),
        "units": len(case.units),
        "capacity_mw": float(sum(unit.max_mw for unit in case.units)),
        **({} if case.system is None else _system(case.system)),
        **({} if case.region is None else _region(case.region)),
        "notes": [*case.notes, *case.unit_notes],
    }


def _system(system: System) -> dict[str, Any]:
    """Every series is read, so that a fault in any of them shows."""
    capacity_mw: dict[str, float] = defaultdict(float)
    sources = [("load", load) for load in system.loads.values()] + [(each.fuel, each.most) for each in system.plants]
    for unit in (unit for unit in system.units if unit.max_mw > 0):
        capacity_mw[unit.fuel or "unknown"] += unit.max_mw
    for plant in system.plants:
        capacity_mw[plant.fuel] += plant.capacity_mw or float(plant.most.actual.read().values.max())
    energy_mwh: dict[str, dict[str, float]] = {"forecast": defaultdict(float), "actual": defaultdict(float)}
    for (name, paired), side in itertools.product(sources, energy_mwh):
        energy_mwh[side][name] += float(getattr(paired, side).read().values.mean(axis=1).sum())
    reserves = {
        each.name: each.mw if isinstance(each.mw, float) else float(each.mw.read().values.mean())
        for each in system.reserves
    }
    series = sources[0][1].actual.read()
    return {
        "holds": "system",
        "units": sum(unit.max_mw > 0 for unit in system.units),
        "plants": len(system.plants),
        "batteries": len(system.batteries),
        "dc_lines": len(system.network.dc_lines),
        "areas": len(system.loads),
        "first_day": f"{series.first:%Y-%m-%d}",
        "last_day": f"{series.last:%Y-%m-%d}",
        "actual_step_s": 3600 / series.values.shape[1],
        "has_first_state": bool(system.states),
        "capacity_mw_by_fuel": dict(capacity_mw),
        **{f"{side}_mwh": dict(totals) for side, totals in energy_mwh.items()},
        "mean_reserves_mw": reserves,
    }


def _region(region: Region) -> dict[str, Any]:
    capacity_mw: dict[str, float] = defaultdict(float)
    for fuel, mw in [(u.fuel, u.max_mw) for u in region.units] + [(p.fuel, p.capacity_mw) for p in region.plants]:
        capacity_mw[fuel or "unknown"] += mw
    network, times, load_mw = region.grid.network, region.times, region.grid.load_mw.sum(axis=0)
    return {
        "holds": "PyPSA network",
        "branches": len(network.branches) - len(network.ties),
        "unrated_branches": int(np.isinf(network.branches.rating_mva).sum()) - len(network.ties),
        "load_mw": float(load_mw.max()),
        "mean_load_mw": float(load_mw.mean()),
        "committable_units": sum(not unit.must_run for unit in region.units),
        "passive_units": sum(unit.passive for unit in region.units),
        "plants": len(region.plants),
        "batteries": len(region.batteries),
        "dc_lines": len(network.dc_lines),
        "snapshots": len(region.lasts_h),
        **({} if times is None else {"first": times[0].isoformat(), "last": times[-1].isoformat()}),
        "capacity_mw_by_fuel": dict(capacity_mw),
    }


def _equipment(holds: str, table: Equipment) -> dict[str, Any]:
    """The total of each column of numbers is in the unit of our name for it."""
    used = {name: key for name, key in zip(table.table.names, table.keys, strict=True) if key}
    totals = {key: float(np.nansum(table.numbers(key))) for key in used.values() if key not in _WORDY}
    return {"holds": holds, "rows": len(table), "columns": used, "totals": totals, "unused": table.unused}
