"""Market days and their intervals, as the agents see them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.common.arrays import Floats


@dataclass(frozen=True)
class Day:
    """A market day of 23, 24 or 25 hours. Day −1 is the rehearsal that gives the first states and prices."""

    index: int
    """The number of the day in the run, from 0."""
    start: pd.Timestamp
    """Its local midnight."""
    first: int  # the run's index of its first interval
    hours: int
    """How many hours it has."""
    lookahead_h: int
    per_hour: int

    @property
    def dt_h(self) -> float:
        """The length of an interval, in hours."""
        return 1 / self.per_hour

    @property
    def intervals(self) -> int:
        """How many intervals it has."""
        return self.hours * self.per_hour

    @property
    def horizon_h(self) -> int:
        return self.hours + self.lookahead_h

    @property
    def horizon_intervals(self) -> int:
        return self.horizon_h * self.per_hour

    def _over_horizon(self, values: Floats) -> Floats:
        """One value, one for each of its hours, or 24 that follow the clock, repeated into the look-ahead."""
        if values.size == 24 and values.size not in (self.hours, self.horizon_h):
            values = values[pd.date_range(self.start, periods=self.horizon_h, freq="h").hour]
        return np.resize(values, self.horizon_h)

    def by_hour(self, values: Floats) -> Floats:
        """Split the last axis, of intervals, into hours and the intervals within each."""
        return values.reshape(*values.shape[:-1], values.shape[-1] // self.per_hour, self.per_hour)


@dataclass(frozen=True, eq=False)
class Hourly:
    """Values whose last axis is that of the hours. The run begins at `origin`."""

    values: Floats
    origin: int

    def on(self, day: Day) -> Floats:
        """Over the day and its look-ahead."""
        first = self.origin + day.first // day.per_hour
        return self.values[..., first : first + day.horizon_h]


@dataclass(frozen=True)
class Interval:
    """One step of the simulation."""

    day: Day
    """The day to which it belongs."""
    position: int
    """Its number within the day, from 0."""
    start: pd.Timestamp
    """When it begins, in the market's time zone."""

    @property
    def index(self) -> int:
        """Its number within the run, from 0."""
        return self.day.first + self.position

    @property
    def dt_h(self) -> float:
        """Its length, in hours."""
        return self.day.dt_h

    @property
    def hour(self) -> int:
        """The hours since midnight, which is its place in an hourly array."""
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
