"""How evenly the work falls on the owners. Both indices are n/N if n of N share it equally, and 1 with no work."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, ratio


def jain_index(work: ArrayLike) -> float:
    share = _shares(work)
    return float(1 / (len(share) * share @ share)) if share.any() else 1.0


def entropy_index(work: ArrayLike) -> float:
    share = _shares(work)
    return float(np.exp(entr(share).sum()) / len(share)) if share.any() else 1.0


def fairness(charged: Floats, discharged: Floats) -> dict[str, float]:
    """Both indices for both directions, from each battery's energy over its capacity."""
    return {
        f"{name}_{direction}": index(work)
        for name, index in (("jain", jain_index), ("entropy", entropy_index))
        for direction, work in (("charge", charged), ("discharge", discharged))
    }


class Workload:
    """Each household's cycling on the days that it enrolled its battery. It outlasts changes of enrolment."""

    def __init__(self) -> None:
        self._totals = np.zeros((4, 0))  # charged and discharged over capacity, days, and bus
        self._household = self._bus = np.zeros(0, dtype=np.int64)  # of today's batteries
        self._meters = np.zeros((2, 0))  # as the day began

    def open_day(self, fleet: Fleet, household: Ints, bus: Ints) -> None:
        self._household, self._bus = household, bus
        self._meters = np.array([fleet.charged_kwh, fleet.discharged_kwh])

    def close_day(self, fleet: Fleet) -> dict[str, float]:
        """The fairness of all days so far. The split decides it within a bus, and the awards between buses."""
        missing = int(self._household.max(initial=-1)) + 1 - self._totals.shape[1]
        self._totals = np.pad(self._totals, ((0, 0), (0, max(missing, 0))))
        moved_kwh = np.array([fleet.charged_kwh, fleet.discharged_kwh]) - self._meters
        self._totals[:2, self._household] += ratio(moved_kwh, fleet.capacity_kwh)
        self._totals[2, self._household] += 1
        self._totals[3, self._household] = self._bus
        charged, discharged, days, bus = self._totals[:, self._totals[2] > 0]
        work, bus = (charged + discharged) / days, bus.astype(np.int64)
        usual = ratio(np.bincount(bus, work).astype(float), np.bincount(bus).astype(float))[bus]
        within = jain_index(work[usual > 0] / usual[usual > 0])
        return fairness(charged / days, discharged / days) | {"jain_within_bus": within}


def _shares(work: ArrayLike) -> Floats:
    values = np.abs(np.asarray(work, dtype=float))
    return ratio(values, float(values.sum()))
