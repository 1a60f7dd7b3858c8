"""Merges like stores while the commitment is chosen.

Twenty nearly equal stores make the integer problem some twenty times slower, and hardly change which units run.
A pool's members move in proportion to their power. Dispatch and prices then treat each store on its own.
"""

import dataclasses
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from gridflock.agents.base.store import Store
from gridflock.agents.iso.commitment.auction import Auction
from gridflock.common.arrays import Floats, Ints, ratio

_ADDED = ("charge_mw", "discharge_mw", "min_mwh", "max_mwh", "energy_mwh", "end_mwh", "regulation_mw")
_AVERAGED = (
    "eta_charge",
    "eta_discharge",
    "wear_per_mwh",
    "max_cycles_per_day",
    "regulation_margin_h",
    "regulation_use",
    "regulation_premium",
)


def pool_stores(auction: Auction, places: Floats | None) -> tuple[Auction, Ints]:
    """The auction with pools for stores, and the pool of each store. Rows of `places` tell buses apart."""
    count = len(auction.stores)
    if count <= auction.rules.store_pools:
        return auction, np.arange(count)
    pool_of = fcluster(linkage(_traits(auction, places), "ward"), auction.rules.store_pools, "maxclust") - 1
    share = _shares(auction, pool_of)

    def merged(pool: int) -> Store:
        inside = pool_of == pool
        values: dict[str, Any] = {name: float(auction.of_stores(name)[inside, 0].sum()) for name in _ADDED}
        values |= {name: float(auction.of_stores(name)[inside, 0] @ share[inside, pool]) for name in _AVERAGED}
        return Store(name=f"pool {pool}", bus=auction.stores[int(np.argmax(share[:, pool]))].bus, **values)

    pools = tuple(map(merged, range(share.shape[1])))
    standing = auction.standing and auction.standing.of_stores(
        lambda mw: (share > 0).T @ mw, lambda worth: share.T @ worth
    )
    pooled = dataclasses.replace(auction, stores=pools, pooled_sites=auction.stores_at_buses(share), standing=standing)
    return pooled, pool_of.astype(np.int64)


def _shares(auction: Auction, pool_of: Ints) -> Floats:
    """Each store's (rows) share of the power of each pool (columns)."""
    member = np.eye(pool_of.max() + 1)[pool_of]
    power_mw = member * (auction.of_stores("charge_mw") + auction.of_stores("discharge_mw") + 1e-9)
    return np.asarray(power_mw / power_mw.sum(axis=0))


def _traits(auction: Auction, places: Floats | None) -> Floats:
    """What makes stores differ: duration, wear, whether they regulate, and where in the network they stand."""
    usable_mwh = auction.of_stores("max_mwh") - auction.of_stores("min_mwh")
    traits = [
        np.log1p(ratio(usable_mwh, auction.of_stores("discharge_mw"))),
        np.log1p(auction.of_stores("wear_per_mwh") / 10),
        2.0 * (auction.of_stores("regulation_mw") > 0),
    ]
    if places is not None:
        traits.append(places[:, auction.store_bus].T)
    return np.hstack(traits)
