"""Clears the market around stores that schedule themselves: to the auction, they are part of the load."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Prices, Schedule
from gridflock.common.arrays import Floats


def around_self_scheduled(auction: Auction, clear: Callable[[Auction], Schedule]) -> Schedule:
    if not (schedules := [store.own for store in auction.stores if store.own is not None]):
        return clear(auction)
    s, units = auction.stores, len(auction.units)
    own = np.array([store.own is not None for store in s], dtype=bool)
    power_mw, regulation_mw, energy_mwh = np.array([each[:3] for each in schedules]).transpose(1, 0, 2)
    # A store that an outage has cut off comes with no power.
    power_mw = power_mw.clip(-s.discharge_mw[own], s.charge_mw[own])
    regulation_mw = np.minimum(regulation_mw, s.regulation_mw[own])
    ours = np.array([[each.replaces_regulation] for each in schedules])
    constraints = tuple(
        dataclasses.replace(each, offset=each.offset + s.series[each.series][own, 0] @ power_mw)
        for each in auction.constraints
    )
    rest = clear(
        dataclasses.replace(
            auction,
            stores=s.only(np.flatnonzero(~own)),
            fixed_mw=auction.fixed_mw + auction.at_buses(s.bus[own], power_mw),
            regulation_mw=np.maximum(auction.regulation_mw - (regulation_mw * ours).sum(axis=0), 0.0),
            reserve_mw=auction.reserve_mw + (regulation_mw * ~ours).sum(axis=0),  # room for a foreign signal
            constraints=constraints,
        )
    )

    def merged(theirs: Floats, values: Floats | float = 0.0) -> Floats:
        rows = np.zeros((len(own), auction.periods))
        rows[~own], rows[own] = theirs, values
        return rows

    def priced(prices: Prices) -> Prices:
        return dataclasses.replace(
            prices, stored=merged(prices.stored), store_reserve=merged(prices.store_reserve, prices.reserve)
        )

    as_taken = -power_mw * rest.prices.nodal[s.bus[own]]  # it names no price of its own
    return dataclasses.replace(
        rest,
        charge_mw=merged(rest.charge_mw, power_mw.clip(min=0)),
        discharge_mw=merged(rest.discharge_mw, (-power_mw).clip(min=0)),
        store_regulation_mw=merged(rest.store_regulation_mw, regulation_mw),
        store_reserve_mw=merged(rest.store_reserve_mw),
        store_inertia_mw=merged(rest.store_inertia_mw),
        energy_mwh=merged(rest.energy_mwh, energy_mwh),
        floor_price=np.vstack([rest.floor_price[:units], merged(rest.floor_price[units:], -np.inf)]),
        ceiling_price=np.vstack([rest.ceiling_price[:units], merged(rest.ceiling_price[units:], np.inf)]),
        prices=priced(rest.prices),
        marginal_prices=rest.marginal_prices and priced(rest.marginal_prices),
        asked=None if rest.asked is None else np.vstack([rest.asked[:units], merged(rest.asked[units:], as_taken)]),
    )
