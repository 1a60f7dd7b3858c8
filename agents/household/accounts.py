"""Each home's money, beside what the same home would have paid at the same rates with less equipment."""

import numpy as np

from gridflock.agents.base.messages.market import Served
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.devices.batteries import HomeBatteries
from gridflock.agents.household.devices.site import Site
from gridflock.agents.retailer.charges import CreditOutlook
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.agents.retailer.meters import Billed, Meters
from gridflock.common.arrays import Floats, Ints


class Accounts:
    def __init__(self, bus: Ints, credit_outlook: CreditOutlook | None) -> None:
        self._bus = bus
        self.meters, self.grid_only, self.without_storage = (Meters(len(bus)) for _ in range(3))
        self.meters.credit_outlook = self.without_storage.credit_outlook = credit_outlook
        self.import_kwh = np.zeros(len(bus))
        self.metered_kw = np.zeros(len(bus))  # in the last interval
        self.earnings = np.zeros(len(bus))
        self.guarantee = np.zeros(len(bus))  # the part of the earnings that makes up a loss
        self.cost_not_enrolled = np.full(len(bus), np.nan)
        self.cost_of_twin = np.full(len(bus), np.nan)
        self.worth_per_kwh = np.zeros(len(bus))  # of what each home has in store, at the last day's prices

    @property
    def bill(self) -> Floats:
        return self.meters.total

    def read(self, now: Interval, rates: Rates, billed_kw: Floats, site: Site, served: Served) -> Billed:
        span, self.metered_kw = rates.span(now, self._bus), billed_kw
        load_kw, solar_kw = site.load_kw * served.load[self._bus], site.solar_kw * served.solar[self._bus]
        load_kw[site.outages.cut] = solar_kw[site.outages.cut] = 0.0
        self.import_kwh += billed_kw.clip(min=0) * now.dt_h
        self.grid_only.read(load_kw, span)
        self.without_storage.read(load_kw - solar_kw, span)
        return self.meters.read(billed_kw, span)

    def value_charge(self, day: Day, rates: Rates, batteries: HomeBatteries) -> None:
        """A stored kWh is worth what it would fetch at its own meter, at the day's mean price and after losses.

        That is the wholesale price for an enrolled battery, and the price of an import for any other.
        """
        bus = self._bus[batteries.owner]
        price = rates.mean_buy(day)[bus]
        price[batteries.enrolled] = rates.mean_wholesale[bus[batteries.enrolled]]
        self.worth_per_kwh = batteries.by_home(price * batteries.fleet.eta_discharge)

    def close_day(self, surcharge: Surcharge) -> None:
        for meters in (self.meters, self.grid_only, self.without_storage):
            meters.close_day(surcharge.per_kwh)
            meters.total += surcharge.per_home
