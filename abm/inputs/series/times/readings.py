"""Puts a table's time columns together into one clock reading for each row."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.inputs.series.calendar import DAY, HOUR, MINUTE, SECOND, days_of
from gridflock.abm.inputs.series.layout.time_columns import COUNT, marks
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.stamps import Stamps, carried_down, offsets_of, parsed, read_stamps
from gridflock.abm.inputs.tables.dates import Date, full_year, month_number
from gridflock.abm.inputs.tables.table import Table, distinct, words
from gridflock.common.arrays import Bools, Ints
from gridflock.common.errors import InputError, listed

_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_YES = ("y", "yes", "true", "1", "x", "*", "ja", "j")


@dataclass
class Readings:
    """What a wall clock showed, in nanoseconds since 1970, and what else the file says about each row's time."""

    wall: Ints
    offset: Ints | None = None
    flag: Bools | None = None  # set on the second pass of a repeated hour, or all through summer time
    day: Ints | None = None  # where time may be counted from each midnight, and not read from the clock
    closing: Bools | None = None  # a day's last row that is the next midnight
    marks: str | None = None  # "start" or "end", where the stamps themselves tell
    step: int | None = None
    elapsed: bool = False  # evenly spaced from the first, whatever the clock does


def read_times(table: Table, used: dict[str, int], request: Request) -> Readings:
    if "stamp" in used:
        stamps = read_stamps(table, used["stamp"], request)
        assert stamps.day is not None
        readings = _from_clock(stamps, stamps.day, separate=False)
    elif used.keys() & {"clock", "hour", "period"}:
        readings = _from_parts(table, used, request)
    elif used.keys() & {"date", "day"}:
        readings = Readings(_days(table, used, request), marks="start", step=DAY)
    else:
        return _untimed(table, request)
    if "zone" in used and readings.offset is None:
        readings.offset = offsets_of(table, used["zone"], *distinct(table.columns[used["zone"]]), request)
    if "flag" in used:
        texts, codes = distinct(table.columns[used["flag"]])
        readings.flag = np.array([text.lower() in _YES for text in texts])[codes]
    request.detected["time"] = ", ".join(table.names[at] for at in sorted(used.values()))
    return readings


def _from_parts(table: Table, used: dict[str, int], request: Request) -> Readings:
    if "clock" in used:
        stamps = read_stamps(table, used["clock"], request)
        return _from_clock(stamps, _days(table, used, request, stamps.time), separate=True)
    at = used.get("hour", used.get("period", 0))
    count, again = _counts(table, at)
    step = HOUR if "hour" in used and count.max() <= 25 else _period_length(table, at, count, request)
    first = _counts_from(table, at, count, step, request)
    time = (count - first) * step
    day = _days(table, used, request, time)
    if "hour" in used and "minute" in used:
        time = time + _counts(table, used["minute"])[0] * MINUTE
        time = time + _counts(table, used["second"])[0] * SECOND if "second" in used else time
        ending = time.min() > 0 and time.max() == DAY
        return Readings(day + time, flag=again, marks="end" if ending else "numbered" if first else None)
    within = _counts(table, used["period"])[0] if "hour" in used and "period" in used else np.zeros(1, dtype=int)
    if within.min() == 1 and within.max() in (2, 4, 6, 12):  # numbered within each hour
        step = HOUR // int(within.max())
        time = time + (within - 1) * step
    if (time >= DAY + HOUR).any() or (time < 0).any():
        row = int(np.argmax((time >= DAY + HOUR) | (time < 0)))
        raise InputError(
            f"{table.where(row)}: a day has no '{table.names[at]}' {table.cell(at, row)}. Correct the line."
        )
    return Readings(day + time, flag=again, day=day, marks="numbered", step=step)


def _from_clock(stamps: Stamps, day: Ints, separate: bool) -> Readings:
    time = stamps.time
    assert time is not None
    readings = Readings(day + time, stamps.offset, stamps.again, marks="start" if stamps.ranged else None)
    if time.max() >= DAY:
        readings.closing, readings.day = time == DAY, day
    elif separate and (closing := _closes_day(day, time)).any():
        readings.closing, time = closing, time + closing * DAY
        readings.wall = day + time
    if readings.closing is not None and not stamps.ranged:
        times = np.unique(time)
        begins_a_step_in = len(times) > 1 and times[0] == times[1] - times[0]
        readings.marks = "end" if begins_a_step_in or (times[0] > 0 and readings.day is not None) else None
    return readings


def _closes_day(day: Ints, time: Ints) -> Bools:
    """Rows marked 0:00 that end a day's rising times, and so mean the next midnight."""
    closing = np.zeros(len(day), dtype=bool)
    same_day = day[1:] == day[:-1]
    closing[1:] = same_day & (time[1:] == 0) & (time[:-1] == time.max()) & (time[:-1] >= DAY / 2)
    rising, falling = ((same_day & compare(time[1:], time[:-1])).sum() for compare in (np.greater, np.less))
    return closing & (rising > 3 * (falling - closing.sum()))


