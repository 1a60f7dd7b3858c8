"""Merges like stores while the commitment is chosen.

Twenty nearly equal stores make the integer problem some twenty times slower, and hardly change which units run.
A pool's members move in proportion to their power. Dispatch and prices then treat each store on its own.
"""

import dataclasses
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from gridflock.agents.base.store import Store
from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.common.arrays import Floats, Ints, ratio
from gridflock.grids.sensitivities import DcModel

_ADDED = ("charge_mw", "discharge_mw", "min_mwh", "max_mwh", "energy_mwh", "end_mwh", "regulation_mw")
_AVERAGED = (
    "eta_charge",
    "eta_discharge",
    "wear_per_mwh",
    "max_cycles_per_day",
    "regulation_margin_h",
    "regulation_use",
)


def pool_stores(auction: Auction, grid: DcModel | None) -> tuple[Auction, Ints]:
    """The auction with pools for stores, and the pool of each store."""
    count = len(auction.stores)
    if count <= auction.rules.store_pools:
        return auction, np.arange(count)
    pool_of = fcluster(linkage(_traits(auction, grid), "ward"), auction.rules.store_pools, "maxclust") - 1
    share = _shares(auction, pool_of)

    def merged(pool: int) -> Store:
        inside = pool_of == pool
        values: dict[str, Any] = {name: float(auction.of_stores(name)[inside, 0].sum()) for name in _ADDED}
        values |= {name: float(auction.of_stores(name)[inside, 0] @ share[inside, pool]) for name in _AVERAGED}
        return Store(name=f"pool {pool}", bus=auction.stores[int(np.argmax(share[:, pool]))].bus, **values)

    pools = tuple(map(merged, range(share.shape[1])))
    sites = (auction.store_sites @ share).round(3)  # so that a day's ageing does not make it a new problem
    return dataclasses.replace(auction, stores=pools, pooled_sites=sites / sites.sum(axis=0)), pool_of.astype(np.int64)


def spread_over_members(schedule: Schedule, auction: Auction, pool_of: Ints) -> Schedule:
    """A schedule of pools as one of the auction's own stores. It may not keep each store's limits."""
    if not auction.stores:
        return schedule
    share = _shares(auction, pool_of)
    names = ("charge_mw", "discharge_mw", "store_regulation_mw", "store_reserve_mw", "energy_mwh")
    spread: dict[str, Any] = {name: share @ getattr(schedule, name) for name in names}
    prices = dataclasses.replace(schedule.prices, stored=schedule.prices.stored[pool_of])
    return dataclasses.replace(schedule, prices=prices, **spread)


def _shares(auction: Auction, pool_of: Ints) -> Floats:
    """Each store's (rows) share of the power of each pool (columns)."""
    member = np.eye(pool_of.max() + 1)[pool_of]
    power_mw = member * (auction.of_stores("charge_mw") + auction.of_stores("discharge_mw") + 1e-9)
    return np.asarray(power_mw / power_mw.sum(axis=0))


def _traits(auction: Auction, grid: DcModel | None) -> Floats:
    """What makes stores differ: duration, wear, whether they regulate, and where in the network they stand."""
    usable_mwh = auction.of_stores("max_mwh") - auction.of_stores("min_mwh")
    traits = [
        np.log1p(ratio(usable_mwh, auction.of_stores("discharge_mw"))),
        np.log1p(auction.of_stores("wear_per_mwh") / 10),
        2.0 * (auction.of_stores("regulation_mw") > 0),
    ]
    if grid is not None:
        traits.append((grid.ptdf @ auction.store_sites).T)
    return np.hstack(traits)
