"""The shipped year of measured profiles, laid on any clock."""

import functools
from dataclasses import dataclass
from importlib import resources

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.agents.forecasting.profiles import HISTORY_DAYS, Pool
from gridflock.common.arrays import Floats, Ints, split_smoothly

_ZONE = "Europe/Berlin"
_YEAR = pd.Timestamp("2016-01-01"), pd.Timestamp("2017-01-01")
_WEEK = np.timedelta64(7, "D")
_FINE_MINUTES = 5  # divides both the profiles' step and every step of a run


@functools.cache
def simbench_year(name: str = "simbench-2016") -> pd.DataFrame:
    """35,136 quarter hours of 2016: `home_*` and `grid` relative to their peaks, and plants to their ratings."""
    with (resources.files("gridflock.abm") / "data" / f"{name}.parquet").open("rb") as file:
        return pd.read_parquet(file) / 1e4


def simbench_on(prefix: str, start: pd.Timestamp, count: int, step_minutes: int) -> Floats:
    """The columns that begin with `prefix`, as means over `count` intervals.

    A date outside 2016 takes the nearest date in it with the same weekday, and every zone takes the same local time.
    """
    year = simbench_year("simbench-2016-plants") if prefix in ("wind", "hydro") else simbench_year()
    values, minutes = year.to_numpy()[:, year.columns.str.startswith(prefix)], 15
    if step_minutes % minutes:  # a load that jumped each quarter of an hour would outrun the units' ramps
        values = np.column_stack([split_smoothly(column, minutes // _FINE_MINUTES) for column in values.T])
        minutes = _FINE_MINUTES
    rows = _minutes_into_year(start, start.tz, count * step_minutes // minutes, minutes) // minutes
    return np.asarray(values[rows].reshape(count, step_minutes // minutes, -1).mean(axis=1))


@functools.lru_cache(maxsize=1)  # load and solar share it
def _minutes_into_year(start: pd.Timestamp, zone: object, count: int, minutes: int) -> Ints:
    instants = pd.date_range(start.tz_convert("UTC"), periods=count, freq=f"{minutes}min")
    local = instants.tz_convert(zone).tz_localize(None)
    weeks = np.round((local.year.to_numpy() - 2016) * 365.2425 / 7).astype(int)
    shifted = local - weeks * _WEEK
    shifted += ((shifted < _YEAR[0]).astype(int) - (shifted >= _YEAR[1])) * _WEEK
    summer_time = ~local.duplicated()  # of a repeated hour, the first pass
    german = shifted.tz_localize(_ZONE, ambiguous=summer_time, nonexistent=pd.Timedelta(hours=1))
    return np.asarray((german - _YEAR[0].tz_localize(_ZONE)) // pd.Timedelta(minutes=1))


@functools.cache
def _means() -> pd.Series:
    return simbench_year().mean()


@dataclass(frozen=True)
class Shipped:
    """The profiles of a run that names no files of its own."""

    clock: Clock
    lookahead_h: int

    def system_load(self, scale: float) -> tuple[Pool, float]:
        """With the year's peak at `scale`: on the clock, and its mean over the year."""
        return Pool.plain(scale * self._on_clock("grid"), self._origin), scale * float(_means()["grid"])

    def home_load(self) -> Pool:
        relative = self._on_clock("home") / _means().filter(like="home").to_numpy()
        return Pool.diversified(relative, self._origin, self.clock.per_hour)

    def home_solar(self) -> Pool:
        return Pool.plain(self._on_clock("solar"), self._origin)

    @property
    def _origin(self) -> int:
        return HISTORY_DAYS * 24 * self.clock.per_hour

    def _on_clock(self, prefix: str) -> Floats:
        clock = self.clock
        count = self._origin + clock.intervals + (self.lookahead_h + 1) * clock.per_hour
        return simbench_on(prefix, clock.start - self._origin * clock.step, count, clock.settings.step_minutes)
