"""The run's calendar. Intervals are evenly spaced instants; market days follow the local clock."""

import datetime
from collections.abc import Iterator

import pandas as pd

from gridflock.abm.scenario.time import TimeSettings
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.errors import InputError

_HOUR = pd.Timedelta(hours=1)


class Clock:
    def __init__(self, settings: TimeSettings, lookahead_h: int) -> None:
        self.settings = settings
        self.per_hour = 60 // settings.step_minutes
        self.step = pd.Timedelta(minutes=settings.step_minutes)
        self.start = self._midnight(0)
        self.rehearsal, *self.days = (self._day(index, lookahead_h) for index in range(-1, settings.days))
        self.intervals = sum(day.intervals for day in self.days)

    def __iter__(self) -> Iterator[Interval]:
        now = None
        for _ in range(self.intervals):
            yield (now := self.after(now))

    def after(self, now: Interval | None) -> Interval:
        """After None comes the first interval."""
        if now is None or now.ends_day:
            day = self.days[0 if now is None else now.day.index + 1]
            return Interval(day, 0, day.start)
        return Interval(now.day, now.position + 1, now.start + self.step)

    def _midnight(self, day: int) -> pd.Timestamp:
        date = pd.Timestamp(self.settings.start + datetime.timedelta(days=day))
        return date.tz_localize(self.settings.zone, ambiguous=True, nonexistent="shift_forward")

    def _day(self, index: int, lookahead_h: int) -> Day:
        start = self._midnight(index)
        hours, rest = divmod(self._midnight(index + 1) - start, _HOUR)
        if rest or not hours:
            raise InputError(
                f"time.zone: in {self.settings.zone}, {start:%Y-%m-%d} does not have a whole number of hours,"
                " which an hourly market needs. Use a zone with a fixed offset."
            )
        return Day(index, start, (start - self.start) // self.step, hours, lookahead_h, self.per_hour)
