"""Estimates from sampled years. Every case meets the same outages, so their differences are sharp."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError
from gridflock.experiments.adequacy.exact import CapacityTable
from gridflock.experiments.adequacy.years import DAYS, MWH, Store, Stores, sample_years
from gridflock.grids.reliability import Fallible

_BATCH_YEARS = 250
_PRECISION = 1e-4  # of the range in which an ELCC is sought


class Estimate(NamedTuple):
    value: float
    se: float


@dataclass(frozen=True, eq=False)
class Case:
    """A load, and the stores that serve it."""

    load_mw: Floats
    stores: Sequence[Store] = ()

    def plus(self, load_mw: Floats | float = 0.0, stores: Sequence[Store] = ()) -> "Case":
        return Case(self.load_mw + load_mw, (*self.stores, *stores))

    @functools.cached_property
    def arrays(self) -> Stores:
        return Stores.of(self.stores, len(self.load_mw))

    @property
    def usual_mw(self) -> Floats:
        """With each store at its usual power."""
        return np.asarray(self.load_mw + self.arrays.usual_mw.sum(axis=1))


class Sampler:
    """Years are summed batch by batch, in order. Memory so stays flat, and workers change no result."""

    def __init__(self, units: Fallible, day: Ints, years: int, seed: int, workers: int = 1) -> None:
        self.units, self.day, self.years, self.seed, self._workers = units, day, years, seed, workers
        self.table = CapacityTable(units)
        self._arrays = units.keys(seed), units.max_mw, units.rate, units.repair_h

    def batches(self, case: Case, added_mw: float = 0.0) -> Iterator[tuple[Floats, Floats]]:
        """The figures of each year of a batch, and its unserved energy by hour."""
        load_mw, starts = case.usual_mw + added_mw, range(0, self.years, _BATCH_YEARS)
        batch = functools.partial(self._batch, load_mw, case.arrays, _BATCH_YEARS)
        with ThreadPoolExecutor(self._workers) as pool:
            for at in range(0, len(starts), self._workers):
                yield from pool.map(batch, starts[at : at + self._workers])

    def year(self, case: Case, year: int) -> Floats:
        """Its unserved energy by hour."""
        return self._batch(case.usual_mw, case.arrays, 1, year)[1]

    def risk(self, case: Case) -> list[Estimate]:
        """Hours short, MWh unserved and days short: the exact figures without stores, times the sampled ratio."""
        exact = self.table.figures(case.load_mw, self.day)
        if not case.stores or not (exact.any() or case.arrays.usual_mw.any()):
            return [Estimate(float(value), 0.0) for value in exact]
        ours, bare, ours2, both, bare2 = self._moments(case, 0.0, Case(case.load_mw))
        self._check_short(bare[MWH])
        ratio = ours / bare
        spread = np.sqrt((ours2 - 2 * ratio * both + ratio**2 * bare2).clip(min=0))
        return list(map(Estimate, (exact * ratio).tolist(), (exact * spread / bare / self._root).tolist()))

    def elcc(self, case: Case, without: Case) -> Estimate:
        """The constant load with which `case` leaves as much unserved as `without` does."""
        fixed_mw = without.usual_mw - case.usual_mw
        reach = [float((each.arrays.discharge_mw + each.arrays.usual_mw).sum(axis=1).max()) for each in (without, case)]
        low, high = fixed_mw.min() - reach[0], fixed_mw.max() + reach[1]
        if not (high - low or high):
            return Estimate(0.0, 0.0)
        target = self._unserved(without, 0.0)
        self._check_short(target)
        unserved = functools.cache(lambda mw: self._unserved(case, mw))
        width = max(high - low, abs(high))
        found = _zero_of(lambda mw: math.log(unserved(mw) / target + 1e-3) - math.log(1 + 1e-3), low, high, width)
        slope = (unserved(found + 0.01 * width) - unserved(found)) / (0.01 * width)
        _, _, ours2, both, theirs2 = self._moments(case, found, without)[:, MWH]
        return Estimate(found, math.sqrt(max(ours2 - 2 * both + theirs2, 0.0)) / self._root / float(slope))

    @property
    def _root(self) -> float:
        return math.sqrt(max(self.years - 1, 1))

    def _batch(self, load_mw: Floats, stores: Stores, size: int, first: int) -> tuple[Floats, Floats]:
        figures, by_hour = np.empty((min(size, self.years - first), 5)), np.zeros(len(load_mw))
        sample_years(self._arrays, load_mw, self.day, stores, first, figures, by_hour)
        return figures, by_hour

    def _unserved(self, case: Case, added_mw: float) -> float:
        return sum(float(figures[:, MWH].sum()) for figures, _ in self.batches(case, added_mw)) / self.years

    def _moments(self, case: Case, added_mw: float, other: Case) -> Floats:
        """By figure, the means of y, x, y², xy and x², where y is the case's and x the other's."""
        sums = np.zeros((5, DAYS + 1))
        for (ours, _), (theirs, _) in zip(self.batches(case, added_mw), self.batches(other), strict=True):
            y, x = ours[:, : DAYS + 1], theirs[:, : DAYS + 1]
            sums += np.sum([y, x, y * y, x * y, x * x], axis=1)
        return sums / self.years

    def _check_short(self, unserved_mwh: float) -> None:
        if not unserved_mwh:
            raise InputError(
                f"The system is not short in any of the {self.years:,} sampled years, so what a store adds cannot be"
                " measured. Sample more years, or raise the load."
            )


def _zero_of(rising: Callable[[float], float], low: float, high: float, width: float) -> float:
    """The bounds are widened where they do not hold it, as where a load that was put off comes back at a worse hour."""
    while rising(low) > 0:
        low -= width
    while rising(high) < 0:
        high += width
    return float(brentq(rising, low, high, xtol=_PRECISION * width))
