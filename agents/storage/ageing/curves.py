"""Functions of a share from 0 to 1 as tables, so that one compiled loop serves every model. A table is a row."""

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

GRID = np.linspace(0, 1, 1001)
_SAMPLES = 100  # of a move from empty to full


@kernel(inline="always")
def read(tables: Floats, row: int, share: float) -> float:
    last = tables.shape[1] - 1
    place = min(max(share, 0.0), 1.0) * last
    left = min(int(place), last - 1)
    return tables[row, left] + (place - left) * (tables[row, left + 1] - tables[row, left])


@kernel(inline="always")
def mean_between(tables: Floats, row: int, start: float, end: float) -> float:
    samples, total = 1 + int(abs(end - start) * _SAMPLES), 0.0
    for sample in range(samples):
        total += read(tables, row, start + (end - start) * (sample + 0.5) / samples)
    return total / samples
