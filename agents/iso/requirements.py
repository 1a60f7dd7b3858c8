"""The reserve and regulation that a system's own data ask for."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.arrays import Floats


@dataclass(frozen=True)
class Requirements:
    """In MW, by interval. The ISO holds more reserve than this if the errors that it has seen need it."""

    regulation: Pool | None = None
    day_ahead_reserve: Pool | None = None
    real_time_reserve: Pool | None = None


def hourly_mw(requirement: Pool | None, day: Day) -> Floats:
    """Over the day and its look-ahead."""
    if requirement is None:
        return np.zeros(day.horizon_h)
    return np.asarray(day.by_hour(requirement.window(day.first, day.horizon_intervals)[0]).mean(axis=1))
