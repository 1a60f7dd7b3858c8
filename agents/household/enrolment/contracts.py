"""The homes' side of their contracts, where an aggregator gets virtual batteries in place of the real ones."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridflock.agents.aggregator.messages import Payout
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.messages.market import Served
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.enrolment.guarantee import Guarantee
from gridflock.agents.household.enrolment.portfolio import Portfolio
from gridflock.agents.household.enrolment.slices import Rehearsal, Slices
from gridflock.agents.household.enrolment.unenrolled import Unenrolled
from gridflock.agents.household.state import HomeState
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.common.arrays import Floats, Ints


class Contracts:
    """`unenrolled` is given under the `stacked` contract."""

    portfolio: Portfolio  # today's

    def __init__(self, homes: HomeState, unenrolled: Unenrolled | None) -> None:
        self._homes, self._unenrolled = homes, unenrolled
        self._slices = Slices(homes.settings, homes.population, homes.site.batteries)
        self._guarantee = Guarantee(homes)
        self._battery_earnings = homes.accounts.earnings.copy()
        homes.site.batteries.leaks_in_step = False

    def open_day(self, day: Day, rehearse: Rehearsal) -> None:
        self._slices.open_day(rehearse, day.intervals, day.dt_h)
        self.portfolio = Portfolio(self._homes.population, [self._slices])
        if self._unenrolled is not None:
            self._guarantee.covered[self._slices.home] = True

    @contextmanager
    def homes_parts(self) -> Iterator[None]:
        """Within it, the batteries are what the homes have of them."""
        self._slices.carve()
        yield
        self._slices.mend()

    def begin(self, now: Interval, rates: Rates, dark: Ints) -> None:
        """Once the cuts are known, and before the homes use their batteries."""
        self._slices.carve(self._homes.site.outages.cut)
        if self._unenrolled is not None:
            self._unenrolled.act(now, rates, self._guarantee.meters, dark, None)

    def offer(self, now: Interval) -> None:
        self.portfolio.offer(now.dt_h)

    def meter(self, now: Interval) -> None:
        self.portfolio.meter(now.dt_h)
        self._homes.site.batteries.fleet.leak(now.dt_h)

    def settle(self, now: Interval, rates: Rates, served: Served) -> None:
        site = self._homes.site if self._unenrolled is None else self._unenrolled.site
        bus = self._homes.population.bus
        net_kw = site.load_kw * served.load[bus] - site.solar_kw * served.solar[bus] + site.battery_kw
        net_kw[site.outages.cut] = 0.0
        self._guarantee.read(now, rates, net_kw)

    def close_day(self, ledger: Ledger, surcharge: Surcharge, payouts: dict[str, Payout]) -> None:
        homes, portfolio = self._homes, self.portfolio
        paid = np.zeros(len(portfolio.home))
        for aggregator, payout in payouts.items():
            paid[portfolio.rows_with(homes.aggregators.index(aggregator))] = payout.per_home
        homes.accounts.earnings += portfolio.by_home(paid)
        self._battery_earnings += portfolio.by_home(paid * portfolio.leeway.is_battery)
        homes.aggregators_kwh = self._slices.aggregators_kwh
        self._guarantee.close_day(ledger, surcharge, self._battery_cost())

    def _battery_cost(self) -> Floats:
        """Wear less stored value, without the enrolment that is guaranteed. Added calendar ageing is owed too."""
        homes, real = self._homes, self._homes.site.batteries
        if self._unenrolled is None:
            return real.by_home(real.ageing.wear_cost) - homes.stored_value() - self._battery_earnings
        twin = self._unenrolled.site.batteries
        twin.ageing.close_day()
        aged = (real.by_home(real.ageing.calendar_cost) - twin.by_home(twin.ageing.calendar_cost)).clip(min=0)
        stored_value = twin.by_home(twin.gained_kwh) * homes.accounts.worth_per_kwh
        return twin.by_home(twin.ageing.wear_cost) - stored_value - aged
