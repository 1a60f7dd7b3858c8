"""Hands a programme to HiGHS, and solves a linear one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import highspy
import numpy as np
import scipy.sparse as sparse

from gridflock.common.errors import SolverError
from gridflock.common.optimisation.programme import InfeasibleError, Matrices, Solution

NO_PRESOLVE: dict[str, Any] = {"presolve": "off"}
_FEASIBLE = 2  # HiGHS's status of a solution
_POLL_S = 0.1

Result = TypeVar("Result")


def solve_linear(whole: Matrices) -> Solution:
    """With no whole numbers, so that its rows have dual values."""
    m, free, kept = whole.reduced()
    x, duals, relaxed = whole.lower.copy(), np.zeros(len(kept)), relaxed_solution(m)
    x[free], duals[kept] = relaxed.col_value, relaxed.row_dual
    return Solution(x, whole.objective(x), duals)


def relaxed_solution(m: Matrices) -> Any:
    highs = loaded(m, np.zeros(len(m.cost)), NO_PRESOLVE)
    in_thread(highs.run)
    refuse_failure(highs)
    return highs.getSolution()


def loaded(m: Matrices, integer: np.ndarray, options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    a = sparse.csc_matrix((m.value, (m.row, m.column)), (len(m.row_lower), len(m.cost)))
    sizes, by_column, minimise = (len(m.cost), len(m.row_lower), a.nnz), 1, 1
    limits, entries = (m.lower, m.upper, m.row_lower, m.row_upper), (a.indptr, a.indices, a.data)
    highs.passModel(*sizes, by_column, minimise, m.constant, m.cost, *limits, *entries, integer.astype(np.int32))
    return highs


def refuse_failure(highs: Any) -> None:
    status, kinds = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        raise InfeasibleError("The market has no schedule: the solver reports 'infeasible'.")
    if highs.getInfo().primal_solution_status != _FEASIBLE:
        if status in (kinds.kTimeLimit, kinds.kSolutionLimit):
            raise SolverError("The solver reached its limit before it found a schedule. Allow more time or nodes.")
        raise SolverError(f"The market found no schedule: the solver reports '{highs.modelStatusToString(status)}'.")


def in_thread(work: Callable[[], Result], stop: Callable[[], None] = lambda: None) -> Result:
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
