"""An external grid: to the ISO, a unit that always runs, and whose output is negative when it takes an export."""

import dataclasses
from typing import Any

import mesa

from gridflock.agents.base.agent import ISO
from gridflock.agents.base.messages.systems import HourlyPrices
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.generator.agent import Generator
from gridflock.common.arrays import Floats


class ExternalGrid(Generator):
    """It trades at a price for each hour, which is known a day ahead. It also regulates, and covers losses."""

    _hourly: Floats  # today's prices

    def __init__(self, simulation: mesa.Model, name: str, bus: int, prices: Pool | None = None, **terms: Any) -> None:
        """`prices` are added to the `cost_per_mwh` of its terms."""
        super().__init__(simulation, name, bus, **terms)
        self._prices, self._fixed_per_mwh = prices, self._unit.cost_per_mwh

    def bid(self, day: Day) -> None:
        if self._prices is not None:
            self._hourly = day.by_hour(self._prices.window(day.first, day.horizon_intervals)[0]).mean(axis=1)
            self._price_at(float(self._hourly.mean()))
            self.send(ISO, HourlyPrices(self._hourly - self._hourly.mean()))
        super().bid(day)

    def settle(self, now: Interval) -> None:
        if self._prices is not None:
            self._price_at(float(self._hourly[now.hour]))
        super().settle(now)

    def _price_at(self, price: float) -> None:
        """An offer that departs from the truth keeps its distance from it."""
        change, truthful = self._fixed_per_mwh + price - self._unit.cost_per_mwh, self._offered is self._unit
        self._unit = dataclasses.replace(self._unit, cost_per_mwh=self._unit.cost_per_mwh + change)
        offered = dataclasses.replace(self._offered, cost_per_mwh=self._offered.cost_per_mwh + change)
        self._offered = self._unit if truthful else offered
