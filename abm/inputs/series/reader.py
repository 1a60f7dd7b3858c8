"""The steps from a path to a series."""

import dataclasses
import os
from typing import Any

import numpy as np
from pydantic import ValidationError

from gridflock.abm.inputs.limits import within_memory
from gridflock.abm.inputs.series.calendar import HOUR, SECOND
from gridflock.abm.inputs.series.layout.choice import Choice, choose
from gridflock.abm.inputs.series.layout.labels import groups
from gridflock.abm.inputs.series.layout.wide import DAY_COLUMNS, lengthened
from gridflock.abm.inputs.series.meaning import find_unit, find_zone, is_running_total, stamps_mark_ends
from gridflock.abm.inputs.series.publishers import publisher_of
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.series import Series
from gridflock.abm.inputs.series.times.instants import Localiser
from gridflock.abm.inputs.series.times.readings import Readings, read_times
from gridflock.abm.inputs.series.times.spacing import (
    Intervals,
    distinct_rows,
    held,
    held_step,
    intervals,
    longest_filled,
    usual_step,
    with_short_gaps_filled,
)
from gridflock.abm.inputs.tables.numbers import read_numbers
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.inputs.tables.table import Table
from gridflock.abm.scenario.inputs.options import Reading
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, listed
from gridflock.common.problems import explain


def read_series(
    path: str | os.PathLike[str], *, role: str | None = None, keep_gaps: bool = False, **options: Any
) -> Series:
    """One series from a file, folder or pattern.

    `options` are the keys of `Reading`: `column`, `select`, `zone`, `unit` and others. `role` is the name of a key in
    a scenario's `inputs`, and picks a publisher's usual column for that use. A long gap is refused unless `keep_gaps`.
    """
    (series,) = read(request_for(path, role, options), keep_gaps=keep_gaps).values()
    return series


def read_every_series(
    path: str | os.PathLike[str], *, role: str | None = None, keep_gaps: bool = False, **options: Any
) -> dict[str, Series]:
    """Every zone, node or customer of a file, by name, whether they are rows or columns."""
    return read(request_for(path, role, options), every=True, keep_gaps=keep_gaps)


def read(
    request: Request, every: bool = False, keep_gaps: bool = False, tables: list[Table] | None = None
) -> dict[str, Series]:
    with within_memory(request.source):
        choice = _chosen(tables or read_tables(request.source, request.options.encoding), request, every)
        return _every_series(choice, request, every, keep_gaps)


def _every_series(choice: Choice, request: Request, every: bool, keep_gaps: bool) -> dict[str, Series]:
    table, options = choice.table, request.options
    readings = read_times(table, choice.times, request)
    undated = bool(choice.times) and not choice.times.keys() & {"stamp", "date", "day"}
    labels, members = groups(table, choice.labels, readings.wall, undated)
    if labels and len(choice.values) > 1:
        raise InputError(
            f"{request.source}: several columns could be the values:"
            f" {listed([table.names[at] for at in choice.values])}. Name one with {request.setting('column')}."
        )
    found = {}
    for at in choice.values:
        usual, missing = request.publisher.decimal, (*options.missing, *request.publisher.missing)
        values = read_numbers(table, at, request.setting("decimal"), options.decimal, usual, missing)
        if len(choice.values) > 1 and np.isnan(values).all():
            continue
        if labels and not every:
            members = _the_only_one(table, labels, members, readings, values, request)
        whole: dict[str, Ints | None] = {", ".join(choice.chosen) if len(choice.values) == 1 else "": None}
        for label, rows in (members or whole).items():
            own = dataclasses.replace(request, detected=request.detected | table.detected | {"column": table.names[at]})
            part = (table, readings, values) if rows is None else _subset(table, choice, rows, values, own)
            name = label or table.names[at]
            found[name] = _series(name, *part, choice.times, at, own, keep_gaps)
    return found


def request_for(path: str | os.PathLike[str], role: str | None, options: dict[str, Any]) -> Request:
    try:
        return Request(str(path), Reading(**{key: value for key, value in options.items() if value is not None}), role)
    except ValidationError as error:
        raise InputError(explain(error, Reading)) from None


def _chosen(tables: list[Table], request: Request, every: bool) -> Choice:
    request.publisher = publisher_of(tables[0])
    if request.publisher.name:
        request.detected["publisher"] = request.publisher.name
    dated = request.options.first is not None
    long = lengthened(tables[0], dated)
    plain = tables[0].names if long is tables[0] else None  # others with this header need not be looked at
    return choose([long, *(t if t.names == plain else lengthened(t, dated) for t in tables[1:])], request, every)


