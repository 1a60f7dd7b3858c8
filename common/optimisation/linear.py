"""Hands a programme to HiGHS, and solves its relaxation again and again under other bounds."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import highspy
import numpy as np
import scipy.sparse as sparse

from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import SolverError
from gridflock.common.optimisation.programme import Basis, InfeasibleError, Matrices, Solution

_NODE_WORK = 50_000  # iterations times rows and variables: about what one node of a small day's commitment takes
_SETUP_ITERATIONS = 25  # to begin a solve takes as long as so many
_WIDENING, WIDEST_GAP = 40.0, 0.02  # as the work runs out it accepts so many times the gap, up to this
_POLL_S = 0.1
_STATUS = highspy.HighsModelStatus
_BASIS_STATUSES = np.array([highspy.HighsBasisStatus(number) for number in range(5)], dtype=object)

Result = TypeVar("Result")


class LimitError(SolverError):
    """The time ran out."""

    def __init__(self) -> None:
        super().__init__("The solver reached its time limit before it found a schedule. Allow more time.")


class Point(NamedTuple):
    cost: float
    x: Floats


@dataclass
class Effort:
    """One rule for every search. Its work is counted in simplex iterations, so it ends alike on any machine."""

    gap: float
    most_nodes: int
    deadline: float = math.inf  # by `time.monotonic`
    nodes: float = 0.0  # the work so far

    def is_content(self, cost: float, bound: float) -> bool:
        """The longer it has worked, the wider the gap that it accepts."""
        widened = min(_WIDENING * self.gap, WIDEST_GAP) * math.sqrt(self.nodes / self.most_nodes)
        return cost - bound <= (max(self.gap, widened) + 1e-9) * abs(cost) < math.inf

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def stop(self) -> None:
        self.deadline = -math.inf


class Simplex:
    """A relaxation, which begins each solve at the basis of the last."""

    def __init__(self, m: Matrices, effort: Effort, basis: Basis | None) -> None:
        self.highs, self._effort = loaded(m, False, {"presolve": "off"}), effort
        self._size = len(m.cost) + len(m.row_lower)
        if basis is not None:
            given = highspy.HighsBasis()
            given.col_status, given.row_status = (_BASIS_STATUSES[each].tolist() for each in basis)
            given.alien = True
            self.highs.setBasis(given)

    def solve(self, cutoff: float = math.inf) -> Point | None:
        """None if it is infeasible, or costs more than `cutoff`."""
        highs = self.highs
        highs.setOptionValue("objective_bound", cutoff)
        highs.setOptionValue("time_limit", highs.getRunTime() + self._effort.seconds_left)
        for _ in range(2):  # a basis can lead into numerical trouble
            highs.run()
            if (status := highs.getModelStatus()) == _STATUS.kOptimal:
                return Point(highs.getObjectiveValue(), np.array(highs.getSolution().col_value))
            if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
                return None
            if status == _STATUS.kTimeLimit:
                raise LimitError
            highs.clearSolver()
        raise SolverError(f"The market found no schedule: the solver reports '{highs.modelStatusToString(status)}'.")

    def solve_node(self, columns: Ints, lower: Floats, upper: Floats, cutoff: float) -> Point | None:
        """With other bounds on these variables. Only this counts as the work of a search."""
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        point, iterations = self.solve(cutoff), max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        self._effort.nodes += (iterations + _SETUP_ITERATIONS) * self._size / _NODE_WORK
        return point

    def add_rows(self, matrix: Any, lower: Floats) -> None:
        rows = sparse.csr_matrix(matrix)
        self.highs.addRows(
            len(lower), lower, np.full(len(lower), np.inf), rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)

    def basis(self) -> Basis:
        basis = self.highs.getBasis()
        columns, rows = (np.fromiter(map(int, each), np.int64) for each in (basis.col_status, basis.row_status))
        return columns, rows


def solve_linear(m: Matrices) -> Solution:
    """A programme with no squares, solved once."""
    effort = Effort(0.0, 1)
    simplex = Simplex(m, effort, None)
    simplex.highs.setOptionValue("presolve", "on")
    if (point := in_thread(simplex.solve, effort.stop)) is None:
        raise InfeasibleError("The market has no schedule: the solver reports 'Infeasible'.")
    return Solution(point.x, point.cost, simplex.duals())


def loaded(m: Matrices, integer: bool, options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    a = sparse.csc_matrix((m.value, (m.row, m.column)), (len(m.row_lower), len(m.cost)))
    sizes, by_column, minimise = (len(m.cost), len(m.row_lower), a.nnz), 1, 1
    limits, entries = (m.lower, m.upper, m.row_lower, m.row_upper), (a.indptr, a.indices, a.data)
    highs.passModel(*sizes, by_column, minimise, m.constant, m.cost, *limits, *entries, m.integer * np.int32(integer))
    return highs


def in_thread(work: Callable[[], Result], stop: Callable[[], None]) -> Result:
    """So that Ctrl-C is heard. HiGHS also keeps a thread count for each calling thread, so the user's is safe."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], _POLL_S).done:
                pass
        except BaseException:
            stop()
            raise
        finally:
            pool.submit(highspy.Highs.resetGlobalScheduler, True)
    return future.result()
