"""Solves a mixed-integer linear programme with HiGHS."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import highspy
import numpy as np
import scipy.sparse as sparse

from gridflock.common.errors import SolverError
from gridflock.common.optimisation.branching import Found, search_briefly
from gridflock.common.optimisation.programme import InfeasibleError, Matrices, Solution

# On small problems HiGHS spends most of its time in heuristics and strong branching.
_SMALL_INTEGERS = 1000
_SMALL: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")},
}
_NO_ROUNDINGS: dict[str, Any] = {"mip_heuristic_run_rens": False}
_WARM: dict[str, Any] = {"presolve": "off"}
_DEVEX: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
_BRIEF_SOLVES, _TIGHT_SOLVES = 40, 200
_NODE_ENTRIES = 100  # an impatient search counts a node once for so many entries of the matrix
# The short search settles a problem with few whole numbers, and with many it finds a good solution long before HiGHS.
_FEW_INTEGERS, _MANY_INTEGERS = 80, 300
# An impatient search of many aims at ten times its gap. Unless it is small, it stays near the relaxation, since the rest
# can take a minute and gain nothing. That is searched only if it misses even its aim fourfold.
_LARGE_GAPS, _NEAR_GAPS = 10, 4
_NEAR_NODES, _SLIGHT_COST = 200, 2e-5  # the second is a share of the whole cost
_FEASIBLE = 2  # HiGHS's status of a solution
_POLL_S = 0.1

Result = TypeVar("Result")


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
        options = _WARM | {"simplex_iteration_limit": len(m.row_lower) + len(m.cost)} | (_DEVEX if tight else {})
        relaxation = _loaded(m, np.zeros(len(m.cost)), options)
        found = _in_thread(lambda: search_briefly(relaxation, m, effort.gap, _TIGHT_SOLVES if tight else _BRIEF_SOLVES))
    elif large:
        found, enough = _near_relaxation(m, effort), _NEAR_GAPS * effort.gap
    if found.x is None or not (brief or found.within(enough)):
        found = _searched(m, effort, found, _SMALL if small else {})
    x[free] = found.x
    return Solution(x, found.cost, bound=found.bound)


def solve_linear(whole: Matrices) -> Solution:
    """With no whole numbers, so that its rows have dual values."""
    m, free, kept = whole.reduced()
    x, duals, relaxed = whole.lower.copy(), np.zeros(len(kept)), _relaxed(m)
    x[free], duals[kept] = relaxed.col_value, relaxed.row_dual
    return Solution(x, whole.objective(x), duals)


def _relaxed(m: Matrices) -> Any:
    highs = _loaded(m, np.zeros(len(m.cost)), _WARM)
    _in_thread(highs.run)
    _refuse_failure(highs)
    return highs.getSolution()


def _near_relaxation(m: Matrices, effort: Effort) -> Found:
    """Search the roundings of the relaxation (Berthold 2014), and then also what it could change at almost no cost."""
    relaxed = _relaxed(m)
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


def _loaded(m: Matrices, integer: np.ndarray, options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    a = sparse.csc_matrix((m.value, (m.row, m.column)), (len(m.row_lower), len(m.cost)))
    sizes, by_column, minimise = (len(m.cost), len(m.row_lower), a.nnz), 1, 1
    limits, entries = (m.lower, m.upper, m.row_lower, m.row_upper), (a.indptr, a.indices, a.data)
    highs.passModel(*sizes, by_column, minimise, m.constant, m.cost, *limits, *entries, integer.astype(np.int32))
    return highs


def _searched(m: Matrices, effort: Effort, start: Found, options: dict[str, Any]) -> Found:
    options = options | {"mip_rel_gap": effort.gap, "mip_max_nodes": effort.most_nodes}
    if effort.time_limit_s is not None:
        options["time_limit"] = effort.time_limit_s
    if not effort.patient:
        options["mip_max_nodes"] = max(effort.most_nodes * _NODE_ENTRIES // max(len(m.value), _NODE_ENTRIES), 1)
        if start.x is not None and m.integer.sum() > _MANY_INTEGERS:  # HiGHS is slow to better such a start
            options |= _NO_ROUNDINGS | {"mip_max_nodes": max(options["mip_max_nodes"] // 10, 1)}
    highs, stop = _loaded(m, m.integer, options), threading.Event()
    if start.x is not None:
        highs.setSolution(len(start.x), np.arange(len(start.x), dtype=np.int32), start.x)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    _in_thread(highs.run, stop.set)
    highs.clearCallbacks()
    _refuse_failure(highs)
    info = highs.getInfo()
    cost = info.objective_function_value
    bound = max(info.mip_dual_bound, start.bound) if m.integer.any() else cost
    return Found(np.array(highs.getSolution().col_value), cost, bound)


def _refuse_failure(highs: Any) -> None:
    status, kinds = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        raise InfeasibleError("The market has no schedule: the solver reports 'infeasible'.")
    if highs.getInfo().primal_solution_status != _FEASIBLE:
        if status in (kinds.kTimeLimit, kinds.kSolutionLimit):
            raise SolverError("The solver reached its limit before it found a schedule. Allow more time or nodes.")
        raise SolverError(f"The market found no schedule: the solver reports '{highs.modelStatusToString(status)}'.")


def _in_thread(work: Callable[[], Result], stop: Callable[[], None] = lambda: None) -> Result:
    """So that Ctrl-C is heard. HiGHS also keeps a thread count for each calling thread, so the user's is safe."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], _POLL_S).done:
                pass
        finally:
            stop()
            pool.submit(highspy.Highs.resetGlobalScheduler, True)
    return future.result()
