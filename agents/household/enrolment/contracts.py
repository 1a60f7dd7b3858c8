"""The homes' side of their contracts, where an aggregator gets virtual batteries in place of the real ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from gridflock.agents.aggregator.messages import Payout, Quote
from gridflock.agents.base.context import Context
from gridflock.agents.base.messages.market import Served
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.household.devices.device import Device
from gridflock.agents.household.enrolment.guarantee import Guarantee
from gridflock.agents.household.enrolment.installed import Installed
from gridflock.agents.household.enrolment.portfolio import Portfolio
from gridflock.agents.household.enrolment.slices import Rehearsal, Slices
from gridflock.agents.household.enrolment.unenrolled import Unenrolled
from gridflock.agents.household.enrolment.worth import Trial
from gridflock.agents.household.population import NO_BATTERY
from gridflock.agents.household.state import HomeState
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.common.arrays import Floats, Ints


class Contracts:
    """`unenrolled` is given under the `stacked` contract. Arrays are by home, and 0 stands for one of zeros."""

    portfolio: Portfolio  # today's

    def __init__(self, homes: HomeState, context: Context, unenrolled: Unenrolled | None = None) -> None:
        self._homes, self._context, self._unenrolled, people = homes, context, unenrolled, homes.population
        self._slices = Slices(homes.settings, people, homes.site.batteries)
        self._envelopes = homes.settings.feeder.envelopes
        self._devices: list[Installed] = []
        self._guarantee = Guarantee(homes)
        self._battery_earnings = homes.accounts.earnings.copy()
        self._willing = context.stream("device enrolment").random(len(people)) < homes.settings.participation
        self.planned_mw: Floats | float = 0.0  # of all devices, by bus and interval
        homes.site.batteries.leaks_in_step = False

    def install(self, device: Device) -> None:
        """A larger share keeps the owners of a smaller one."""
        people = self._homes.population
        order = self._context.stream(f"owners of {device.name}").permutation(len(people))
        if count := round(device.share * len(people)):
            self._devices.append(Installed(device, people, np.sort(order[:count])))

    def open_day(
        self,
        day: Day,
        rates: Rates,
        net: NetForecast,
        rehearse: Rehearsal,
        quotes: dict[int, Quote],
        trial: Callable[[], Trial],
    ) -> None:
        """A home enrols its devices with its battery, or else by chance. A renter enrols none."""
        people = self._homes.population
        self._slices.open_day(rehearse, day.intervals, day.dt_h, quotes, trial)
        enrolled = np.where(people.battery != NO_BATTERY, people.enrolled, self._willing & ~people.renting)
        for each in self._devices:
            each.open_day(day, rates.buy.copy(), enrolled)
            self._guarantee.covered[each.home] = True
        self.planned_mw = sum(each.planned_kw for each in self._devices) * people.homes_per_agent / 1000
        added_mw = np.broadcast_to(self.planned_mw, rates.buy.shape)[:, : day.intervals]
        envelope = partial(self._homes.site.feeders.shares_all_day, net, added_mw) if self._envelopes else None
        self.portfolio = Portfolio(people, [self._slices, *self._devices], envelope)
        if self._unenrolled is not None:
            self._guarantee.covered[self._slices.home] = True

    @property
    def own_kw(self) -> Floats | float:
        """What the devices draw on their homes' meters."""
        return self._of_devices(lambda each: each.own_kw)

    @property
    def fleet_kw(self) -> Floats | float:
        """What the aggregators moved them by."""
        return self._of_devices(lambda each: each.fleet_kw)

    def planned_rise_mw(self, now: Interval) -> float:
        if not self._devices:
            return 0.0
        return float(np.diff(np.sum(self.planned_mw, axis=0)[now.position : now.position + 2]).sum())

    @contextmanager
    def homes_parts(self) -> Iterator[None]:
        """Within it, the batteries are what the homes have of them."""
        self._slices.carve()
        yield
        self._slices.mend()

    def begin(self, now: Interval, rates: Rates, dark: Ints) -> None:
        """Once the cuts are known, and before the homes use their batteries."""
        site = self._homes.site
        self._slices.carve(site.outages.cut)
        for each in self._devices:
            each.act(now, site.outages.cut)
        site.add_load(self.own_kw)
        if self._unenrolled is not None:
            devices_kw = self._of_devices(lambda each: each.unenrolled_kw)
            self._unenrolled.act(now, rates, self._guarantee.meters, dark, devices_kw)

    def offer(self, now: Interval) -> None:
        site, envelope = self._homes.site, None
        if self._envelopes:
            envelope = partial(site.feeders.shares_now, site.load_kw - site.solar_kw + site.battery_kw)
        self._slices.unprompted_kw = site.battery_kw[self._slices.home] * ~site.outages.are_cut(self._slices.home)
        self.portfolio.offer(now.dt_h, envelope)

    def meter(self, now: Interval) -> None:
        self.portfolio.meter(now.dt_h)
        self._homes.site.batteries.fleet.leak(now.dt_h)

    def settle(self, now: Interval, rates: Rates, served: Served) -> None:
        site, people = self._homes.site, self._homes.population
        supplied = served.load[people.bus]
        supplied[site.outages.cut] = 0.0
        for each in self._devices:
            each.settle(now, supplied)
        if self._unenrolled is None:
            load_kw = site.load_kw + self._of_devices(lambda each: each.unenrolled_kw - each.own_kw)
        else:
            site = self._unenrolled.site
            load_kw = site.load_kw
        net_kw = load_kw * supplied - site.solar_kw * served.solar[people.bus] + site.battery_kw
        net_kw[site.outages.cut] = net_kw[people.renting] = 0.0
        self._guarantee.read(now, rates, net_kw)

    def charge_renters(self, members: Ints, amount: Floats) -> None:
        """A home that has turned to renting would have paid the same had it never enrolled."""
        self._guarantee.meters.total[members] += amount

    def close_day(self, day: Day, rates: Rates, surcharge: Surcharge, payouts: dict[str, Payout]) -> None:
        homes, portfolio = self._homes, self.portfolio
        paid = np.zeros(len(portfolio.home))
        for aggregator, payout in payouts.items():
            paid[portfolio.rows_with(homes.aggregators.index(aggregator))] = payout.per_home
        homes.accounts.earnings += portfolio.by_home(paid)
        self._battery_earnings += portfolio.by_home(paid * portfolio.leeway.is_battery)
        homes.aggregators_kwh = self._slices.aggregators_kwh
        homes.devices_wear_cost = self._of_devices(lambda each: each.wear_cost)
        to_refill = self._of_devices(lambda each: each.lacking_kwh) * rates.mean_buy(day)[homes.population.bus]
        self._guarantee.close_day(self._context.ledger, surcharge, self._battery_cost() - to_refill)

    def close_run(self) -> None:
        for each in self._devices:
            each.close_run()

    def _battery_cost(self) -> Floats:
        """Wear less stored value, without the enrolment that is guaranteed. Added calendar ageing is owed too."""
        homes, real = self._homes, self._homes.site.batteries
        if self._unenrolled is None:
            return real.by_home(real.ageing.wear_cost) - homes.stored_value() - self._battery_earnings
        twin = self._unenrolled.site.batteries
        twin.ageing.close_day()
        aged = (real.by_home(real.ageing.calendar_cost) - twin.by_home(twin.ageing.calendar_cost)).clip(min=0)
        stored_kwh = np.where(real.row >= 0, twin.by_home(twin.gained_kwh), homes.stored_change_kwh())
        return twin.by_home(twin.ageing.wear_cost) - stored_kwh * homes.accounts.worth_per_kwh - aged

    def _of_devices(self, values: Callable[[Installed], Floats]) -> Floats | float:
        if not self._devices:
            return 0.0
        total = np.zeros(len(self._homes.population))
        for each in self._devices:
            total[each.device.homes] += values(each)
        return total
