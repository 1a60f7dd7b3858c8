"""Resources within an interval: they follow the fast signal, and give their reserve when it is deployed."""

from typing import NamedTuple

import numpy as np

from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import Areas


class Responders(NamedTuple):
    """By resource. A move is positive where the resource takes less, or gives more, than its dispatch."""

    bus: Ints
    regulation_mw: Floats
    reserve_mw: Floats
    ramp_mw_per_s: Floats
    moved_mw: Floats  # in the last tick
    total_mw: Floats  # summed over the ticks
    response_mw: Floats  # to the signal, by resource and tick


NO_RESPONDERS = Responders(np.zeros(0, np.int64), *np.zeros((5, 0)), np.zeros((0, 0)))  # type: ignore[call-arg]


@kernel(_nrt=False)
def respond(
    each: Responders, areas: Areas, area: Ints, tick: int, signal: float, deployed: float, tick_s: float
) -> None:
    """`deployed` is the share of their reserve that is called."""
    for i in range(len(area)):
        called_mw, most_mw = deployed * each.reserve_mw[i], each.ramp_mw_per_s[i] * tick_s
        step_mw = signal * each.regulation_mw[i] + called_mw - each.moved_mw[i]
        each.moved_mw[i] += min(max(step_mw, -most_mw), most_mw)
        each.total_mw[i] += each.moved_mw[i]
        each.response_mw[i, tick] = each.moved_mw[i] - called_mw
        areas[area[i]].surplus_mw += each.moved_mw[i]
