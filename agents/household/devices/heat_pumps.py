"""Modulating air-source heat pumps, each in a house that is one room: C·dT/dt = UA·(T_out + G − T) ± COP·P."""

import math
from typing import Self

import mesa
import numpy as np

from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.device_settings import HeatPumpSettings
from gridflock.agents.household.devices.device import Device
from gridflock.agents.services.problem import StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats

HEAT_PUMPS = "heat pumps"
_GAINS_C = 5.0  # G: how far people, appliances and the sun keep a room above the air outside
_HOT_WATER_C = 50.0
_COIL_C, _ABOVE_OUTDOORS_C = 7.0, 10.0  # between which it pumps when it cools
_LEAST_LIFT_C = 15.0
_DESIGN_C = -12.0  # a heat pump is sized for this, or for the run's coldest weather if that is colder
_SIZE_SPREAD = 0.3  # standard deviation of the logarithm of a house's heat loss


def cop(carnot_share: float, outdoor_c: float, flow_c: float | None = None) -> float:
    """Radiators take water at 40 °C less the outdoor temperature, within 25 to 55 °C. At worst it is a plain heater."""
    flow_c = min(max(40 - outdoor_c, 25.0), 55.0) if flow_c is None else flow_c
    return max(carnot_share * (flow_c + 273.15) / max(flow_c - outdoor_c, _LEAST_LIFT_C), 1.0)


def cooling_cop(carnot_share: float, outdoor_c: float) -> float:
    return max(carnot_share * (_COIL_C + 273.15) / max(outdoor_c + _ABOVE_OUTDOORS_C - _COIL_C, _LEAST_LIFT_C), 1.0)


