"""A feeder on the sunniest day of June, with the same roof on every home, and the search for the largest roof."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridflock.abm import Scenario
from gridflock.agents.household.feeders.feeder import HomeFeeder
from gridflock.agents.household.site_settings import FeederSettings
from gridflock.agents.services.rules import lowest_export_cap, over_export_cap
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.cases.households.homes import SolarHomes
from gridflock.grids.feeders import built_in_feeder

NO_STORAGE, SELF_CONSUMPTION, PEAK_STORAGE = STORAGE = ("no storage", "self-consumption", "peak storage")
MOST_KW, WORST_INTERVALS = 40.0, 6


class Stress(NamedTuple):
    vm_pu: float
    loading: float


class SunnyDay:
    def __init__(self, settings: FeederSettings, agents: int) -> None:
        self._settings, self._feeder = settings, built_in_feeder(settings.case)
        self._homes = SolarHomes(Scenario(time={"start": "2016-06-01", "days": 30}), agents)
        self.day = self._homes.sunniest_day()
        self._load_kw = self._homes.load_kw(self.day)
        self.sun = self._homes.solar_kw(self.day) / self._homes.people.solar_kw[:, None]  # as a share of the rating

    def worst(self, storage: str, roof_kw: float) -> Stress:
        """The highest voltage and loading, over the intervals with the most export."""
        solar_kw, none = roof_kw * self.sun, np.zeros(len(self.sun))
        battery_kw = self._battery_kw(storage, self._load_kw - solar_kw)
        feeder = HomeFeeder.spread(self._settings, self._feeder, len(none))
        found = []
        for step in np.argsort((self._load_kw - solar_kw + battery_kw).sum(axis=0))[:WORST_INTERVALS]:
            load_kw = self._load_kw[:, step]
            passed = feeder.control(load_kw, none, solar_kw[:, step], battery_kw[:, step], none + roof_kw)
            ac = feeder.solve(load_kw, none, passed)
            found.append((np.abs(ac.voltage_pu).max(), ac.loading.max()))
        return Stress(*np.max(found, axis=0))

    def largest_roof_kw(self, storage: str, too_much: Callable[[Stress], bool], precision_kw: float) -> float:
        """By bisection. NaN if the limit is not met before the search ends or the power flow fails."""
        low, high, met = 0.0, MOST_KW, False
        while high - low > precision_kw:
            middle = (low + high) / 2
            try:
                stress = self.worst(storage, middle)
            except InputError:  # the feeder cannot carry it at all
                high = middle
                continue
            if too_much(stress):
                high, met = middle, True
            else:
                low = middle
        return low if met else np.nan

    def _battery_kw(self, storage: str, net_kw: Floats) -> Floats:
        if storage == NO_STORAGE:
            return np.zeros_like(net_kw)
        fleet, dt_h = self._homes.batteries(), self.day.dt_h
        fleet.soc[:] = fleet.soc_min
        cap_kw = lowest_export_cap(fleet, net_kw, dt_h) if storage == PEAK_STORAGE else 0.0
        return np.array([fleet.step(over_export_cap(-kw, kw, cap_kw), dt_h) for kw in net_kw.T]).T