def _subset(
    table: Table, choice: Choice, rows: Ints, values: Floats, request: Request
) -> tuple[Table, Readings, Floats]:
    part = table.take(rows)
    vars(part).update(samples=table.samples, kinds=table.kinds)  # its columns are of the same kinds
    return part, read_times(part, choice.times, request), values[rows]


def _the_only_one(
    table: Table, labels: list[int], members: dict[str, Ints], readings: Readings, values: Floats, request: Request
) -> dict[str, Ints]:
    """Series that are all equal are one."""
    first, *others = members.values()
    for rows in others:
        same_times = np.array_equal(readings.wall[rows], readings.wall[first])
        if not (same_times and np.array_equal(values[rows], values[first], equal_nan=True)):
            raise InputError(
                f"{table.where(rows[0])}: the file holds several series, by"
                f" {listed([table.names[at] for at in labels])}: {listed(list(members))}."
                f" Choose one with {request.setting('select')}."
            )
    request.detected["selected"] = f"all {len(members)} of '{table.names[labels[0]]}' are equal"
    return {"": first}


def _series(
    name: str,
    table: Table,
    readings: Readings,
    values: Floats,
    times: dict[str, int],
    at: int,
    request: Request,
    keep_gaps: bool,
) -> Series:
    unit = find_unit(table, at, request)
    zone, shown = find_zone(table, times, readings, request)
    blank = np.isnan(values)
    if blank.any():
        request.detected["blank values"] = f"{blank.sum():,}"
    wall = readings.wall[~blank] if 0 < blank.sum() < len(blank) - 2 else readings.wall
    step = readings.step or (held_step if request.options.hold else usual_step)(wall, request)
    ending = not request.options.cumulative and stamps_mark_ends(table, times, readings, step, request)
    instants = Localiser(table, values, zone, request).instants(readings, step if ending else 0)
    rows = distinct_rows(table, instants, values, None if ending else readings.closing, request)
    if is_running_total(table, at, values[rows], unit, request):
        given = _increments(table, rows, instants, values)
    elif request.options.hold:
        given = held(instants[rows], values[rows], instants[blank], step, ending, request)
        rows = rows[np.searchsorted(instants[rows], given.starts + ending * step, "right") - 1]
    else:
        given = intervals(instants[rows], values[rows], step, ending, request)
    done = with_short_gaps_filled(given, step, bool(unit and unit.kind == "energy"), request)
    series = Series(
        name=name,
        source=request.source,
        unit=unit.name if unit else None,
        zone=shown,
        step_s=step / SECOND,
        values=done.values,
        starts_ns=done.starts,
        ends_ns=done.ends,
        filled=done.filled,
        detected=request.detected,
    )
    if not keep_gaps:
        _refuse_long_gaps(series, given, table, rows, request)
    return series


def _increments(table: Table, rows: Ints, instants: Ints, totals: Floats) -> Intervals:
    rises = np.diff(totals[rows])
    if not len(rises) or (rises < 0).any():
        row = rows[np.argmin(rises) + 1] if len(rises) else rows[0]
        raise InputError(f"{table.where(row)}: a running total needs two readings or more, and must never fall.")
    return Intervals(instants[rows[:-1]], instants[rows[1:]], rises, np.zeros(len(rises), dtype=bool))


def _refuse_long_gaps(series: Series, given: Intervals, table: Table, rows: Ints, request: Request) -> None:
    """Days that stand in columns of their own need not follow one another."""
    most = longest_filled(round(series.step_s * SECOND), request)
    long = np.flatnonzero(given.starts[1:] - given.ends[:-1] > most)
    if table.detected.get("layout") == DAY_COLUMNS:
        long = long[table.lines[rows[long + 1]] > table.lines[rows[long]]]
    if len(long):
        start, end = series.moment(given.ends[long[0]]), series.moment(given.starts[long[0] + 1])
        raise InputError(
            f"{table.where(rows[long[0] + 1])}: a long gap: there are no values from {start:%Y-%m-%d %H:%M:%S} to"
            f" {end:%Y-%m-%d %H:%M:%S %Z}{f', the first of {len(long):,} such gaps' if len(long) > 1 else ''}. Gaps up"
            f" to {most / HOUR:.3g} h are filled; raise {request.setting('max_gap_h')} to fill longer ones, or set"
            f" {request.setting('hold')} if the file omits rows that repeat a value. A run that avoids the gap can use"
            " the file as it is."
        )
