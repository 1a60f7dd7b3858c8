"""Solves a mixed-integer linear programme (MILP), in the same way at every size.

It solves the relaxation and tightens it with cuts. It dives for a first solution among the variables that the
relaxation leaves open, and then searches the whole problem until the gap is narrow enough or the work is used up.
"""

import contextlib
import dataclasses
import itertools
import math

import numpy as np

from gridflock.common.arrays import Bools, Floats
from gridflock.common.optimisation.branching import WHOLE, Tree
from gridflock.common.optimisation.cuts import rounding_cuts
from gridflock.common.optimisation.linear import WIDEST_GAP, Effort, LimitError, Point, Simplex, in_thread, loaded
from gridflock.common.optimisation.programme import AT_LOWER, BASIC, Basis, InfeasibleError, Matrices, Solution

_CUT_ROUNDS = 4
_LONG_SEARCH = 100_000  # nodes: with more, there is time for HiGHS's own cuts and heuristics to pay
_BEFORE_HIGHS = 1_000  # nodes
_WINDOW = 8  # periods
_WORK_BEFORE_WINDOWS, _WORK_PER_WINDOW = 0.05, 0.02  # of the limit


def solve_integer(whole: Matrices, effort: Effort, basis: Basis | None = None, start: Floats | None = None) -> Solution:
    """`basis` is that of a like problem. Integer variables are first tried at `start`, where that is not NaN."""
    m, free, kept = whole.reduced()
    x, duals = whole.lower.copy(), np.zeros(len(kept))
    columns, rows = np.full(len(free), AT_LOWER), np.full(len(kept), BASIC)
    if not free.any():
        return Solution(x, m.constant, duals, m.constant)

    def solved() -> tuple[Point, float]:
        simplex = Simplex(m, effort, basis and (basis[0][free], basis[1][kept]))
        if (point := simplex.solve()) is None:
            raise InfeasibleError("The market has no schedule: the solver reports 'infeasible'.")
        columns[free], rows[kept] = simplex.basis()
        duals[kept], bound = simplex.duals(), point.cost
        if _is_fractional(m, point).any():
            point, bound = _searched(m, simplex, point, effort, None if start is None else start[free])
        return point, bound

    point, bound = in_thread(solved, effort.stop)
    x[free] = point.x
    return Solution(x, point.cost, duals, bound, (columns, rows))


def _searched(m: Matrices, simplex: Simplex, root: Point, effort: Effort, start: Floats | None) -> tuple[Point, float]:
    for _ in range(_CUT_ROUNDS):
        if (cuts := rounding_cuts(m, root.x)) is None:
            break
        simplex.add_rows(*cuts)
        m, root = m.with_rows(*cuts), simplex.solve() or root
    best = None if start is None else _dive(m, np.fmax(start, m.lower), np.fmin(start, m.upper), root, effort)[0]
    if best is None or not effort.is_content(best.cost, root.cost):
        found = filter(None, (best, _first_solution(m, simplex, root, effort)))
        best = min(found, key=lambda each: each.cost, default=None)
    tree, long = Tree(simplex, m, effort.gap, root.cost, best), effort.most_nodes > _LONG_SEARCH

    def goes_on() -> bool:
        if tree.best is None or long:
            return tree.best is None or effort.nodes < _BEFORE_HIGHS
        return effort.nodes < effort.most_nodes and not effort.is_content(tree.cost, tree.bound)

    def search(until: float) -> None:
        while not tree.is_exhausted and goes_on() and effort.nodes <= until:
            for _ in tree.dive():
                if not goes_on():
                    break

    with contextlib.suppress(LimitError):
        search(_WORK_BEFORE_WINDOWS * effort.most_nodes)
        if tree.best is not None and not tree.is_exhausted and goes_on():
            tree.best = _by_windows(m, simplex, tree.best, tree.bound, effort)
        search(math.inf)
    if tree.best is None:
        raise (
            InfeasibleError("The market has no schedule: no commitment is feasible.")
            if tree.is_exhausted
            else LimitError()
        )
    if long and not tree.is_exhausted and not effort.is_content(tree.cost, tree.bound):
        return _by_highs(m, effort, tree.best, tree.bound)
    return tree.best, tree.bound


