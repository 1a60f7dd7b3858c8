"""Automatic generation control: from the area control error to a slow and a fast signal."""

import math
from typing import NamedTuple

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

NEEDED_MW, FILTERED_MW, DEPLOYED_MW, RAMPED_MW, LAST_FAST = range(5)  # the controller's state
_HANDOVER_S = 300.0  # in about this time reserve takes over from regulation, as a five-minute dispatch would


class Agc(NamedTuple):
    bias_mw: float  # β: the area control error for each unit of relative frequency
    gain_per_s: float
    filter_s: float
    slow_mw: float  # regulation held by generators
    fast_mw: float  # regulation held by batteries
    state: Floats


class Followed(NamedTuple):
    """What the ticks of an interval leave for the ISO."""

    slow_signal: Floats
    fast_signal: Floats
    shed_mw: float  # by under-frequency relays, on average
    curtailed_mw: float  # beyond the dispatch, on average
    scarce_share: float  # of the interval, in which any load beyond the dispatch's was shed


@kernel(inline="always")
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel(_nrt=False)
def signals(agc: Agc, speed: float, tick_s: float) -> tuple[float, float]:
    """The slow and fast signals, in [−1, 1] and positive for "inject".

    Generators take the low-pass of what is needed and batteries the rest; whatever one side has no room for goes to
    the other. What is beyond all regulation is deployed as reserve at once, and what lasts is handed over to it.
    """
    state = agc.state
    error_mw = agc.bias_mw * speed
    wanted_mw = state[NEEDED_MW] - agc.gain_per_s * tick_s * error_mw
    needed_mw = _within(wanted_mw, agc.slow_mw + agc.fast_mw) * math.exp(-tick_s / _HANDOVER_S)
    state[DEPLOYED_MW] += wanted_mw - needed_mw
    state[NEEDED_MW] = needed_mw
    state[FILTERED_MW] += (needed_mw - state[FILTERED_MW]) * -math.expm1(-tick_s / agc.filter_s)
    fast_mw = _within(needed_mw - _within(state[FILTERED_MW], agc.slow_mw), agc.fast_mw)
    slow_mw = _within(needed_mw - fast_mw, agc.slow_mw)
    return (
        slow_mw / agc.slow_mw if agc.slow_mw > 0 else 0.0,
        fast_mw / agc.fast_mw if agc.fast_mw > 0 else 0.0,
    )
