"""The compiled split: shape the vessels, find the level, pour, and move the batteries."""

import math
from typing import NamedTuple

from gridflock.agents.aggregator.split.master_slave import master_slave
from gridflock.agents.aggregator.split.methods import (
    BLOCK,
    CAPACITY,
    HIEMS,
    LEFT_OVER,
    MASTER_SLAVE,
    MASTER_SLAVE_SPILL,
    OWN,
    Batteries,
    Job,
    believed_limit_kwh,
    part,
    recast,
)
from gridflock.agents.aggregator.split.passes import pour, pour_and_move, shape
from gridflock.agents.aggregator.split.streaming import streamed_level
from gridflock.agents.aggregator.split.waterfill import FAR, Vessels, some, water_level
from gridflock.agents.storage.physics import Cells, move_one_way
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

KEEP_ALL, KEEP_SHARES, MOVE = range(3)  # what is wanted of a split


class Splitter(NamedTuple):
    """A method, and room to work in, so that a split allocates nothing.

    By the method, `for_charging` and `for_discharging` hold the user's weights, the reference state of charge, or each
    battery's group. Other methods do not read them.
    """

    method: int
    ordered: bool
    alpha: float
    shortfall_per_kwh: float
    groups: int
    large: bool | None  # None for a small fleet
    for_charging: Floats
    for_discharging: Floats
    wear_cost_per_kwh: Floats
    vessels: Vessels  # their caps end as the shares
    spare_kwh: Floats  # for `ordered`: what each block of batteries could do beyond its shares


class Request(NamedTuple):
    """Energy for the rows from `first` up to `last`. The level is expected within `doubt` of `guess`, or both NaN."""

    first: int
    last: int
    charging: bool
    kwh: float
    dt_h: float
    guess: float
    doubt: float


@kernel(_nrt=False, forceinline=True)
def split(s: Splitter, real: Cells, seen: Cells, request: Request, wanted: int) -> tuple[float, float]:
    """Split a request by the batteries' power as it is `seen`.

    Returns the level, and what the `real` batteries delivered if they `MOVE`. Otherwise the shares are left in
    `s.vessels.cap`.
    """
    stiffness = 2e4 * s.alpha  # alpha is for each squared point of charge
    job = Job(s.method, s.ordered, stiffness, 1 / stiffness, request.charging, request.kwh, request.dt_h)
    b = part(_batteries_of(s, real, seen, job.charging), request.first, request.last)
    v = some(s.vessels, request.first, request.last)
    if MASTER_SLAVE <= s.method <= MASTER_SLAVE_SPILL:
        return 0.0, _down_the_list(job, b, v, s.groups, wanted)
    level = math.nan if wanted == KEEP_ALL else streamed_level(s.large, job, b, v, request.guess, request.doubt)
    if math.isnan(level):
        shape(job, b, v)
        level, full = water_level(v, job.kwh, request.guess)
        if full and s.method == OWN and not s.ordered:
            job = recast(job, LEFT_OVER, False, job.charging)
            shape(job, b, v)
            level, full = water_level(v, job.kwh, math.nan)
    if s.method == HIEMS:  # the level is the cost of one more kWh
        level = min(level, s.shortfall_per_kwh)
    return level, _carry_out(s.large, job, b, level, v.cap, s.spare_kwh[request.first :], wanted == MOVE)


@kernel(inline="always")
def _batteries_of(s: Splitter, real: Cells, seen: Cells, charging: bool) -> Batteries:
    # An array that a method ignores is swapped for one that is read anyway, and so costs no memory traffic.
    wear = s.wear_cost_per_kwh if s.method == HIEMS else real.capacity_kwh
    given = (s.for_charging if charging else s.for_discharging) if len(s.for_charging) else real.capacity_kwh
    return Batteries(real, seen.max_charge_kw if charging else seen.max_discharge_kw, given, wear)


@kernel(inline="always")
def _down_the_list(job: Job, b: Batteries, v: Vessels, groups: int, wanted: int) -> float:
    reached = master_slave(job, b, v.slope[:groups], v.cap)
    if wanted == MOVE:
        return move_one_way(b.cells, job.charging, v.cap[:reached], job.dt_h)
    v.cap[reached:] = 0.0
    if wanted == KEEP_ALL:
        v.slope[:] = v.floor[:] = 0.0
    return 0.0


@kernel(inline="always")
def _carry_out(
    large: bool | None, job: Job, b: Batteries, level: float, kwh: Floats, spare_kwh: Floats, moving: bool
) -> float:
    """Under `ordered`, Algorithm 1 of WBS: what the limits cut off goes to the first in the list.

    Whole blocks then work at their limits, one block is topped up in part, and the rest keep their shares.
    """
    size, left, delivered = len(kwh), job.kwh if job.ordered else 0.0, 0.0
    for first in range(0, size if job.ordered else 0, BLOCK):
        poured, spare_kwh[first // BLOCK] = pour(large, job, part(b, first, first + BLOCK), level, kwh)
        left -= poured
    for first in range(0, size, BLOCK):
        block, shares = part(b, first, first + BLOCK), kwh[first : first + BLOCK]
        own_job, own_level, extra = job, level, left
        if left > 0:
            left -= spare_kwh[first // BLOCK]
            if left >= 0:
                own_job, own_level, extra = recast(job, CAPACITY, False, job.charging), FAR, 0.0
        if moving and extra <= 0:
            delivered += pour_and_move(large, own_job, block, own_level)
            continue
        pour(large, own_job, block, own_level, shares)
        _top_up(job, block, shares, extra)
        if moving:
            delivered += move_one_way(block.cells, job.charging, shares, job.dt_h)
    return delivered


@kernel(inline="always")
def _top_up(job: Job, b: Batteries, kwh: Floats, left: float) -> None:
    for i in range(len(kwh)):
        if left <= 0:
            break
        more = max(min(left, believed_limit_kwh(job, b, i) - kwh[i]), 0.0)
        kwh[i] += more
        left -= more
