"""Rainflow counting by the three-point rule of ASTM E1049, one sample at a time, for many batteries at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel

_NOISE = 1e-9  # a smaller move is no move
_FIRST_DEPTH = 4


class Cycles(NamedTuple):
    """By battery. Ranges that are still open count as half cycles."""

    number: Floats
    beyond: Floats  # a row for each knee: Σ count·max(range − knee, 0)


class Rainflow:
    """It keeps no history: only the reversals that have not yet closed a cycle, and running sums.

    A stress curve that is piecewise linear in depth is a weighted sum of `Cycles.beyond` at its `knees`.
    """

    def __init__(self, first: ArrayLike, knees: Sequence[float] = (0.0,)) -> None:
        start = np.atleast_1d(np.asarray(first, dtype=float))
        self._knees = np.array(knees, dtype=float)
        self._open = np.zeros((_FIRST_DEPTH, len(start)))
        self._open[0] = start
        self._depth = np.ones(len(start), dtype=np.int64)
        self._sums = np.zeros((1 + len(knees), len(start)))

    def add(self, values: ArrayLike) -> None:
        if self._depth.max(initial=0) == len(self._open):
            self._open = np.pad(self._open, ((0, _FIRST_DEPTH), (0, 0)))
        samples = np.array(np.broadcast_to(values, len(self._depth)), dtype=float)
        _add(self._open, self._depth, self._knees, self._sums, samples)

    def cycles(self) -> Cycles:
        sums = self._sums.copy()
        _count_open(self._open, self._depth, self._knees, sums)
        return Cycles(sums[0], sums[1:])

    def reorder(self, order: Ints) -> None:
        for array in (*self._open, self._depth, *self._sums):
            array[:] = array[order]


@kernel(_nrt=False)
def _add(stack: Floats, depth: Ints, knees: Floats, sums: Floats, samples: Floats) -> None:
    for i in range(len(samples)):
        n, value = depth[i], samples[i]
        move = value - stack[n - 1, i]
        if abs(move) < _NOISE:
            continue
        if n == 1 or move * (stack[n - 1, i] - stack[n - 2, i]) < 0:
            n += 1
        stack[n - 1, i] = value
        while n >= 3:
            inner = abs(stack[n - 2, i] - stack[n - 3, i])
            if abs(value - stack[n - 2, i]) < inner:
                break
            if n == 3:  # the range holds the starting point
                _count(knees, sums, i, inner, 0.5)
                stack[0, i], n = stack[1, i], 2
            else:
                _count(knees, sums, i, inner, 1.0)
                n -= 2
            stack[n - 1, i] = value
        depth[i] = n


@kernel(_nrt=False)
def _count_open(stack: Floats, depth: Ints, knees: Floats, sums: Floats) -> None:
    for i in range(len(depth)):
        for n in range(1, depth[i]):
            _count(knees, sums, i, abs(stack[n, i] - stack[n - 1, i]), 0.5)


@kernel(inline="always")
def _count(knees: Floats, sums: Floats, i: int, size: float, count: float) -> None:
    sums[0, i] += count
    for k in range(len(knees)):
        sums[1 + k, i] += count * max(size - knees[k], 0.0)