def steady_kw(settings: HeatPumpSettings, outdoor_c: Floats) -> Floats:
    """What the mean home draws to hold its set point, at each outdoor temperature."""
    heat_kw = settings.heat_loss_w_per_k / 1000 * (settings.setpoint_c - _GAINS_C - outdoor_c).clip(min=0)
    cops = np.array([[cop(settings.carnot_share, c, flow_c) for flow_c in (None, _HOT_WATER_C)] for c in outdoor_c])
    return np.asarray(heat_kw / cops[:, 0] + settings.hot_water_kwh_per_day / 24 / cops[:, 1])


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
        self._cool_c = math.inf if settings.cooling_setpoint_c is None else settings.cooling_setpoint_c
        first_c = min(max(settings.setpoint_c, float(self._outdoor_c[0]) + _GAINS_C), self._cool_c)
        self.room_c, self._step = np.full(count, first_c), 0
        # By interval: +1 while it heats and −1 while it cools. It changes over halfway between the two set points.
        self._sign, held_c = np.ones(len(self._outdoor_c)), first_c
        for step, free_c in enumerate((self._outdoor_c + _GAINS_C).tolist()):
            held_c = min(max(free_c + self._kept * (held_c - free_c), settings.setpoint_c), self._cool_c)
            self._sign[step] = 1.0 if held_c <= (settings.setpoint_c + self._cool_c) / 2 else -1.0
        self._cops = np.array(
            [
                (cop if sign > 0 else cooling_cop)(settings.carnot_share, c)
                for sign, c in zip(self._sign, self._outdoor_c, strict=True)
            ]
        )
        hottest_c = float(self._outdoor_c.max())
        self._rated_c = max(  # its most power, over a house's heat loss
            (top_c - _GAINS_C - coldest_c) / cop(settings.carnot_share, coldest_c),
            (hottest_c + _GAINS_C - self._cool_c + settings.band_c) / cooling_cop(settings.carnot_share, hottest_c),
        )
        self._planned: tuple[Floats, Floats] | None = None  # the prices that were planned on, and the plan
        self._interrupted = np.zeros(count, dtype=bool)
        # As each interval ends: the warmest from which the weather alone will not take a room out of its band.
        self._ceiling_c = ceiling_c = np.full(len(self._outdoor_c), top_c)
        for step in reversed(range(1, len(ceiling_c))):
            before_c = (ceiling_c[step] - (1 - self._kept) * (self._outdoor_c[step] + _GAINS_C)) / self._kept
            ceiling_c[step - 1] = min(max(before_c, -1e6), top_c)

    def power_kw(self, now: Interval) -> Floats:
        ahead_c: Floats | float = 0.0
        if self._settings.control == "price":
            if self._planned is None or self._planned[0] is not self._buy:
                self._planned = self._buy, self._plan_c(now.day)
            ahead_c = self._planned[1][self._bus, now.position]
        return self._water_kw(now) + self._to_reach_kw(
            now, self._setpoint_c(now.index) + self._sign[now.index] * ahead_c
        )

    def limits(self, now: Interval) -> tuple[Floats, Floats, Floats, Floats]:
        water_kw, setpoint_c, band_c = self._water_kw(now), self._setpoint_c(now.index), self._settings.band_c
        bounds_c = setpoint_c - band_c, max(self._ceiling_c[now.index], setpoint_c)
        if self._sign[now.index] < 0:
            bounds_c = setpoint_c + band_c, setpoint_c - band_c
        least_kwh, most_kwh = ((water_kw + self._to_reach_kw(now, bound_c)) * now.dt_h for bound_c in bounds_c)
        return water_kw, water_kw + self._rated_c * self._loss_kw_per_c, least_kwh, most_kwh

    def advance(self, now: Interval, power_kw: Floats) -> None:
        heat_kw = (power_kw - self._water_kw(now)).clip(min=0) * self._cop(now) * self._sign[now.index]
        steady_c = self._outdoor_c[now.index] + _GAINS_C + heat_kw / self._loss_kw_per_c
        self.room_c, self._step = steady_c + self._kept * (self.room_c - steady_c), now.index

    def stored_kwh(self) -> Floats:
        """Heat or, while it cools, cold. It is valued at the COP of a freezing day."""
        settings = self._settings
        heat_kwh = self._sign[self._step] * self.room_c * self._loss_kw_per_c * settings.time_constant_h
        return np.asarray(heat_kwh / cop(settings.carnot_share, 0.0))

    def _plan_c(self, day: Day) -> Floats:
        """By bus and interval: how far a room is to be heated, or cooled, beyond its set point.

        It coasts to the band's near edge in dear hours. The other half of the band is a leaky store of heat, which the
        storage programme fills where that pays. Its power is in degrees, so that it serves houses of every size.
        """
        settings, steps, buses = self._settings, day.first + np.arange(self._buy.shape[1]), len(self._buy)
        cops, setpoint_c = self._cops[steps], np.array([self._setpoint_c(step) for step in steps.tolist()])
        need_c = (self._sign[steps] * (setpoint_c - self._outdoor_c[steps] - _GAINS_C)).clip(min=0)
        store = Fleet(
            capacity_kwh=np.full(buses, settings.band_c * settings.time_constant_h),
            soc=0.0,
            max_charge_kw=max(float((self._rated_c * cops - need_c).min()), 0.0),
            max_discharge_kw=float(need_c.max()),
            eta_charge=1.0,
            eta_discharge=1.0,
            self_discharge_per_h=1 - math.exp(-1 / settings.time_constant_h),
        )
        best = solve(
            StorageProblem(fleet=store, dt_h=day.dt_h, buy=self._buy.clip(min=0) / cops, sell=0.0, net_kw=need_c)
        )
        today = self._buy[:, : day.intervals]
        dear = self._buy > (today.mean(axis=1) + today.max(axis=1))[:, None] / 2 + 1e-9
        return np.where(dear, -settings.band_c, best.stored_kwh / settings.time_constant_h)

    def _setpoint_c(self, step: int) -> float:
        return self._settings.setpoint_c if self._sign[step] > 0 else self._cool_c

    def _report(self, now: Interval, unenrolled: Self) -> None:
        """A room that lost its supply is left out of `discomfort_c` until it is comfortable again."""
        settings, room_c, twin_c = self._settings, self.room_c, unenrolled.room_c
        low_c, high_c = settings.setpoint_c - settings.band_c, settings.setpoint_c + settings.band_c
        upper_c = np.maximum(high_c, twin_c) if self._cool_c == math.inf else self._cool_c + settings.band_c
        beyond_c = np.maximum(low_c - room_c, room_c - upper_c)
        recovering = (beyond_c > 1e-9) | (twin_c < settings.setpoint_c - 1e-9) | (twin_c > self._cool_c + 1e-9)
        self._interrupted = (self._interrupted & recovering) | (self._supplied < 1)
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
        return float(self._cops[now.index])

    def _water_kw(self, now: Interval) -> Floats:
        water_cop = cop(self._settings.carnot_share, float(self._outdoor_c[now.index]), _HOT_WATER_C)
        return self._size * (self._settings.hot_water_kwh_per_day / 24 / water_cop)

    def _to_reach_kw(self, now: Interval, target_c: float) -> Floats:
        """The power with which each room ends the interval at `target_c`. It is negative if that is the wrong way."""
        steady_c = (target_c - self._kept * self.room_c) / (1 - self._kept)
        heat_kw = self._loss_kw_per_c * (steady_c - self._outdoor_c[now.index] - _GAINS_C)
        return np.asarray(heat_kw * self._sign[now.index] / self._cop(now))
