"""Rainflow counting by the three-point rule of ASTM E1049, one sample at a time, for many batteries at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridflock.agents.storage.ageing.curves import read
from gridflock.common.arrays import Floats, Ints, one_for_each
from gridflock.common.compiled import kernel

_NOISE = 1e-9  # a smaller move is no move
_FIRST_DEPTH, _MORE_DEPTH = 3, 2


class Cycles(NamedTuple):
    """By battery. Ranges that are still open count as half cycles."""

    number: Floats
    beyond: Floats  # a row for each knee: Σ count·max(range − knee, 0)


class _Count(NamedTuple):
    stack: Floats  # the reversals that are open, a column for each battery
    depth: NDArray[np.int32]
    knees: Floats
    weights: Floats
    kind: NDArray[np.int8]
    sums: Floats


class Rainflow:
    """It keeps no history: only the reversals that have not yet closed a cycle, and running sums.

    It sums the number of cycles and their ranges beyond `knees`. Or, given `weights`, it sums what each cycle weighs:
    battery `i` reads that from the table in row `kind[i]`, by the cycle's range.
    """

    def __init__(
        self, first: ArrayLike, knees: Sequence[float] = (0.0,), weights: Floats | None = None, kind: ArrayLike = 0
    ) -> None:
        start = np.atleast_1d(np.asarray(first, dtype=float))
        bends = np.array(knees if weights is None else (), dtype=float)
        tables = np.ones((1, 2)) if weights is None else weights
        stack, depth = np.zeros((_FIRST_DEPTH, len(start))), np.ones(len(start), dtype=np.int32)
        stack[0] = start
        sums = np.zeros((1 + len(bends), len(start)))
        self._count = _Count(stack, depth, bends, tables, np.full(len(start), kind, dtype=np.int8), sums)

    def add(self, values: ArrayLike) -> None:
        count = self._count
        if count.depth.max(initial=0) == len(count.stack):
            self._count = count = count._replace(stack=np.pad(count.stack, ((0, _MORE_DEPTH), (0, 0))))
        _add(count, one_for_each(values, len(count.depth)))

    def cycles(self) -> Cycles:
        """With `weights`, each cycle counts in `number` by its weight."""
        count = self._count._replace(sums=self._count.sums.copy())
        _count_open(count)
        return Cycles(count.sums[0], count.sums[1:])

    def reorder(self, order: Ints) -> None:
        count = self._count
        for array in (*count.stack, count.depth, count.kind, *count.sums):
            array[:] = array[order]


def weight_along(history: Floats, weights: Floats) -> float:
    """What all the cycles of one battery's history weigh."""
    stack, sums = np.full((len(history) + 1, 1), history[0]), np.zeros((1, 1))
    count = _Count(stack, np.ones(1, dtype=np.int32), np.zeros(0), weights, np.zeros(1, dtype=np.int8), sums)
    _add_history(count, history)
    _count_open(count)
    return float(sums[0, 0])


@kernel(_nrt=False)
def _add(count: _Count, samples: Floats) -> None:
    for i in range(len(samples)):
        _push(count, i, samples[i])


@kernel(_nrt=False)
def _add_history(count: _Count, history: Floats) -> None:
    for value in history:
        _push(count, 0, value)


@kernel(inline="always")
def _push(count: _Count, i: int, value: float) -> None:
    stack, n = count.stack, int(count.depth[i])
    move = value - stack[n - 1, i]
    if abs(move) < _NOISE:
        return
    if n == 1 or move * (stack[n - 1, i] - stack[n - 2, i]) < 0:
        n += 1
    stack[n - 1, i] = value
    while n >= 3:
        inner = abs(stack[n - 2, i] - stack[n - 3, i])
        if abs(value - stack[n - 2, i]) < inner:
            break
        _tally(count, i, inner, 0.5 if n == 3 else 1.0)
        if n == 3:  # the range holds the starting point
            stack[0, i], n = stack[1, i], 2
        else:
            n -= 2
        stack[n - 1, i] = value
    count.depth[i] = n


@kernel(_nrt=False)
def _count_open(count: _Count) -> None:
    for i in range(len(count.depth)):
        for n in range(1, count.depth[i]):
            _tally(count, i, abs(count.stack[n, i] - count.stack[n - 1, i]), 0.5)


@kernel(inline="always")
def _tally(count: _Count, i: int, size: float, cycles: float) -> None:
    count.sums[0, i] += cycles * read(count.weights, count.kind[i], size)
    for k in range(len(count.knees)):
        count.sums[1 + k, i] += cycles * max(size - count.knees[k], 0.0)
