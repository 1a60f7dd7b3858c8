"""The passes that a split makes over its batteries, each one loop of vector instructions.

For a large fleet, a pass is compiled once for each common method and direction, which leaves its loop no choices to
make. `large` is None for a small fleet: as a type of its own, it spares numba all that compiling.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gridflock.agents.aggregator.split.methods import (
    CAPACITY,
    ENERGY,
    HIEMS,
    PRIORITY,
    SOC,
    Batteries,
    Job,
    recast,
    vessel,
)
from gridflock.agents.aggregator.split.waterfill import Vessels, between, depth
from gridflock.agents.storage.physics import move
from gridflock.common.arrays import Floats
from gridflock.common.compiled import hot_loop, inner_loop, kernel

_GATHER = np.uint64(0x0102040810204080)  # multiplying by it lines up the lowest bit of each byte in the top byte


@inner_loop
def shape(job: Job, b: Batteries, v: Vessels) -> None:
    for i in range(len(v.cap)):
        v.slope[i], v.floor[i], v.cap[i], _ = vessel(job, b, i)


@hot_loop
def sift(job: Job, b: Batteries, low: float, high: float, scratch: Floats, kept: Vessels) -> tuple[float, float, int]:
    """Put into `kept` the vessels that begin or finish filling between two levels.

    Between those levels the others add up to a straight line. Returns its value at `low`, its slope, and the count.
    """
    size, count = len(b.given), 0
    bends = scratch.view(np.uint8)
    bends[size : size + 64] = 0
    held, rising = _by_method(_mark, job, (b, low, high, bends))
    for first in range(0, size, 64):
        bits = _as_bits(scratch.view(np.uint64)[first // 8 :])
        while bits:  # testing each flag in turn would cost more, in mispredicted branches, than all of the rest
            i = first + int(np.int64(trailing_zeros(bits)))
            kept.slope[count], kept.floor[count], kept.cap[count], _ = vessel(job, b, i)
            count, bits = count + 1, bits & (bits - np.uint64(1))
    return held, rising, count


@kernel(inline="always")
def _as_bits(words: Any) -> Any:
    """The 64 bytes of the first eight words, each 0 or 1, as the bits of one number."""
    bits = np.uint64(0)
    for word in range(8):
        bits |= (words[word] * _GATHER >> np.uint64(56)) << np.uint64(8 * word)
    return bits


@hot_loop
def pour(large: bool | None, job: Job, b: Batteries, level: float, kwh: Floats) -> tuple[float, float]:
    """Write the shares into `kwh`. Returns their sum, and how much more the batteries could do."""
    if large is None:
        return _pour(job, b, level, kwh)
    return _by_method(_pour, job, (b, level, kwh))


@inner_loop
def pour_and_move(large: bool | None, job: Job, b: Batteries, level: float) -> float:
    """Returns the energy delivered."""
    if large is None:
        return _pour_and_move(job, b, level)
    return _by_method(_pour_and_move, job, (b, level))


@inner_loop
def _mark(job: Job, b: Batteries, low: float, high: float, bends: Any) -> tuple[float, float]:
    held = rising = 0.0
    for i in range(len(b.given)):
        slope, floor, cap, _ = vessel(job, b, i)
        bends[i], more, steeper = between(slope, floor, cap, low, high)
        held += more
        rising += steeper
    return held, rising


@inner_loop
def _pour(job: Job, b: Batteries, level: float, kwh: Floats) -> tuple[float, float]:
    shares = spare = 0.0
    for i in range(len(b.given)):
        slope, floor, cap, limit = vessel(job, b, i)
        kwh[i] = share = min(depth(slope, floor, cap, level), limit)
        shares += share
        spare += limit - share
    return shares, spare


@inner_loop
def _pour_and_move(job: Job, b: Batteries, level: float) -> float:
    delivered = 0.0
    for i in range(len(b.given)):
        slope, floor, cap, limit = vessel(job, b, i)
        delivered += move(b.cells, i, job.charging, min(depth(slope, floor, cap, level), limit), job.dt_h)
    return delivered


@kernel(inline="always")
def _by_method(loop: Callable[..., Any], job: Job, arguments: tuple[Any, ...]) -> Any:
    """`loop(job, *arguments)`. Each branch gets its own copy of the loop, in which the method is a constant."""
    if job.method == PRIORITY:
        return _by_direction(loop, PRIORITY, job, arguments)
    if job.method == CAPACITY:
        return _by_direction(loop, CAPACITY, job, arguments)
    if job.method == SOC:
        return _by_direction(loop, SOC, job, arguments)
    if job.method == ENERGY:
        return _by_direction(loop, ENERGY, job, arguments)
    if job.method == HIEMS:
        return _by_direction(loop, HIEMS, job, arguments)
    return loop(job, *arguments)


@kernel(inline="always")
def _by_direction(loop: Callable[..., Any], method: int, job: Job, arguments: tuple[Any, ...]) -> Any:
    if job.charging:
        return loop(recast(job, method, job.ordered, True), *arguments)
    return loop(recast(job, method, job.ordered, False), *arguments)
