"""The frequency model of a run: its areas' parameters, from what is running, and its `frequency` table."""

import math

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.iso.settings import FrequencySettings
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.grids.frequency import CONDENSER_INERTIA_S, LOAD_INERTIA_S, at_rest, least_damping, new_areas, tie_mode
from gridflock.grids.network import Network
from gridflock.grids.places import two_areas
from gridflock.grids.units import Unit

_LEAST_LOAD_SHARE = 0.01  # of the case's load is taken to spin in each area, whatever is left of it


class FrequencyModel:
    def __init__(self, settings: FrequencySettings, network: Network) -> None:
        self._settings, count, support = settings, settings.areas, settings.support
        self.bus_area: Ints = np.zeros(network.size, dtype=np.int64)
        if count == 2:
            self.bus_area = two_areas(network, settings.second_area, "frequency.second_area")
        self._least_load_mw = max(_LEAST_LOAD_SHARE * float(network.load_mw.sum()), 1e-3)
        self.state = at_rest(count)
        self.areas = new_areas(
            count,
            governor_s=settings.governor_s,
            turbine_s=settings.turbine_s,
            store_deadband=support.deadband_hz / settings.nominal_hz,
            store_lag_s=0.0 if support.droop is None else support.response_s / math.log(10),
            store_filter_s=support.filter_s if support.inertia_s or support.damping else 0.0,
        )

    @property
    def load_share(self) -> Floats:
        return np.asarray(self.areas["load_mw"] / self.areas["load_mw"].sum())

    def by_area(self, area: Ints, values: Floats) -> Floats:
        return sum_by(area, values, len(self.areas))

    def begin(self, units: list[Unit], load_mw: Floats, fleet_mw: Floats) -> None:
        """Start an interval, with the load and the fleet's power rating at each bus."""
        areas, settings, support = self.areas, self._settings, self._settings.support
        self.unit_area = self.bus_area[[unit.bus for unit in units]]
        self._rating_mw = np.array([unit.max_mw * (not unit.passive) for unit in units])
        self._kinetic_mws = np.array([unit.kinetic_mws(settings.inertia_s) for unit in units])
        self._condenser = np.array([unit.condenser for unit in units])
        areas["tie_mw_per_s"] = 2 * math.pi * settings.nominal_hz * settings.tie_stiffness * self._rating_mw.sum() / 2
        areas["load_mw"] = np.maximum(self.by_area(self.bus_area, load_mw), self._least_load_mw)
        areas["damping_mw"] = self._settings.load_damping * areas["load_mw"]
        rated_mw = self.by_area(self.bus_area, fleet_mw)
        areas["store_droop_mw"] = rated_mw / (support.droop or math.inf)
        areas["store_inertia_mws"] = 2 * support.inertia_s * rated_mw
        areas["store_damper_mw"] = support.damping * rated_mw.min()
        areas["lowest_speed"] = areas["highest_speed"] = 0.0

    def spin(self, on: Bools, connected: Bools) -> None:
        settings, rated_mw = self._settings, self.by_area(self.unit_area, self._rating_mw * (on & connected))
        idling_mw = self.by_area(self.unit_area, self._rating_mw * (self._condenser & ~on & connected))
        running_mws = self.by_area(self.unit_area, self._kinetic_mws * (on & connected))
        self.areas["inertia_mws"] = 2 * (
            running_mws + CONDENSER_INERTIA_S * idling_mw + LOAD_INERTIA_S * self.areas["load_mw"]
        )
        self.areas["droop_mw"] = rated_mw / settings.droop

    def record(self, journal: Journal, shed_mw: float) -> None:
        """The extremes are those between the ticks too, in either area. The rest is as the interval ends."""
        areas, nominal_hz = self.areas, self._settings.nominal_hz
        mode = tie_mode(areas)
        journal.add_row(
            "frequency",
            lowest_error_hz=nominal_hz * float(areas["lowest_speed"].min()),
            highest_error_hz=nominal_hz * float(areas["highest_speed"].max()),
            kinetic_energy_mws=float(areas["inertia_mws"].sum()) / 2,
            shed_mw=shed_mw,
            least_damping=least_damping(areas),
            tie_mode_hz=math.nan if mode is None else mode.hz,
            tie_mode_damping=math.nan if mode is None else mode.damping,
        )
