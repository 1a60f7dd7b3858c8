"""Days that an aggregator plans once and then follows: one with an event, or one from a user's own function."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridflock.agents.aggregator.split.waterfill import Vessels, water_level
from gridflock.agents.base.store import OwnSchedule, Store
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, ratio
from gridflock.common.errors import InputError

OwnScheduler = Callable[[Fleet, Floats, Floats], object]


def column(stores: Sequence[Store], name: str) -> Floats:
    return np.array([getattr(store, name) for store in stores], dtype=float).reshape(-1, 1)


def as_fleet(stores: Sequence[Store], per_mw: float = 1.0) -> Fleet:
    """A battery for each store. With `per_mw` at 1000 it is in kW and kWh, as its names say."""

    def of(name: str) -> Floats:
        return column(stores, name)[:, 0]

    return Fleet(
        capacity_kwh=of("max_mwh") * per_mw,
        soc=ratio(of("energy_mwh"), of("max_mwh")).clip(0, 1),
        soc_min=ratio(of("min_mwh"), of("max_mwh")).clip(0, 1),
        max_charge_kw=of("charge_mw") * per_mw,
        max_discharge_kw=of("discharge_mw") * per_mw,
        eta_charge=of("eta_charge").clip(max=1),
        eta_discharge=of("eta_discharge").clip(max=1),
        wear_cost_per_kwh=of("wear_per_mwh") / per_mw,
    )


class Path(NamedTuple):
    """Arrays have a row for each store and a column for each hour."""

    power_mw: Floats  # positive when charging
    regulation_mw: Floats
    energy_mwh: Floats  # at the hour's end

    def attached(self, stores: tuple[Store, ...], hours: int, is_local: bool) -> tuple[Store, ...]:
        """The stores with this as their own schedule. They rest in the further hours up to `hours`."""
        rest = (0, 0), (0, hours - self.power_mw.shape[1])
        parts = np.pad(self.power_mw, rest), np.pad(self.regulation_mw, rest), np.pad(self.energy_mwh, rest, "edge")
        return tuple(
            dataclasses.replace(store, own=OwnSchedule(tuple(power), tuple(regulation), tuple(energy), is_local))
            for store, power, regulation, energy in zip(stores, *parts, strict=True)
        )

    def within(self, stores: Sequence[Store]) -> "Path":
        """As far as it fits into the power that regulation leaves."""
        up_mw, down_mw = (
            (column(stores, name) - self.regulation_mw).clip(min=0) for name in ("discharge_mw", "charge_mw")
        )
        return self._replace(power_mw=self.power_mw.clip(-up_mw, down_mw))

    def step(self, now: Interval, stores: Sequence[Store], awarded_mw: Floats) -> "Path":
        """The power that takes each store from where it really is to where the hour should end."""
        target_mwh, left_h = self.energy_mwh[:, [now.hour]], 1 - now.position % now.day.per_hour * now.dt_h
        mw = (target_mwh - column(stores, "energy_mwh")) / left_h
        power_mw = np.where(mw > 0, mw / column(stores, "eta_charge"), mw * column(stores, "eta_discharge"))
        return Path(power_mw, awarded_mw[:, [now.hour]], target_mwh).within(stores)

    def margin(self, stores: Sequence[Store], energy_price: Floats, regulation_price: Floats) -> float:
        """Its income less its wear. Energy that it leaves in store, or takes from it, counts at the mean price."""
        moved_mwh = np.abs(self.power_mw) + 2 * column(stores, "regulation_use") * self.regulation_mw
        hourly = regulation_price * self.regulation_mw - energy_price * self.power_mw
        left_mwh = self.energy_mwh[:, -1:] - column(stores, "end_mwh")
        return float((hourly - column(stores, "wear_per_mwh") * moved_mwh).sum() + left_mwh.sum() * energy_price.mean())


def event_path(stores: Sequence[Store], is_paid: Floats, load_mw: Floats, usual_regulation_mw: Floats) -> Path:
    """The most power that each store can keep up through the paid hours. It regulates as usual where it has room.

    It charges, before and after, in the hours of least load, so that a large fleet makes no peak of its own. The last
    of that waits for the hour before the event, since a full battery cannot regulate.
    """
    names = "charge_mw discharge_mw min_mwh max_mwh energy_mwh end_mwh eta_charge eta_discharge regulation_margin_h"
    charge_mw, discharge_mw, low, high, start, end, eta_in, eta_out, margin_h = (
        column(stores, each) for each in names.split()
    )
    first, last = np.flatnonzero(is_paid)[[0, -1]].tolist()
    hours, reach_mwh = np.count_nonzero(is_paid), np.minimum(high, start + charge_mw * eta_in * first)
    event_mw = np.minimum(discharge_mw, (reach_mwh - low) * eta_out / hours)
    drawn_mwh = event_mw * hours / eta_out
    bought_mwh = (low + drawn_mwh - start).clip(min=0) / eta_in
    power_mw, room_mw = -event_mw * (is_paid > 0), np.repeat(charge_mw, len(is_paid), axis=1)
    if first:
        kept_free_mwh = margin_h * usual_regulation_mw.max(axis=1, keepdims=True) / eta_in
        late_mw = np.minimum(np.minimum(bought_mwh, charge_mw), kept_free_mwh)
        power_mw[:, [first - 1]] = late_mw
        power_mw[:, :first] += _in_valleys(bought_mwh - late_mw, load_mw[:first], (room_mw - power_mw)[:, :first])
    refill_mwh = (end - start - bought_mwh * eta_in + drawn_mwh).clip(min=0) / eta_in
    power_mw[:, last + 1 :] = _in_valleys(refill_mwh, load_mw[last + 1 : len(is_paid)], room_mw[:, last + 1 :])
    energy_mwh = start + np.where(power_mw > 0, power_mw * eta_in, power_mw / eta_out).cumsum(axis=1)
    clear_mwh = np.minimum(
        *(np.minimum(mwh - low, high - mwh) for mwh in (energy_mwh, np.hstack([start, energy_mwh[:, :-1]])))
    )
    limits_mw = (
        usual_regulation_mw,
        column(stores, "regulation_mw") - np.abs(power_mw),
        ratio(clear_mwh, margin_h + 0 * clear_mwh, np.inf),
    )
    return Path(power_mw, np.min(limits_mw, axis=0).clip(min=0) * (is_paid == 0), energy_mwh)


def _in_valleys(mwh: Floats, load_mw: Floats, room_mw: Floats) -> Floats:
    """Each store fills the load's valleys by its share of the fleet's energy."""
    power_mw = np.zeros_like(room_mw)
    for row in np.flatnonzero((mwh[:, 0] > 1e-12) & room_mw.any(axis=1)):
        slope = mwh[row] / mwh.sum() * (room_mw[row] > 0)
        level, _ = water_level(Vessels(slope, load_mw.copy(), room_mw[row].copy()), float(mwh[row, 0]), np.nan)
        power_mw[row] = (slope * (level - load_mw)).clip(0, room_mw[row])
    return power_mw


def users_path(
    function: OwnScheduler, key: str, day: Day, stores: Sequence[Store], prices: Floats, pay: Floats
) -> Path:
    """What the stores can do of the schedule that the function returns. Prices and pay are per MWh."""
    fleet = as_fleet(stores, 1000)
    try:
        answer = function(fleet.copy(), prices / 1000, pay / 1000)
    except Exception as error:
        raise InputError(f"{key}: {function.__name__} fails: {type(error).__name__}: {error}") from error
    try:
        asked_kw = np.broadcast_to(np.asarray(answer, dtype=float), prices.shape)
    except (TypeError, ValueError):
        asked_kw = np.array(np.nan)
    if not np.isfinite(asked_kw).all():
        raise InputError(
            f"{key}: {function.__name__} must return a finite power in kW for each of the {day.hours} hours, in one row"
            f" or in one for each of its {len(stores)} buses. It returned {answer!r:.80}."
        )
    power_kw, stored_kwh = np.array([(fleet.step(kw, 1.0), fleet.stored_kwh) for kw in asked_kw.T]).transpose(1, 2, 0)
    return Path(power_kw / 1000, 0 * power_kw, stored_kwh / 1000)
