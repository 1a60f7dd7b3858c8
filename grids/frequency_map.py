"""While no limit binds and no store supports the frequency, the load-frequency model is linear.

A tick's many steps of Runge-Kutta are then one product with a matrix, which gives the same result far sooner.
"""

import math

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import CONTROL_MW, RELIEF_STARTS, SPEED, STATES, Areas, advance, steps_in

_NUDGE = 1e-9  # too small to reach the relays
_INPUTS = STATES + 1  # of an area: its states, and its surplus


@kernel
def linear_map(areas: Areas, seconds: float, longest_s: float) -> Floats:
    """A row for each input of each area, and one more to work in. It has no rows if the model is not linear.

    An area's columns are its last state, its governors' mean power, and its speed after each step.
    """
    for area in areas:
        if area.store_droop_mw + area.store_inertia_mws + area.store_damper_mw + area.store_lag_s + area.control_per_s:
            return np.zeros((0, 0))
    steps, free = steps_in(areas, seconds, longest_s), areas.copy()
    width = _INPUTS + steps
    matrix = np.zeros((len(areas) * _INPUTS + 1, len(areas) * width))
    for row in range(len(matrix) - 1):
        state = np.zeros((len(areas), STATES))
        for area in free:
            area.surplus_mw, area.down_mw, area.up_mw = 0.0, math.inf, math.inf
        if row % _INPUTS < STATES:
            state[row // _INPUTS, row % _INPUTS] = _NUDGE
        else:
            free[row // _INPUTS].surplus_mw = _NUDGE
        for step in range(steps):
            advance(free, state, seconds / steps, longest_s)
            for a in range(len(areas)):
                for k in range(STATES):
                    matrix[row, a * width + k] = state[a, k] / _NUDGE
                matrix[row, a * width + STATES] += free[a].mean_primary_mw / _NUDGE / steps
                matrix[row, a * width + _INPUTS + step] = state[a, SPEED] / _NUDGE
    return matrix


@kernel(_nrt=False)
def advanced_linearly(areas: Areas, state: Floats, matrix: Floats) -> bool:
    """Do what `advance` would. If a limit would bind, nothing is changed and the answer is False."""
    if not len(matrix):
        return False
    out, width = matrix[-1], matrix.shape[1] // len(areas)
    for column in range(len(out)):
        out[column] = 0.0
    for row in range(len(matrix) - 1):
        a, k = divmod(row, _INPUTS)
        if value := state[a, k] if k < STATES else areas[a].surplus_mw:
            for column in range(len(out)):
                out[column] += value * matrix[row, column]
    for a in range(len(areas)):
        area, (low, high) = areas[a], _extremes(out[a * width + _INPUTS : (a + 1) * width], state[a, SPEED])
        most_mw, least_mw = state[a, CONTROL_MW] - low * area.droop_mw, state[a, CONTROL_MW] - high * area.droop_mw
        if not (most_mw <= area.up_mw and -least_mw <= area.down_mw and max(-low, high) <= RELIEF_STARTS):
            return False
    for a in range(len(areas)):
        area, (low, high) = areas[a], _extremes(out[a * width + _INPUTS : (a + 1) * width], out[a * width + SPEED])
        area.lowest_speed, area.highest_speed = min(area.lowest_speed, low), max(area.highest_speed, high)
        area.mean_primary_mw, area.mean_store_mw, area.mean_relief_mw = out[a * width + STATES], 0.0, 0.0
        for k in range(STATES):
            state[a, k] = out[a * width + k]
    return True


@kernel(_nrt=False)
def _extremes(values: Floats, other: float) -> tuple[float, float]:
    low = high = other
    for value in values:
        low, high = min(low, value), max(high, value)
    return low, high
