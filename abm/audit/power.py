"""Power balances, in the whole system and at each bus, and the money that they leave with the ISO."""

import numpy as np

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.joining import RowFinder
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, days_of
from gridflock.agents.base.agent import ISO

_PARTS = ["load_mw", "solar_mw", "generation_mw", "storage_mw"]


def system_balance(results: Results) -> float:
    residuals = []
    for system, buses in days_of(results, "system", "buses"):
        residuals.append(system.generation_mw + system.solar_mw - system.load_mw - system.storage_mw - system.loss_mw)
        rows = RowFinder(system.time)
        residuals += [rows.total(getattr(buses, part), buses.time) - getattr(system, part) for part in _PARTS]
    return largest(*residuals)


def bus_balance(results: Results) -> float:
    """What the meters at a bus add up to, against what the AC solution's branches take from it."""
    residuals = []
    tables = ("system", "buses", "branches", "generators", "storage", "resources")
    for system, buses, branches, generators, storage, resources in days_of(results, *tables):
        at = RowFinder(buses.time, buses.bus).total
        metered = buses.load_mw - buses.solar_mw + at(storage.power_mw, storage.time, storage.bus)
        metered -= at(generators.p_mw, generators.time, generators.bus)
        metered += at(resources.power_mw.clip(max=0), resources.time, resources.bus)  # what they take is load
        leaving = at(branches.p_from_mw, branches.time, branches.from_bus)
        leaving += at(branches.p_to_mw, branches.time, branches.to_bus)
        solved = np.isin(buses.time, system.time[system.converged])
        residuals.append(largest(buses.p_mw - metered, (buses.p_mw + buses.shunt_mw + leaving)[solved]))
    return largest(residuals)


def market_surplus(results: Results) -> float:
    """What the ledger leaves with the ISO, against what congestion and losses explain."""
    explained = (results.system.congestion_surplus + results.system.loss_surplus).to_numpy().sum()
    return largest(balance_of(results, [ISO]) - explained)


CHECKS = (
    Check("system balance", "MW", 1e-3, system_balance),
    Check("bus balance", "MW", 1e-3, bus_balance),
    Check("market surplus", "in money", 0.01, market_surplus),
)
