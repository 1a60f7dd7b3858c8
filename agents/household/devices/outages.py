"""Power cuts at homes. A home that is cut off runs on its own battery and solar, or goes dark."""

import numpy as np

from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.site_settings import OutageSettings
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position

_NOBODY = np.zeros(0, dtype=np.int64)


class Outages:
    """Which homes are cut off, and what each has lost and saved. Cuts do not depend on who owns or enrols what."""

    def __init__(self, settings: OutageSettings, bus: Ints, network: Network, rng: np.random.Generator) -> None:
        self.settings, self._rng = settings, rng
        self.cut = self._exposed = _NOBODY
        self.lost_kwh, self.backup_kwh = np.zeros(len(bus)), np.zeros(len(bus))
        if settings.start_h is not None or settings.per_day:
            buses = [bus_position(network, each, "households.outages.bus") for each in settings.bus]
            there = np.flatnonzero(np.isin(bus, buses)) if buses else np.arange(len(bus))
            self._exposed = np.sort(rng.permutation(there)[: round(settings.share * len(there))])
        self._until_h = np.zeros(len(self._exposed))
        self._turn = np.zeros(0)  # how far through each round of rotating cuts an exposed home's own begins
        if settings.schedule == "rotating" and settings.per_day:
            groups = max(round(min(24 / settings.per_day / settings.duration_h, 1e9)), 1)
            self._turn = rng.permutation(len(self._exposed)) % groups / groups

    def begin(self, now: Interval, dark: Ints) -> None:
        """Find the homes that are cut off in this interval, with those that the grid has left `dark`."""
        settings, time_h = self.settings, now.index * now.dt_h
        if settings.per_day:
            self._until_h[self._struck(time_h, now.dt_h)] = time_h + settings.duration_h
        if settings.start_h is not None and now.index == int(settings.start_h / now.dt_h + 1e-9):
            self._until_h[:] = time_h + settings.duration_h
        self.cut = np.union1d(self._exposed[self._until_h > time_h + 1e-9], dark) if len(self._exposed) else dark

    def are_cut(self, homes: Ints) -> Bools:
        return np.isin(homes, self.cut) if len(self.cut) else np.zeros(len(homes), dtype=bool)

    def _struck(self, time_h: float, dt_h: float) -> Bools:
        """The exposed homes at which one of the day's cuts begins in this interval."""
        per_day = self.settings.per_day
        if self.settings.schedule == "random":
            return self._rng.random(len(self._exposed)) < per_day * dt_h / 24
        before, after = (np.ceil(hours * per_day / 24 - self._turn - 1e-9) for hours in (time_h, time_h + dt_h))
        return np.asarray(after > before)

    def ride_through(self, load_kw: Floats, solar_kw: Floats, battery_kw: Floats, dt_h: float) -> tuple[Floats, Floats]:
        """The load served and the solar used at the cut homes. `solar_kw` is 0 where no battery holds the voltage."""
        served_kw = np.minimum(self.settings.critical_share * load_kw, solar_kw - battery_kw)
        self.lost_kwh[self.cut] += (load_kw - served_kw) * dt_h
        self.backup_kwh[self.cut] += served_kw * dt_h
        return served_kw, served_kw + battery_kw
