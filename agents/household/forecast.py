"""The homes' forecasts for the day, and their errors once it is over."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.forecasts import ForecastName, forecast
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.household.population import Population
from gridflock.agents.retailer.messages import CustomerPlan
from gridflock.common.arrays import Floats, Ints, sum_by


class HomeForecast:
    def __init__(self, name: ForecastName, people: Population, load: Pool, solar: Pool, buses: int) -> None:
        self._name, self._people, self._buses = name, people, buses
        self.load, self.solar = load, solar
        self.net = NetForecast.known(np.zeros((0, 0)))  # of every home, for the day last planned
        self._load_mw_by_series = self._by_bus_and_series(people.load_series, people.mean_load_kw, load)
        self._solar_mw_by_series = self._by_bus_and_series(people.solar_series, people.solar_kw, solar)

    def look_ahead(self, day: Day) -> None:
        people = self._people
        self.net = NetForecast(
            load=forecast(self._name, self.load, day),
            solar=forecast(self._name, self.solar, day, "solar"),
            load_series=people.load_series,
            solar_series=people.solar_series,
            load_kw=people.mean_load_kw,
            solar_kw=people.solar_kw,
        )

    def plan(self, battery_mw: Floats, devices_mw: Floats | float) -> CustomerPlan:
        load, solar = self.net.load.central, self.net.solar.central
        return CustomerPlan(
            self._load_mw_by_series @ load + devices_mw, self._solar_mw_by_series @ solar, battery_mw, devices_mw
        )

    def recent_kw(self, day: Day, rows: Ints, days: int) -> Floats:
        """Some homes' net demand on each of the last days, laid over this one and its look-ahead."""
        per_day, net = 24 * day.per_hour, self.net[rows]
        past = net.of(*(pool.window(day.first - days * per_day, days * per_day) for pool in (self.load, self.solar)))
        return past.reshape(len(rows), days, per_day).swapaxes(0, 1)[..., np.arange(day.horizon_intervals) % per_day]

    def sun_mw(self, interval: int) -> float:
        """What all roofs can really make in one of the run's intervals."""
        return float(self._solar_mw_by_series.sum(axis=0) @ self.solar.at(interval))

    def record_errors(self, journal: Journal, day: Day) -> None:
        """Load is relative to a home's mean, and solar to a roof's rating."""
        for quantity, band, pool in (("load", self.net.load, self.load), ("solar", self.net.solar, self.solar)):
            errors = band.errors(pool.window(day.first, day.intervals))
            journal.add_at("forecasts", day.start.value, quantity=quantity, **errors)

    def _by_bus_and_series(self, series: Ints, kw: Floats, pool: Pool) -> Floats:
        people, cells = self._people, self._buses * len(pool)
        return sum_by(people.bus * len(pool) + series, kw, cells).reshape(-1, len(pool)) * people.homes_per_agent / 1000
