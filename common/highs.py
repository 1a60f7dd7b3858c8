"""The one way in which HiGHS is called through cvxpy."""

import warnings
from typing import Any

import cvxpy as cp
import highspy

from gridflock.common.errors import SolverError

MOST_NODES = 5000
_MOST_ITERATIONS = 1_000_000
_FEASIBLE = int(highspy.kSolutionStatusFeasible)


def solve_with_highs(problem: cp.Problem, **options: Any) -> None:
    """On one thread, so that results do not depend on the machine and a sweep's workers do not compete.

    Its work is limited in nodes and iterations, which are the same on any machine. A search that meets the limit
    ends with the best solution that it has found.

    HiGHS keeps the thread count of its first solve, and fails any later one that asks for another. The caller's own
    program may use HiGHS too, so that count is forgotten before and after.
    """
    highspy.Highs.resetGlobalScheduler(True)
    limits = {"mip_max_nodes": MOST_NODES, "simplex_iteration_limit": _MOST_ITERATIONS}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.HIGHS, threads=1, **limits | options)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    # Stopped at a limit, cvxpy passes on whatever HiGHS holds, even if that is no solution.
    if problem.status == cp.USER_LIMIT and problem.solver_stats.extra_stats.primal_solution_status != _FEASIBLE:
        raise SolverError("The solver found no schedule for the batteries within its limit of work.")
