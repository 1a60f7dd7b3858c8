"""The cloud-energy-storage operator: it takes bookings, runs the shared battery, and charges rent and energy."""

import copy
import dataclasses

import mesa
import numpy as np

from gridflock.agents.base.agent import FINANCIER, HOMES, RETAILER, Agent
from gridflock.agents.base.messages.market import Blackout
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.ces import messages as renting
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.ces.setups import rent_for, take_bookings, worth_building_kwh
from gridflock.agents.ces.trading import Trading
from gridflock.agents.policies.base import rehearsed
from gridflock.agents.policies.choice import make_policy, users_class
from gridflock.agents.policies.day import PolicyDay
from gridflock.agents.retailer.charges import Standing
from gridflock.agents.retailer.messages import CustomerMeter, CustomerPlan, CustomerUse, Rates, Surcharge
from gridflock.agents.retailer.meters import Meters
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.records import BatteryLog, record_storage
from gridflock.common.arrays import Floats, Ints

RENT, MEMBER_ENERGY, CAPITAL = "rent", "members' energy", "capital"
_NO_BATTERY_KWH = 1e-9  # shares of it are still defined


@dataclasses.dataclass(frozen=True, kw_only=True)
class Site:
    bus: int
    bus_ids: Ints
    members: int  # agents, at the start
    weight: float  # homes for each agent


