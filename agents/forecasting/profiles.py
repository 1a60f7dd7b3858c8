"""A pool of time series. A home is an index into one, with a scale, so no homes × time matrix is ever held."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Floats, Ints

WEEK_DAYS = 7
FORECAST_HISTORY_DAYS = 4 * WEEK_DAYS + 1  # the most that a forecaster may look back
FORECAST_HISTORY_H = (FORECAST_HISTORY_DAYS + 2) * 24  # before the rehearsal of the day before, which may be long
_LAGGED_WEEKS = 4
_JITTER_H = (-0.5, -0.25, 0.0, 0.25, 0.5)
_NOISY_COPIES = 8  # of each series, so that the noise nearly cancels over all homes
_NOISE_H = 100_000  # it repeats after so long
HISTORY_DAYS = FORECAST_HISTORY_DAYS + _LAGGED_WEEKS * WEEK_DAYS + 2  # what a pool needs before the run


@dataclass(frozen=True)
class Pool:
    """Series `k` is column `column[k]` of `values`, `lag[k]` intervals late. The run starts at row `origin`."""

    values: Floats
    origin: int
    column: Ints
    lag: Ints
    noise: Floats | None = None  # a ring of factors, one for each interval, which series `k` enters at `phase[k]`
    phase: Ints | None = None

    @classmethod
    def plain(cls, values: Floats, origin: int) -> "Pool":
        return cls(values, origin, np.arange(values.shape[1]), np.zeros(values.shape[1], dtype=np.int64))

    @classmethod
    def diversified(cls, values: Floats, origin: int, per_hour: int) -> "Pool":
        """Each column again from earlier weeks, up to half an hour early or late, so that homes peak apart."""
        lag_h = [week * WEEK_DAYS * 24 + h for week in range(1, _LAGGED_WEEKS + 1) for h in _JITTER_H]
        lags = np.unique(np.round(np.array([0.0, *lag_h]) * per_hour).astype(np.int64))
        columns = values.shape[1]
        return cls(values, origin, np.tile(np.arange(columns), len(lags)), np.repeat(lags, columns))

    def noisy(self, spread: float, per_hour: int, rng: np.random.Generator) -> "Pool":
        """Copies of each series, times a factor for each hour whose mean is 1 and whose logarithm has this spread."""
        column, lag = np.tile(self.column, _NOISY_COPIES), np.tile(self.lag, _NOISY_COPIES)
        noise = rng.lognormal(-(spread**2) / 2, spread, _NOISE_H).repeat(per_hour)
        phase = rng.permutation(_NOISE_H)[: len(column)] * per_hour
        return dataclasses.replace(self, column=column, lag=lag, noise=noise, phase=phase)

    def __len__(self) -> int:
        return len(self.column)

    def window(self, first: int, count: int) -> Floats:
        """A row for each series, and a column for each interval from the run's `first`."""
        rows = self.origin + first + np.arange(count) - self.lag[:, None]
        if rows.min(initial=0) < 0:
            raise IndexError("the profiles do not reach that far back")
        values = self.values[rows, self.column[:, None]]
        if self.noise is not None and self.phase is not None:
            values *= self.noise.take(first + np.arange(count) + self.phase[:, None], mode="wrap")
        return values

    def at(self, interval: int) -> Floats:
        return self.window(interval, 1)[:, 0]
