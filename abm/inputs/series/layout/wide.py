"""Layouts with a row or a column for each day, turned into one value a row."""

import dataclasses
import re

import numpy as np
import pyarrow as pa

from gridflock.abm.inputs.limits import check_length
from gridflock.abm.inputs.series.layout.time_columns import (
    ABOUT_THE_FILE,
    COUNT,
    has_date,
    has_time_of_day,
    is_identifier,
)
from gridflock.abm.inputs.tables.cells import kind_of
from gridflock.abm.inputs.tables.dates import parse_date
from gridflock.abm.inputs.tables.table import Column, Table, as_text, distinct, words
from gridflock.abm.scenario.inputs.units import unit_in
from gridflock.common.arrays import Ints

DAY_COLUMNS, DAY_ROWS = "a column for each day", "a row for each day"
VALUE = "value"
_DATE = re.compile(
    r"(?<![\w./])(?P<date>\d{1,4}([-/.])\d\d?\2\d{1,4}|(?:19|20)\d{6}|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?(?:st|nd|rd|th|\.)?[-\s](?:de |of )?[^\W\d_]{3,10}[-\s,.]+(?:de )?(?:\d{4}|\d\d)"
    r"|[^\W\d_]{3,10}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})"
    r"(?!\d|\.\d)(?P<clock>[-\s,T]+(?:at |um )?(?!0?0:00)\d\d?:\d\d)?"
)


def lengthened(table: Table, dated_by_user: bool = False) -> Table:
    """The table itself, unless its header or its title holds dates or times of day."""
    labels = [_period(re.sub(r"\s*[\[(].*|\s+[kM]?Wh?$", "", name)) for name in table.names]
    numeric = [at for at, kind in enumerate(table.kinds) if kind in ("number", "blank")]
    dated = [at for at in numeric if kind_of(labels[at]) in ("date", "stamp")]
    if dated and not has_date(table):
        if all(kind_of(re.sub(r"[ T]0?0:00(:00)?$", "", labels[at])) == "date" for at in dated):
            return _unpivoted(table, dated, labels, "date", DAY_COLUMNS)
        return _unpivoted(table, dated, labels, "time", "a row for each series")
    title_date = None if dated_by_user or has_date(table) else _date_in(table.preamble)
    if (has_date(table) or title_date or dated_by_user) and not has_time_of_day(table):
        counted = [at for at in numeric if COUNT.fullmatch(labels[at])]
        if len(clocks := [at for at in numeric if kind_of(labels[at]) == "clock"]) >= 2:
            table = _unpivoted(table, clocks, labels, "time", DAY_ROWS)
        elif len(counted) >= 23 and (has_date(table) or title_date or len(table) < len(counted)):
            ending = all(re.match(r"he|hour ending", labels[at], re.IGNORECASE) for at in counted)
            table = _unpivoted(table, counted, labels, "hour ending" if ending else "period", DAY_ROWS)
    if title_date is None:
        return table
    column = _coded([title_date], np.zeros(len(table), dtype=np.int64))
    with_date = dataclasses.replace(table, names=["date in the title", *table.names], columns=[column, *table.columns])
    return with_date if has_time_of_day(with_date) else table


def _period(label: str) -> str:
    """`H2Q1` is a day's fifth quarter hour."""
    quarter = re.fullmatch(r"H(\d\d?)Q([1-4])", label)
    return str(4 * int(quarter[1]) + int(quarter[2]) - 4) if quarter else label


def _date_in(title: str) -> str | None:
    """The one day that a report is about. The day on which it was made has a label that says so, or a time of day."""
    dates = {}
    for line in title.splitlines():
        position = 0
        for found in _DATE.finditer(line):
            label, position = line[position : found.start()][-40:], found.end()
            made = found["clock"] or re.search(ABOUT_THE_FILE, words(label))
            if not made and (date := parse_date(found["date"])):
                dates[date] = found["date"]
    return next(iter(dates.values())) if len(dates) == 1 else None


def _unpivoted(table: Table, spread: list[int], labels: list[str], name: str, layout: str) -> Table:
    """In order of time: down each column of a day, or along each row of one."""
    rows, across = len(table), len(spread)
    check_length(table.parts[0], rows * across)
    values = [as_text(table.columns[at]) for at in spread]
    cells = pa.chunked_array([chunk for column in values for chunk in column.chunks], pa.string())
    if layout == DAY_COLUMNS:
        label, row = np.repeat(np.arange(across), rows), np.tile(np.arange(rows), across)
    else:
        row, label = np.repeat(np.arange(rows), across), np.tile(np.arange(across), rows)
        cells = cells.take(label * rows + row)
    kept = [at for at in range(len(table.names)) if at not in spread and _describes_rows(table, at, layout)]
    units = {unit.name for at in spread if (unit := unit_in(table.names[at]))}
    units = units or {unit.name for at in kept if table.kinds[at] != "number" and (unit := unit_in(table.names[at]))}
    return dataclasses.replace(
        table,
        names=[*(table.names[at] for at in kept), name, f"{VALUE} [{units.pop()}]" if len(units) == 1 else VALUE],
        columns=[
            *(_coded(texts, codes[row]) for texts, codes in (distinct(table.columns[at]) for at in kept)),
            _coded([labels[at] for at in spread], label),
            cells,
        ],
        lines=table.lines[row],
        part=np.broadcast_to(np.int64(0), len(row)),
        detected=table.detected | {"layout": layout},
    )


def _describes_rows(table: Table, at: int, layout: str) -> bool:
    """A time or a label, and not a day's total or mean."""
    if table.kinds[at] != "number":
        return table.kinds[at] != "blank"
    calendar = re.search(r"date|day|month|year|hour|time|period|datum|tag|monat|jahr", table.names[at], re.IGNORECASE)
    summary = re.search(r"total|sum|mean|average|avg|max|min\b", table.names[at], re.IGNORECASE)
    return not summary and (bool(calendar) or is_identifier(table, at) or at == 0 or layout == DAY_COLUMNS)


def _coded(texts: list[str], codes: Ints) -> Column:
    unique, position = np.unique(np.array(texts, dtype=object), return_inverse=True)
    indices = position.astype(np.int32)[codes]
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, pa.array(unique, pa.string()))])
