"""Clears the market around stores that schedule themselves: to the auction, they are part of the load."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.commitment.clearing import Clearing
from gridflock.common.arrays import Floats
from gridflock.grids.sensitivities import Expansion


class ClearingAround(Clearing):
    def commit(self, auction: Auction, rough: bool = False) -> Schedule:
        return _around(auction, lambda rest: Clearing.commit(self, rest, rough))

    def dispatch(self, auction: Auction, expansion: Expansion | None, loss_price: float) -> Schedule:
        return _around(auction, lambda rest: Clearing.dispatch(self, rest, expansion, loss_price))


def _around(auction: Auction, clear: Callable[[Auction], Schedule]) -> Schedule:
    own = np.array([store.own is not None for store in auction.stores], dtype=bool)
    if not own.any():
        return clear(auction)
    schedules = [store.own for store in auction.stores if store.own is not None]
    power_mw, regulation_mw, energy_mwh = np.array([each[:3] for each in schedules]).transpose(1, 0, 2)
    # A store that an outage has cut off comes with no power.
    power_mw = power_mw.clip(-auction.of_stores("discharge_mw")[own], auction.of_stores("charge_mw")[own])
    regulation_mw = np.minimum(regulation_mw, auction.of_stores("regulation_mw")[own])
    counts = np.array([[each.replaces_regulation or auction.standing is not None] for each in schedules])
    counted_mw = (regulation_mw * counts).sum(axis=0)
    standing = auction.standing and dataclasses.replace(
        auction.standing, store_value_per_mwh=auction.standing.store_value_per_mwh[~own]
    )
    rest = clear(
        dataclasses.replace(
            auction,
            stores=tuple(store for store in auction.stores if store.own is None),
            fixed_mw=auction.fixed_mw + auction.store_sites[:, own] @ power_mw,
            regulation_mw=np.maximum(auction.regulation_mw - counted_mw, 0.0),
            reserve_mw=auction.reserve_mw + (regulation_mw * ~counts).sum(axis=0),  # room for a foreign signal
            standing=standing,
        )
    )

    def merged(theirs: Floats, ours: Floats | float = 0.0) -> Floats:
        rows = np.zeros((len(own), auction.periods))
        rows[~own], rows[own] = theirs, ours
        return rows

    return dataclasses.replace(
        rest,
        charge_mw=merged(rest.charge_mw, power_mw.clip(min=0)),
        discharge_mw=merged(rest.discharge_mw, (-power_mw).clip(min=0)),
        store_regulation_mw=merged(rest.store_regulation_mw, regulation_mw),
        store_reserve_mw=merged(rest.store_reserve_mw),
        energy_mwh=merged(rest.energy_mwh, energy_mwh),
        prices=dataclasses.replace(rest.prices, stored=merged(rest.prices.stored)),
    )
