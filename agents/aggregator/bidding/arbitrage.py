"""Arbitrage on known prices, with the fleet taken as one battery (Mehmood and Arshad 2020, Eqs. 33 to 35)."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridflock.agents.aggregator.bidding.offers import virtual_batteries
from gridflock.agents.aggregator.bidding.plan import Plan, column
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.request import split_request
from gridflock.agents.base.store import Store
from gridflock.agents.services.problem import StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, ratio


def plan_arbitrage(stores: Sequence[Store], price: Floats, dt_h: float = 1.0, keep_charge: bool = True) -> Plan:
    """With `keep_charge` each store ends with at least its `end_mwh`. The paper has no such condition."""

    def of(name: str) -> Floats:
        return column(stores, name)[:, 0]

    batteries = Fleet(
        capacity_kwh=of("max_mwh"),
        soc=ratio(of("energy_mwh"), of("max_mwh")).clip(0, 1),
        soc_min=ratio(of("min_mwh"), of("max_mwh")).clip(0, 1),
        max_charge_kw=of("charge_mw"),
        max_discharge_kw=of("discharge_mw"),
        eta_charge=of("eta_charge").clip(max=1),
        eta_discharge=of("eta_discharge").clip(max=1),
        wear_cost_per_kwh=of("wear_per_mwh"),
    )
    best = solve(StorageProblem(fleet=batteries, dt_h=dt_h, buy=price, end_kwh=of("end_mwh") * keep_charge))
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
