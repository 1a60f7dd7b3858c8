"""Homes for the studies that need no market: a scenario's own homes, batteries, forecasts and days."""

import functools

import numpy as np

from gridflock.abm import Scenario
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.forecasts import ForecastName
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.household.forecast import HomeForecast
from gridflock.agents.household.population import draw_population, home_batteries
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats
from gridflock.common.streams import stream


class SolarHomes:
    """Homes that all have solar and a battery. Tables have a row for each home, in kW."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        shares = {"count": count, "solar_share": 1, "solar_battery": {"share": 1}, "ups": {"share": 0}}
        self.scenario = scenario.with_values({"households": shares})
        clock = Clock(self.scenario.time, self.scenario.market.lookahead_h)
        self.days, self.inputs = clock.days, gather_inputs(self.scenario, clock)
        pools, streams = (self.inputs.home_load, self.inputs.home_solar), functools.partial(stream, scenario.seed)
        self.people = draw_population(self.scenario.households, np.ones(1), len(pools[0]), len(pools[1]), streams)

    def batteries(self) -> Fleet:
        return home_batteries(self.scenario.households, self.people, np.arange(len(self.people)))

    def forecast(self, day: Day, name: ForecastName) -> NetForecast:
        inputs = self.inputs
        forecast = HomeForecast(name, self.people, inputs.home_load, inputs.home_solar, 1)
        forecast.look_ahead(day)
        return forecast.net

    def load_kw(self, day: Day) -> Floats:
        series = self.inputs.home_load.window(day.first, day.intervals)
        return self.people.mean_load_kw[:, None] * series[self.people.load_series]

    def solar_kw(self, day: Day) -> Floats:
        series = self.inputs.home_solar.window(day.first, day.intervals)
        return self.people.solar_kw[:, None] * series[self.people.solar_series]

    def sunniest_day(self) -> Day:
        return max(self.days, key=lambda day: self.inputs.home_solar.window(day.first, day.intervals).sum())
