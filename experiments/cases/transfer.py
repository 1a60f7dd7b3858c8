"""The tables of the study of battery-to-battery transfer."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridflock.agents.iso.clearing.auction import Auction, Schedule, StorageMode
from gridflock.agents.iso.clearing.stage import NetworkModel
from gridflock.agents.iso.design import commit
from gridflock.agents.storage.ageing.history import damage_along
from gridflock.agents.storage.ageing.millner import END_OF_LIFE
from gridflock.experiments.cases import sems
from gridflock.grids.network import Network
from gridflock.grids.sensitivities import DcModel

GRID: StorageMode = "grid"
BOTH: StorageMode = "battery-to-battery"
WEAR_PRICED = "wear priced in"
GAP = 1e-4
BACKUP_PRICE = 200.0


def transferred_mwh(schedule: Schedule) -> float:
    return float(np.minimum(schedule.charge_mw.sum(axis=0), schedule.discharge_mw.sum(axis=0)).sum())


def two_bus_example() -> pd.DataFrame:
    rows = []
    for mode, limit_mw in ((GRID, np.inf), (GRID, 16.0), (BOTH, 16.0)):
        network = sems.two_bus_network(limit_mw)
        schedule, grid = commit(sems.two_bus_hours(storage_mode=mode), network, "dc"), DcModel(network)
        flows_mw, loss_mwh = grid.flows_mw(schedule.injection_mw)[0], grid.dc_loss_mw(schedule.injection_mw).sum()
        limit = f"{limit_mw:g} MW" if limit_mw < np.inf else "none"
        rows.append((mode, limit, *flows_mw, loss_mwh, schedule.unserved_mw.sum(), transferred_mwh(schedule)))
    return pd.DataFrame(
        rows, columns=["mode", "limit", "off_peak_mw", "peak_mw", "loss_mwh", "unserved_mwh", "moved_mwh"]
    )


def three_modes(cost_per_kwh: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each mode, and one for each battery in each mode.

    The three modes ignore wear, as the paper's do. A fourth offers the batteries at the third's mean cost of wear.
    """
    network, wear_per_mwh = sems.thirty_bus_network(), 0.0
    modes, batteries = [], []
    for name in (*sems.PUBLISHED, WEAR_PRICED):
        stores = [sems.battery(bus, wear_per_mwh=wear_per_mwh * (name == WEAR_PRICED)) for bus in sems.BATTERY_BUSES]
        auction = sems.thirty_bus_day(stores, ac=True, storage_mode=BOTH if name == WEAR_PRICED else name, gap=GAP)
        schedule = commit(auction, network)
        solved = [each.ac for each in schedule.network if each]
        aged, throughput_mwh = _ageing(auction, schedule, cost_per_kwh), np.abs(schedule.store_mw).sum()
        batteries += [{"mode": name, **row} for row in aged]
        wear_cost = sum(row["wear_cost"] for row in aged)
        modes.append(
            {
                "mode": name,
                "cost": schedule.cost - stores[0].wear_per_mwh * throughput_mwh,
                "uncertainty": schedule.cost - schedule.bound,
                "switching_cost": float(auction.switching_costs(schedule.on).sum()),
                "loss_mwh": schedule.loss_mw.sum(),
                "ac_loss_mwh": sum(ac.loss_mw for ac in solved),
                "highest_loading_percent": 100 * max(ac.loading.max() for ac in solved),
                "moved_mwh": transferred_mwh(schedule),
                "wear_cost": wear_cost,
                **{f"published_{figure}": value for figure, value in sems.PUBLISHED.get(name, {}).items()},
            }
        )
        wear_per_mwh = wear_cost / max(throughput_mwh, 1e-9)
    table = pd.DataFrame(modes)
    table["saving"] = table.cost[0] - table.cost
    table["saving_net_of_wear"] = table.saving - table.wear_cost
    return table.round(2), pd.DataFrame(batteries).round(2)


def _ageing(auction: Auction, schedule: Schedule, cost_per_kwh: float) -> list[dict[str, float]]:
    rows = []
    for store, path_mwh, published in zip(auction.stores, schedule.energy_mwh, sems.PUBLISHED_CYCLES, strict=False):
        damage = damage_along(np.append(store.energy_mwh, path_mwh) / store.max_mwh, float(auction.hours[0]))
        rows.append(
            {
                "bus_from_1": store.bus + 1,
                "cycles": damage.cycles,
                "published_cycles": published,
                "cycling_damage_ppm": 1e6 * damage.cycling,
                "calendar_damage_ppm": 1e6 * damage.calendar,
                "wear_cost": damage.cycling / END_OF_LIFE * 1000 * cost_per_kwh * store.max_mwh,
            }
        )
    return rows


def two_bus_map(limits_mw: Sequence[float], efficiencies: Sequence[float]) -> pd.DataFrame:
    """The line's losses are supplied here, and count against the transfer's own."""

    def hours(efficiency: float) -> Auction:
        return sems.two_bus_hours(efficiency, BACKUP_PRICE)

    return _map({limit: sems.two_bus_network(limit) for limit in limits_mw}, "dc with losses", efficiencies, hours)


def thirty_bus_map(shares: Sequence[float], efficiencies: Sequence[float]) -> pd.DataFrame:
    """Without losses, so that every bound is proven."""

    def day(efficiency: float) -> Auction:
        stores = [sems.battery(bus, efficiency=efficiency) for bus in sems.BATTERY_BUSES]
        return sems.thirty_bus_day(stores, gap=GAP)

    networks = {share: sems.tightened(sems.thirty_bus_network(), share) for share in shares}
    return _map(networks, "dc", efficiencies, day)


def _map(
    networks: dict[float, Network],
    model: NetworkModel,
    efficiencies: Sequence[float],
    auction_at: Callable[[float], Auction],
) -> pd.DataFrame:
    rows = []
    for limit, network in networks.items():
        for efficiency in efficiencies:
            auction = auction_at(efficiency)
            grid, both = (commit(_in_mode(auction, mode), network, model) for mode in (GRID, BOTH))
            uncertainty = max(grid.cost - grid.bound, both.cost - both.bound)
            rescued_mwh = grid.unserved_mw.sum() - both.unserved_mw.sum()
            rows.append((limit, efficiency, grid.cost - both.cost, uncertainty, transferred_mwh(both), rescued_mwh))
    table = pd.DataFrame(rows, columns=["limit", "efficiency", "gain", "uncertainty", "moved_mwh", "rescued_mwh"])
    return table.assign(pays=table.gain > table.uncertainty + 0.01)


def _in_mode(auction: Auction, mode: StorageMode) -> Auction:
    return dataclasses.replace(auction, rules=dataclasses.replace(auction.rules, storage_mode=mode))


def storage_value(sites: Sequence[tuple[int, float]]) -> pd.DataFrame:
    """The day's saving from one battery, for each (bus counted from 1, multiple of the 5 MWh size), without losses."""
    network = sems.thirty_bus_network()
    without = commit(sems.thirty_bus_day([], gap=GAP), network, "dc")
    rows = []
    for bus, scale in sites:
        store = sems.battery(bus, scale)
        schedule = commit(sems.thirty_bus_day([store], gap=GAP), network, "dc")
        rows.append((bus, store.max_mwh, without.cost - schedule.cost, schedule.cost - schedule.bound))
    return pd.DataFrame(rows, columns=["bus_from_1", "capacity_mwh", "saving", "uncertainty"])
