"""A stand-in for a fast regulation signal, where none is recorded."""

import math

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.filters import lingering

SIGNAL_STEP_S = 2.0
_MEAN_SIZE = 0.26  # twice the 0.13 MWh that Zhang and others give for each MW, hour and direction


def synthetic_signal(rng: np.random.Generator, hours: int) -> Floats:
    """Like PJM's RegD, every 2 s: noise through lags of 120 s and 20 s, less its own lag of 900 s, within ±1."""
    per_hour = round(3600 / SIGNAL_STEP_S)
    smooth = _lag(_lag(rng.standard_normal((hours + 1) * per_hour), 120.0), 20.0)
    fast = (smooth - _lag(smooth, 900.0))[per_hour:]  # the first hour lets the lags settle
    return np.clip(fast * _MEAN_SIZE / np.abs(fast).mean(), -1.0, 1.0)


def _lag(values: Floats, time_s: float) -> Floats:
    gain = -math.expm1(-SIGNAL_STEP_S / time_s)
    return lingering(gain * values, 1 - gain)
