"""Vehicles' sessions, drawn from a model fitted to private chargers in Norway.

A vehicle is away, or plugged in. In each quarter hour it changes with a chance that depends on the hour, on whether
it is a weekend, and on whether a stay is still short. A stay's energy has a gamma distribution for its length.
"""

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.weather import fitted
from gridflock.agents.household.devices.vehicles import Sessions
from gridflock.common.arrays import Ints

STEP_H = 0.25
SHORT_STAY_H = 3.0
_AROUND_H = 96  # before the run, to forget the first state; and after it, for the last stays to end


def kind_of_hour(local: pd.DatetimeIndex) -> Ints:
    return np.asarray(local.hour + 24 * (local.dayofweek >= 5), dtype=np.int64)


def drawn_sessions(clock: Clock, vehicles: int, rng: np.random.Generator) -> Sessions:
    """A longer run begins with the same sessions."""
    model, (timing, sizing) = fitted()["sessions"], rng.spawn(2)
    hours = np.arange(-_AROUND_H, clock.intervals / clock.per_hour + _AROUND_H, STEP_H)
    chances = np.array(model["chance"])[:, kind_of_hour(clock.start + pd.to_timedelta(hours, "h"))].T
    since_h, stays = np.full(vehicles, np.nan), []
    for hour, chance in zip(hours, chances, strict=True):
        plugged = ~np.isnan(since_h)
        changes = timing.random(vehicles) < chance[plugged + (hour - since_h > SHORT_STAY_H).astype(int)]
        leaves = np.flatnonzero(plugged & (changes | (hour == hours[-1])))
        stays.append([leaves, since_h[leaves], np.full(len(leaves), hour)])
        since_h[changes] = np.where(plugged[changes], np.nan, hour)
    vehicle, arrival_h, departure_h = np.hstack(stays)
    kind = np.searchsorted(model["stay_edges_h"], departure_h - arrival_h)
    mean, spread = (np.array(model[name])[kind] for name in ("energy_mean_kwh", "energy_spread_kwh"))
    energy_kwh = sizing.gamma((mean / spread) ** 2, spread**2 / mean)
    return Sessions(vehicle.astype(np.int64), arrival_h, departure_h, energy_kwh)
