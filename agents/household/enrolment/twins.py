"""What each home would have paid had it not enrolled, where no guarantee needs to know. Nothing in a run reads it."""

import copy

import numpy as np

from gridflock.agents.base.messages.market import Served
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.enrolment.unenrolled import Unenrolled
from gridflock.agents.household.state import HomeState
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.common.arrays import Ints


class Twins:
    """The books of the unenrolled homes, at this run's rates."""

    def __init__(self, homes: HomeState, unenrolled: Unenrolled) -> None:
        self._homes, self._unenrolled = homes, unenrolled
        self._meters = copy.deepcopy(homes.accounts.meters)

    def act(self, now: Interval, rates: Rates, dark: Ints) -> None:
        self._unenrolled.act(now, rates, self._meters, dark, 0.0)

    def settle(self, now: Interval, rates: Rates, served: Served) -> None:
        site, bus = self._unenrolled.site, self._homes.population.bus
        net_kw = site.load_kw * served.load[bus] - site.solar_kw * served.solar[bus] + site.battery_kw
        net_kw[site.outages.cut] = 0.0
        self._meters.read(net_kw, rates.span(now, bus))

    def close_day(self, day: Day, rates: Rates, surcharge: Surcharge) -> None:
        people, twin = self._homes.population, self._unenrolled.site.batteries
        self._meters.close_day(surcharge.per_kwh)
        self._meters.total += surcharge.per_home
        twin.ageing.close_day()
        stored_value = twin.gained_kwh * rates.mean_buy(day)[people.bus[twin.owner]] * twin.fleet.eta_discharge
        cost = self._meters.total + twin.by_home(twin.ageing.wear_cost - stored_value)
        self._homes.accounts.cost_of_twin = np.where(twin.row >= 0, cost, np.nan)
