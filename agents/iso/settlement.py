"""Two-settlement of energy, pay for services and redispatch, and make-whole payments."""

import dataclasses
import functools
from collections import defaultdict

import numpy as np

from gridflock.agents.base.agent import ISO, RETAILER
from gridflock.agents.base.ledger import (
    AS_BID,
    DAY_AHEAD_ENERGY,
    INERTIA,
    MAKE_WHOLE,
    REAL_TIME_ENERGY,
    REDISPATCH,
    RESERVE,
    SERVICES,
    UPLIFT,
    Ledger,
)
from gridflock.agents.base.messages.market import Statement
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.designs.changes import Changes
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.grids.physical import Flows

_DUST = 1e-6  # of the load


def with_scarcity(auction: Auction, dispatch: Schedule, flows: Flows, followed: Followed) -> Schedule | None:
    """The dispatch at the interval's mean prices, if more load was shed than it ordered.

    For as long as that lasted, energy was worth the value of lost load at every bus, and everyone gave all they could.
    """
    if (flows.unserved_mw - dispatch.unserved_mw[:, 0]) @ flows.live <= _DUST * auction.size_mw:
        return None
    share, old = followed.scarce_share, dispatch.prices

    def mean(price: Floats, meanwhile: float = auction.rules.unserved_price) -> Floats:
        return price * max(1 - share, 1e-300) + share * meanwhile  # a limit that is infinite stays so

    parts = {name: mean(getattr(old, name), 0.0) for name in ("congestion", "loss", "branch")}
    prices = dataclasses.replace(old, nodal=mean(old.nodal), energy=mean(old.energy), **parts)
    return dataclasses.replace(
        dispatch, prices=prices, floor_price=mean(dispatch.floor_price), ceiling_price=mean(dispatch.ceiling_price)
    )


def reserve_of(schedule: Schedule, period: int) -> tuple[Floats, Floats]:
    """By unit, by store and by resource: the reserve that it holds, and its price."""
    prices, of_resources = schedule.prices, schedule.resource_services_mw[1, :, period]
    price = (
        prices.unit_reserve[:, period],
        prices.store_reserve[:, period],
        prices.reserve[period].repeat(len(of_resources)),
    )
    held_mw = schedule.reserve_mw[:, period], schedule.store_reserve_mw[:, period], of_resources
    return np.concatenate(held_mw), np.concatenate(price)