def _days(table: Table, used: dict[str, int], request: Request, time: Ints | None = None) -> Ints:
    if "date" in used:
        day = read_stamps(table, used["date"], request).day
        assert day is not None
        return day
    if "day" not in used:
        first = _first(table, request, "times of day but no dates").normalize().value
        rolled = np.zeros(len(table)) if time is None else np.diff(time, prepend=time[0]) < -DAY / 2
        return first + np.cumsum(rolled, dtype=np.int64) * DAY
    texts, codes = distinct(table.columns[used["month"]])
    months = parsed(
        table, used["month"], texts, codes, lambda text: _whole(text) or month_number(text.lower()), "a month"
    )
    year = _counts(table, used["year"], r"(\d{4}|\d\d)(?:\.0+)?()")[0] if "year" in used else None
    key = np.array(months)[codes].clip(0, 99) * 1000 + _counts(table, used["day"])[0]
    keys, rows = np.unique(key if year is None else key + year * 10**5, return_inverse=True)
    years = [0 if year is None else full_year(int(key) // 10**5) for key in keys]
    dates = [Date((y, int(key) // 1000 % 100, int(key) % 1000), ("ymd",)) for y, key in zip(years, keys, strict=True)]
    return days_of(dates, rows, table, used["day"], request)


def _whole(text: str) -> int | None:
    return min(int(float(text)), 99) if re.fullmatch(r"\d{1,9}(\.0+)?", text) else None


def _counts(table: Table, at: int, pattern: str | re.Pattern[str] = COUNT) -> tuple[Ints, Bools | None]:
    """Whole numbers, and which of them are marked as repeated."""
    texts, codes = distinct(table.columns[at])
    codes = carried_down(texts, codes)
    found = parsed(table, at, texts, codes, lambda text: re.fullmatch(pattern, text), "a whole number")
    again = np.array([(match[2] or "a").lower() != "a" for match in found])[codes]
    return np.array([int(match[1]) for match in found])[codes], again if again.any() else None


def _period_length(table: Table, at: int, count: Ints, request: Request) -> int:
    if request.options.step_s:
        return round(request.options.step_s * SECOND)
    most = int(count.max()) + (count.min() == 0)
    for periods in _PERIODS_A_DAY:
        if abs(most - periods) <= periods // 24:
            return DAY // periods
    raise InputError(
        f"{table.where(int(np.argmax(count)))}: '{table.names[at]}' counts up to {count.max()}, which does not tell how"
        f" long each period is. Set {request.setting('step_s')}."
    )


def _counts_from(table: Table, at: int, count: Ints, step: int, request: Request) -> int:
    """Whether a day's first hour or period is number 0 or number 1."""
    said = request.options.stamps or marks(table.names[at]) or request.publisher.stamps
    if count.min() == 0 and said != "end":
        first = 0
    elif count.max() * step >= DAY or said == "end" or not re.search("hour|hr|hh", words(table.names[at])):
        first = 1
    elif said == "start":
        first = 0
    else:
        raise InputError(
            f"{table.where(0)}: '{table.names[at]}' runs from {count.min()} to {count.max()}, so hour 1 could start or"
            f" end at 01:00. Set {request.setting('stamps')} to start or end."
        )
    request.detected["stamps"] = f"periods of {step / MINUTE:g} min, counted from {first}"
    return first


def _first(table: Table, request: Request, lack: str) -> pd.Timestamp:
    text = request.options.first
    if text is None:
        step = "" if "times of day" in lack else f" and {request.setting('step_s')}"
        raise InputError(
            f"{table.where(0)}: the file has {lack} (its columns are {listed(table.names, 8)})."
            f" Add a column of dates and times, or set {request.setting('first')}{step}."
        )
    try:
        if re.match(r"(19|20|21)\d\d-\d\d-\d\d", text):
            return pd.Timestamp(text).as_unit("ns")
    except ValueError:
        pass
    raise InputError(f"{request.setting('first')}: write '{text}' as 2024-01-31 or 2024-01-31T16:00.")


def _untimed(table: Table, request: Request) -> Readings:
    first = _first(table, request, "no dates or times that can be read")
    if request.options.step_s is None:
        raise InputError(f"{table.where(0)}: the file has no times. Set {request.setting('step_s')}.")
    step = round(request.options.step_s * SECOND)
    if len(table) * step > 50 * 365 * DAY:
        raise InputError(f"{request.source}: {request.setting('step_s')} spreads its rows over more than 50 years.")
    request.detected["time"] = f"none in the file: every {request.options.step_s:g} s from {first}"
    wall = first.tz_localize(None).value + np.arange(len(table)) * step
    offset = None if first.tz is None else np.full(len(table), wall[0] - first.value)
    return Readings(wall, offset, marks="start", step=step, elapsed=True)
