"""Power balances, in the whole system and at each bus, and the money that they leave with the ISO."""

import pandas as pd

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of
from gridflock.agents.base.agent import ISO

_PARTS = ["load_mw", "solar_mw", "generation_mw", "storage_mw"]


def system_balance(results: Results) -> float:
    s = results.system
    residuals = [s.generation_mw + s.solar_mw - s.load_mw - s.storage_mw - s.loss_mw]
    for system, buses in zip(results.parts("system"), results.parts("buses"), strict=True):
        residuals.append(buses.groupby("time")[_PARTS].sum() - system.set_index("time")[_PARTS])
    return largest(*residuals)


def bus_balance(results: Results) -> float:
    """What the meters at a bus add up to, against what the AC solution's branches take from it."""
    residuals = []
    tables = ("system", "buses", "branches", "generators", "storage", "resources")
    for system, buses, branches, generators, storage, resources in zip(*map(results.parts, tables), strict=True):
        buses = buses.set_index(["time", "bus"])
        metered = buses.load_mw - buses.solar_mw
        metered += _at(buses, storage, "bus", "power_mw") - _at(buses, generators, "bus", "p_mw")
        metered += _at(buses, resources[resources.power_mw < 0], "bus", "power_mw")  # what they take is load
        leaving = _at(buses, branches, "from_bus", "p_from_mw") + _at(buses, branches, "to_bus", "p_to_mw")
        solved = buses.index.get_level_values("time").isin(system.time[system.converged])
        residuals.append(largest(buses.p_mw - metered, (buses.p_mw + buses.shunt_mw + leaving)[solved]))
    return largest(residuals)


def market_surplus(results: Results) -> float:
    """What the ledger leaves with the ISO, against what congestion and losses explain."""
    explained = (results.system.congestion_surplus + results.system.loss_surplus).to_numpy().sum()
    return largest(balance_of(results, [ISO]) - explained)


def _at(buses: pd.DataFrame, table: pd.DataFrame, bus: str, column: str) -> pd.Series:
    return table.groupby(["time", bus])[column].sum().rename_axis(["time", "bus"]).reindex(buses.index, fill_value=0.0)


CHECKS = (
    Check("system balance", "MW", 1e-3, system_balance),
    Check("bus balance", "MW", 1e-3, bus_balance),
    Check("market surplus", "in money", 0.01, market_surplus),
)
