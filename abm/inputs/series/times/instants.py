"""From clock readings to instants, across both clock changes.

Publishers write the same interval in three ways: by the clock at its start (plus a step, if stamps mark the end),
by the clock at its end, or by the time elapsed since midnight. They differ only on the days of a clock change. Each
is tried, and the one that the file's rows fit best is taken.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.inputs.series.calendar import DAY, HOUR, MINUTE
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.readings import Readings
from gridflock.abm.inputs.tables.table import Table
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError

NEVER = np.iinfo(np.int64).min  # pandas' NaT
_ORDERED = 0.75  # the share of rows that must follow on for the file's order to count


@dataclass(frozen=True)
class Localiser:
    table: Table
    values: Floats
    zone: datetime.tzinfo
    request: Request

    def instants(self, readings: Readings, back: int) -> Ints:
        """Each stamp's instant, or NEVER for a filler row. A stamp lies `back` after its interval's start."""
        if readings.offset is not None:
            return readings.wall - readings.offset
        if readings.elapsed:
            return readings.wall + (midnights(readings.wall[:1], self.zone) - readings.wall[0])
        found, failures = list[tuple[int, int, Ints]](), []
        for way in self._ways(readings, back):
            try:
                instants = self._by_count(readings, back) if way is None else self._by_clock(readings, way)
            except InputError as failure:
                failures.append(failure)
                continue
            misfits = self._misfits(instants) if back or readings.day is not None else 0
            found.append((misfits, len(found), instants))
            if not misfits:
                break
        if not found:
            raise failures[0]
        return min(found)[2]

    def _ways(self, readings: Readings, back: int) -> Iterator[int | None]:
        yield back
        if back:
            yield 0
        elif readings.marks == "numbered" and readings.step:
            yield -readings.step
        if readings.day is not None:
            yield None

    def _misfits(self, instants: Ints) -> int:
        """Rows with a value that are dropped, or that share their instant."""
        filled = instants[~np.isnan(self.values)]
        return len(filled) - len(pd.unique(filled[filled != NEVER]))

    def _by_count(self, readings: Readings, back: int) -> Ints:
        assert readings.day is not None
        days, day = np.unique(readings.day, return_inverse=True)
        instants = midnights(days, self.zone)[day] + (readings.wall - readings.day)
        return self._without(instants - back >= midnights(days + DAY, self.zone)[day], instants)

    def _by_clock(self, readings: Readings, back: int) -> Ints:
        wall, again = readings.wall - back, None
        if readings.day is not None:
            wall, again = self._hour_25(readings, wall, back)
        instants = _localised(wall, self.zone)
        odd = np.flatnonzero((instants == NEVER) & (wall != NEVER))
        early, late = (_in_zone(wall[odd], self.zone, np.full(len(odd), first)) for first in (True, False))
        twice = early != NEVER
        if twice.any():
            second = self._second_pass(readings, wall, odd[twice], again)
            pair = np.sort([early[twice], late[twice]], axis=0)
            instants[odd[twice]] = np.where(second, pair[1], pair[0])
        return self._without(instants == NEVER, instants + back)

    def _hour_25(self, readings: Readings, wall: Ints, back: int) -> tuple[Ints, Bools | None]:
        """An hour beyond the day's 24 is the repeated hour if it is listed in that place, and else no clock hour."""
        assert readings.day is not None
        beyond = wall + min(back, 0) - readings.day >= DAY + (back == 0 and readings.marks != "numbered")
        if not beyond.any():
            return wall, None
        before = np.roll(wall, 1)
        in_place = beyond & (readings.step == HOUR) & (_localised(before, self.zone) == NEVER)
        in_place &= (np.roll(wall, -1) == before + HOUR) & (np.roll(wall, 2) == before - HOUR)
        return np.where(in_place, before, np.where(beyond, NEVER, wall)), in_place if in_place.any() else None

    def _without(self, impossible: Bools, instants: Ints) -> Ints:
        """A row for a time that never was is a filler if it is blank or zero."""
        real = impossible & (np.nan_to_num(self.values) != 0)
        if real.any():
            raise InputError(
                f"{self.table.where(int(np.argmax(real)))}: this time does not exist in {self.zone}, yet it has a"
                f" value. If the file ignores summer time, set {self.request.setting('zone')} to its fixed offset, "
                "such as UTC+1 or UTC-5. If the row only fills the skipped hour, delete it."
            )
        instants[impossible] = NEVER
        return instants

    def _second_pass(self, readings: Readings, wall: Ints, rows: Ints, again: Bools | None) -> Bools:
        """Which of the rows within a repeated hour belong to its second pass: by their flag, or else their order."""
        if again is not None:
            return again[rows]
        if readings.flag is not None and readings.flag[rows].any() and not readings.flag[rows].all():
            marks_summer = np.delete(readings.flag, rows).any()
            return readings.flag[rows] != marks_summer
        steps = np.sign(np.diff(np.delete(wall, rows)))
        rising = float(np.mean(steps[steps != 0] > 0)) if steps.any() else 1.0
        second, seen = np.zeros(len(rows), dtype=bool), dict[int, tuple[int, float]]()
        latest, gone_back = NEVER, False
        for position in range(len(rows)) if rising >= 0.5 else reversed(range(len(rows))):
            row, moment = rows[position], int(wall[rows[position]])
            if abs(moment - latest) > 2 * HOUR:
                latest, gone_back = moment, False
            gone_back, latest = gone_back or moment < latest, max(latest, moment)
            count, first_value = seen.get(moment, (0, self.values[row]))
            differs = not np.array_equal(first_value, self.values[row], equal_nan=True)
            if differs and 1 - _ORDERED < rising < _ORDERED:
                raise InputError(
                    f"{self.table.where(row)}: this time occurs twice in {self.zone} as the clocks go back, and the"
                    " rows are in no order that tells which pass is which. Sort the file by time, or add UTC offsets."
                )
            second[position] = differs or (count == 0 and gone_back)
            seen[moment] = (count + 1, first_value)
        return _equal_passes_apart(second, wall[rows])


def _equal_passes_apart(second: Bools, wall: Ints) -> Bools:
    """Where a time is given twice with one value, both passes have that value."""
    for moment in np.unique(wall):
        same = np.flatnonzero(wall == moment)
        if len(same) > 1 and len(set(second[same])) == 1:
            second[same[-1]] = not second[same[-1]]
    return second


def midnights(wall: Ints, zone: datetime.tzinfo) -> Ints:
    """The first instant at which the clock shows each reading, or passes it."""
    return _in_zone(wall, zone, np.ones(len(wall), dtype=bool), "shift_forward")


def _localised(wall: Ints, zone: datetime.tzinfo) -> Ints:
    """NEVER for a reading that occurs twice or not at all. Clocks change on a quarter hour, so those are looked up."""
    known = wall != NEVER
    quarter, quarters = pd.factorize(np.where(known, wall, 0) // (15 * MINUTE))
    starts = quarters * (15 * MINUTE)
    found = _in_zone(starts, zone, "NaT")
    return np.where(known & (found != NEVER)[quarter], wall + (found - starts)[quarter], NEVER)


def _in_zone(wall: Ints, zone: datetime.tzinfo, ambiguous: str | Bools, nonexistent: str = "NaT") -> Ints:
    local = pd.DatetimeIndex(wall.view("M8[ns]"))
    return np.array(local.tz_localize(zone, ambiguous=ambiguous, nonexistent=nonexistent).asi8)
