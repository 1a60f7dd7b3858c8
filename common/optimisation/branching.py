"""A short branch and bound on one warm simplex.

HiGHS presolves and cuts before it branches. A few hours' commitment is settled by a dozen re-solves in less time than
that takes, and so is a small system's day. A large one gets a good first solution from a single dive.
"""

import heapq
import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.optimisation.programme import Matrices

_WHOLE = 1e-6


class Found(NamedTuple):
    x: Floats | None
    cost: float
    bound: float

    def within(self, gap: float) -> bool:
        return self.x is not None and self.cost - self.bound <= (gap + 1e-9) * abs(self.cost)


class _Node(NamedTuple):
    cost: float
    number: int
    lower: Floats
    upper: Floats
    x: Floats


class _Tree:
    def __init__(self, highs: Any, m: Matrices, gap: float) -> None:
        self._highs, self._gap, self._columns = highs, gap, np.flatnonzero(m.integer).astype(np.int32)
        self.solves, self.best, self._pruned = 0, Found(None, math.inf, -math.inf), math.inf
        self._gains = np.abs(m.cost[self._columns]) + 1e-6  # what branching on each variable is expected to add
        self.open = self._solved(m.lower[self._columns], m.upper[self._columns])

    @property
    def cutoff(self) -> float:
        return self.best.cost - self._gap * abs(self.best.cost) if self.best.x is not None else math.inf

    @property
    def bound(self) -> float:
        return min(self.best.cost, self._pruned, *(node.cost for node in self.open[:1]))

    def dive(self) -> None:
        """From the most promising node, into the better child each time."""
        children = [heapq.heappop(self.open)]
        while children:
            node, *others = sorted(children)
            for other in others:
                heapq.heappush(self.open, other)
            if node.cost >= self.cutoff:
                self._pruned = min(self._pruned, node.cost)
                return
            children = self._branched(node)

    def _branched(self, node: _Node) -> list[_Node]:
        distance = np.abs(node.x - node.x.round())
        chosen = int(np.argmax(distance * (distance > _WHOLE) * self._gains))
        upper, lower = node.upper.copy(), node.lower.copy()
        upper[chosen], lower[chosen] = math.floor(node.x[chosen]), math.ceil(node.x[chosen])
        return self._solved(node.lower, upper) + self._solved(lower, node.upper)

    def _solved(self, lower: Floats, upper: Floats) -> list[_Node]:
        """The node, unless it is infeasible, no better than what is known, or whole."""
        highs, self.solves = self._highs, self.solves + 1
        highs.changeColsBounds(len(self._columns), self._columns, lower, upper)
        highs.run()
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            if status != highspy.HighsModelStatus.kInfeasible:  # nothing is known of it, unless it was cut off
                cut_off = status == highspy.HighsModelStatus.kObjectiveBound
                self._pruned = min(self._pruned, self.cutoff if cut_off else -math.inf)
            return []
        cost, x = highs.getObjectiveValue(), np.array(highs.getSolution().col_value)
        values = x[self._columns]
        if np.abs(values - values.round()).max(initial=0.0) > _WHOLE:
            return [_Node(cost, self.solves, lower, upper, values)]
        if cost < self.best.cost:
            self.best = Found(x, cost, -math.inf)
            highs.setOptionValue("objective_bound", self.cutoff)
        return []


def search_briefly(highs: Any, m: Matrices, gap: float, most_solves: int) -> Found:
    """`highs` holds the relaxation of `m`. The first dive is always finished."""
    tree = _Tree(highs, m, gap)
    while tree.open and tree.solves <= most_solves:
        tree.dive()
    return tree.best._replace(bound=tree.bound)
