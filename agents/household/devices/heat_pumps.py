"""Modulating air-source heat pumps, each heating a house that is one room: C·dT/dt = UA·(T_out + G − T) + COP·P."""

import math
from typing import Self

import mesa
import numpy as np

from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.device_settings import HeatPumpSettings
from gridflock.agents.household.devices.device import Device
from gridflock.common.arrays import Floats

HEAT_PUMPS = "heat pumps"
_GAINS_C = 5.0  # G: how far people, appliances and the sun keep a room above the air outside
_HOT_WATER_C = 50.0
_LEAST_LIFT_C = 15.0
_DESIGN_C = -12.0  # a heat pump is sized for this, or for the run's coldest weather if that is colder
_SIZE_SPREAD = 0.3  # standard deviation of the logarithm of a house's heat loss


def cop(carnot_share: float, outdoor_c: float, flow_c: float | None = None) -> float:
    """Radiators take water at 40 °C less the outdoor temperature, within 25 to 55 °C. At worst it is a plain heater."""
    flow_c = min(max(40 - outdoor_c, 25.0), 55.0) if flow_c is None else flow_c
    return max(carnot_share * (flow_c + 273.15) / max(flow_c - outdoor_c, _LEAST_LIFT_C), 1.0)


class HeatPumps(Device):
    def __init__(self, simulation: mesa.Model, settings: HeatPumpSettings, outdoor_c: Floats, dt_h: float) -> None:
        """`outdoor_c` has a value for each interval of the run and its last look-ahead."""
        super().__init__(simulation, HEAT_PUMPS, settings.share)
        self._settings, self._outdoor_c = settings, outdoor_c
        self._kept = math.exp(-dt_h / settings.time_constant_h)  # of a room's distance from its steady temperature

    def setup(self) -> None:
        settings, count = self._settings, len(self.homes)
        size = self.context.stream("heat losses").lognormal(0, _SIZE_SPREAD, count)
        self._size = size / size.mean()
        self._loss_kw_per_c = settings.heat_loss_w_per_k / 1000 * self._size
        coldest_c, top_c = min(_DESIGN_C, float(self._outdoor_c.min())), settings.setpoint_c + settings.band_c
        self._rated_kw = self._loss_kw_per_c * (top_c - _GAINS_C - coldest_c) / cop(settings.carnot_share, coldest_c)
        self.room_c = np.full(count, max(settings.setpoint_c, float(self._outdoor_c[0]) + _GAINS_C))
        self._interrupted = np.zeros(count, dtype=bool)
        # As each interval ends: the warmest from which the weather alone will not take a room out of its band.
        self._ceiling_c = ceiling_c = np.full(len(self._outdoor_c), top_c)
        for step in reversed(range(1, len(ceiling_c))):
            before_c = (ceiling_c[step] - (1 - self._kept) * (self._outdoor_c[step] + _GAINS_C)) / self._kept
            ceiling_c[step - 1] = min(max(before_c, -1e6), top_c)

    def power_kw(self, now: Interval) -> Floats:
        return self._water_kw(now) + self._to_reach_kw(now, self._settings.setpoint_c)

    def limits(self, now: Interval) -> tuple[Floats, Floats, Floats, Floats]:
        settings, water_kw = self._settings, self._water_kw(now)
        bounds_c = settings.setpoint_c - settings.band_c, max(self._ceiling_c[now.index], settings.setpoint_c)
        least_kwh, most_kwh = ((water_kw + self._to_reach_kw(now, bound_c)) * now.dt_h for bound_c in bounds_c)
        return water_kw, water_kw + self._rated_kw, least_kwh, most_kwh

    def advance(self, now: Interval, power_kw: Floats) -> None:
        heat_kw = (power_kw - self._water_kw(now)).clip(min=0) * self._cop(now)
        steady_c = self._outdoor_c[now.index] + _GAINS_C + heat_kw / self._loss_kw_per_c
        self.room_c = steady_c + self._kept * (self.room_c - steady_c)

    def stored_kwh(self) -> Floats:
        """Valued at the COP of a freezing day."""
        settings = self._settings
        return self.room_c * self._loss_kw_per_c * settings.time_constant_h / cop(settings.carnot_share, 0.0)

    def _report(self, now: Interval, unenrolled: Self) -> None:
        """A room that lost its supply is left out of `discomfort_c` until it is warm again."""
        settings, room_c, twin_c = self._settings, self.room_c, unenrolled.room_c
        low_c, high_c = settings.setpoint_c - settings.band_c, settings.setpoint_c + settings.band_c
        cold = (room_c < low_c - 1e-9) | (twin_c < settings.setpoint_c - 1e-9)
        self._interrupted = (self._interrupted & cold) | (self._supplied < 1)
        beyond_c = np.maximum(low_c - room_c, room_c - np.maximum(high_c, twin_c))
        self.journal.add(
            "heating",
            outdoor_c=float(self._outdoor_c[now.index]),
            cop=self._cop(now),
            lowest_c=room_c.min(),
            mean_c=room_c.mean(),
            highest_c=room_c.max(),
            discomfort_c=beyond_c[~self._interrupted].max(initial=0.0),
        )

    def _cop(self, now: Interval) -> float:
        return cop(self._settings.carnot_share, float(self._outdoor_c[now.index]))

    def _water_kw(self, now: Interval) -> Floats:
        water_cop = cop(self._settings.carnot_share, float(self._outdoor_c[now.index]), _HOT_WATER_C)
        return self._size * (self._settings.hot_water_kwh_per_day / 24 / water_cop)

    def _to_reach_kw(self, now: Interval, target_c: float) -> Floats:
        """The power with which each room ends the interval at `target_c`. It is negative if that would take cooling."""
        steady_c = (target_c - self._kept * self.room_c) / (1 - self._kept)
        return np.asarray(self._loss_kw_per_c * (steady_c - self._outdoor_c[now.index] - _GAINS_C) / self._cop(now))
