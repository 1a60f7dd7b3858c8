"""The aggregator: it offers enrolled batteries to the ISO, splits each request among them, and shares the revenue."""

import math
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.aggregator.bidding.offers import (
    at_levels,
    power_for_a_day,
    power_for_an_interval,
    virtual_batteries,
)
from gridflock.agents.aggregator.fairness import Workload
from gridflock.agents.aggregator.messages import Enrolment, Leeway, Payout
from gridflock.agents.aggregator.records import record_splits
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.aggregator.sharing import competing_share, owner_incomes
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.following import ASKED, MISSED
from gridflock.agents.aggregator.split.orders import FleetOrders, orders_for
from gridflock.agents.aggregator.split.reliability import Contact, Reach, Trust
from gridflock.agents.aggregator.split.request import OwnWeights
from gridflock.agents.base.agent import AGGREGATOR, HOMES, ISO
from gridflock.agents.base.asset import TRUTH, Asset, Holding, Offer, Tally, Terms, departure, offered_store
from gridflock.agents.base.messages.market import (
    DayAheadPrices,
    Disqualification,
    Statement,
    StorageAward,
    StorageOffer,
    SystemForecast,
)
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.records import record_storage
from gridflock.common.arrays import Bools, Floats, Ints, ratio
from gridflock.common.errors import InputError
from gridflock.common.user_file import function_in

REVENUE_SHARE = "revenue share"


