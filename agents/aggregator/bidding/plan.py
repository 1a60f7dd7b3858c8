"""What every way of scheduling stores has in common. Arrays have a row for each store and a column for each hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from gridflock.agents.aggregator.bidding.paths import column
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Floats
from gridflock.common.errors import SolverError
from gridflock.common.highs import solve_with_highs

_MISS_PER_MWH = 1e5  # for ending off target, which is thus done only when the target is out of reach


@dataclass(frozen=True, kw_only=True)
class Plan:
    power_mw: Floats  # positive when charging
    energy_mwh: Floats  # at the end of each hour
    regulation_mw: Floats
    reserved_mwh: Floats | float = 0.0  # in each direction, for regulation
    paid_mw: Floats | float = 0.0  # regulation times its expected score


def net_trade(bought: Floats, sold: Floats, eta_charge: Floats | float, eta_discharge: Floats | float) -> Floats:
    """The one-way trade that stores as much as buying and selling at once (Mehmood and Arshad 2020, Eq. 37)."""
    stored = eta_charge * bought - sold / eta_discharge
    return np.where(stored >= 0, stored / eta_charge, stored * eta_discharge)


class Programme:
    """Stores that trade by the hour, and are back at `end_mwh` after `day_hours` and at the horizon."""

    def __init__(self, stores: Sequence[Store], hours: int, day_hours: int | None = None) -> None:
        self.stores, self.shape = stores, (len(stores), hours)
        self.charge, self.discharge, self.regulation = self.variable(), self.variable(), self.variable()
        self.energy = cp.Variable(self.shape)
        eta_charge, eta_discharge, use = map(self.of, ("eta_charge", "eta_discharge", "regulation_use"))
        gain = cp.multiply(eta_charge, self.charge) - cp.multiply(1 / eta_discharge, self.discharge)
        gain -= cp.multiply(use * (1 / eta_discharge - eta_charge), self.regulation)
        start, ends = column(stores, "energy_mwh"), sorted({(day_hours or hours) - 1, hours - 1})
        self.constraints: list[Any] = [
            self.energy == cp.hstack([start, self.energy])[:, :-1] + gain,
            self.energy >= self.of("min_mwh"),
            self.energy <= self.of("max_mwh"),
            self.charge <= self.of("charge_mw"),
            self.discharge <= self.of("discharge_mw"),
            self.regulation <= self.of("regulation_mw"),
        ]
        throughput = self.charge + self.discharge + cp.multiply(2 * use, self.regulation)
        short, over = (cp.Variable((len(stores), len(ends)), nonneg=True) for _ in range(2))
        self.constraints.append(self.energy[:, ends] + short - over == self.of("end_mwh")[:, ends])
        self._own_cost = cp.sum(cp.multiply(self.of("wear_per_mwh"), throughput)) + _MISS_PER_MWH * cp.sum(short + over)

    def variable(self) -> Any:
        return cp.Variable(self.shape, nonneg=True)

    def of(self, name: str) -> Floats:
        return np.repeat(column(self.stores, name), self.shape[1], axis=1)

    def minimise(self, cost: Any, **more: Any) -> Plan:
        """Wear is added to `cost`. `more` names further fields of the plan."""
        problem = cp.Problem(cp.Minimize(cost + self._own_cost), self.constraints)
        solve_with_highs(problem, canon_backend=cp.SCIPY_CANON_BACKEND, mip_rel_gap=1e-6)
        if self.energy.value is None:
            raise SolverError(f"The fleet's schedule could not be solved: {problem.status}.")
        power_mw = net_trade(self.charge.value, self.discharge.value, self.of("eta_charge"), self.of("eta_discharge"))
        values = {
            name: variable.value.clip(min=0) for name, variable in (more | {"regulation_mw": self.regulation}).items()
        }
        return Plan(power_mw=power_mw, energy_mwh=self.energy.value, **values)
