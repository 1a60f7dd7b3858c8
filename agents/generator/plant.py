"""A wind, solar or hydro plant: it sells its forecast a day ahead, and then gives what the weather allows."""

import mesa
import numpy as np

from gridflock.agents.base.agent import ISO
from gridflock.agents.base.messages.market import ResourceBid, ResourcePower
from gridflock.agents.base.resource import Resource
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.arrays import Floats, ratio

_ERROR_MEMORY_H = 6.0  # an assumption: the time in which the present error of the forecast fades to a third
_DIM_SHARE = 0.1  # of the capacity: keeps an error at dawn from being scaled up without bound


class Plant(Resource):
    """Its power costs nothing, so the ISO curtails it only where the price would otherwise fall below zero."""

    _hears = ()  # type: ignore[assignment]

    def __init__(
        self, simulation: mesa.Model, name: str, bus: int, fuel: str, capacity_mw: float, mw: Pool, covered: bool
    ) -> None:
        """The two series of `mw` are the day-ahead forecast, and what is really available.

        It is `covered` if the system's own requirement of reserve allows for its errors.
        """
        super().__init__(simulation, name, bus)
        self.fuel, self.capacity_mw, self._mw = fuel, capacity_mw, mw
        self._uncertain = fuel != "hydro" and not covered
        self.journal.add_untimed("plants", plant=name, bus=self.bus, fuel=fuel, capacity_mw=capacity_mw)

    def bid(self, day: Day) -> None:
        hourly_mw = day.by_hour(self._mw.window(day.first, day.horizon_intervals)[0]).mean(axis=1)
        self.send(ISO, ResourceBid(self._position, -hourly_mw, day.hours, self._uncertain))

    def act(self, now: Interval) -> None:
        ahead_mw = -self._outlook_mw(now)
        self.send(ISO, ResourcePower(self._position, float(ahead_mw[0]), self._uncertain, ahead_mw))

    def _outlook_mw(self, now: Interval) -> Floats:
        """What it has now, and for later intervals the forecast with a fading part of its present error."""
        forecast_mw, (actual_mw, *_) = self._mw.window(now.index, now.day.horizon_intervals - now.position)
        error_mw = (actual_mw - forecast_mw[0]) * np.exp(-np.arange(len(forecast_mw)) * now.dt_h / _ERROR_MEMORY_H)
        if self.fuel == "solar":  # clouds take a share of the sun
            error_mw *= ratio(forecast_mw, max(float(forecast_mw[0]), _DIM_SHARE * self.capacity_mw))
        return np.append(actual_mw, (forecast_mw + error_mw)[1:].clip(0, self.capacity_mw))
