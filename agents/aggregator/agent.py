"""The aggregator: it offers enrolled batteries to the ISO, splits each request among them, and shares the revenue."""

import dataclasses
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
from gridflock.agents.aggregator.bidding.paths import OwnScheduler
from gridflock.agents.aggregator.bidding.planner import Planner
from gridflock.agents.aggregator.delivery import Delivery
from gridflock.agents.aggregator.fairness import Workload
from gridflock.agents.aggregator.messages import Enrolment, Leeway, Payout, Quote
from gridflock.agents.aggregator.records import record_splits
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.aggregator.sharing import competing_share, owner_incomes
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.following import ASKED, MISSED
from gridflock.agents.aggregator.split.orders import FleetOrders, orders_for
from gridflock.agents.aggregator.split.reliability import Contact, Reach, Trust
from gridflock.agents.aggregator.split.request import OwnWeights
from gridflock.agents.base import ledger
from gridflock.agents.base.agent import AGGREGATOR, HOMES, ISO, RETAILER
from gridflock.agents.base.asset import TRUTH, Asset, Holding, Offer, Tally, Terms, departure, offered_store
from gridflock.agents.base.messages.market import (
    DayAheadPrices,
    Disqualification,
    StorageAward,
    StorageOffer,
    SystemForecast,
)
from gridflock.agents.base.messages.programmes import EventCall, EventPay
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.records import record_storage
from gridflock.common.arrays import Bools, Floats, Ints, ratio
from gridflock.common.errors import InputError
from gridflock.common.user_file import function_in