class Settlement:
    """The ISO's side of the ledger. It keeps the surplus from congestion and losses, and passes on the rest."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._paid: dict[str, dict[str, float]] = defaultdict(functools.partial(defaultdict, float))
        self._consumed_mwh: dict[str, float] = defaultdict(float)
        self._offered_cost: dict[str, float] = defaultdict(float)
        self._forfeited: set[str] = set()
        self._energy_in_changes = 0.0

    def pay(self, party: str, item: str, amount: float) -> None:
        self._ledger.pay(ISO, party, item, amount)
        self._paid[party][item] += amount

    def energy(
        self,
        parties: list[str],
        party_of: Ints,
        sold_mw: Floats,
        delivered_mw: Floats,
        day_ahead_price: Floats,
        real_time_price: Floats,
        dt_h: float,
    ) -> None:
        """What was sold day ahead gets that price, and only the deviation gets the real-time price."""
        firsts = np.bincount(party_of, sold_mw * day_ahead_price).tolist()
        seconds = np.bincount(party_of, (delivered_mw - sold_mw) * real_time_price).tolist()
        for party, first, second in zip(parties, firsts, seconds, strict=True):
            self.pay(party, DAY_AHEAD_ENERGY, first * dt_h)
            self.pay(party, REAL_TIME_ENERGY, second * dt_h)

    def interval(
        self,
        now: Interval,
        book: DayAhead,
        dispatch: Schedule,
        flows: Flows,
        stores_mw: Floats,
        resources: dict[str, tuple[int, float, float]],
        changes: Changes | None,
    ) -> None:
        """All but regulation. `resources` has each one's bus, and the MW that it bought and took."""
        awards, hour, retail_mw = book.schedule, now.hour, flows.demand_mw
        day_ahead, real_time = awards.prices.nodal[:, hour], dispatch.prices.nodal[:, 0]
        settle = functools.partial(self.energy, dt_h=now.dt_h)
        sold_mw, delivered_mw = book.sold_mw[:, hour], np.concatenate([flows.unit_mw, -stores_mw])
        settle(book.parties, book.party_of, sold_mw, delivered_mw, day_ahead[book.bus_of], real_time[book.bus_of])
        if resources:
            bus, bought_mw, taken_mw = map(np.array, zip(*resources.values(), strict=True))
            settle(list(resources), np.arange(len(bus)), -bought_mw, -taken_mw, day_ahead[bus], real_time[bus])
            for name, mw in zip(resources, taken_mw.tolist(), strict=True):
                self._consumed_mwh[name] += max(mw, 0.0) * now.dt_h
            retail_mw = retail_mw - sum_by(bus, taken_mw, len(retail_mw))
        alone = np.zeros(len(retail_mw), np.int64)
        settle([RETAILER], alone, -book.retail_mw[:, hour], -retail_mw, day_ahead, real_time)
        self._consumed_mwh[RETAILER] += float(np.maximum(retail_mw, 0.0).sum()) * now.dt_h
        self._reserve(now, book, dispatch)
        if book.auction.rules.max_rocof_hz_per_s is not None:
            self._inertia(now, book, dispatch)
        if book.sold.asked is not None:
            self._pay_each(book, AS_BID, (book.income[:, hour] - sold_mw * day_ahead[book.bus_of]) * now.dt_h)
        if changes is not None:
            self._redispatch(changes, dispatch, now.dt_h)

    def _redispatch(self, changes: Changes, dispatch: Schedule, dt_h: float) -> None:
        """A change is paid at its offer, in place of the real-time price.

        What the changes add up to stands in for the market's energy or covers losses, so it is no cost of redispatch.
        """
        at_market = changes.moved_mw * dispatch.prices.nodal[changes.bus, 0] * dt_h
        for party, payment, taken_back in zip(changes.party, changes.payment.tolist(), at_market.tolist(), strict=True):
            self.pay(party, REDISPATCH, payment)
            self.pay(party, REAL_TIME_ENERGY, -taken_back)
        self._energy_in_changes += float(changes.moved_mw.sum() * dispatch.prices.energy[0]) * dt_h

    def _inertia(self, now: Interval, book: DayAhead, dispatch: Schedule) -> None:
        (sold_mw, first), (held_mw, second) = (
            (each.store_inertia_mw[:, period], each.prices.inertia[period])
            for each, period in ((book.schedule, now.hour), (dispatch, 0))
        )
        amounts = (sold_mw * first + (held_mw - sold_mw) * second) * now.dt_h
        self._pay_each(book, INERTIA, np.append(np.zeros(len(dispatch.on)), amounts))

    def _reserve(self, now: Interval, book: DayAhead, dispatch: Schedule) -> None:
        """As for energy: the award gets the day-ahead price, and the change from it the real-time price."""
        (sold_mw, first), (held_mw, second) = reserve_of(book.schedule, now.hour), reserve_of(dispatch, 0)
        sold_mw[: len(dispatch.on)] *= dispatch.on[:, 0]  # a unit that does not run forfeits its award
        amounts, scheduled = (sold_mw * first + (held_mw - sold_mw) * second) * now.dt_h, len(book.party_of)
        self._pay_each(book, RESERVE, amounts[:scheduled])
        for name, amount in zip(book.auction.services.names, amounts[scheduled:].tolist(), strict=True):
            self.pay(name, RESERVE, amount)

    def _pay_each(self, book: DayAhead, item: str, amounts: Floats) -> None:
        """By unit and then by store."""
        for party, amount in zip(book.parties, np.bincount(book.party_of, amounts).tolist(), strict=True):
            self.pay(party, item, amount)

    def incurred(self, party: str, offered_cost: float, forfeits: bool) -> None:
        """A unit that trips bears the cost of buying back what it sold: it forfeits being made whole that day."""
        self._offered_cost[party] += offered_cost
        if forfeits:
            self._forfeited.add(party)

    def close_day(self) -> dict[str, Statement]:
        """Make whole each unit that did not recover its offered costs, and charge the services to the load."""
        for party, cost in self._offered_cost.items():
            if party not in self._forfeited:
                self.pay(party, MAKE_WHOLE, max(cost - sum(self._paid[party].values()), 0.0))
        services = sum(items.get(item, 0.0) for items in self._paid.values() for item in SERVICES)
        services, self._energy_in_changes = services - self._energy_in_changes, 0.0
        total_mwh = sum(self._consumed_mwh.values())
        for party, mwh in (self._consumed_mwh if total_mwh > 0 else {RETAILER: 1.0}).items():
            self.pay(party, UPLIFT, -services * (mwh / (total_mwh or 1.0)))
        self._consumed_mwh.clear()
        statements = {party: Statement(dict(items)) for party, items in self._paid.items()}
        self._paid.clear()
        self._offered_cost.clear()
        self._forfeited.clear()
        return statements
