"""Power cuts at homes. A home that is cut off runs on its own battery and solar, or goes dark."""

import numpy as np

from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.site_settings import OutageSettings
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position

_NOBODY = np.zeros(0, dtype=np.int64)


class Outages:
    """Which homes are cut off, and what each has lost and saved. Cuts do not depend on who owns or lends what."""

    def __init__(self, settings: OutageSettings, bus: Ints, network: Network, rng: np.random.Generator) -> None:
        self.settings, self._rng = settings, rng
        self.cut = self._exposed = _NOBODY
        self.lost_kwh, self.backup_kwh = np.zeros(len(bus)), np.zeros(len(bus))
        if settings.start_h is not None or settings.per_day:
            buses = [bus_position(network, each, "households.outages.bus") for each in settings.bus]
            there = np.flatnonzero(np.isin(bus, buses)) if buses else np.arange(len(bus))
            self._exposed = np.sort(rng.permutation(there)[: round(settings.share * len(there))])
        self._until_h = np.zeros(len(self._exposed))

    def begin(self, now: Interval, dark: Ints) -> None:
        """Find the homes that are cut off in this interval, with those that the grid has left `dark`."""
        settings, time_h = self.settings, now.index * now.dt_h
        if settings.per_day:
            struck = self._rng.random(len(self._exposed)) < settings.per_day * now.dt_h / 24
            self._until_h[struck] = time_h + settings.duration_h
        if settings.start_h is not None and now.index == int(settings.start_h / now.dt_h + 1e-9):
            self._until_h[:] = time_h + settings.duration_h
        self.cut = np.union1d(self._exposed[self._until_h > time_h + 1e-9], dark)

    def ride_through(self, load_kw: Floats, solar_kw: Floats, battery_kw: Floats, dt_h: float) -> tuple[Floats, Floats]:
        """The load served and the solar used at the cut homes. `solar_kw` is 0 where no battery holds the voltage."""
        served_kw = np.minimum(self.settings.critical_share * load_kw, solar_kw - battery_kw)
        self.lost_kwh[self.cut] += (load_kw - served_kw) * dt_h
        self.backup_kwh[self.cut] += served_kw * dt_h
        return served_kw, served_kw + battery_kw
