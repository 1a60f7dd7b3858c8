"""How a file is read, as plain data: a time series, a network or a table of equipment."""

from pathlib import Path
from typing import Any

import numpy as np

from gridflock.abm.inputs import batteries, generators
from gridflock.abm.inputs.equipment import BUS_COLUMNS, Equipment
from gridflock.abm.inputs.series import Series
from gridflock.abm.inputs.series.layout.time_columns import has_time_of_day
from gridflock.abm.inputs.series.reader import read, request_for
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.common.errors import InputError

_SHOWN = 5
_WORDY = ("name", "kind", "must_run", "quick_start", "condenser", "in_service", *BUS_COLUMNS)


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
    for holds, kind in (("generators", generators), ("batteries", batteries)):
        if len(tables) == 1 and set(given) <= {"decimal", "encoding"} and not has_time_of_day(tables[0]):
            table = Equipment(tables, kind.COLUMNS, request.options, f"inputs.{holds}")
            if all(any(key in table for key in group) for group in kind.NEEDED):
                table.check_header()
                return _equipment(holds, table)
    (series,) = read(request, tables=tables).values()
    return _series(series)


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
    if path.isidentifier() and not Path(path).exists():
        from gridflock.grids.cases import BUILT_IN
        from gridflock.grids.formats.pandapower_nets import named_nets

        return path in BUILT_IN or path in named_nets()
    return Path(path).suffix.lower() in (".m", ".mat", ".json")


def _network(path: str) -> dict[str, Any]:
    from gridflock.grids.cases import load_case  # pandapower is slow to import

    case = load_case(path)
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
        "notes": [*case.notes, *case.unit_notes],
    }


def _equipment(holds: str, table: Equipment) -> dict[str, Any]:
    """The total of each column of numbers is in the unit of our name for it."""
    used = {name: key for name, key in zip(table.table.names, table.keys, strict=True) if key}
    totals = {key: float(np.nansum(table.numbers(key))) for key in used.values() if key not in _WORDY}
    return {"holds": holds, "rows": len(table), "columns": used, "totals": totals, "unused": table.unused}
