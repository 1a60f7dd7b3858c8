"""Policies that follow a rule."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.policies.base import Policy, Situation
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats

_ROUNDING = 1e-12  # the mean of equal prices need not equal them


class SelfConsumption(Policy):
    """Store any surplus and cover any deficit."""

    def decide(self, now: Situation) -> Floats:
        return -now.net_kw


def price_thresholds(outlook: Outlook, discharge_above: float | None = None) -> tuple[Floats, Floats]:
    """Each home charges at or below the first and discharges above the second: halfway from the mean to each end."""
    buy, place = outlook._terms.buy[:, : outlook.today], outlook._terms.place
    mean = buy.mean(axis=1)
    high = (mean + buy.max(axis=1)) / 2 if discharge_above is None else np.full(len(buy), discharge_above)
    low = np.minimum((mean + buy.min(axis=1)) / 2, high)
    return low[place] + _ROUNDING, high[place] + _ROUNDING


@dataclass
class Threshold(Policy):
    """The rule of Saini and others (2022), Eqs. 29 to 31, repaired. It never exports.

    Surplus solar is stored. Cheap grid power fills only the space that solar forecast for later in the day will not.
    """

    discharge_above_per_kwh: float | None = None

    def plan(self, outlook: Outlook, batteries: Fleet) -> None:
        self._low, self._high = price_thresholds(outlook, self.discharge_above_per_kwh)
        surplus_kw = np.clip(-outlook.net_kw, 0, batteries.max_charge_kw[:, None])
        days = np.split(surplus_kw, [outlook.today], axis=1)
        self._to_come_kw = np.hstack([kw.sum(axis=1, keepdims=True) - kw.cumsum(axis=1) for kw in days])

    def decide(self, now: Situation) -> Floats:
        fleet, dt_h, price = now.batteries, now.outlook.dt_h, now.buy
        room_kw = fleet.capacity_kwh * (fleet.soc_max - fleet.soc) / (fleet.eta_charge * dt_h)
        solar_kw = np.minimum(np.maximum(-now.net_kw, 0.0), fleet.available_kw(True, dt_h))
        spare_kw = room_kw - solar_kw - self._to_come_kw[:, now.step]
        grid_kw = np.minimum(np.maximum(spare_kw, 0.0), fleet.max_charge_kw - solar_kw)
        return solar_kw + grid_kw * (price <= self._low) - np.maximum(now.net_kw, 0.0) * (price > self._high)