class Aggregator(Asset):
    # Set by each enrolment, of which the first comes before the first offer. A group is the batteries at one bus.
    fleet: Fleet
    _controller: Controller
    _household: Ints  # by battery
    _group: Ints  # by battery
    _bus: Ints  # by group
    _leeway: Leeway | None  # if the batteries are virtual
    _batteries: slice | Bools  # the rows that are no other device

    _stores: tuple[Store, ...]  # as the day began
    _offered: tuple[Store, ...]  # in this interval
    _reach: Reach  # in this interval
    _orders: FleetOrders  # in this interval

    phase_order = MappingProxyType({"bid": 2})
    _role, _hears = "aggregator", (SystemForecast, DayAheadPrices)
    _stays_because = "homes have enrolled with it. Set its share, or households.participation, to 0 instead."

    def __init__(
        self,
        simulation: mesa.Model,
        name: str,
        settings: AggregatorSettings,
        households: int,
        key: str,
        switch_sensitivity: float,
    ) -> None:
        """`settings` are those for the market's mode, and `key` is their place in the scenario."""
        super().__init__(simulation, name)
        self.settings, self.revenue_share = settings, settings.revenue_share
        self._switch_sensitivity, self._tally, self._worn = switch_sensitivity, Tally(), 0.0
        self._bus_ids = self.context.network.bus_ids
        self._weighting = _weighting(settings, key)
        offline = self._stream("homes offline")
        self._contact = Contact(settings.offline_share, settings.offline_h, households, offline)
        self._trust = Trust(len(self._bus_ids), 1 - settings.offline_share)
        self._workload = Workload()
        self._end_mwh: Floats | None = None  # by bus: the energy with which each day's schedule ends
        self.scheduler = None
        if settings.bidding != "offer":
            from gridflock.agents.aggregator.bidding.scheduler import Scheduler  # its libraries take a second to import

            self.scheduler = Scheduler(settings, self._stream("price scenarios"))

    def bid(self, day: Day) -> None:
        for enrolment in self.take(Enrolment).values():
            self._enrol(enrolment)
        rows = self._batteries
        self._workload.open_day(self.fleet[rows], self._household[rows], self._bus[self._group][rows])
        self._stores = stores = self._for_a_day()
        self._end_mwh = np.array([store.end_mwh for store in stores])
        if self.scheduler:
            stores = self.scheduler.day_ahead(
                day, stores, self.latest(SystemForecast), self.take(DayAheadPrices).get(ISO)
            )
        self.send(ISO, StorageOffer(self._as_bid(stores)))

    def act(self, now: Interval) -> None:
        self._reach = self._contact.advance(now.dt_h)
        if not len(self.fleet):
            return
        stores = self._virtual(*power_for_an_interval(self._controller, now.dt_h, self._reach.seen), all_day=False)
        if self.scheduler and self.by_sender(StorageAward):
            awarded_mw = self.latest(StorageAward).regulation_mw
            if now.hour and now.start == now.hour_start:
                self.scheduler.roll(now, self._for_a_day(), awarded_mw)
            stores = self.scheduler.real_time(now, stores, awarded_mw)
        self._offered = stores
        self.send(ISO, StorageOffer(self._as_bid(stores)))

    def follow(self, now: Interval) -> None:
        scheduled = bool(len(self.fleet) and self.by_sender(StorageAward))
        if scheduled and self._weighting == "hiems":
            self._aim_at_schedule(now)
        self._orders = orders_for(self, self._controller, self._bus, now, self._reach)
        self._worn = self._wear_so_far()
        if scheduled:
            pairs = zip(self._offered, self._stores, strict=True)
            self._orders.support_mw[:] = np.array([(a.charge_mw, a.discharge_mw, b.discharge_mw) for a, b in pairs]).T

    def meter(self, now: Interval) -> None:
        if not len(self.fleet):
            return
        orders, followed, output = self._orders, self._orders.following, self._orders.output()
        self.fleet.leak(now.dt_h)
        if self.scheduler:
            ticks = len(followed.response_mw)
            self.scheduler.hear(followed.heard[-ticks:], now.dt_h * 3600 / ticks)
        self._trust.observe(self._bus, orders.mean_mw(ASKED) * now.dt_h, orders.mean_mw(MISSED) * now.dt_h)
        self.send(ISO, output)
        self._tally.energy_mwh -= float(output.power_mw.sum()) * now.dt_h
        self._tally.cost += self._wear_so_far() - self._worn
        record_splits(self.journal, now, self.name, followed, self._household, self._bus_ids[self._bus])
        record_storage(
            self.journal,
            self.name,
            self.fleet,
            self._controller.weight,
            self._group,
            self._bus_ids[self._bus],
            output.power_mw,
            orders.setpoint,
        )

    def close_day(self, day: Day) -> None:
        """Owners share in a day's gain by the power that they offer. A day's loss stays with the aggregator."""
        revenue = sum(sum(statement.amounts.values()) for statement in self.take(Statement).values())
        gain, share = max(revenue, 0.0), self.revenue_share
        if step := self.settings.revenue_share_step:
            enrolled = sum(len(each.fleet) for each in self.model.agents if isinstance(each, Aggregator))
            best = competing_share(len(self.fleet) / max(enrolled, 1), self._switch_sensitivity)
            self.revenue_share += min(max(best - share, -step), step)
        if not len(self.fleet):
            return
        self.ledger.pay(self.name, HOMES, REVENUE_SHARE, share * gain)
        power = self.fleet.max_discharge_kw if self._leeway is None else self._leeway.offered_kwh
        incomes = owner_incomes(gain / self._controller.weight, share, power if power.any() else power + 1)
        self.send(HOMES, Payout(incomes, revenue))
        offered = float(self._trust.share[self._bus][self._group].mean())
        asked_mwh, missed_mwh = self._trust.close_day()
        self.journal.add_at(
            "fleet",
            day.start.value,
            aggregator=self.name,
            batteries=len(self.fleet),
            revenue=float(revenue),
            revenue_share=share,
            offered_share=offered,
            asked_mwh=asked_mwh,
            missed_mwh=missed_mwh,
            wear_price_per_mwh=1000 * float(self.fleet.wear_cost_per_kwh.mean()),
            **self._workload.close_day(self.fleet[self._batteries]),
        )

    def _true_stores(self) -> tuple[Store, ...]:
        return self._stores

    def _holding(self) -> Holding:
        power_mw = np.array([store.discharge_mw for store in self._stores])
        wear = float(power_mw @ np.array([store.wear_per_mwh for store in self._stores]))
        return Holding("aggregator", float(power_mw.sum()), float(ratio(wear, float(power_mw.sum()))))

    def _positions(self) -> list[int]:
        return [store.bus for store in self._stores]

    def _restate(self, day: Day, terms: Terms) -> None:
        if not isinstance(terms, Offer):
            raise InputError("an aggregator has a store at each bus, so it takes an Offer and no dictionary of terms.")
        if self.scheduler is None:
            self._standing = terms
            self.send(ISO, StorageOffer(self._as_bid(self._stores)))
        elif terms != TRUTH:
            raise InputError(f"it schedules itself by '{self.settings.bidding}'. Set its bidding to 'offer'.")

    def _as_offered(self) -> Offer:
        return departure(self._stores, self._as_bid(self._stores))

    def _as_bid(self, stores: tuple[Store, ...]) -> tuple[Store, ...]:
        if (offer := self._standing) is TRUTH or not isinstance(offer, Offer):
            return stores
        return tuple(offered_store(store, offer, self.context.offer_cap) for store in stores)

    def _wear_so_far(self) -> float:
        """At today's prices of wear. Only an owner wants to know, and a large fleet is slow to add up."""
        if self._owner is None:
            return 0.0
        fleet = self.fleet
        return float((fleet.charged_kwh + fleet.discharged_kwh) @ fleet.wear_cost_per_kwh) * self._controller.weight

    def _stream(self, purpose: str) -> np.random.Generator:
        return self.context.stream(purpose if self.name == AGGREGATOR else f"{purpose} of {self.name}")

    def _enrol(self, enrolment: Enrolment) -> None:
        self.fleet, settings = enrolment.fleet, self.settings
        self._leeway = leeway = enrolment.leeway
        self._batteries = slice(None) if leeway is None else leeway.is_battery
        self._household = enrolment.household.copy()
        self._bus, firsts, self._group = np.unique(enrolment.bus, return_index=True, return_inverse=True)
        self._controller = Controller(
            self.fleet,
            self._weighting,
            settings.redistribution,
            alpha=settings.alpha,
            shortfall_price_per_mwh=settings.shortfall_price_per_mwh,
            delay_s=settings.command_delay_s,
            edges=np.append(firsts, len(self.fleet)),
            weight=enrolment.homes_per_agent,
        )
        self._contact.enrol(self.fleet, self._household)
        self._end_mwh = None

    def _for_a_day(self) -> tuple[Store, ...]:
        power_mw = np.multiply(power_for_a_day(self._controller, self._leeway), self._trust.share[self._bus])
        return self._virtual(*power_mw, all_day=True)

    def _virtual(self, charge_mw: Floats, discharge_mw: Floats, *, all_day: bool) -> tuple[Store, ...]:
        terms = {
            "regulation_margin_h": self.settings.regulation_margin_h,
            "max_cycles_per_day": self.settings.max_cycles_per_day or math.inf,
        }
        if self.by_sender(Disqualification):
            terms["regulation_mw"] = 0.0
        stores = virtual_batteries(self._controller, self._bus, charge_mw, discharge_mw, self._end_mwh, **terms)
        return stores if self._leeway is None else at_levels(stores, self._controller, self._leeway, all_day)

    def _aim_at_schedule(self, now: Interval) -> None:
        """Each battery should be as far through its own window as its bus is scheduled to be, in mid-interval."""
        low, high, start = np.array([(each.min_mwh, each.max_mwh, each.energy_mwh) for each in self._stores]).T
        path = np.column_stack([start, self.latest(StorageAward).energy_mwh])
        through = (now.position % now.day.per_hour + 0.5) / now.day.per_hour
        fill = ratio(path[:, now.hour] * (1 - through) + path[:, now.hour + 1] * through - low, high - low)
        fleet = self.fleet
        self._controller.soc_reference[:] = fleet.soc_min + fill[self._group] * (fleet.soc_max - fleet.soc_min)


def _weighting(settings: AggregatorSettings, key: str) -> str | OwnWeights:
    if settings.weighting_file is None:
        return settings.weighting
    return function_in(settings.weighting_file, settings.weighting, f"{key}.weighting")
