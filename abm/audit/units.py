"""Each unit's limits, ramps and minimum times."""

from typing import Any

import numpy as np

from gridflock.abm.audit.check import Check, largest_excess
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, dt_h, once
from gridflock.common.arrays import Bools, Floats


def unit_limits(results: Results) -> float:
    """The mean of the interval in which it trips may lie anywhere from there to 0."""
    excesses = []
    for _, on, tripped, (p_mw, least_mw, most_mw) in _histories(results):
        excesses += [p_mw - np.where(tripped, most_mw.clip(min=0), most_mw) * on]
        excesses += [np.where(tripped, least_mw.clip(max=0), least_mw) * on - p_mw]
    return largest_excess(*excesses)


def unit_ramps(results: Results) -> float:
    """Where its limits have moved past its output, a unit ramps from the nearer of them."""
    excesses, step_h = [], dt_h(results)
    for unit, on, tripped, (p_mw, least_mw, most_mw) in _histories(results):
        change_mw = (p_mw[1:] - p_mw[:-1].clip(least_mw[1:], most_mw[1:]))[(on & ~tripped)[1:] & (on & ~tripped)[:-1]]
        excesses += [
            change_mw - unit.ramp_up_mw_per_h * step_h,
            -change_mw - unit.ramp_down_mw_per_h * step_h,
        ]
    return largest_excess(*excesses)


def minimum_times(results: Results) -> float:
    """The most hours by which a finished spell, on or off, was too short. Hours before the run count.

    A trip may cut a spell on short.
    """
    shortfalls = []
    for unit, on, tripped, _ in _histories(results):
        state, forced = np.append(unit.on_before, on), np.append(False, tripped)
        ends = np.flatnonzero(np.diff(state))
        hours = np.diff(ends * dt_h(results), prepend=-unit.hours_before)
        shortfalls.append((np.where(state[ends], unit.min_up_h, unit.min_down_h) - hours)[~forced[ends]])
        shortfalls.append(unit.min_down_h * (forced[:-1] & on))
    return largest_excess(*shortfalls)


@once
def _histories(results: Results) -> list[tuple[Any, Bools, Bools, Floats]]:
    """The last has its output and its limits in each interval. Runs of older releases have only its fixed limits."""
    every, rows, found = arrays(results.generators), results.generators.groupby("generator").indices, []
    for unit in results.units.itertuples():
        at = rows[unit.generator]
        limits_mw = np.fmax(every.min_mw[at], unit.min_mw), np.fmin(every.max_mw[at], unit.max_mw)
        found.append((unit, every.on[at], every.tripped[at], np.array([every.p_mw[at], *limits_mw])))
    return found


CHECKS = (
    Check("unit limits", "MW", 1e-6, unit_limits),
    Check("unit ramps", "MW", 1e-6, unit_ramps),
    Check("minimum times", "h", 1e-6, minimum_times),
)
