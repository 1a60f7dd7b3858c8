"""The level of a large fleet, from one pass over it.

A fleet that is larger than the processor's cache is held back by memory, not arithmetic. Its vessels are therefore
never stored. Two levels are chosen that should bracket the answer, and one pass sifts out the few vessels that bend
between them. The level is then as exact as by the plain way, which the caller takes should the bracket miss.
"""

import math

from gridflock.agents.aggregator.split.methods import BLOCK, OWN, Batteries, Job, part
from gridflock.agents.aggregator.split.passes import shape, sift
from gridflock.agents.aggregator.split.waterfill import FAR, Vessels, depth, some, span_of, water_level
from gridflock.common.compiled import hot_loop, kernel

STREAM_ABOVE = 2 * BLOCK
SAMPLE_ABOVE = 100_000  # from here on, a sample brackets the level more closely than the last tick does
_RUN, _STRIDE = 64, 4096  # the sample is a run of rows out of each stride
_SIGMAS = 4.0
_MOST_KEPT = 0.3  # with more of the vessels bending, the plain way is quicker


@kernel(_nrt=False)
def streamed_level(large: bool | None, job: Job, b: Batteries, v: Vessels, guess: float, doubt: float) -> float:
    """The level is expected within `doubt` of `guess`; either may be NaN. Returns NaN if the bracket misses."""
    size = len(v.cap)
    if large is None:
        return math.nan
    if size <= STREAM_ABOVE:
        return math.nan
    low, high = _sampled_bracket(job, b, v, guess) if size > SAMPLE_ABOVE else (guess - doubt, guess + doubt)
    if not low <= high:
        return math.nan
    kept, count, held, rising = some(v, BLOCK, size), 0, 0.0, 0.0  # the first block of `v` is scratch
    for first in range(0, size, BLOCK):
        if count > _MOST_KEPT * max(first, size // 10) or count + BLOCK >= len(kept.cap):
            return math.nan
        more, steeper, bending = sift(job, part(b, first, first + BLOCK), low, high, v.cap, some(kept, count, size))
        count, held, rising = count + bending, held + more, rising + steeper
    if job.kwh <= held:
        return math.nan
    kept.slope[count], kept.floor[count], kept.cap[count] = rising, low, rising * (high - low)
    level, full = water_level(some(kept, 0, count + 1), job.kwh - held, math.nan)
    if full:
        return max(level, low) if high == FAR and job.method != OWN else math.nan
    return level if low <= level <= high else math.nan


@kernel(_nrt=False)
def _sampled_bracket(job: Job, b: Batteries, v: Vessels, guess: float) -> tuple[float, float]:
    """The levels at which a sample holds its part of the request, give or take the error of sampling."""
    size, count = len(v.cap), 0
    for first in range(0, size - _RUN, _STRIDE):
        shape(job, part(b, first, first + _RUN), some(v, count, count + _RUN))
        count += _RUN
    sample = some(v, 0, count)
    span = span_of(sample)
    kwh = min(job.kwh * count / size, span.most)
    middle = water_level(sample, kwh, guess)[0]
    margin = _SIGMAS * _sampling_error(sample, middle)
    low = water_level(sample, kwh - margin, middle)[0] if kwh > margin else span.low
    return low, water_level(sample, kwh + margin, middle)[0] if kwh + margin < span.most else FAR


@hot_loop
def _sampling_error(sample: Vessels, level: float) -> float:
    """The standard error of what a sample holds at a level, and one typical vessel's share for when all are alike."""
    count, held, squares = len(sample.cap), 0.0, 0.0
    for i in range(count):
        kwh = depth(sample.slope[i], sample.floor[i], sample.cap[i], level)
        held += kwh
        squares += kwh * kwh
    return math.sqrt(max(squares - held * held / count, 0.0)) + squares / max(held, 1e-100)
