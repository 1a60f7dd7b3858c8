"""Reads the time columns into the clock readings that they show. Each distinct text is parsed once."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridflock.abm.inputs.series.calendar import DAY, HOUR, MINUTE, SECOND, days_of
from gridflock.abm.inputs.series.layout.time_columns import numeric_time
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.dates import HEAD, TAIL, parse_date, respelled
from gridflock.abm.inputs.tables.numbers import read_numbers
from gridflock.abm.inputs.tables.table import Column, Table, as_text, distinct
from gridflock.abm.scenario.inputs.zones import OFFSETS_H, offset_of, parse_zone
from gridflock.common.arrays import Bools, Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import matches

T = TypeVar("T")
_SERIAL_ORIGIN_DAYS = 25569  # from a spreadsheet's day 0 to 1970


@dataclass
class Stamps:
    """Nanoseconds, as written: `day` since 1970 and `time` since its midnight."""

    day: Ints | None = None
    time: Ints | None = None
    offset: Ints | None = None  # ahead of UTC
    again: Bools | None = None  # marked as the second pass of a repeated hour
    ranged: bool = False  # the start of a range


def read_stamps(table: Table, at: int, request: Request) -> Stamps:
    """A column of dates, of times of day, or of both."""
    column = table.columns[at]
    if pa.types.is_timestamp(column.type):
        return _typed(table, at, request)
    form = numeric_time(table, at) if table.kinds[at] == "number" else None
    if form in ("epoch", "serial"):
        return _counted(table, at, form, request)
    if pa.types.is_dictionary(column.type) or table.kinds[at] != "stamp":
        texts, rows = distinct(column)
        column = pa.chunked_array([pa.array([_with_colon(text, form) for text in texts], pa.string())])
    else:
        column, rows = as_text(column), None
        if any(respelled(text) != text for text in table.samples[at]):
            column = pa.chunked_array([pa.array(map(respelled, column.to_pylist()), pa.string())])
    return _Text(table, at, request, column, rows).stamps()


def parsed(
    table: Table, at: int, texts: list[str], codes: Ints, parse: Callable[[str], T | None], what: str
) -> list[T]:
    """`parse` of each text. The first row for which it fails is refused."""
    results = [parse(text) for text in texts]
    failed = np.array([result is None for result in results])
    if failed.any() and failed[codes].any():
        row = int(np.argmax(failed[codes]))
        cell, name = table.cell(at, row)[:60], table.names[at]
        cause = f"'{cell}' in the column '{name}' is not {what}" if cell else f"the column '{name}' is empty"
        raise InputError(f"{table.where(row)}: {cause}. Correct the line, or delete it.")
    stand_in = next(result for result in results if result is not None)  # for texts that no row has
    return [stand_in if result is None else result for result in results]


def offsets_of(table: Table, at: int, labels: list[str], codes: Ints, request: Request) -> Ints:
    zone = parse_zone(request.options.zone) if request.options.zone else None
    what = f"in a known time zone, or in that of {request.setting('zone')}"
    offsets = parsed(table, at, labels, codes, lambda label: offset_of(label, zone), what)
    return np.array([offset // datetime.timedelta(seconds=1) * SECOND for offset in offsets])[codes]


def carried_down(texts: list[str], codes: Ints) -> Ints:
    """A blank cell takes the one above, as under a merged cell."""
    if "" not in texts:
        return codes
    return codes[np.maximum.accumulate(np.where(codes == texts.index(""), 0, np.arange(len(codes))))]


def _with_colon(text: str, form: str | None) -> str:
    if form == "hhmm" and (digits := re.sub(r"\.(?=\d\d$)", "", text)).isdecimal():
        return f"{int(digits) // 100}:{int(digits) % 100:02d}"
    if form == "compact" and len(text) > 8:
        return f"{text[:8]} {text[8:10]}:{text[10:12] or '00'}:{text[12:] or '00'}"
    return respelled(text)


def _typed(table: Table, at: int, request: Request) -> Stamps:
    column = table.columns[at]
    if column.null_count:
        raise InputError(f"{table.where(pc.index(column.is_null(), True).as_py())}: the time is empty. Delete the row.")
    instants = column.cast(pa.int64()).to_numpy() * {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}[column.type.unit]
    if column.type.tz:
        request.detected["zone shown"] = column.type.tz
    return Stamps(instants // DAY * DAY, instants % DAY, np.zeros_like(instants) if column.type.tz else None)


def _counted(table: Table, at: int, form: str, request: Request) -> Stamps:
    numbers = read_numbers(table, at, request.setting("decimal"))
    if form == "serial":
        seconds = np.round((numbers - _SERIAL_ORIGIN_DAYS) * 86400)
    else:
        seconds = numbers / 1000 ** ((len(table.samples[at][0].partition(".")[0]) - 9) // 3)
    if not (inside := (seconds > -2e9) & (seconds < 7e9)).all():
        row = int(np.argmin(inside))
        raise InputError(f"{table.where(row)}: '{table.cell(at, row)}' is not a time. Correct the line, or delete it.")
    request.detected["dates"] = "seconds since 1970" if form == "epoch" else "a spreadsheet's day numbers"
    instants = np.round(seconds * 1000).astype(np.int64) * 10**6
    return Stamps(instants // DAY * DAY, instants % DAY, np.zeros_like(instants) if form == "epoch" else None)


class _Text:
    """Stamps cut at their first colon. A year of them has few distinct heads (to the hour) and tails (the rest)."""

    def __init__(self, table: Table, at: int, request: Request, column: Column, rows: Ints | None) -> None:
        self.table, self.at, self.request = table, at, request
        timed = matches(column, ":")
        self.timed = bool(timed.any())
        if not timed.all():  # a date alone is its midnight
            ending = pa.array(np.where(timed, "", " 0:00"))
            column = pc.if_else(pc.equal(column, ""), ":", pc.binary_join_element_wise(column, ending, ""))
        halves = pa.chunked_array(pc.split_pattern(chunk, ":", max_splits=1) for chunk in column.chunks)
        (self.heads, self.head), (self.tails, self.tail) = (distinct(pc.list_element(halves, half)) for half in (0, 1))
        if rows is not None:
            self.head, self.tail = self.head[rows], self.tail[rows]
        if table.kinds[at] == "date":
            self.head, self.tail = carried_down(self.heads, self.head), carried_down(self.tails, self.tail)

    def stamps(self) -> Stamps:
        heads = self._parsed(self.heads, self.head, _head)
        tails = self._parsed(self.tails, self.tail, TAIL.fullmatch)
        stamps = Stamps(time=self._time(heads, tails), ranged=any(tail["range"] for tail in tails))
        if any(head["date"] for head in heads):
            if self.table.kinds[self.at] == "clock":
                self._refuse(self._by_head([bool(head["date"]) for head in heads]))
            dates = self._parsed([head["date"] for head in heads], self.head, parse_date)
            stamps.day = days_of(dates, self.head, self.table, self.at, self.request)
        again = self._by_head([(head["pass"] or "").upper() == "B" for head in heads])
        again = again | self._by_tail([bool(tail["again"]) for tail in tails])
        stamps.again = again if again.any() else None
        self._read_offsets(stamps, [tail["zone"] or "" for tail in tails])
        return stamps

    def _time(self, heads: list[re.Match[str]], tails: list[re.Match[str]]) -> Ints:
        hour = self._by_head([int(head["hour"]) for head in heads])
        if any(tail["meridiem"] for tail in tails):
            half = self._by_tail([" ap".index((tail["meridiem"] or " ")[0].lower()) for tail in tails])
            self._refuse((half == 1) & (hour > 12))
            hour = np.where(half > 0, hour % 12 + 12 * (half == 2), hour)
        seconds = [float((tail["second"] or "0").replace(",", ".")) for tail in tails]
        rest = [int(tail["minute"]) * MINUTE + round(s * 1000) * 10**6 for tail, s in zip(tails, seconds, strict=True)]
        time = hour * HOUR + self._by_tail(rest)
        self._refuse(time > DAY + HOUR)
        return time

    def _read_offsets(self, stamps: Stamps, labels: list[str]) -> None:
        labelled = self._by_tail([bool(label) for label in labels])
        if not labelled.any():
            return
        if stamps.day is None and all(re.fullmatch(r"-\d.*|", label) for label in labels):
            stamps.ranged = True
            return
        ends = np.array([_minutes(label) for label in labels])[self.tail[:200]] * MINUTE
        lengths = (ends - stamps.time[:200]) % DAY if stamps.time is not None else ends
        if (ends >= 0).all() and len(set(ends)) > 1 and np.mean(lengths == np.median(lengths)) > 0.8:
            stamps.ranged = True  # 01:00-02:00, where the second time only looks like an offset
            return
        if not labelled.all() and all(label.upper() in OFFSETS_H for label in filter(None, labels)):
            hours = np.array([OFFSETS_H.get(label.upper(), np.inf) for label in labels])  # only around a clock change
            stamps.again = (hours == hours.min())[self.tail]
            return
        self._refuse(~labelled, "has no offset from UTC, though other stamps have")
        stamps.offset = offsets_of(self.table, self.at, labels, self.tail, self.request)

    def _parsed(self, texts: list[str], codes: Ints, parse: Callable[[str], T | None]) -> list[T]:
        return parsed(self.table, self.at, texts, codes, parse, "a date or time like the others")

    def _by_head(self, values: list[int] | list[bool]) -> np.ndarray:
        return np.array(values)[self.head]

    def _by_tail(self, values: list[int] | list[bool]) -> np.ndarray:
        return np.array(values)[self.tail]

    def _refuse(self, bad: Bools, cause: str = "is not a time of day") -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self.table.where(row)}: '{self.table.cell(self.at, row)}' {cause}. Correct the line.")


def _head(text: str) -> re.Match[str] | None:
    return HEAD.fullmatch(text) if len(text) < 60 else None


def _minutes(label: str) -> int:
    match = re.fullmatch(r"-(\d\d?):(\d\d)", label)
    return int(match[1]) * 60 + int(match[2]) if match else -1
