"""Each unit's limits, ramps and minimum times."""

from typing import Any

import numpy as np

from gridflock.abm.audit.check import Check, largest_excess
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, dt_h, once
from gridflock.common.arrays import Bools, Floats


def unit_limits(results: Results) -> float:
    return largest_excess(
        *(
            excess
            for unit, on, tripped, p_mw in _histories(results)
            for excess in (p_mw - unit.max_mw * on, unit.min_mw * (on & ~tripped) - p_mw)
        )
    )


def unit_ramps(results: Results) -> float:
    excesses, step_h = [], dt_h(results)
    for unit, on, tripped, p_mw in _histories(results):
        change_mw = np.diff(p_mw)[(on & ~tripped)[1:] & (on & ~tripped)[:-1]]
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
    all_units, rows = arrays(results.generators), results.generators.groupby("generator").indices
    return [
        (unit, *(values[rows[unit.generator]] for values in (all_units.on, all_units.tripped, all_units.p_mw)))
        for unit in results.units.itertuples()
    ]


CHECKS = (
    Check("unit limits", "MW", 1e-6, unit_limits),
    Check("unit ramps", "MW", 1e-6, unit_ramps),
    Check("minimum times", "h", 1e-6, minimum_times),
)
