"""Forced outages. A unit is up or down, and the length of each spell is exponential.

With the outage rate q and the mean repair time r, it fails after a mean time of r(1 − q)/q, and is down with the chance
q at the start. Each draw is a hash of the seed, the year, the unit and a count, so any year can be drawn alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel
from gridflock.common.errors import InputError
from gridflock.common.streams import stream
from gridflock.grids.units import outage_faults

_STRIDE = np.uint64(0x9E3779B97F4A7C15)  # these three are SplitMix64's (Steele, Lea and Flood 2014)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@dataclass(frozen=True, eq=False)
class Fallible:
    """Units that can break down, with an entry for each."""

    names: Sequence[str]
    max_mw: Floats
    rate: Floats
    repair_h: Floats

    @classmethod
    def of(cls, rows: Sequence[tuple[str, float, float | None, float | None]], remedy: str = "") -> "Fallible":
        """From each unit's name, rating, outage rate and repair time. One that never fails needs no repair time."""
        for name, max_mw, rate, repair_h in rows:
            if rate is None or (repair_h is None and rate > 0):
                raise InputError(
                    f"Unit '{name}' has no {'forced_outage_rate' if rate is None else 'repair_h'}.{remedy}"
                )
            faults = [f"max_mw is {max_mw:g}, and must be finite and not negative"] * (not 0 <= max_mw < math.inf)
            for fault in faults + outage_faults(rate, repair_h):
                raise InputError(f"Unit '{name}': {fault}.")
        figures = np.array([(mw, rate, repair_h or 1.0) for _, mw, rate, repair_h in rows], dtype=float).reshape(-1, 3)
        return cls([row[0] for row in rows], *figures.T.copy())

    def keys(self, seed: int) -> Any:
        """A unit's outages follow from its name, so they stay the same when other units are added."""
        seen: dict[str, int] = {}
        for name in self.names:
            seen[name] = seen.get(name, 0) + 1
        draws = {name: iter(stream(seed, f"outages of {name}").integers(2**63, size=n)) for name, n in seen.items()}
        return np.array([next(draws[name]) for name in self.names], dtype=np.uint64)

    def outages(self, seed: int, year: int, hours: float) -> list[tuple[str, float, float]]:
        """The unit, and the hours at which it fails and is back. One that is out at the start failed at −1."""
        found = []
        for name, key, rate, repair_h in zip(self.names, self.keys(seed), self.rate, self.repair_h, strict=True):
            state, fails_h, back_h = first_outage(key, year, rate, repair_h)
            while fails_h < hours:
                found.append((name, fails_h, back_h))
                state, fails_h, back_h = next_outage(np.uint64(state), back_h, rate, repair_h)
        return found


@kernel
def _mixed(state: Any) -> Any:
    state = (state ^ (state >> np.uint64(30))) * _FIRST
    state = (state ^ (state >> np.uint64(27))) * _SECOND
    return state ^ (state >> np.uint64(31))


@kernel
def _uniform(state: Any) -> float:
    """Above 0 and below 1."""
    return (float(_mixed(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def next_outage(state: Any, up_from_h: float, rate: float, repair_h: float) -> tuple[Any, float, float]:
    """The generator's new state, and when the unit next fails and is back."""
    fails_h = up_from_h - math.log(_uniform(state + _STRIDE)) * repair_h * (1 - rate) / rate
    state = state + _STRIDE + _STRIDE
    return state, fails_h, fails_h - math.log(_uniform(state)) * repair_h


@kernel
def first_outage(key: Any, year: int, rate: float, repair_h: float) -> tuple[Any, float, float]:
    start = _mixed(key + np.uint64(year) * _STRIDE)
    state, fails_h, back_h = next_outage(start, 0.0, rate, repair_h)
    if rate == 1:
        return state, -1.0, math.inf
    return (state, -1.0, back_h - fails_h) if _uniform(start) < rate else (state, fails_h, back_h)
