"""Spreads agents over places."""

import numpy as np

from gridflock.common.arrays import Floats, Ints


def apportion(count: int, weights: Floats) -> Ints:
    """The place of each of `count` agents, in proportion to the weights."""
    edges = np.cumsum(weights) / weights.sum()
    return np.searchsorted(edges, (np.arange(count) + 0.5) / count).astype(np.int64)


def evenly(rows: Ints, most: int) -> Ints:
    """At most so many of the rows, evenly spaced."""
    return rows if len(rows) <= most else rows[apportion(most, np.ones(len(rows)))]
