"""What happens behind the meters in an interval. A request passes down three layers, and each may clip it."""

import math

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.devices.batteries import HomeBatteries
from gridflock.agents.household.devices.layers import Layers, manage
from gridflock.agents.household.devices.outages import Outages
from gridflock.agents.household.feeders.connections import Feeders
from gridflock.agents.household.population import Population
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.retailer.messages import FeederMeter
from gridflock.agents.services.inverter import convert
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.network import Network

_WARMEST_HOUR = 16


class Site:
    """By home: `demand_kw` and `sun_kw` are what it wants and could make, and the other three what it does.

    `battery_kw` leaves out whatever the aggregator does with an enrolled battery.
    """

    def __init__(
        self, settings: HouseholdSettings, people: Population, network: Network, rng: np.random.Generator
    ) -> None:
        self._settings, self._people = settings, people
        self.batteries = HomeBatteries(settings, people)
        self.outages = Outages(settings.outages, people.bus, network, rng)
        self.feeders = Feeders(settings.feeder, people, network)
        self.demand_kw = self.sun_kw = self.load_kw = self.solar_kw = self.battery_kw = np.zeros(len(people))
        self._last_output_kw = np.broadcast_to(np.nan, len(people))
        idle_kw = np.zeros(len(self.batteries.fleet))
        self.layers = Layers(idle_kw, idle_kw, idle_kw, idle_kw)  # by battery
        self._taken_kwh = idle_kw  # the batteries' meters before the aggregator acts, if there are feeders

    def begin(self, now: Interval, load: Floats, solar: Floats, dark: Ints) -> None:
        """`load` and `solar` give the present value of each series. `dark` lists the homes at dead buses."""
        people, settings = self._people, self._settings
        self.demand_kw = self.load_kw = people.mean_load_kw * load[people.load_series]
        self.sun_kw = self.solar_kw = people.solar_kw * solar[people.solar_series]
        turn = 2 * math.pi * (now.start.hour + now.start.minute / 60 - _WARMEST_HOUR) / 24
        self.batteries.chill(settings.temperature_swing_c * math.cos(turn))
        self.outages.begin(now, dark)

    def add_load(self, kw: Floats | float) -> None:
        """Of devices, after `begin`."""
        self.demand_kw = self.load_kw = self.demand_kw + kw

    def run(self, working_kw: Floats, dt_h: float) -> None:
        """Carry out what the policy asks of the working batteries."""
        batteries, rows = self.batteries, self.batteries.row[self.outages.cut]
        islanded, drained = rows[rows >= 0], batteries.drained()
        asked_kw = np.zeros(len(batteries.fleet))
        asked_kw[batteries.working] = working_kw
        if self._settings.outages.recharge == "full":
            asked_kw[batteries.working.stop :] = batteries.fleet[batteries.working.stop :].available_kw(True, dt_h)
        managed_kw = self._manage(asked_kw, islanded, drained, dt_h)
        converted_kw = self._convert(managed_kw, dt_h)
        self.layers = Layers(asked_kw, managed_kw, converted_kw, batteries.step(converted_kw, islanded, dt_h))
        self.battery_kw = batteries.by_home(self.layers.delivered_kw)
        if len(cut := self.outages.cut):
            self.load_kw, self.solar_kw = self.load_kw.copy(), self.solar_kw.copy()
            self.load_kw[cut], self.solar_kw[cut] = self.outages.ride_through(
                self.demand_kw[cut], self.sun_kw[cut] * (rows >= 0), self.battery_kw[cut], dt_h
            )
        if self._settings.services.ramp_share_per_min:
            self._last_output_kw = self.solar_kw - self.battery_kw
        for own in (islanded, drained):
            batteries.withdraw(own[own < batteries.enrolled.stop])
        if self.feeders.by_bus:
            self._taken_kwh = batteries.taken_kwh

    def meter_feeders(self, journal: Journal, dt_h: float, devices_kw: Floats | float) -> FeederMeter:
        """Once the aggregator has moved the enrolled batteries, and the devices by `devices_kw`."""
        enrolled_kw = self.batteries.by_home(self.batteries.taken_kwh - self._taken_kwh) / dt_h + devices_kw
        return self.feeders.meter(journal, self.load_kw - self.solar_kw + self.battery_kw + enrolled_kw)

    def _manage(self, asked_kw: Floats, islanded: Ints, drained: Ints, dt_h: float) -> Floats:
        """Backup comes first, then refilling the reserve, then the feeder's cap, then the home's own services."""
        batteries, working, managed_kw = self.batteries, self.batteries.working, asked_kw.copy()
        homes = batteries.owner[working]
        managed_kw[working] = manage(
            self._settings.services,
            asked_kw[working],
            self.demand_kw[homes],
            self.sun_kw[homes],
            roof_kw=self._people.solar_kw[homes],
            last_output_kw=self._last_output_kw[homes],
            dt_h=dt_h,
        )
        if self._settings.feeder.cap_kw is not None:
            battery_kw, lowest_kw = self._possible_kw(managed_kw, dt_h), self._possible_kw(-np.inf, dt_h)
            lowest_kw[np.setdiff1d(batteries.owner, homes)] = 0.0
            before_kw = battery_kw.copy()
            self.feeders.relieve(self._on_grid(self.demand_kw - self.sun_kw), battery_kw, lowest_kw)
            managed_kw = np.where((battery_kw != before_kw)[batteries.owner], battery_kw[batteries.owner], managed_kw)
        if len(drained):
            managed_kw[drained] = np.maximum(managed_kw[drained], batteries.refill_kw(drained, dt_h))
        if len(homes := batteries.owner[islanded]):
            managed_kw[islanded] = self.sun_kw[homes] - self._settings.outages.critical_share * self.demand_kw[homes]
        return managed_kw

    def _convert(self, managed_kw: Floats, dt_h: float) -> Floats:
        """A roof and a working battery share an inverter. Other batteries have their own, which never limits them."""
        share, batteries = self._settings.services.inverter_share, self.batteries
        if share == 1 and not self.feeders.by_bus:
            return managed_kw
        homes, possible_kw = batteries.owner[batteries.working], self._possible_kw(managed_kw, dt_h)
        kva, shared_kw = share * self._people.solar_kw, np.zeros(len(self._people))
        kva[homes] += share * batteries.fleet.max_discharge_kw[batteries.working]
        shared_kw[homes] = possible_kw[homes]
        sun_kw, kva = self._on_grid(self.sun_kw), self._on_grid(kva)
        self.solar_kw, passed_kw = convert(sun_kw, shared_kw, kva, kva)
        for rows, passed in self.feeders.control(self._on_grid(self.demand_kw), sun_kw, shared_kw, kva):
            self.solar_kw[rows], passed_kw[rows] = passed.solar_kw, passed.battery_kw
        clipped = np.abs(passed_kw - shared_kw)[batteries.owner] > 1e-12
        return np.where(clipped, passed_kw[batteries.owner], managed_kw)

    def _possible_kw(self, asked_kw: Floats | float, dt_h: float) -> Floats:
        """By home: what its battery would give the grid of this request."""
        fleet = self.batteries.fleet
        kw = np.clip(asked_kw, -fleet.available_kw(False, dt_h), fleet.available_kw(True, dt_h))
        return self._on_grid(self.batteries.by_home(kw))

    def _on_grid(self, kw: Floats) -> Floats:
        kw = kw.copy()
        kw[self.outages.cut] = 0.0
        return kw