REVENUE_SHARE = "revenue share"
EARNED = ledger.DAY_AHEAD_ENERGY, ledger.REAL_TIME_ENERGY, *ledger.SERVICES, ledger.EVENT_PAY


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
    _bid: tuple[Store, ...]  # the same, with any schedule of its own
    _event: EventCall  # today's
    _revenue: float  # of the last day that was closed
    _before_kwh: Floats  # the batteries' meters as this interval of an event began
    _offered: tuple[Store, ...]  # in this interval
    _reach: Reach  # in this interval
    _orders: FleetOrders  # in this interval

    phase_order = MappingProxyType({"plan": -1.5, "bid": 2, "close_day": 0.5})
    _role, _hears = "aggregator", (SystemForecast, DayAheadPrices, EventCall)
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
        file, function = settings.scheduler_file, settings.scheduler
        own = function_in(file, function, f"{key}.scheduler") if file and function else None
        self._planner, self._delivery = Planner(len(self._bus_ids), own, f"{key}.scheduler"), Delivery(households)
        self.ledger.received_since(self.name)
        self.scheduler = None
        if settings.bidding != "offer" and own is None:
            from gridflock.agents.aggregator.bidding.scheduler import Scheduler  # its libraries take a second to import

            self.scheduler = Scheduler(settings, self._stream("price scenarios"))

    def plan(self, day: Day) -> None:
        self._event = self.take(EventCall).get(RETAILER, EventCall(()))
        if self.settings.counts_owner_costs:
            system = self.by_sender(SystemForecast).get(ISO)
            most_mw = 0.0 if system is None else system.regulation_mw
            quote = Quote(
                share=self.revenue_share,
                event_pay_per_kwh=self._event.pay_per_kwh(day),
                energy_price_per_kwh=float(self._planner.energy_price.mean()) / 1000,
                regulation_price_per_kw=self._planner.regulation_price * self._regulates / 1000,
                regulation_kw=math.inf if most_mw is None else 1000 * most_mw,
            )
            self.send(HOMES, quote)

    def bid(self, day: Day) -> None:
        for enrolment in self.take(Enrolment).values():
            self._enrol(enrolment)
        rows = self._batteries
        self._workload.open_day(self.fleet[rows], self._household[rows], self._bus[self._group][rows])
        self._stores = self._for_a_day()
        self._end_mwh = np.array([store.end_mwh for store in self._stores])
        self._delivery.open_day(self._event.calls, len(self.fleet))
        self._bid_plan(day)

    def _bid_plan(self, day: Day) -> None:
        stores, system = self._stores, self.latest(SystemForecast)
        self._planner.open_day(day, stores, system, 1000 * self._event.pay_per_kwh(day))
        if self.scheduler:
            stores = self.scheduler.day_ahead(day, stores, system, self.take(DayAheadPrices).get(ISO))
        if (path := self._planner.path) is not None:
            stores = path.attached(stores, day.horizon_h, system.regulation_mw is not None)
        self._bid = stores
        self.send(ISO, StorageOffer(self._as_bid(stores)))

    def confirm(self, day: Day) -> None:
        award = self.by_sender(StorageAward).get(ISO)
        self._planner.learn(self._stores, self.latest(DayAheadPrices), self.latest(SystemForecast), award)

    def act(self, now: Interval) -> None:
        self._reach = self._contact.advance(now.dt_h)
        if not len(self.fleet):
            return
        stores = self._virtual(*power_for_an_interval(self._controller, now.dt_h, self._reach.seen), all_day=False)
        if (path := self._planner.path) is not None and self.by_sender(StorageAward):
            step = path.step(now, stores, self.latest(StorageAward).regulation_mw)
            stores = step.attached(stores, 1, self.latest(SystemForecast).regulation_mw is not None)
        elif self.scheduler and self.by_sender(StorageAward):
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
        if self._delivery.is_on(now):
            self._before_kwh = self.fleet.charged_kwh - self.fleet.discharged_kwh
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
        if self._delivery.is_on(now):
            moved_kwh = self.fleet.charged_kwh - self.fleet.discharged_kwh - self._before_kwh
            own_kw = 0.0 if self._leeway is None else self._leeway.own_kw
            if meter := self._delivery.read(now, moved_kwh, own_kw, self._controller.weight):
                self.send(RETAILER, meter)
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
        """Owners share in a day's gain: in events by what they gave, and else by the power that they offered.

        A day's loss stays with the aggregator.
        """
        received = self.ledger.received_since(self.name)
        revenue = sum(amount for item, amount in received.items() if item not in (REVENUE_SHARE, ledger.GUARANTEE))
        gain, share, self._revenue = max(revenue, 0.0), self.revenue_share, revenue
        if step := self.settings.revenue_share_step:
            enrolled = sum(len(each.fleet) for each in self.model.agents if isinstance(each, Aggregator))
            best = competing_share(len(self.fleet) / max(enrolled, 1), self._switch_sensitivity)
            self.revenue_share += min(max(best - share, -step), step)
        if not len(self.fleet):
            return
        self.ledger.pay(self.name, HOMES, REVENUE_SHARE, share * gain)
        power = self.fleet.max_discharge_kw if self._leeway is None else self._leeway.offered_kwh
        events = self._delivery.earned(self.take(EventPay).get(RETAILER, EventPay({}, {})), self._household)
        for_events, weight = min(float(events.sum()), gain), self._controller.weight
        incomes = owner_incomes((gain - for_events) / weight, share, power if power.any() else power + 1)
        incomes += owner_incomes(for_events / weight, share, events)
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
            other_income=float(revenue - sum(received.get(item, 0.0) for item in EARNED)),
            offered_share=offered,
            asked_mwh=asked_mwh,
            missed_mwh=missed_mwh,
            wear_price_per_mwh=1000 * float(self.fleet.wear_cost_per_kwh.mean()),
            **self._workload.close_day(self.fleet[self._batteries]),
        )

    def _schedule_by(self, own: OwnScheduler) -> None:
        """As if the scenario had named this function. Only before the first bid."""
        self.settings = self.settings.model_copy(update={"scheduler": own.__name__})
        self._planner, self.scheduler = Planner(len(self._bus_ids), own, self.name), None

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
            self.send(ISO, StorageOffer(self._as_bid(self._bid)))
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
            "supports_frequency": True,
        }
        if self.by_sender(Disqualification):
            terms["regulation_mw"] = 0.0
        stores = virtual_batteries(self._controller, self._bus, charge_mw, discharge_mw, self._end_mwh, **terms)
        if self._leeway is None:
            return stores
        stores = at_levels(stores, self._controller, self._leeway, all_day)
        return self._at_owners_costs(stores, self._leeway) if self.settings.counts_owner_costs else stores

    def _at_owners_costs(self, stores: tuple[Store, ...], leeway: Leeway) -> tuple[Store, ...]:
        """Priced so that the owners' share of the income covers their wear, and what they lose by lending."""
        share, kw = max(self.revenue_share, 1e-3), np.minimum(leeway.charge_kw, leeway.discharge_kw)
        premium = 1000 * float(ratio(float(leeway.asked_per_kw @ kw), float(kw.sum()))) / 24 / share
        return tuple(
            dataclasses.replace(store, wear_per_mwh=store.wear_per_mwh / share, regulation_premium=premium)
            for store in stores
        )

    @property
    def _regulates(self) -> bool:
        settings = self.settings
        sells = settings.scheduler is None and settings.bidding in ("offer", "hiems", "constant")
        return sells and not self.by_sender(Disqualification)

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
