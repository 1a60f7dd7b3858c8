"""One formulation, compiled and ready to be solved for new numbers."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from gridflock.agents.iso.commitment import storage, system, units
from gridflock.agents.iso.commitment.auction import Auction, Prices
from gridflock.agents.iso.commitment.formulation import Expression, Formulation, Numbers, Shape, Stage
from gridflock.common.arrays import Floats
from gridflock.common.errors import SolverError
from gridflock.common.highs import solve_with_highs
from gridflock.grids.sensitivities import DcModel

FAMILIES = (
    units.output_limits,
    units.regulation_capability,
    units.ramps,
    units.minimum_times,
    units.switching_costs,
    units.running_costs,
    system.bus_balance,
    system.system_balance,
    system.loss_curvature,
    system.branch_limits,
    system.reserve_and_regulation,
)
STORAGE_FAMILIES = (
    storage.stored_energy,
    storage.power_limits,
    storage.one_direction,
    storage.wear,
    storage.end_level,
)

# On small problems HiGHS spends most of its time in sub-problem heuristics and strong branching.
_SMALL_BINARIES = 1000
_SMALL: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
_FEASIBLE = 2  # HiGHS's status of a solution
_DECIMALS = 4  # a service that is free has a price of 0, not the solver's dust


class InfeasibleError(SolverError):
    """The constraints cannot all be met."""


class Problem:
    """HiGHS solves the integer stage. Clarabel solves the others, with exact squares, so that prices have no steps."""

    def __init__(self, auction: Auction, grid: DcModel | None, shape: Shape) -> None:
        self.f = Formulation(auction, grid, shape)
        for family in FAMILIES + STORAGE_FAMILIES * bool(auction.stores):
            family(self.f)
        self._problem = cp.Problem(cp.Minimize(self.f.cost_rate), self.f.constraints)

    def solve(self, numbers: Numbers) -> None:
        self.f.fill(numbers)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the gap and the audit report that
                warnings.filterwarnings("ignore", ".*too many parameters")
                self._call_solver(numbers)
        except cp.SolverError as error:
            raise SolverError(f"The market's solver failed: {error}") from error
        if self._problem.status in cp.settings.INF_OR_UNB:
            raise InfeasibleError(f"The market has no schedule: the solver reports '{self._problem.status}'.")
        if self._problem.status == cp.USER_LIMIT and not self._has_solution():
            raise SolverError("The solver reached its limit before it found a schedule. Allow more time or nodes.")
        if self._problem.status not in cp.settings.SOLUTION_PRESENT or not np.isfinite(self._problem.value):
            raise SolverError(f"The market found no schedule: the solver reports '{self._problem.status}'.")

    def _call_solver(self, numbers: Numbers) -> None:
        rules, options = numbers.auction.rules, dict[str, Any](warm_start=False, enforce_dpp=True)
        if self.f.stage is not Stage.INTEGER:
            self._problem.solve(cp.CLARABEL, tol_gap_rel=1e-9, direct_solve_method="qdldl", **options)
            return
        if self.f.on.size <= _SMALL_BINARIES:
            options |= _SMALL
        if rules.time_limit_s is not None:
            options["time_limit"] = rules.time_limit_s
        solve_with_highs(self._problem, mip_rel_gap=numbers.gap, mip_max_nodes=rules.max_nodes, **options)

    def _has_solution(self) -> bool:
        info = self._problem.solver_stats.extra_stats
        return self.f.stage is Stage.INTEGER and info.primal_solution_status == _FEASIBLE

    @property
    def cost(self) -> float:
        return float(self._problem.value) * self.f.auction.dt_h

    @property
    def bound(self) -> float:
        """Of the integer stage."""
        info = self._problem.solver_stats.extra_stats
        return self.cost - (info.objective_function_value - info.mip_dual_bound) * self.f.auction.dt_h

    def prices(self, auction: Auction) -> Prices:
        """The objective is a cost per hour, so duals are prices per MWh whatever the step."""
        f = self.f
        dual = {name: value(constraint.dual_value) for name, constraint in f.priced.items()}
        nodal = dual["nodal"]
        branch, congestion = np.zeros((0, auction.periods)), np.zeros_like(nodal)
        if f.grid is not None:
            branch = np.zeros((len(f.grid.ptdf), auction.periods))
            branch[list(f.shape.watched)] = np.round(dual.get("flow", 0.0), 7)
            congestion = -f.grid.ptdf.T @ branch
        energy = dual["energy"][0] if f.grid is not None else nodal.mean(axis=0)

        def service(name: str, wanted_mw: Floats | float) -> Floats:
            return np.where(np.greater(wanted_mw, 0), dual[name][0].clip(min=0).round(_DECIMALS), 0.0)

        return Prices(
            nodal=nodal,
            energy=energy,
            congestion=congestion,
            branch=branch,
            regulation=service("regulation", auction.regulation_mw),
            reserve=service("reserve", auction.reserve_mw),
            stored=dual.get("stored", np.zeros((0, auction.periods))) * auction.dt_h,
        )


def value(expression: Expression) -> Floats:
    return np.array(getattr(expression, "value", expression), dtype=float)
