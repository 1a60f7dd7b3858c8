"""Solves a mixed-integer linear programme with HiGHS."""

import contextlib
import dataclasses
import math
import threading
from typing import Any

import numpy as np

from gridflock.common.errors import SolverError
from gridflock.common.optimisation.branching import Found, search_briefly
from gridflock.common.optimisation.linear import (
    NO_PRESOLVE,
    in_thread,
    loaded,
    refuse_failure,
    relaxed_solution,
)
from gridflock.common.optimisation.programme import InfeasibleError, Matrices, Solution

# On small problems HiGHS spends most of its time in heuristics and strong branching.
_SMALL_INTEGERS = 1000
_SMALL: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")},
}
_NO_ROUNDINGS: dict[str, Any] = {"mip_heuristic_run_rens": False}
_DEVEX: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
_BRIEF_SOLVES, _TIGHT_SOLVES = 40, 200
_NODE_ENTRIES = 100  # an impatient search counts a node once for so many entries of the matrix
# The short search settles a problem with few whole numbers, and with many it finds a good solution long before HiGHS.
_FEW_INTEGERS, _MANY_INTEGERS = 80, 300
# An impatient search of many aims at ten times its gap. Unless it is small, it stays near the relaxation, since the
# rest can take a minute and gain nothing. That is searched only if it misses even its aim tenfold.
_LARGE_GAPS, _NEAR_GAPS = 10, 10
_NEAR_NODES, _SLIGHT_COST = 200, 2e-5  # the second is a share of the whole cost


@dataclasses.dataclass(frozen=True, kw_only=True)
class Effort:
    gap: float
    most_nodes: int
    time_limit_s: float | None = None
    patient: bool = True  # otherwise a larger problem is given fewer nodes
    brief: bool = False  # any solution of the short search will do
    tight: bool = False  # the relaxation is so near that the short search is worth trying first


def solve_integer(whole: Matrices, effort: Effort, looser: tuple[Matrices, Solution] | None = None) -> Solution:
    """`looser` has the same whole numbers under fewer constraints. A large search is spared if they still serve."""
    m, free, _ = whole.reduced()
    x, found = whole.lower.copy(), Found(None, math.inf, -math.inf)
    if not free.any():
        return Solution(x, m.constant, bound=m.constant)
    many = m.integer.sum() > _MANY_INTEGERS
    if large := many and not effort.patient:
        effort = dataclasses.replace(effort, gap=_LARGE_GAPS * effort.gap)
    if large and looser is not None and (kept := _kept(whole, *looser, effort.gap)):
        return kept
    brief = effort.brief and (many or m.integer.sum() <= _FEW_INTEGERS)
    unhurried = effort.time_limit_s is None and effort.most_nodes >= _TIGHT_SOLVES  # only HiGHS heeds such limits
    tight, enough = effort.tight and unhurried and not many, effort.gap
    small = m.integer.sum() <= _SMALL_INTEGERS
    if brief or tight or (large and small):
        options = NO_PRESOLVE | {"simplex_iteration_limit": len(m.row_lower) + len(m.cost)} | (_DEVEX if tight else {})
        relaxation = loaded(m, np.zeros(len(m.cost)), options)
        found = in_thread(lambda: search_briefly(relaxation, m, effort.gap, _TIGHT_SOLVES if tight else _BRIEF_SOLVES))
    elif large:
        found, enough = _near_relaxation(m, effort), _NEAR_GAPS * effort.gap
    if found.x is None or not (brief or found.within(enough)):
        found = _searched(m, effort, found, _SMALL if small else {})
    x[free] = found.x
    return Solution(x, found.cost, bound=found.bound)


def _near_relaxation(m: Matrices, effort: Effort) -> Found:
    """Search the roundings of the relaxation (Berthold 2014), and then also what it could change at almost no cost."""
    relaxed = relaxed_solution(m)
    x, price = np.array(relaxed.col_value), np.abs(relaxed.col_dual)
    found = Found(None, math.inf, m.objective(x))
    near = dataclasses.replace(effort, gap=effort.gap / 2, most_nodes=min(effort.most_nodes, _NEAR_NODES), patient=True)
    for held in (m.integer, m.integer & (price > _SLIGHT_COST * abs(found.bound))):
        lower, upper = np.where(held, np.floor(x + 1e-6), m.lower), np.where(held, np.ceil(x - 1e-6), m.upper)
        with contextlib.suppress(SolverError):
            nearby = dataclasses.replace(m, lower=lower, upper=upper)
            found = _searched(nearby, near, found, _SMALL | _NO_ROUNDINGS)._replace(bound=found.bound)
        if found.within(effort.gap):
            break
    return found


def _kept(whole: Matrices, looser: Matrices, solved: Solution, gap: float) -> Solution | None:
    """With the looser problem's whole numbers, if that adds less than half of the gap to its cost."""
    lower, upper = whole.lower.copy(), whole.upper.copy()
    lower[whole.integer] = upper[whole.integer] = solved.x[looser.integer].round()
    try:
        fixed = solve_integer(dataclasses.replace(whole, lower=lower, upper=upper), Effort(gap=gap, most_nodes=1))
    except InfeasibleError:
        return None
    serves = fixed.cost - solved.cost <= gap / 2 * abs(fixed.cost)
    return Solution(fixed.x, fixed.cost, bound=solved.bound) if serves else None


def _searched(m: Matrices, effort: Effort, start: Found, options: dict[str, Any]) -> Found:
    options = options | {"mip_rel_gap": effort.gap, "mip_max_nodes": effort.most_nodes}
    if effort.time_limit_s is not None:
        options["time_limit"] = effort.time_limit_s
    if not effort.patient:
        options["mip_max_nodes"] = max(effort.most_nodes * _NODE_ENTRIES // max(len(m.value), _NODE_ENTRIES), 1)
        if start.x is not None and m.integer.sum() > _MANY_INTEGERS:  # HiGHS is slow to better such a start
            options |= _NO_ROUNDINGS | {"mip_max_nodes": max(options["mip_max_nodes"] // 10, 1)}
    highs, stop = loaded(m, m.integer, options), threading.Event()
    if start.x is not None:
        highs.setSolution(len(start.x), np.arange(len(start.x), dtype=np.int32), start.x)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    in_thread(highs.run, stop.set)
    highs.clearCallbacks()
    refuse_failure(highs)
    info = highs.getInfo()
    cost = info.objective_function_value
    bound = max(info.mip_dual_bound, start.bound) if m.integer.any() else cost
    return Found(np.array(highs.getSolution().col_value), cost, bound)
