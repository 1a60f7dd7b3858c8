"""A kind of device at work. Its home draws what its unenrolled twin does, and an aggregator moves it from there."""

import dataclasses
import math
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.devices.device import Device
from gridflock.agents.household.enrolment.portfolio import Room
from gridflock.agents.household.population import Population
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.common.errors import AgentError
from gridflock.common.user_code import defined_at, is_built_in, users_line

# A store with no size at all has no price for its energy, which real-time dispatch needs. So this share of the day's
# mean room is offered even if less is firm.
_LEAST_FIRM = 0.01
_UNUSUAL_KW, _IMPOSSIBLE_KW = 100.0, 1000.0  # behind one home's meter


class Installed:
    """The attributes of a `Source` have an entry for each enrolled device, and the others one for each device."""

    is_battery = False
    # Set by `open_day`.
    home: Ints
    firm: Room
    room: Room
    level_kwh: Floats
    end_kwh: Floats
    asked_per_kw: Floats
    unprompted_kw: Floats
    terms: dict[str, Floats]
    planned_kw: Floats  # by bus and interval, for all agents
    _enrolled: Bools

    def __init__(self, device: Device, people: Population, homes: Ints) -> None:
        self.device, self._people = device, people
        device.homes, device._bus, device._supplied = homes, people.bus[homes], np.ones(len(homes))
        with self._guarded("setup"):
            device.setup()
            self._twin = device._copy()
        self._most_kw = np.zeros((4, len(homes)))  # the most that was offered each way, and the most that was used
        self.own_kw, self.unenrolled_kw, self.fleet_kw, self._charged_kwh, self._discharged_kwh = np.zeros(
            (5, len(homes))
        )

    @property
    def wear_cost(self) -> Floats:
        return (self._charged_kwh + self._discharged_kwh) * self.device.wear_cost_per_kwh

    @property
    def lacking_kwh(self) -> Floats:
        """How much less each has in store than its twin."""
        with self._guarded("stored_kwh"):
            twin_kwh, own_kwh = (self._checked(each.stored_kwh()) for each in (self._twin, self.device))
        return (twin_kwh - own_kwh).clip(min=0)

    def open_day(self, day: Day, buy: Floats, enrolled: Bools) -> None:
        """Rehearse the day. What is firm at a bus is the least room that its enrolled devices have together."""
        device, people = self.device, self._people
        device._buy = self._twin._buy = buy
        self._enrolled = enrolled[device.homes]
        self.home = home = device.homes[self._enrolled]
        _, group, sizes = np.unique(
            people.aggregator[home] * len(buy) + people.bus[home], return_inverse=True, return_counts=True
        )
        self.planned_kw, rooms = np.zeros((len(buy), day.horizon_intervals)), np.zeros((day.intervals, 4, len(sizes)))
        for position, (kw, room) in enumerate(self._rehearse(day)):
            self.planned_kw[:, position] = sum_by(device._bus, kw, len(buy))
            if position < day.intervals:
                rooms[position] = [sum_by(group, each[self._enrolled], len(sizes)) / sizes for each in room]
        self.firm = self.room = Room(*np.maximum(rooms.min(axis=0), _LEAST_FIRM * rooms.mean(axis=0))[:, group])
        self.level_kwh = self.end_kwh = Room(*rooms.max(axis=0)).below_kwh[group]  # high enough to stay above 0
        self.asked_per_kw = np.zeros(len(home))
        ones, wear = np.ones(len(home)), device.wear_cost_per_kwh
        if not (isinstance(wear, numbers.Real) and 0 <= float(wear) < math.inf):
            raise device._error(
                f"{type(device).__name__}.wear_cost_per_kwh is {wear!r:.40}, and must be a finite number from 0 up."
            )
        self.terms = {"eta_charge": ones, "eta_discharge": ones, "wear_cost_per_kwh": wear * ones}

    def act(self, now: Interval, cut: Ints) -> None:
        on = ~np.isin(self.device.homes, cut)
        with self.device.journal.muted():
            self.unenrolled_kw = self._within_limits(self._twin, now, self._wanted_kw(self._twin, now))[0] * on
        kw, room = self._within_limits(self.device, now, self.unenrolled_kw)
        self.own_kw, self.room = kw * on, Room(*((each * on)[self._enrolled] for each in room))
        self.unprompted_kw = (self.own_kw - self.unenrolled_kw)[self._enrolled]

    def take(self, charged_kwh: Floats, discharged_kwh: Floats, dt_h: float) -> None:
        self.fleet_kw = np.zeros(len(self._enrolled))
        self.fleet_kw[self._enrolled] = (charged_kwh - discharged_kwh) / dt_h
        self.level_kwh = self.level_kwh + charged_kwh - discharged_kwh
        self._charged_kwh[self._enrolled] += charged_kwh
        self._discharged_kwh[self._enrolled] += discharged_kwh
        now_kw = [self.room.charge_kw, self.room.discharge_kw, charged_kwh / dt_h, discharged_kwh / dt_h]
        self._most_kw[:, self._enrolled] = np.maximum(self._most_kw[:, self._enrolled], now_kw)

    def settle(self, now: Interval, supplied: Floats) -> None:
        """`supplied` is by home. Load that the ISO sheds is taken from devices too."""
        device, twin, mw_per_kw = self.device, self._twin, self._people.homes_per_agent / 1000
        device._supplied = twin._supplied = supplied = supplied[device.homes]
        with self._guarded("advance"):
            device.advance(now, self.own_kw * supplied + self.fleet_kw)
            with device.journal.muted():
                twin.advance(now, self.unenrolled_kw * supplied)
        device._report(now, twin)
        columns = {
            "home_mw": self.own_kw * supplied,
            "fleet_mw": self.fleet_kw,
            "unenrolled_mw": self.unenrolled_kw * supplied,
            "raise_mw": self.room.charge_kw,
            "lower_mw": self.room.discharge_kw,
        }
        totals = {name: float(kw.sum()) * mw_per_kw for name, kw in columns.items()}
        device.journal.add("devices", device=device.name, homes=len(supplied) * self._people.homes_per_agent, **totals)

    def close_run(self) -> None:
        """The aggregator's meter at each device that it moved, as a lossless battery of no capacity."""
        moved = np.flatnonzero(self._charged_kwh + self._discharged_kwh)
        charged_kwh, discharged_kwh = self._charged_kwh[moved], self._discharged_kwh[moved]
        powers = ("max_charge_kw", "max_discharge_kw", "peak_charge_kw", "peak_discharge_kw")
        zeros = ("capacity_kwh", "soc_min", "soc_max", "lowest_soc", "highest_soc", "start_kwh", "lost_kwh")
        columns: dict[str, Any] = {
            **dict(zip(powers, self._most_kw[:, moved], strict=True)),
            **dict.fromkeys(zeros, 0.0),
            **dict.fromkeys(("eta_charge", "eta_discharge"), 1.0),
            **dict.fromkeys(("cycles", "damage", "wear_cost", "calendar_cost"), np.nan),
        }
        self.device.journal.add_untimed(
            "batteries",
            owner=self.device.name,
            number=self.device.homes[moved],
            weight=self._people.homes_per_agent,
            charged_kwh=charged_kwh,
            discharged_kwh=discharged_kwh,
            end_kwh=charged_kwh - discharged_kwh,
            wear_cost_per_kwh=self.device.wear_cost_per_kwh,
            **columns,
        )

    def _rehearse(self, day: Day) -> Iterator[tuple[Floats, Room]]:
        """The day before the run is rehearsed as if it were the first."""
        day, device = dataclasses.replace(day, first=max(day.first, 0)), self._twin._copy()
        device._supplied = np.ones(len(device.homes))
        with device.journal.muted():
            for position in range(day.horizon_intervals):
                now = Interval(day, position, day.start + pd.Timedelta(hours=position * day.dt_h))
                kw, room = self._within_limits(device, now, self._wanted_kw(device, now))
                with self._guarded("advance"):
                    device.advance(now, kw)
                yield kw, room

    def _wanted_kw(self, device: Device, now: Interval) -> Floats:
        with self._guarded("power_kw"):
            return self._checked(device.power_kw(now))

    def _within_limits(self, device: Device, now: Interval, wanted_kw: Floats) -> tuple[Floats, Room]:
        with self._guarded("limits"):
            if (limits := device.limits(now)) is None:
                self._check_size("power_kw", wanted_kw)
                return wanted_kw, Room(*np.zeros((4, len(wanted_kw))))
            least_kw, most_kw, least_kwh, most_kwh = map(self._checked, limits)
            for what, least, most in (("power", least_kw, most_kw), ("energy", least_kwh, most_kwh)):
                if (crossed := least > most + 1e-6).any() and not is_built_in(type(device)):
                    raise ValueError(
                        f"the least {what} is above the most: {least[crossed][0]:g} and {most[crossed][0]:g}"
                    )
        lowest_kw = np.clip(least_kwh / now.dt_h, least_kw, most_kw)
        highest_kw = np.clip(most_kwh / now.dt_h, lowest_kw, most_kw)
        kw = np.clip(wanted_kw, lowest_kw, highest_kw)
        self._check_size("limits", np.where(highest_kw > -lowest_kw, highest_kw, lowest_kw))
        below_kwh, above_kwh = (kw * now.dt_h - least_kwh).clip(min=0), (most_kwh - kw * now.dt_h).clip(min=0)
        return kw, Room(highest_kw - kw, kw - lowest_kw, below_kwh, above_kwh)

    def _check_size(self, method: str, kw: Floats) -> None:
        device, size_kw = self.device, np.abs(kw)
        if is_built_in(type(device)) or not (largest := size_kw.max(initial=0)):
            return
        total_mw, name = size_kw.sum() * self._people.homes_per_agent / 1000, f"{type(device).__name__}.{method}"
        if largest >= _IMPOSSIBLE_KW or total_mw > device.context.most_mw:
            raise device._error(
                f"{name} gives {largest:g} kW for one home, and {total_mw:,.0f} MW in all. Is it in watts?"
                f"{defined_at(getattr(device, method))}"
            )
        if largest > _UNUSUAL_KW:
            device.journal.warn(f"{name} gives over {_UNUSUAL_KW:g} kW for one home. Is it in watts?")

    def _checked(self, answer: Any) -> Floats:
        count = len(self.device.homes)
        values = np.asarray(answer, dtype=float)
        if values.shape not in ((), (count,)) or not np.isfinite(values).all():
            raise ValueError(f"a finite number is needed, or one for each of its {count} homes, not {answer!r:.80}")
        return np.broadcast_to(values, count)

    @contextmanager
    def _guarded(self, method: str) -> Iterator[None]:
        try:
            yield
        except AgentError:
            raise
        except Exception as error:
            where = users_line(error) or f".{defined_at(getattr(self.device, method))}"
            raise self.device._error(f"its {method} failed with {type(error).__name__}: {error}{where}") from error
