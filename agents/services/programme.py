"""The storage programme in full, as a linear programme over batches of batteries."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from gridflock.agents.retailer.billing import Usage, billing_periods
from gridflock.agents.services.problem import Connection, Regulation, Reserves, Schedule, StorageProblem
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, SolverError
from gridflock.common.highs import solve_with_highs

_BATCH_CELLS = 3000  # batteries × intervals: smaller batches pay more for cvxpy, and larger ones for HiGHS
_TIE_BREAK_PER_KWH = 1e-6  # of two schedules that cost the same, take the one that cycles less
_BOTH_WAYS_KW = 1e-6
_MOST_INTEGERS = 100  # with more, even the root of the search takes seconds, so the directions are rounded


def solve_programme(problem: StorageProblem) -> Schedule:
    batteries, steps = problem.shape
    size = max(_BATCH_CELLS // steps, 1)
    parts = [_Batch(problem, slice(first, first + size)).solve() for first in range(0, batteries, size)]
    return Schedule(problem, *(np.concatenate(parts, axis=1) if parts else np.zeros((5, 0, steps))))


class _Batch:
    def __init__(self, problem: StorageProblem, rows: slice) -> None:
        self.problem, self.rows, self.fleet = problem, rows, problem.fleet[rows]
        self.shape = len(self.fleet), problem.shape[1]
        self.regulation = problem.regulation or Regulation(price_up=0.0)
        self.reserves = problem.reserves or Reserves()
        self.charge, self.discharge = self._variable(), self._variable()
        self.stored = cp.Variable(self.shape)
        self.up = self._variable(problem.regulation is not None)
        self.down = self.up if self.regulation.two_way else self._variable()
        self.curtailed = self._variable(problem.connection is not None)
        self.constraints = [*self._energy_balance(), *self._power_limits(), *self._energy_limits()]
        bills = [self._bill(net_kw) for net_kw in problem.scenarios_kw[:, rows]]
        self.cost = sum(bills) / len(bills) + self._wear() - self._regulation_pay()

    def solve(self) -> Floats:
        """An interval in which it would charge and discharge at once gets an integer variable that forbids it."""
        chosen = np.zeros(self.shape, dtype=bool)
        self._minimise([])
        while (both := (np.minimum(self.charge.value, self.discharge.value) > _BOTH_WAYS_KW) & ~chosen).any():
            chosen |= both
            if chosen.sum() > _MOST_INTEGERS and any(self._is_solved(self._one_way(way)) for way in self._rounded()):
                break
            self._minimise(self._one_way(cp.Variable(int(chosen.sum()), boolean=True), np.nonzero(chosen)))
        found = (self.charge - self.discharge, self.stored, self.up, self.down, self.curtailed)
        return np.array([each.value for each in found])

    def _variable(self, wanted: bool = True) -> Any:
        return cp.Variable(self.shape, nonneg=True) if wanted else cp.Constant(np.zeros(self.shape))

    def _each(self, by_battery: Floats) -> Floats:
        return np.repeat(by_battery[:, None], self.shape[1], axis=1)

    def _energy_balance(self) -> list[Any]:
        fleet, regulation, start = self.fleet, self.regulation, self.fleet.stored_kwh[:, None]
        before = cp.hstack([start, self.stored[:, :-1]]) if self.shape[1] > 1 else start
        taken = cp.multiply(self._each(fleet.eta_charge), self.charge + regulation.deployed_down * self.down)
        given = cp.multiply(self._each(1 / fleet.eta_discharge), self.discharge + regulation.deployed_up * self.up)
        kept = cp.multiply(self._each(self.problem.kept[self.rows]), before)
        return [self.stored == kept + (taken - given) * self.problem.dt_h]

    def _power_limits(self) -> list[Any]:
        fleet, reserves = self.fleet, self.reserves
        return [
            self.charge + self.down <= self._each(fleet.max_charge_kw - reserves.droop_kw),
            self.discharge + self.up <= self._each(fleet.max_discharge_kw - reserves.droop_kw - reserves.backup_kw),
        ]

    def _energy_limits(self) -> list[Any]:
        fleet, regulation, reserves = self.fleet, self.regulation, self.reserves
        low, high = (kwh[self.rows] for kwh in self.problem.bounds_kwh)
        limits = [self.stored >= low, self.stored <= high]
        if self.problem.regulation or self.problem.reserves:
            floor = self._each(fleet.capacity_kwh * fleet.soc_min + reserves.backup_kwh)
            ceiling = self._each(fleet.capacity_kwh * fleet.soc_max - reserves.headroom_kwh)
            limits += [
                self.stored - regulation.margin_up_h * self.up >= floor,
                self.stored + regulation.margin_down_h * self.down <= ceiling,
            ]
        return limits

    def _connection_limits(self, connection: Connection, net_kw: Floats, grid_kw: Any) -> list[Any]:
        surplus_kw = (-net_kw).clip(min=0)
        limits = [self.curtailed + (0 if connection.grid_charging else self.charge) <= surplus_kw]
        if math.isfinite(connection.export_limit_kw):
            limits.append(-grid_kw <= connection.export_limit_kw)
        if math.isfinite(connection.ramp_kw_per_h) and self.shape[1] > 1:
            change, most = cp.diff(grid_kw, axis=1), connection.ramp_kw_per_h * self.problem.dt_h
            limits += [change <= most, -change <= most]
        return limits

    def _one_way(self, charging: Any, cells: Any = np.s_[:, :]) -> list[Any]:
        return [
            self.charge[cells] <= cp.multiply(self._each(self.fleet.max_charge_kw)[cells], charging),
            self.discharge[cells] <= cp.multiply(self._each(self.fleet.max_discharge_kw)[cells], 1 - charging),
        ]

    def _rounded(self) -> list[Floats]:
        """Whether each interval charges: in turns that keep the share of time spent charging, or by its net energy."""
        charge, discharge = self.charge.value.clip(min=0), self.discharge.value.clip(min=0)
        share = np.divide(charge, charge + discharge, out=np.ones(self.shape), where=charge + discharge > 0)
        gain = charge * self._each(self.fleet.eta_charge) - discharge / self._each(self.fleet.eta_discharge)
        return [np.diff(np.floor(share.cumsum(axis=1) + 0.5), prepend=0), 1.0 * (gain >= 0)]

    def _bill(self, net_kw: Floats) -> Any:
        problem, import_kw = self.problem, self._variable()
        buy, sell = (price[self.rows] for price in problem.prices)
        grid_kw = net_kw + self.curtailed + self.charge - self.discharge
        self.constraints.append(import_kw >= grid_kw)
        if problem.connection:
            self.constraints += self._connection_limits(problem.connection, net_kw, grid_kw)
        energy = cp.sum(cp.multiply(sell, grid_kw) + cp.multiply(buy - sell, import_kw)) * problem.dt_h
        return energy + self._period_charges(import_kw)

    def _period_charges(self, import_kw: Any) -> Any:
        problem, charges, total = self.problem, self.problem.charges, 0.0
        used = problem.used[self.rows] if problem.used else Usage.none(self.shape[0])
        for columns in billing_periods(problem.period, self.shape[1]):
            if charges.block_extra_per_kwh:
                kwh = used.import_kwh + cp.sum(import_kw[:, columns], axis=1) * problem.dt_h
                total += charges.block_extra_per_kwh * cp.sum(cp.pos(kwh - charges.block_kwh))
            if charges.demand_per_kw:
                total += charges.demand_per_kw * cp.sum(cp.maximum(cp.max(import_kw[:, columns], axis=1), used.peak_kw))
            used = Usage.none(self.shape[0])
        return total

    def _wear(self) -> Any:
        per_kwh = self._each(self.fleet.wear_cost_per_kwh + _TIE_BREAK_PER_KWH)
        return cp.sum(cp.multiply(per_kwh, self.charge + self.discharge)) * self.problem.dt_h

    def _regulation_pay(self) -> Any:
        up, down = (self.problem.spread(p)[self.rows] for p in (self.regulation.price_up, self.regulation.price_down))
        return cp.sum(cp.multiply(up, self.up) + cp.multiply(down, self.down)) * self.problem.dt_h

    def _minimise(self, more: list[Any]) -> None:
        if not self._is_solved(more):
            raise InputError(
                "StorageProblem: no schedule meets the reserves, the connection's limits and the end charge together."
                " Lower a reserve, or give the battery more energy or power."
            )

    def _is_solved(self, more: list[Any]) -> bool:
        """False if it is infeasible with these further constraints."""
        programme = cp.Problem(cp.Minimize(self.cost), [*self.constraints, *more])
        solve_with_highs(programme, canon_backend=cp.SCIPY_CANON_BACKEND, mip_rel_gap=1e-6)
        if programme.status not in (cp.OPTIMAL, cp.USER_LIMIT, cp.INFEASIBLE, "infeasible_or_unbounded"):
            raise SolverError(f"The storage programme ended as '{programme.status}'.")
        return programme.status in (cp.OPTIMAL, cp.USER_LIMIT)