class CesOperator(Agent):
    """Its battery is sized for the member agents; the site's weight scales it, and all money, to real homes.

    Members pay the rates of the operator's bus on their own net import. The operator pays them on the net of all
    members and its battery, with a block for each member, and keeps the difference.
    """

    _role, _hears = "operator", (Blackout,)
    _stays_because = "homes have booked its space. Set households.ces_share to 0 for a run without it."

    def __init__(self, simulation: mesa.Model, name: str, settings: CesSettings, site: Site) -> None:
        super().__init__(simulation, name)
        self.settings, self.site = settings, site
        self.policy = make_policy(settings, users_class(settings, "ces"))
        self._build(settings.kwh_per_member * site.members)
        self._members = np.zeros(0, dtype=np.int64)
        self._meters, self._own_meter = Meters(0), Meters(1)
        self._refund = np.zeros(0)  # for the charge that members gave up with today's booking
        self._today: PolicyDay | None = None  # none on a day without members
        self._member_kw, self._real_kw = np.zeros(0), 0.0  # in this interval

    def plan(self, day: Day) -> None:
        """Allot the space on the expected rates, and tell the retailer what the battery is then expected to do."""
        members = self.latest(renting.BookingRequest).household
        self._meters, self._members = self._meters.carried_over(self._members, members), members
        self._meters.credit_outlook = self.latest(renting.BookingRequest).credit_outlook
        outlook = self._look_out(day)
        if self.settings.booking == "saving" and self.settings.sizing == "bookings" and day.index == 0:
            week = map(outlook._assuming, self.latest(renting.BookingRequest).recent_kw)
            self._build(max(worth_building_kwh(self.settings, self.policy, week, self.battery), _NO_BATTERY_KWH))
        requested_kwh, booked_kwh, self._refund = take_bookings(
            self.settings, self.policy, outlook, self.battery, members
        )
        self.send(HOMES, renting.Booking(requested_kwh, booked_kwh))
        power_kw = np.zeros(day.horizon_intervals)
        if len(members):
            member_kw = np.array([[kw.sum() for kw in rehearsed(self.policy, outlook, self.battery.virtual)]])
            power_kw = copy.deepcopy(self.battery).follow(member_kw, day.dt_h)
        battery_mw = self._at_bus(power_kw)
        self.send(RETAILER, CustomerPlan(0 * battery_mw, 0 * battery_mw, battery_mw))

    def bid(self, day: Day) -> None:
        if self._trading is not None:
            self._trading.offer()

    def act(self, now: Interval) -> None:
        virtual = self.battery.virtual
        if now.starts_day:
            self._today = (
                PolicyDay(self.policy, self._look_out(now.day), virtual, self._members) if len(virtual) else None
            )
        live = not any(news.dead[self.site.bus] for news in self.by_sender(Blackout).values())
        self._member_kw = virtual.step(self._decide(now) * live, now.dt_h)
        self._real_kw = float(self.battery.real.step(self._member_kw.sum(), now.dt_h)[0])
        prices = self.latest(Rates).buy[self.site.bus, : now.day.intervals]
        space = self._member_kw, virtual.stored_kwh, virtual.soc.copy(), self._meters.total.copy()
        self.send(HOMES, renting.MemberStorage(*space, float(prices[now.position]), float(prices.mean())))
        battery_mw = self._at_bus(self._real_kw)
        self.send(RETAILER, CustomerUse(0 * battery_mw, 0 * battery_mw, battery_mw))
        if self._trading is not None:
            self._trading.update_offer(now)

    def follow(self, now: Interval) -> None:
        if self._trading is not None:
            self._trading.follow(now)

    def meter(self, now: Interval) -> None:
        """Record both parts of the battery: the members', and the unbooked space."""
        site, members_part = self.site, self.battery.real
        if self._trading is not None:
            members_part = self._trading.meter(now)
        self._log.watch(self.battery.real, now.dt_h)
        at, power_mw = site.bus_ids[[site.bus]], self._at_bus(self._real_kw)[[site.bus]]
        record_storage(self.journal, self.name, members_part, site.weight, np.array([0]), at, power_mw)

    def settle(self, now: Interval) -> None:
        net_kw, rates, bus = self.latest(renting.MemberMeter).net_kw, self.latest(Rates), self.site.bus
        span, own_kw = rates.span(now, bus), float(net_kw.sum()) + self._real_kw
        span = span._replace(rules=span.rules.without(Standing))  # members pay those at home
        self._meters.read(net_kw + self._member_kw, span)
        members = max(len(net_kw), 1)  # it is billed as so many equal homes
        billed = self._own_meter.read(np.array([own_kw / members]), span).times(members * self.site.weight)
        import_mwh, export_mwh = (self._at_bus(max(kw, 0.0) * now.dt_h) for kw in (own_kw, -own_kw))
        self.send(RETAILER, CustomerMeter(import_mwh, export_mwh, billed))
        if self._today is not None:
            self._today.watch(now.position, net_kw, self._member_kw)

    def close_day(self, day: Day) -> None:
        self._meters.close_day(self.latest(Surcharge).per_kwh)
        rent, annuity = rent_for(self.settings, self.battery)
        energy, weight, rates = self._meters.total - self._refund, self.site.weight, self.latest(Rates)
        self.ledger.pay(HOMES, self.name, RENT, float(rent.sum()) * weight)
        self.ledger.pay(HOMES, self.name, MEMBER_ENERGY, float(energy.sum()) * weight)
        self.ledger.pay(self.name, FINANCIER, CAPITAL, annuity * weight)
        worth_per_kwh = float(self.settings.one_way * rates.mean_buy(day)[self.site.bus])
        self.send(HOMES, renting.MemberCharges(rent + energy, worth_per_kwh))
        self.journal.add_at(
            "operators",
            day.start.value,
            operator=self.name,
            bus=int(self.site.bus_ids[self.site.bus]),
            members=len(rent) * weight,
            booked_share=self.battery.booked_share,
            rent=float(rent.sum()) * weight,
            takings=float((rent + energy).sum()) * weight,
        )
        self._meters.total[:] = 0.0
        if self._today is not None:
            self._today.record(self.journal, day, self.name, rates)

    def close_run(self) -> None:
        self._log.record(self.journal, self.battery.real, self.name, 0, self.site.weight)

    def _build(self, capacity_kwh: float) -> None:
        settings, site = self.settings, self.site
        real = settings.battery(capacity_kwh, capacity_kwh * settings.kw_per_member / settings.kwh_per_member)
        self.battery, self._log = SharedBattery(real, shares_all_power=not settings.lets_by_the_kwh), BatteryLog(real)
        self._trading: Trading | None = None
        if settings.offer_unbooked:
            self._trading = Trading(self, self.battery, site.bus, site.weight, settings.offer_regulation)

    def _look_out(self, day: Day) -> Outlook:
        net, rows = self.latest(renting.BookingRequest).net, np.arange(len(self._members))
        return self.latest(Rates).outlook(day, net, np.full(len(rows), self.site.bus), self._meters, rows)

    def _decide(self, now: Interval) -> Floats:
        if self._today is None:
            return np.zeros(0)
        used = self.latest(Rates).used(now.position, self._meters, np.arange(len(self._members)))
        return self._today.decide(now.position, self.latest(renting.MemberDemand).net_kw, used)

    def _at_bus(self, kw: Floats | float) -> Floats:
        """Kilo-units of the agents' battery as mega-units of the real one, in an array over all buses."""
        mw = np.zeros((len(self.site.bus_ids), *np.shape(kw)))
        mw[self.site.bus] = np.asarray(kw) * self.site.weight / 1000
        return mw
