"""Arbitrage on known prices, with the fleet taken as one battery (Mehmood and Arshad 2020, Eqs. 33 to 35)."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridflock.agents.aggregator.bidding.offers import virtual_batteries
from gridflock.agents.aggregator.bidding.paths import as_fleet, column
from gridflock.agents.aggregator.bidding.plan import Plan
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.request import split_request
from gridflock.agents.base.store import Store
from gridflock.agents.services.problem import StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats


def plan_arbitrage(stores: Sequence[Store], price: Floats, dt_h: float = 1.0, keep_charge: bool = True) -> Plan:
    """With `keep_charge` each store ends with at least its `end_mwh`. The paper has no such condition."""
    end_mwh = column(stores, "end_mwh")[:, 0] * keep_charge
    best = solve(StorageProblem(fleet=as_fleet(stores), dt_h=dt_h, buy=price, end_kwh=end_mwh))
    return Plan(power_mw=best.power_kw, energy_mwh=best.stored_kwh, regulation_mw=np.zeros_like(best.power_kw))


def trade_days(fleet: Fleet, days: Iterable[Floats], dt_h: float = 1.0, keep_charge: bool = False) -> Floats:
    """Plan each day and split the plan by `priority`. Returns each day's profit on the energy that was delivered."""
    whole, profits = Controller(fleet), []
    charge_mw, discharge_mw = whole.total_mw(fleet.max_charge_kw), whole.total_mw(fleet.max_discharge_kw)
    for price in days:
        stores = virtual_batteries(whole, np.zeros(1, dtype=int), charge_mw, discharge_mw)
        planned_kw = 1000 * plan_arbitrage(stores, price, dt_h, keep_charge).power_mw[0]
        taken_kw = [fleet.step(split_request(fleet, kw, dt_h), dt_h).sum() if kw else 0.0 for kw in planned_kw]
        profits.append(-price @ taken_kw * dt_h / 1000)
    return np.array(profits)