def _first_solution(m: Matrices, simplex: Simplex, point: Point, effort: Effort) -> Point | None:
    """A dive in the core. Where that grows dear, the next rounding is made in the whole, which gives a new core."""
    while True:
        found, m = _dive(m, *_core(m, point), point, effort, point.cost + WIDEST_GAP * abs(point.cost))
        if found is not None:
            return found
        tree = Tree(simplex, m, effort.gap, point.cost, None)
        after_one_rounding = next(itertools.islice(tree.dive(), 1, None), None)
        if after_one_rounding is None:  # the dive has ended, with a solution or without
            return tree.best
        point, lower, upper = after_one_rounding
        m = _within(m, m.integer, lower, upper)


def _by_windows(m: Matrices, simplex: Simplex, best: Point, bound: float, effort: Effort) -> Point:
    """Betters a few periods at a time. Choices far apart hardly touch, yet a tree tries every combination of them."""
    periods = m.period[m.integer].max() + 1
    for first in range(0, periods - _WINDOW // 2, _WINDOW // 2) if periods > _WINDOW else ():
        held = m.integer & ((m.period < first) | (m.period >= first + _WINDOW))
        tree = Tree(simplex, _within(m, held, *[best.x[held].round()] * 2), effort.gap, bound, best)
        until = effort.nodes + _WORK_PER_WINDOW * effort.most_nodes
        while tree.cost - tree.bound > effort.gap * abs(tree.cost) and effort.nodes < until:
            list(tree.dive())
        best = tree.best or best
        if effort.is_content(best.cost, bound):
            break
    return best


def _core(m: Matrices, root: Point) -> tuple[Floats, Floats]:
    """Bounds that hold each series of integer variables at its values, unless one of those is fractional."""
    open_ = np.isin(m.series, m.series[_is_fractional(m, root)])
    return np.where(open_, m.lower, root.x.round()), np.where(open_, m.upper, root.x.round())


def _dive(
    m: Matrices, lower: Floats, upper: Floats, root: Point, effort: Effort, cutoff: float = math.inf
) -> tuple[Point | None, Matrices]:
    """One dive within these bounds on the integer variables, in the much smaller programme that they leave.

    If it finds nothing below the cutoff, it gives the whole programme with the roundings that it had made.
    """
    try:
        held = _within(m, m.integer, lower[m.integer], upper[m.integer]).propagated()
        small, free, _ = held.reduced()
    except InfeasibleError:
        return None, m
    x = held.lower.copy()
    if free.any():
        tree = Tree(Simplex(small, effort, None), small, effort.gap, root.cost, none := Point(cutoff, x))
        path = list(tree.dive())
        if tree.best is None or tree.best is none:
            return None, _within(m, free & m.integer, *path[-1][1:]) if path else m
        x[free] = tree.best.x
    return Point(m.objective(x), x), m


def _within(m: Matrices, chosen: Bools, lower: Floats, upper: Floats) -> Matrices:
    m = dataclasses.replace(m, lower=m.lower.copy(), upper=m.upper.copy())
    m.lower[chosen], m.upper[chosen] = lower, upper
    return m


def _by_highs(m: Matrices, effort: Effort, best: Point, bound: float) -> tuple[Point, float]:
    options = {"mip_rel_gap": effort.gap, "mip_max_nodes": min(effort.most_nodes, 2**31 - 1)}
    highs = loaded(m, True, options | {"time_limit": effort.seconds_left})
    highs.setSolution(len(best.x), np.arange(len(best.x), dtype=np.int32), best.x)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not effort.seconds_left))
    highs.run()
    highs.clearCallbacks()
    info = highs.getInfo()
    if highs.getSolution().value_valid and info.objective_function_value < best.cost:
        best = Point(info.objective_function_value, np.array(highs.getSolution().col_value))
    return best, min(max(bound, info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else bound), best.cost)


def _is_fractional(m: Matrices, point: Point) -> np.ndarray:
    return np.asarray(m.integer & (np.abs(point.x - point.x.round()) > WHOLE))
