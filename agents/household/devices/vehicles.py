"""Electric vehicles at their homes' chargers. Energy is counted at the plug."""

from dataclasses import dataclass

import mesa
import numpy as np

from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.device_settings import VehicleSettings
from gridflock.agents.household.devices.device import Device
from gridflock.common.arrays import Floats, Ints

VEHICLES = "vehicles"
_NEVER = 2**30
_LOOKS_AHEAD_H = 48
_SAME_PRICE = 1e-9


@dataclass(frozen=True, eq=False)
class Sessions:
    """A row for each stay at a charger. Times are hours from the run's start, and vehicles are numbered from 0."""

    vehicle: Ints
    arrival_h: Floats
    departure_h: Floats
    energy_kwh: Floats


class Vehicles(Device):
    def __init__(self, simulation: mesa.Model, settings: VehicleSettings, sessions: Sessions, dt_h: float) -> None:
        super().__init__(simulation, VEHICLES, settings.share)
        self._settings, self._sessions, self._dt_h = settings, sessions, dt_h
        self._discharges = settings.charging == "v2g"
        self.wear_cost_per_kwh = settings.wear_cost_per_kwh * self._discharges

    def setup(self) -> None:
        """Lay the sessions on the intervals. Each vehicle's list ends with one that never comes."""
        given, count, dt_h, kw = self._sessions, len(self.homes), self._dt_h, self._settings.charger_kw
        kept = (np.round(given.departure_h / dt_h) > 0) | (given.arrival_h >= 0)
        vehicle = np.append(given.vehicle[kept], np.arange(count))
        arrival, departure = (np.append(h[kept] / dt_h, [_NEVER] * count) for h in (given.arrival_h, given.departure_h))
        order = np.lexsort((arrival, vehicle))
        vehicle, kwh = vehicle[order], np.append(given.energy_kwh[kept], np.zeros(count))[order]
        arrival, departure = _whole_intervals(arrival[order], departure[order], kwh / (kw * dt_h))
        past = (-arrival).clip(min=0)
        at_once = self._settings.charging == "at-once"
        done_kwh = kw * dt_h * past if at_once else kwh * past / (departure - arrival)
        # Stays that share an interval are one.
        until = np.maximum.accumulate(departure + 2 * _NEVER * vehicle) - 2 * _NEVER * vehicle
        follows = np.diff(vehicle, prepend=-1) == 0
        firsts = np.flatnonzero(~follows | (arrival >= np.roll(until, 1)))
        self._arrival = arrival = np.minimum.reduceat(arrival, firsts).clip(min=0)
        self._departure = departure = np.maximum.reduceat(departure, firsts)
        self._asked_kwh, follows = np.add.reduceat((kwh - done_kwh).clip(min=0), firsts), follows[firsts]
        self._possible_kwh = np.minimum(self._asked_kwh, kw * dt_h * (departure - arrival))
        self._session = np.flatnonzero(~follows)  # of each vehicle: the present one, or the next
        self._missing_kwh = self._possible_kwh[self._session]
        self._interrupted = np.zeros(count, dtype=bool)

    def power_kw(self, now: Interval) -> Floats:
        """`smart` charges at the least power that fills it in half of its stay, in the cheapest intervals."""
        session, kw, dt_h = self._session, self._settings.charger_kw, now.dt_h
        if self._settings.charging == "at-once":
            return np.full(len(session), kw)
        stay_h = (self._departure[session] - self._arrival[session]) * dt_h
        pace_kw = np.minimum(2 * self._possible_kwh[session] / stay_h, kw)
        cheaper, alike = self._intervals_left(now)
        return np.clip((self._missing_kwh / dt_h - pace_kw * cheaper) / alike, 0, pace_kw)

    def limits(self, now: Interval) -> tuple[Floats, Floats, Floats, Floats]:
        """It must take now whatever its charger could not deliver in the rest of its stay."""
        settings, session, missing_kwh = self._settings, self._session, self._missing_kwh
        plugged = self._arrival[session] <= now.index
        due_kwh = missing_kwh - settings.charger_kw * now.dt_h * (self._departure[session] - now.index - 1)
        if self._discharges:
            due_kwh = np.maximum(due_kwh, missing_kwh - self._possible_kwh[session] - settings.v2g_kwh)
            least_kwh = np.where(due_kwh < 0, due_kwh * settings.efficiency**2, due_kwh)
        else:
            least_kwh = np.maximum(due_kwh, -missing_kwh)
        kw = np.where(plugged, settings.charger_kw, 0.0)
        return -kw * self._discharges, kw, least_kwh * plugged, missing_kwh * plugged

    def advance(self, now: Interval, power_kw: Floats) -> None:
        self._missing_kwh -= np.where(power_kw < 0, power_kw / self._settings.efficiency**2, power_kw) * now.dt_h
        self._interrupted |= (self._supplied < 1) & (self._arrival[self._session] <= now.index)
        leaves = np.flatnonzero(self._departure[self._session] <= now.index + 1)
        if len(session := self._session[leaves]):
            self.journal.add(
                "sessions",
                household=self.homes[leaves],
                stay_h=(self._departure[session] - self._arrival[session]) * now.dt_h,
                asked_kwh=self._asked_kwh[session],
                possible_kwh=self._possible_kwh[session],
                delivered_kwh=self._possible_kwh[session] - self._missing_kwh[leaves],
                interrupted=self._interrupted[leaves],
            )
            self._session[leaves] += 1
            self._missing_kwh[leaves], self._interrupted[leaves] = self._possible_kwh[session + 1], False

    def stored_kwh(self) -> Floats:
        return -self._missing_kwh

    def _intervals_left(self, now: Interval) -> tuple[Floats, Floats]:
        """Of each stay, those that are cheaper than this one, and those like it. Unknown prices repeat the last day."""
        per_day, known = 24 * now.day.per_hour, self._buy.shape[1]
        ahead = now.position + np.arange(_LOOKS_AHEAD_H * now.day.per_hour)
        ahead = np.where(ahead < known, ahead, (known - per_day + (ahead - known) % per_day).clip(min=0))
        dearer = self._buy[:, ahead] - self._buy[:, [now.position]]
        last = (self._departure[self._session] - now.index - 1).clip(0, len(ahead) - 1)
        cheaper, alike = (each.cumsum(axis=1) for each in (dearer < -_SAME_PRICE, np.abs(dearer) <= _SAME_PRICE))
        return cheaper[self._bus, last], alike[self._bus, last]


def _whole_intervals(arrival: Floats, departure: Floats, needed: Floats) -> tuple[Ints, Ints]:
    """To the nearest boundary, or else outwards: a stay keeps the time that it `needed` to charge, if it had it."""
    length = np.ceil(np.minimum(needed, departure - arrival) - 1e-9).clip(min=1)
    last = np.clip(np.round(arrival) + length, np.round(departure), np.ceil(departure - 1e-9))
    last = np.maximum(last, np.floor(arrival) + 1)
    return np.minimum(np.round(arrival), last - length).astype(np.int64), last.astype(np.int64)
