"""The load-frequency model of one or two areas (Kundur 1993), in MW, with governors and stores that run out of room.

In each area, with ω = Δf / f0, M = 2·H·S, and σ = +1 in the first area and −1 in the second:

M dω/dt     = P_m + P_store + P_surplus + P_relief − D ω − σ P_tie
T_g dP_v/dt = clip(P_c − ω·S/R, −room_down, room_up) − P_v
T_t dP_m/dt = P_v − P_m
dP_c/dt     = −K_i (σ P_tie + (D + S/R) ω)
dP_tie/dt   = 2π f0 T12 (ω_1 − ω_2)
P_store     = clip(−K_b·ω beyond the deadband − M_b dω/dt − K_d (ω − ω_other), −room_down, room_up)

A store's droop acts through a lag, and its other two controls on a filtered ω. A time constant of 0 makes them ideal.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgeev

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

# The state has a row for each area. EXPORT_MW is σ·P_tie, counted from the scheduled flow.
SPEED, VALVE_MW, PRIMARY_MW, CONTROL_MW, DROOP_MW, MEASURED_SPEED, EXPORT_MW = range(7)
STATES = 7
_LONGEST_STEP_S, _SHORTEST_STEP_S = 0.02, 0.001

# Past ±1 % of nominal frequency, relays shed load or generation: all of the load at a further 5 %.
RELIEF_STARTS, _RELIEF_SPAN = 0.01, 0.05

LOAD_INERTIA_S = 0.5  # motors: the frequency stays defined when no unit runs
CONDENSER_INERTIA_S = 1.5  # an assumption: a machine that spins without its turbine

_SLOWEST_SWING = 1e-6  # radians a second

# Powers "for each unit of ω" are in MW.
_DEFAULTS = {
    "inertia_mws": 0.0,  # M
    "damping_mw": 0.0,  # D
    "droop_mw": 0.0,  # S/R
    "governor_s": 0.08,
    "turbine_s": 0.3,
    "control_per_s": 0.0,  # K_i. A run leaves it at 0, since its AGC is sampled and acts from outside.
    "tie_mw_per_s": 0.0,  # 2π·f0·T12, the same in both areas
    "load_mw": 0.0,  # what the relays can shed
    "surplus_mw": 0.0,
    "down_mw": math.inf,
    "up_mw": math.inf,
    "store_droop_mw": 0.0,  # K_b
    "store_deadband": 0.0,
    "store_lag_s": 0.0,
    "store_inertia_mws": 0.0,  # M_b
    "store_damper_mw": 0.0,  # K_d
    "store_filter_s": 0.0,
    "store_down_mw": math.inf,
    "store_up_mw": math.inf,
    # What `advance` found: three means over its time, and the extremes of ω since these were last set to 0.
    "mean_primary_mw": 0.0,
    "mean_store_mw": 0.0,
    "mean_relief_mw": 0.0,
    "lowest_speed": 0.0,
    "highest_speed": 0.0,
}

Areas = Any  # a record array with those fields, one record for each area


class Mode(NamedTuple):
    hz: float
    damping: float


def new_areas(count: int, **fields: ArrayLike) -> Areas:
    areas = np.zeros(count, [(name, float) for name in _DEFAULTS])
    for name, value in (_DEFAULTS | fields).items():
        areas[name] = value
    return areas


def at_rest(count: int) -> Floats:
    return np.zeros((count, STATES))


@kernel(inline="always")
def _clip(value: float, down: float, up: float) -> float:
    return min(max(value, -down), up)


@kernel(inline="always")
def _measured(areas: Areas, state: Floats, a: int) -> float:
    return state[a, MEASURED_SPEED] if areas[a].store_filter_s > 0 else state[a, SPEED]


@kernel(inline="always", fastmath={"arcp", "contract"})
def _rates(areas: Areas, state: Floats, rates: Floats, weight: float) -> None:
    """Fill `rates`, and add this instant's powers to the means with `weight`."""
    for a in range(len(areas)):
        area, speed, other = areas[a], state[a, SPEED], len(areas) - 1 - a
        store_mw = -area.store_droop_mw * (speed - _clip(speed, area.store_deadband, area.store_deadband))
        inertia_mws = area.inertia_mws
        if area.store_lag_s > 0:
            rates[a, DROOP_MW] = (store_mw - state[a, DROOP_MW]) / area.store_lag_s
            store_mw = state[a, DROOP_MW]
        if area.store_filter_s > 0:
            rates[a, MEASURED_SPEED] = (speed - state[a, MEASURED_SPEED]) / area.store_filter_s
            store_mw -= area.store_inertia_mws * rates[a, MEASURED_SPEED]
        else:
            inertia_mws += area.store_inertia_mws
        store_mw -= area.store_damper_mw * (_measured(areas, state, a) - _measured(areas, state, other))
        store_mw = _clip(store_mw, area.store_down_mw, area.store_up_mw)
        relief_mw = (_clip(speed, RELIEF_STARTS, RELIEF_STARTS) - speed) * (area.load_mw / _RELIEF_SPAN)
        wanted_mw = _clip(state[a, CONTROL_MW] - speed * area.droop_mw, area.down_mw, area.up_mw)
        net_mw = state[a, PRIMARY_MW] + store_mw + area.surplus_mw + relief_mw - state[a, EXPORT_MW]
        rates[a, SPEED] = (net_mw - area.damping_mw * speed) * (1 / inertia_mws)
        rates[a, VALVE_MW] = (wanted_mw - state[a, VALVE_MW]) * (1 / area.governor_s)
        rates[a, PRIMARY_MW] = (state[a, VALVE_MW] - state[a, PRIMARY_MW]) * (1 / area.turbine_s)
        rates[a, CONTROL_MW] = -area.control_per_s * (state[a, EXPORT_MW] + (area.damping_mw + area.droop_mw) * speed)
        rates[a, EXPORT_MW] = area.tie_mw_per_s * (speed - state[other, SPEED])
        area.mean_primary_mw += weight * state[a, PRIMARY_MW]
        area.mean_store_mw += weight * store_mw
        area.mean_relief_mw += weight * relief_mw


