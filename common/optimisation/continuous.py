"""Solves a convex programme by an interior-point method, which treats like variables alike and keeps no state.

PIQP is tried first, since it is the faster. Clarabel takes what PIQP does not solve. A linear programme that defeats
both, as a large one with penalties now and then does, goes to the simplex method. So does a huge one, on which
they take minutes.
"""

import copy
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import piqp
import scipy.sparse as sparse

from gridflock.common.arrays import Bools, Floats
from gridflock.common.errors import SolverError
from gridflock.common.optimisation.linear import solve_linear
from gridflock.common.optimisation.programme import InfeasibleError, Matrices, Solution

_MOST_ITERATIONS = 80
_LARGE, _HUGE = 8000, 50_000  # variables
_MOST_PRICED_ROOM = 1e-4  # a constraint's slack times its dual value, in the scaled problem


def solve_continuous(whole: Matrices, size: float = 1.0, tolerance: float = 1e-9) -> Solution:
    """`size` is a usual value of the variables. They are divided by it, so that kW and GW are solved equally well."""
    m, free, kept = whole.reduced()
    if len(m.cost) > _HUGE and not m.square.any():
        return solve_linear(whole)
    x, duals = whole.lower.copy(), np.zeros(len(kept))
    if free.any():
        equal = m.row_lower == m.row_upper
        try:
            scaled, duals[kept] = _by_piqp(m, equal, size, tolerance) or _by_clarabel(m, equal, size, tolerance)
        except SolverError as error:
            if isinstance(error, InfeasibleError) or m.square.any():
                raise
            return solve_linear(whole)
        x[free] = np.minimum(np.maximum(size * scaled, m.lower), m.upper)
    return Solution(x, whole.objective(x), duals)


def _rows(m: Matrices, *choices: Bools) -> Iterator[Any]:
    """SciPy takes longer to check a list of entries than to sort it, so it is given them by column."""
    order = (m.column * len(m.row_lower) + m.row).argsort(kind="stable")
    row, column, value = m.row[order], m.column[order], m.value[order]
    for chosen in choices:
        entries, numbers = chosen[row], chosen.cumsum(dtype=np.int32)
        starts = np.bincount(column[entries] + 1, minlength=len(m.cost) + 1).cumsum(dtype=np.int32)
        matrix = _by_column(value[entries], numbers[row[entries]] - 1, starts, int(np.count_nonzero(chosen)))
        matrix.sum_duplicates()
        yield matrix


def _hessian(m: Matrices, size: float) -> Any:
    places = np.arange(len(m.cost) + 1, dtype=np.int32)
    return _by_column(2 * size * m.square, places[:-1], places, len(m.cost))


def _by_column(values: Floats, rows: Any, starts: Any, height: int) -> Any:
    """Filling an empty matrix spares SciPy's checks, which take a fifth as long as a small solve."""
    matrix = copy.copy(_empty(height, len(starts) - 1))
    matrix.data, matrix.indices, matrix.indptr = values, rows, starts
    return matrix


@functools.lru_cache(maxsize=256)
def _empty(height: int, width: int) -> Any:
    return sparse.csc_matrix((height, width))


def _by_piqp(m: Matrices, equal: Bools, size: float, tolerance: float) -> tuple[Floats, Floats] | None:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel, settings.max_iter = 10 * tolerance, tolerance / 10, _MOST_ITERATIONS
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 100 * tolerance, tolerance / 10
    settings.preconditioner_iter = 2
    if len(m.cost) > _LARGE:  # or it stalls where energy is free and many schedules tie
        settings.reg_lower_limit, settings.iterative_refinement_always_enabled = 1e-8, True
    sides = m.row_lower[~equal] / size, m.row_upper[~equal] / size
    (equalities, others), bounds = _rows(m, equal, ~equal), (m.lower / size, m.upper / size)
    solver.setup(_hessian(m, size), m.cost, equalities, m.row_lower[equal] / size, others, *sides, *bounds)
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    result, duals = solver.result, np.empty(len(equal))
    # Its gap can vanish by chance while a constraint with room still has a price, which would make prices wrong.
    priced_room = np.maximum(result.z_l * result.s_l, result.z_u * result.s_u).max(initial=0.0)
    priced_room = max(priced_room, np.maximum(result.z_bl * result.s_bl, result.z_bu * result.s_bu).max())
    if priced_room > max(1000 * tolerance, _MOST_PRICED_ROOM):
        return None
    duals[equal], duals[~equal] = -result.y, result.z_l - result.z_u
    return np.array(result.x), duals


def _by_clarabel(m: Matrices, equal: Bools, size: float, tolerance: float) -> tuple[Floats, Floats]:
    import clarabel

    both = sparse.vstack([*_rows(m, np.ones(len(equal), dtype=bool)), sparse.eye(len(m.cost))]).tocsr()
    lower, upper = np.append(m.row_lower, m.lower) / size, np.append(m.row_upper, m.upper) / size
    equal = np.append(equal, np.zeros(len(m.cost), dtype=bool))
    parts = [np.flatnonzero(rows) for rows in (equal, ~equal & np.isfinite(upper), ~equal & np.isfinite(lower))]
    rows, sign = np.concatenate(parts), np.repeat([1.0, 1.0, -1.0], [len(part) for part in parts])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    # A penalty can make the cost a thousand times its usual size, and prices must be as exact as ever.
    settings.tol_gap_abs, settings.tol_gap_rel = 100 * tolerance, max(tolerance / 1e4, 1e-11)
    cones = [clarabel.ZeroConeT(len(parts[0])), clarabel.NonnegativeConeT(len(rows) - len(parts[0]))]
    matrix, sides = (sparse.diags(sign) @ both[rows]).tocsc(), np.where(sign > 0, upper[rows], -lower[rows])
    result = clarabel.DefaultSolver(_hessian(m, size), m.cost, matrix, sides, cones, settings).solve()
    status = str(result.status)
    if "PrimalInfeasible" in status:
        raise InfeasibleError(f"The market has no schedule: the solver reports '{status}'.")
    if "Solved" not in status:
        raise SolverError(f"The market found no schedule: the solver reports '{status}'.")
    duals = np.bincount(rows, -sign * np.array(result.z), len(equal))
    return np.array(result.x), duals[: len(m.row_lower)].astype(float)
