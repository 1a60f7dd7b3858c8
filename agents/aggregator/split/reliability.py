"""A real fleet falls short: homes drop out of reach, and the virtual battery promises more than its parts can do."""

import math
from typing import NamedTuple

import numpy as np

from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.physics import Cells
from gridflock.common.arrays import Floats, Ints, ratio

_POWERS = ("max_charge_kw", "max_discharge_kw")
_RECOVERY = 0.1  # of the trust that is missing, each day


class Reach(NamedTuple):
    """The batteries as they are, where one out of reach has no power, and as the aggregator believes them to be."""

    real: Cells
    seen: Cells


class Contact:
    """Who obeys. The aggregator learns of a loss one interval late, and of a return at once.

    Each home's link is a two-state Markov process. In a power cut, a home sets its battery's power to zero itself.
    """

    # Set by `enrol`.
    _fleet: Fleet
    _household: Ints
    _before: Cells  # the real batteries in the last interval

    def __init__(self, offline_share: float, offline_h: float, households: int, rng: np.random.Generator) -> None:
        self._share, self._mean_h, self._rng = offline_share, offline_h, rng
        self._offline = rng.random(households) < offline_share  # of all homes, so that enrolment does not change it

    def enrol(self, fleet: Fleet, household: Ints) -> None:
        self._fleet, self._household = fleet, household
        self._before = self._real()

    def advance(self, dt_h: float) -> Reach:
        if self._share:
            memory = math.exp(-dt_h / (self._mean_h * (1 - self._share)))
            self._offline = self._rng.random(len(self._offline)) < self._share + (self._offline - self._share) * memory
        before, real = self._before, self._real()
        self._before = real
        lost = (real.max_charge_kw == 0) & (real.max_discharge_kw == 0)
        if not lost.any():
            return Reach(real, real)
        powers = {name: np.where(lost, getattr(before, name), getattr(real, name)) for name in _POWERS}
        return Reach(real, real._replace(**powers))

    def _real(self) -> Cells:
        online = ~self._offline[self._household]
        return self._fleet.cells._replace(**{name: getattr(self._fleet, name) * online for name in _POWERS})


class Trust:
    """The share of its power that the fleet at each bus offers a day ahead.

    A day's shortfall cuts it in proportion. It then creeps back, so that one bad day is not held against it for ever.
    """

    def __init__(self, buses: int, ceiling: float) -> None:
        self._ceiling = ceiling
        self.share = np.full(buses, ceiling)
        self._asked_mwh, self._missed_mwh = np.zeros((2, buses))

    def observe(self, bus: Ints, asked_mwh: Floats, missed_mwh: Floats) -> None:
        self._asked_mwh[bus] += asked_mwh
        self._missed_mwh[bus] += missed_mwh

    def close_day(self) -> tuple[float, float]:
        """Returns the energy that was asked for in the day, and how much of it was missed."""
        self.share += _RECOVERY * (self._ceiling - self.share)
        self.share *= 1 - ratio(self._missed_mwh, self._asked_mwh)
        totals = float(self._asked_mwh.sum()), float(self._missed_mwh.sum())
        self._asked_mwh[:] = self._missed_mwh[:] = 0.0
        return totals
