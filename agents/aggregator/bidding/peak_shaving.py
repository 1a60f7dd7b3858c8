"""Peak shaving against a merit order (Mehmood and Arshad 2020, Eq. 47). Demand is by the hour."""

from collections.abc import Sequence
from typing import Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.aggregator.bidding.plan import Plan, Programme
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.grids.units import Unit

Costing = Literal["whole-plants", "pro-rata"]
_ROUNDING_MW = 1e-5


class MeritOrder:
    """Plants start cheapest first. The paper pays each that runs for its whole capacity; `pro-rata` pays for output."""

    def __init__(self, capacity_mw: ArrayLike, cost_per_mwh: ArrayLike) -> None:
        capacity, cost = np.asarray(capacity_mw, dtype=float), np.asarray(cost_per_mwh, dtype=float)
        if (
            capacity.shape != cost.shape
            or not (capacity.size and np.isfinite(capacity + cost).all())
            or capacity.min() < 0
        ):
            raise InputError("A merit order needs a finite cost and a capacity of 0 or more for each plant.")
        order = np.argsort(cost, kind="stable")
        self.capacity_mw, self.cost_per_mwh = capacity[order], cost[order]

    @classmethod
    def of_units(cls, units: Sequence[Unit]) -> "MeritOrder":
        plants = [unit for unit in units if unit.max_mw > 0]
        return cls([unit.max_mw for unit in plants], [unit.full_load_cost_per_mwh for unit in plants])

    def cost(self, demand_mw: ArrayLike, costing: Costing = "whole-plants") -> float:
        demand = self._checked(demand_mw)
        left_mw = demand[:, None] - (np.cumsum(self.capacity_mw) - self.capacity_mw)
        paid_mw = (
            left_mw.clip(0, self.capacity_mw) if costing == "pro-rata" else self.capacity_mw * (left_mw > _ROUNDING_MW)
        )
        return float((paid_mw @ self.cost_per_mwh).sum())

    def shave(self, stores: Sequence[Store], demand_mw: ArrayLike, costing: Costing = "whole-plants") -> Plan:
        """The schedule with the least cost of generation and wear."""
        demand = self._checked(demand_mw)
        p, shape = Programme(stores, len(demand)), (len(self.capacity_mw), len(demand))
        running = cp.Variable(shape, boolean=True) if costing == "whole-plants" else cp.Variable(shape, bounds=[0, 1])
        net_mw = demand + cp.sum(p.charge - p.discharge, axis=0)
        p.constraints += [p.regulation == 0, self.capacity_mw @ running >= net_mw, net_mw >= demand.clip(max=0)]
        if shape[0] > 1:
            p.constraints.append(running[1:] <= running[:-1])
        return p.minimise(cp.sum((self.capacity_mw * self.cost_per_mwh) @ running))

    def _checked(self, demand_mw: ArrayLike) -> Floats:
        demand, total_mw = np.asarray(demand_mw, dtype=float), self.capacity_mw.sum()
        if not (demand <= total_mw + _ROUNDING_MW).all():
            raise InputError(f"Demand reaches {demand.max():,.1f} MW, and the plants have {total_mw:,.1f} MW in all.")
        return demand
