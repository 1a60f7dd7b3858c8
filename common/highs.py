"""The one way in which HiGHS is called through cvxpy."""

from typing import Any

import cvxpy as cp
import highspy


def solve_with_highs(problem: cp.Problem, **options: Any) -> None:
    """On one thread, so that results do not depend on the machine and a sweep's workers do not compete.

    HiGHS keeps the thread count of its first solve, and fails any later one that asks for another. The caller's own
    program may use HiGHS too, so that count is forgotten before and after.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        problem.solve(solver=cp.HIGHS, threads=1, **options)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
