"""Clipped water-filling: the level t at which Σ clip(slope·(t − floor), 0, cap) reaches a total."""

from typing import NamedTuple

from gridflock.common.arrays import Floats
from gridflock.common.compiled import hot_loop, kernel, least

FAR = 1e150
_TOLERANCE = 1e-11
_MOST_STEPS = 300


class Vessels(NamedTuple):
    slope: Floats
    floor: Floats
    cap: Floats  # 0 wherever the slope is


class Span(NamedTuple):
    """All vessels are empty at `low` and full at `high`, where they hold `most`."""

    low: float
    high: float
    most: float


@kernel(inline="always")
def some(v: Vessels, first: int, last: int) -> Vessels:
    return Vessels(v.slope[first:last], v.floor[first:last], v.cap[first:last])


@kernel(forceinline=True)
def depth(slope: float, floor: float, cap: float, level: float) -> float:
    return min(max(slope * (level - floor), 0.0), cap)


@hot_loop
def span_of(v: Vessels) -> Span:
    low, minus_high, most = FAR, FAR, 0.0
    for i in range(len(v.cap)):
        low = least(low, v.floor[i])
        minus_high = least(minus_high, -v.floor[i] - v.cap[i] / max(v.slope[i], 1e-300))
        most += v.cap[i]
    return Span(low, -minus_high, most)


@kernel(_nrt=False)
def water_level(v: Vessels, total: float, guess: float) -> tuple[float, bool]:
    """The level, and whether all vessels are full. `guess` may be NaN; a good one saves passes.

    This is Newton's method, with no sort. The span costs a pass of its own, so it waits until a step fails.
    """
    if guess == guess:
        level, low, high = guess, -FAR, FAR
        for _ in range(6):
            filled, rising = _filled(v, level)
            if abs(filled - total) <= _TOLERANCE * total:
                return level, False
            low, high = (level, high) if filled < total else (low, level)
            step = level + (total - filled) / rising
            if not low < step < high:
                break
            level = step
        guess = level
    span = span_of(v)
    if total >= span.most:
        return (span.high + 1e-9 * (1 + abs(span.high)) if span.most > 0 else 0.0), True
    return _bracketed(v, span, total, guess), False


@kernel(_nrt=False)
def _bracketed(v: Vessels, span: Span, total: float, guess: float) -> float:
    """In a short tick each vessel fills within a sliver of the span, so the sum may be a staircase.

    Where Newton's step leaves the bracket, the secant across it takes over, and every other time its midpoint.
    """
    low, high, at_low, at_high = span.low, span.high, 0.0, span.most
    level = guess if low < guess < high else low + (high - low) * total / span.most
    halve = False
    for _ in range(_MOST_STEPS):
        filled, rising = _filled(v, level)
        if abs(filled - total) <= _TOLERANCE * total:
            break
        if filled < total:
            low, at_low = level, filled
        else:
            high, at_high = level, filled
        step = level + (total - filled) / rising
        if step == level:
            break
        if not low < step < high:
            step = low + (high - low) * (total - at_low) / (at_high - at_low)
            if halve or not low < step < high:
                step = (low + high) / 2
            halve = not halve
        if not low < step < high:
            break
        level = step
    return level


@hot_loop
def _filled(v: Vessels, level: float) -> tuple[float, float]:
    """What the vessels hold at a level, and how fast that rises."""
    filled = rising = 0.0
    for i in range(len(v.cap)):
        slope, cap = v.slope[i], v.cap[i]
        wanted = slope * (level - v.floor[i])
        filled += min(max(wanted, 0.0), cap)
        rising += slope if (wanted >= 0) & (wanted < cap) else 0.0
    return filled, rising


@kernel(forceinline=True)
def between(slope: float, floor: float, cap: float, low: float, high: float) -> tuple[bool, float, float]:
    """Whether a vessel begins or finishes filling between two levels. If not: its depth at `low`, and its rise."""
    at_low, at_high = slope * (low - floor), slope * (high - floor)
    straight = (at_low >= 0) & (at_high <= cap)
    plain = straight | (at_low >= cap) | (at_high <= 0) | (cap == 0)
    return not plain, min(max(at_low, 0.0), cap) if plain else 0.0, slope if straight else 0.0
