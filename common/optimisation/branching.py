"""Branch and bound on one warm simplex, by dives from the most promising node.

HiGHS presolves, cuts and probes before it branches. On a commitment, a dive that settles the heaviest variables first
is nearer to the optimum after a second than HiGHS is after ten.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridflock.common.arrays import Floats, Ints
from gridflock.common.optimisation.linear import Point, Simplex
from gridflock.common.optimisation.programme import Matrices

WHOLE = 1e-6
_UP_FROM = 0.35  # a fraction this large is first rounded up
_SLIGHT = 0.4  # of the gap: a rounding that costs less is taken without a look at the other way


class _Node(NamedTuple):
    bound: float
    number: int
    lower: Floats  # of the integer variables
    upper: Floats


class Tree:
    def __init__(self, simplex: Simplex, m: Matrices, gap: float, bound: float, best: Point | None) -> None:
        self._simplex, self._gap, self.best, self._columns = simplex, gap, best, np.flatnonzero(m.integer)
        self._weight, self._numbers = m.weight[self._columns], itertools.count()
        self._open: list[_Node] = []
        self._diving = math.inf  # the bound of the node in hand
        self._postpone(bound, m.lower[self._columns], m.upper[self._columns])

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def bound(self) -> float:
        return min([self.cost, self._diving, *(node.bound for node in self._open[:1])])

    @property
    def is_exhausted(self) -> bool:
        return self.bound >= self.cost

    def dive(self) -> Iterator[tuple[Point, Floats, Floats]]:
        """Gives each fractional point on the way, and its bounds. A dive that is left unfinished must be the last.

        While roundings cost next to nothing, it makes twice as many at each step.
        """
        (self._diving, _, lower, upper), batch = heapq.heappop(self._open), 1
        point = self._solve(lower, upper, self.cost)
        while point is not None and len(order := self._fractional(point)):
            self._diving = bound = point.cost
            yield point, lower, upper
            path = self._rounded(point.x[self._columns], order[:batch], lower, upper)
            near = self._solve(*path[-1][0], self.cost)
            if near is not None and near.cost - bound <= _SLIGHT * self._gap * abs(bound):
                for _, other in path:
                    self._postpone(bound, *other)
                point, (lower, upper), batch = near, path[-1][0], 2 * len(path)
            elif len(path) > 1:
                batch = 1
            else:
                point, (lower, upper), batch = *self._better(near, *path[0]), 1
        self.best, self._diving = point or self.best, math.inf

    def _better(
        self, near: Point | None, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
    ) -> tuple[Point | None, tuple[Floats, Floats]]:
        """The other branch is solved only as far as it is the cheaper."""
        far = self._solve(*second, self.cost if near is None else near.cost)
        if near is not None:
            self._postpone(near.cost, *(second if far is None else first))
        return (near, first) if far is None else (far, second)

    def _fractional(self, point: Point) -> Ints:
        """The heaviest first."""
        x = point.x[self._columns]
        distance = np.abs(x - x.round())
        (found,) = (distance > WHOLE).nonzero()
        return found[np.argsort(-(self._weight * (1 + distance.round(3)))[found], kind="stable")]

    def _rounded(self, x: Floats, chosen: Ints, lower: Floats, upper: Floats) -> list[list[tuple[Floats, Floats]]]:
        """For each variable in turn: the bounds with it rounded, and with it rounded the other way."""
        path = []
        for each in chosen:
            raised, lowered = lower.copy(), upper.copy()
            raised[each], lowered[each] = math.ceil(x[each]), math.floor(x[each])
            path.append([(raised, upper), (lower, lowered)][:: 1 if x[each] % 1 > _UP_FROM else -1])
            lower, upper = path[-1][0]
        return path

    def _solve(self, lower: Floats, upper: Floats, cutoff: float) -> Point | None:
        point = self._simplex.solve_node(self._columns, lower, upper, cutoff)
        return point if point is not None and point.cost < cutoff else None

    def _postpone(self, bound: float, lower: Floats, upper: Floats) -> None:
        heapq.heappush(self._open, _Node(bound, next(self._numbers), lower, upper))
