"""A converter's voltage controls and its rating. P and Q are positive into the grid, per unit of the rating.

The curves are the category B defaults of IEEE 1547-2018.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear

from gridflock.common.arrays import Floats

__all__ = ["by_sensitivity", "dynamic_reactive_current", "fixed_power_factor", "proportional", "volt_var", "volt_watt"]

MOST_Q = 0.44
VOLT_VAR_RESPONSE_S, VOLT_WATT_RESPONSE_S = 5.0, 10.0


def volt_var(vm_pu: ArrayLike) -> Floats:
    """Q as a share of the rating, by the curve of IEEE 1547-2018 for category B."""
    return np.asarray(np.interp(np.asarray(vm_pu, dtype=float), (0.92, 0.98, 1.02, 1.08), (MOST_Q, 0, 0, -MOST_Q)))


def volt_watt(vm_pu: ArrayLike) -> Floats:
    """The upper limit on P."""
    return np.asarray(np.interp(np.asarray(vm_pu, dtype=float), (1.06, 1.10), (1.0, 0.0)))


def fixed_power_factor(p: ArrayLike, power_factor: float) -> Floats:
    """A positive power factor absorbs Q, and a negative one injects it."""
    return np.asarray(-math.copysign(math.tan(math.acos(abs(power_factor))), power_factor) * np.abs(p))


def proportional(vm_pu: Floats, reference_pu: Floats | float, gain: float, deadband_pu: float) -> Floats:
    """Q against the voltage's error beyond a deadband."""
    error = reference_pu - vm_pu
    return np.asarray(np.clip(gain * (error - error.clip(-deadband_pu, deadband_pu)), -MOST_Q, MOST_Q))


def dynamic_reactive_current(vm_pu: Floats, recent_pu: Floats, gain: float, deadband_pu: float) -> Floats:
    """Q from a reactive current that opposes the voltage's change from its recent value."""
    return vm_pu * proportional(vm_pu, recent_pu, gain, deadband_pu)


def by_sensitivity(sensitivity: Floats, error_pu: Floats, most: Floats) -> Floats:
    """The Q that solves `sensitivity @ Q = error_pu` or, where that passes ±`most`, comes nearest."""
    scaled = sensitivity * most
    size = float(np.abs(scaled).max())
    return np.asarray(lsq_linear(scaled / size, error_pu / size, bounds=(-1, 1), method="bvls").x * most)


def active_limit(q: ArrayLike) -> Floats:
    """What the rating leaves for P, since Q has priority."""
    return np.asarray(np.sqrt(1 - np.square(q).clip(max=1)))


def lagged(present: Floats, target: Floats, dt_s: float, response_s: float) -> Floats:
    """A first-order lag that covers 90 % of a step in `response_s`."""
    return target + (present - target) * 0.1 ** (dt_s / response_s)


def convert(solar_kw: Floats, battery_kw: Floats, most_out_kw: Floats, most_in_kw: Floats) -> tuple[Floats, Floats]:
    """The solar and battery power that pass a shared converter. Discharging gives way before solar is curtailed."""
    excess_kw = (solar_kw - battery_kw - most_out_kw).clip(min=0)
    held_back_kw = np.minimum(excess_kw, (-battery_kw).clip(min=0))
    return solar_kw - excess_kw + held_back_kw, np.minimum(battery_kw + held_back_kw, solar_kw + most_in_kw)
