"""Solves a storage problem by the fastest method that is exact for it."""

import numpy as np

from gridflock.agents.services.corners import solve_by_corners
from gridflock.agents.services.problem import Schedule, StorageProblem
from gridflock.agents.services.slopes import solve_by_slopes


def solve(problem: StorageProblem) -> Schedule:
    """No battery charges and discharges at once, even where a negative price would pay for it."""
    if _is_separable(problem):
        return solve_by_slopes(problem) if _is_convex(problem) else solve_by_corners(problem)
    from gridflock.agents.services.programme import solve_programme  # cvxpy takes a second to import

    return solve_programme(problem)


def _is_separable(problem: StorageProblem) -> bool:
    """Whether only the stored energy links the intervals."""
    linked = problem.charges or problem.regulation or problem.reserves or problem.connection
    return not linked and bool(np.all(problem.kept > 0))


def _is_convex(problem: StorageProblem) -> bool:
    """Whether each interval's cost is convex in the stored energy."""
    fleet, lowest = problem.fleet, problem.prices[1].min(axis=1)
    wear = fleet.wear_cost_per_kwh
    convex = (lowest - wear) * fleet.eta_discharge <= (lowest + wear) / fleet.eta_charge
    return bool(np.all(convex))
