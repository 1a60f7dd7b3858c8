"""Market days and their intervals, as the agents see them."""

from dataclasses import dataclass

import pandas as pd

from gridflock.common.arrays import Floats


@dataclass(frozen=True)
class Day:
    """A market day of 23, 24 or 25 hours. Day −1 is the rehearsal that gives the first states and prices."""

    index: int
    start: pd.Timestamp
    first: int  # the run's index of its first interval
    hours: int
    lookahead_h: int
    per_hour: int

    @property
    def dt_h(self) -> float:
        return 1 / self.per_hour

    @property
    def intervals(self) -> int:
        return self.hours * self.per_hour

    @property
    def horizon_h(self) -> int:
        return self.hours + self.lookahead_h

    @property
    def horizon_intervals(self) -> int:
        return self.horizon_h * self.per_hour

    def by_hour(self, values: Floats) -> Floats:
        """Split the last axis, of intervals, into hours and the intervals within each."""
        return values.reshape(*values.shape[:-1], values.shape[-1] // self.per_hour, self.per_hour)


@dataclass(frozen=True)
class Interval:
    """One step of the simulation."""

    day: Day
    position: int  # within the day
    start: pd.Timestamp

    @property
    def index(self) -> int:
        return self.day.first + self.position

    @property
    def dt_h(self) -> float:
        return self.day.dt_h

    @property
    def hour(self) -> int:
        return self.position // self.day.per_hour

    @property
    def hour_start(self) -> pd.Timestamp:
        return self.day.start + pd.Timedelta(hours=self.hour)

    @property
    def starts_day(self) -> bool:
        return self.position == 0

    @property
    def ends_hour(self) -> bool:
        return (self.position + 1) % self.day.per_hour == 0

    @property
    def ends_day(self) -> bool:
        return self.position + 1 == self.day.intervals
