"""Capacity lost to cycles of a given depth, from Table 3 of Mehmood and Arshad (2020).

Cycles 20 % deep lose 8 % of the capacity in 2,500, and cycles 80 % deep in 500. The loss of one cycle is taken as
linear in depth from 0 to the first, and from there through the second.
"""

import numpy as np

from gridflock.agents.storage.ageing.rainflow import Cycles
from gridflock.common.arrays import Floats, ratio

KNEES = (0.0, 0.2)
SHALLOW_LOSS = 0.08 / 2500 / 0.2  # for each unit of depth
_DEEP_LOSS = (0.08 / 500 - 0.08 / 2500) / (0.8 - 0.2)


def capacity_lost(depth_sum: Floats | float, beyond_knee_sum: Floats | float) -> Floats:
    """As a share of the capacity, from Σ count·depth and Σ count·max(depth − 0.2, 0)."""
    return np.asarray(SHALLOW_LOSS * depth_sum + (_DEEP_LOSS - SHALLOW_LOSS) * beyond_knee_sum)


def remaining_after(cycles: Floats | float, depth: Floats | float) -> Floats:
    """The share of the capacity left after equal cycles."""
    return np.maximum(1 - cycles * capacity_lost(depth, np.maximum(depth - KNEES[1], 0.0)), 0.0)


def remaining(counted: Cycles, by_mean_depth: bool = False) -> Floats:
    """From a count with `KNEES`. The paper takes the mean depth, by which adding shallow cycles can undo damage."""
    if by_mean_depth:
        return remaining_after(counted.number, ratio(counted.beyond[0], counted.number))
    return np.maximum(1 - capacity_lost(*counted.beyond), 0.0)
