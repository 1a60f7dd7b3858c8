"""The same homes, had none enrolled its battery. They meet the same load, sun, cuts and rates."""

import dataclasses

import numpy as np

from gridflock.agents.base.context import Context
from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.devices.site import Site
from gridflock.agents.household.forecast import HomeForecast
from gridflock.agents.household.population import Population
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.policies.base import Policy, Situation, ask
from gridflock.agents.retailer.messages import Rates
from gridflock.agents.retailer.meters import Meters
from gridflock.agents.retailer.outlook import Outlook
from gridflock.common.arrays import Floats, Ints


class Unenrolled:
    _outlook: Outlook  # today's

    def __init__(
        self, settings: HouseholdSettings, people: Population, context: Context, forecast: HomeForecast, policy: Policy
    ) -> None:
        nobody = dataclasses.replace(people, enrolled=np.zeros(len(people), dtype=bool))
        self.site = Site(settings, nobody, context.network, context.stream("power cuts"))
        self._bus, self._forecast, self._policy = people.bus, forecast, policy

    def act(self, now: Interval, rates: Rates, meters: Meters, dark: Ints, devices_kw: Floats | float) -> None:
        site, forecast, batteries = self.site, self._forecast, self.site.batteries
        rows, fleet = batteries.owner[batteries.working], batteries.fleet[batteries.working]
        if now.starts_day and len(rows):
            self._outlook = rates.outlook(now.day, forecast.net[rows], self._bus[rows], meters, rows)
            self._policy.plan(self._outlook, fleet)
        site.begin(now, forecast.load.at(now.index), forecast.solar.at(now.index), dark)
        site.add_load(devices_kw)
        asked_kw = np.zeros(0)
        if len(rows):
            net_kw, used = site.load_kw[rows] - site.solar_kw[rows], rates.used(now.position, meters, rows)
            asked_kw = ask(self._policy, Situation(self._outlook, now.position, fleet, net_kw, used))
        site.run(asked_kw, now.dt_h)
        batteries.close_interval(now.dt_h)
