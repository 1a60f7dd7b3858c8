"""A pool of time series. A home is an index into one, with a scale, so no homes × time matrix is ever held."""

from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Floats, Ints

WEEK_DAYS = 7
FORECAST_HISTORY_DAYS = 4 * WEEK_DAYS + 1  # the most that a forecaster may look back
_LAGGED_WEEKS = 4
_JITTER_H = (-0.5, -0.25, 0.0, 0.25, 0.5)
HISTORY_DAYS = FORECAST_HISTORY_DAYS + _LAGGED_WEEKS * WEEK_DAYS + 2  # what a pool needs before the run


@dataclass(frozen=True)
class Pool:
    """Series `k` is column `column[k]` of `values`, `lag[k]` intervals late. The run starts at row `origin`."""

    values: Floats
    origin: int
    column: Ints
    lag: Ints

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

    def __len__(self) -> int:
        return len(self.column)

    def window(self, first: int, count: int) -> Floats:
        """A row for each series, and a column for each interval from the run's `first`."""
        rows = self.origin + first + np.arange(count) - self.lag[:, None]
        if rows.min(initial=0) < 0:
            raise IndexError("the profiles do not reach that far back")
        return self.values[rows, self.column[:, None]]

    def at(self, interval: int) -> Floats:
        return self.window(interval, 1)[:, 0]
