"""Clears the market around stores that schedule themselves: to the auction, they are part of the load."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.commitment.clearing import Clearing, Guess
from gridflock.agents.iso.commitment.storage import limits_mw
from gridflock.common.arrays import Bools, Floats


class ClearingAround(Clearing):
    def commit(self, auction: Auction, rough: bool = False) -> Schedule:
        return _around(auction, lambda rest: Clearing.commit(self, rest, rough))

    def dispatch(self, auction: Auction, on: Bools, guess: Guess | None) -> Schedule:
        return _around(auction, lambda rest: Clearing.dispatch(self, rest, on, guess))

    def recommit(self, auction: Auction, on: Bools, guess: Guess, on_cost: Floats) -> Bools:
        return super().recommit(_without_own(auction)[0], on, guess, on_cost)


def _without_own(auction: Auction) -> tuple[Auction, Bools, Floats]:
    """The auction of the others, which stores schedule themselves, and their power, regulation and energy."""
    own = np.array([store.own is not None for store in auction.stores], dtype=bool)
    if not (schedules := [store.own for store in auction.stores if store.own is not None]):
        return auction, own, np.zeros(0)
    power_mw, regulation_mw, energy_mwh = np.array([each[:3] for each in schedules]).transpose(1, 0, 2)
    # A store that an outage has cut off comes with no power.
    most_charge_mw, most_discharge_mw, most_regulation_mw = (mw[own] for mw in limits_mw(auction))
    power_mw, regulation_mw = (
        power_mw.clip(-most_discharge_mw, most_charge_mw),
        np.minimum(regulation_mw, most_regulation_mw),
    )
    counts = np.array([[each.replaces_regulation or auction.standing is not None] for each in schedules])
    foreign = np.array([[not each.replaces_regulation] for each in schedules])
    rest = dataclasses.replace(
        auction,
        stores=tuple(store for store in auction.stores if store.own is None),
        fixed_mw=auction.fixed_mw + auction.at_buses(auction.store_bus[own], power_mw),
        regulation_mw=np.maximum(auction.regulation_mw - (regulation_mw * counts).sum(axis=0), 0.0),
        reserve_mw=auction.reserve_mw + (regulation_mw * foreign).sum(axis=0),  # room for a foreign signal
        standing=auction.standing and auction.standing.of_stores(lambda mw: mw[~own], lambda worth: worth[~own]),
    )
    return rest, own, np.array([power_mw, regulation_mw, energy_mwh])


def _around(auction: Auction, clear: Callable[[Auction], Schedule]) -> Schedule:
    others, own, schedules = _without_own(auction)
    rest = clear(others)
    if others is auction:
        return rest
    (power_mw, regulation_mw, energy_mwh), units = schedules, len(auction.units)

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
        floor_price=np.vstack([rest.floor_price[:units], merged(rest.floor_price[units:], -np.inf)]),
        ceiling_price=np.vstack([rest.ceiling_price[:units], merged(rest.ceiling_price[units:], np.inf)]),
        prices=dataclasses.replace(rest.prices, stored=merged(rest.prices.stored)),
    )
