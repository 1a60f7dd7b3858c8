"""The risk of a system without storage, from the table of its available capacity."""

import math

import numpy as np

from gridflock.common.arrays import Floats, Ints
from gridflock.grids.reliability import Fallible

SHORT_MW = 1e-7  # a smaller lack is rounding
_MOST_LEVELS = 2**21


class CapacityTable:
    """Exact for ratings in whole kW, as long as their common divisor leaves at most `_MOST_LEVELS` levels.

    Otherwise each rating is rounded to that part of the total.
    """

    def __init__(self, units: Fallible) -> None:
        common_mw = math.gcd(*np.rint(units.max_mw * 1000).astype(np.int64).tolist()) / 1000
        whole = np.allclose(units.max_mw, units.max_mw.round(3), rtol=1e-12, atol=0)
        self._step_mw = max(common_mw * whole, float(units.max_mw.sum()) / _MOST_LEVELS) or 1.0
        sizes = np.rint(units.max_mw / self._step_mw).astype(np.int64)
        chance, used = np.zeros(sizes.sum() + 1), 1
        chance[0] = 1.0
        for size, rate in sorted(zip(sizes.tolist(), units.rate.tolist(), strict=True)):
            up = chance[:used] * (1 - rate)
            chance[:used] *= rate
            chance[size : size + used] += up
            used += size
        self._below = np.append(0.0, chance.cumsum())  # the chance of fewer levels than the index
        self._mean_mw = np.append(0.0, (chance * np.arange(len(chance))).cumsum() * self._step_mw)

    def chance_short(self, load_mw: Floats) -> Floats:
        return np.asarray(self._below[self._levels(load_mw)])

    def mean_short_mw(self, load_mw: Floats) -> Floats:
        levels = self._levels(load_mw)
        return np.asarray(load_mw * self._below[levels] - self._mean_mw[levels]).clip(min=0)

    def figures(self, load_mw: Floats, day: Ints) -> Floats:
        """Hours short, MWh unserved, and days that are short at their peak."""
        peaks_mw = np.maximum.reduceat(load_mw, np.flatnonzero(np.diff(day, prepend=-1)))
        parts = self.chance_short(load_mw), self.mean_short_mw(load_mw), self.chance_short(peaks_mw)
        return np.array([part.sum() for part in parts])

    def _levels(self, load_mw: Floats) -> Ints:
        return np.ceil((load_mw - SHORT_MW) / self._step_mw).clip(0, len(self._below) - 1).astype(np.int64)