@kernel
def steps_in(areas: Areas, seconds: float, longest_s: float) -> int:
    """A step is no longer than the fastest time constant, which a large fleet on a light system shortens."""
    fastest = 1 / longest_s
    for area in areas:
        fastest = max(fastest, 1 / area.governor_s, 1 / area.turbine_s)
        gain_mw = area.damping_mw + area.store_droop_mw + 2 * area.store_damper_mw + area.load_mw / _RELIEF_SPAN
        fastest = max(fastest, gain_mw / area.inertia_mws, math.sqrt(2 * area.tie_mw_per_s / area.inertia_mws))
        if area.store_filter_s > 0:
            fastest = max(fastest, (1 + area.store_inertia_mws / area.inertia_mws) / area.store_filter_s)
        if area.store_lag_s > 0:
            fastest = max(fastest, 1 / area.store_lag_s)
    return math.ceil(seconds / max(1 / fastest, _SHORTEST_STEP_S) - 1e-9)


@kernel(fastmath={"arcp", "contract"})
def advance(areas: Areas, state: Floats, seconds: float, longest_s: float = _LONGEST_STEP_S) -> None:
    """Move `state` on by the classical Runge-Kutta method, under each area's constant `surplus_mw`."""
    steps = steps_in(areas, seconds, longest_s)
    h = seconds / steps
    start, trial, rates = state.copy(), state.copy(), np.zeros_like(state)
    for area in areas:
        area.mean_primary_mw = area.mean_store_mw = area.mean_relief_mw = 0.0
    for _ in range(steps):
        for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
            _rates(areas, trial, rates, weight / steps)
            for a in range(len(areas)):
                for k in range(STATES):
                    state[a, k] += h * weight * rates[a, k]
                    trial[a, k] = start[a, k] + h * reach * rates[a, k]
        for a in range(len(areas)):
            for k in range(STATES):
                start[a, k] = trial[a, k] = state[a, k]
            areas[a].lowest_speed = min(areas[a].lowest_speed, state[a, SPEED])
            areas[a].highest_speed = max(areas[a].highest_speed, state[a, SPEED])


def response(areas: Areas, seconds: float, step_s: float) -> Floats:
    """The state at 0, `step_s`, … from rest, under the areas' surpluses."""
    path = np.zeros((round(seconds / step_s) + 1, len(areas), STATES))
    for before, after in itertools.pairwise(path):
        after[:] = before
        advance(areas, after, step_s)
    return path


@kernel
def _jacobian(areas: Areas) -> Floats:
    size, nudge = len(areas) * STATES, 1e-6
    matrix = np.zeros((size, size))
    for column in range(size):
        state, rates = np.zeros((len(areas), STATES)), np.zeros((len(areas), STATES))
        state[column // STATES, column % STATES] = nudge
        _rates(areas, state, rates, 0.0)
        for row in range(size):
            matrix[row, column] = rates[row // STATES, row % STATES] / nudge
    return matrix


def _about_rest(areas: Areas) -> Floats:
    """The Jacobian with no limit and no deadband."""
    linear = areas.copy()
    for name in ("surplus_mw", "down_mw", "up_mw", "store_deadband", "store_down_mw", "store_up_mw"):
        linear[name] = _DEFAULTS[name]
    return _jacobian(linear)


def least_damping(areas: Areas) -> float:
    """The lowest damping ratio of any oscillation. Below 0 the system is unstable."""
    real, imaginary, *_ = dgeev(_about_rest(areas), compute_vl=False, compute_vr=False)  # without numpy's checks
    values = map(complex, real.tolist(), imaginary.tolist())
    return min((-value.real / abs(value) for value in values if value.imag > _SLOWEST_SWING), default=1.0)


def tie_mode(areas: Areas) -> Mode | None:
    """The least damped oscillation in which the two areas swing against each other."""
    if len(areas) < 2:
        return None
    values, shapes = np.linalg.eig(_about_rest(areas))
    opposed = values[(values.imag > _SLOWEST_SWING) & ((shapes[SPEED] * np.conj(shapes[STATES + SPEED])).real < 0)]
    modes = [Mode(float(value.imag / (2 * np.pi)), float(-value.real / abs(value))) for value in opposed]
    return min(modes, key=lambda mode: mode.damping, default=None)
