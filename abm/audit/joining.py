"""Finds the rows of one table that those of another belong to, by their time and perhaps their bus."""

from typing import Any

import numpy as np
import pandas as pd

from gridflock.common.arrays import Floats, Ints, sum_by


class RowFinder:
    """In the table `system`, or with `bus` in `buses`."""

    def __init__(self, time: Any, bus: Ints | int = 0) -> None:
        self._index = pd.Index(_keys(time, bus))

    def of(self, values: Floats, time: Any, bus: Ints | int = 0) -> Floats:
        """One of our columns, at these rows. It is NaN where there is no such row."""
        return np.append(values, np.nan)[self._index.get_indexer(_keys(time, bus))]

    def total(self, values: Floats, time: Any, bus: Ints | int = 0) -> Floats:
        """Another table's column, added up for each of our rows."""
        return sum_by(self._index.get_indexer(_keys(time, bus)) + 1, values, len(self._index) + 1)[1:]


def _keys(time: Any, bus: Ints | int) -> Any:
    """A complex number holds both."""
    return time.view(np.int64) + 1j * bus
