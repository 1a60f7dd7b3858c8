"""The constraints and costs of thermal units, in the tight form of Morales-España and others (2013)."""

import math
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import (
    Expression,
    Formulation,
    Numbers,
    Stage,
    scaled,
    was_on,
)
from gridflock.common.arrays import Floats
from gridflock.grids.units import Unit, UnitState, whole_periods

_MOST_TANGENTS = 200


def output_limits(f: Formulation) -> None:
    """Output, with regulation and reserve, stays between the limits, which are lower around a start or stop."""
    a = f.auction
    top, most = f.p + f.regulation + f.reserve, scaled(a.of_units("max_mw"), f.on)
    f.require(f.p - f.regulation >= scaled(a.of_units("min_mw"), f.on))
    starting = scaled(np.array([unit.max_mw - unit.start_limit_mw(a.dt_h) for unit in a.units]), f.start)
    stops_next = f.stop @ sparse.eye(a.periods, k=-1, format="csr")
    stopping = scaled(np.array([unit.max_mw - unit.stop_limit_mw(a.dt_h) for unit in a.units]), stops_next)
    brief = np.array([whole_periods(unit.min_up_h, a.dt_h) < 2 for unit in a.units])  # may start and stop at once
    f.require(top <= most - starting - scaled(~brief, stopping))
    if brief.any() and a.periods > 1:
        f.require((top - most + stopping)[np.flatnonzero(brief)] <= 0)


def regulation_capability(f: Formulation) -> None:
    a = f.auction
    if a.standing is not None:
        f.require(f.regulation <= f.given(len(a.units), lambda n: _standing(n).unit_regulation_mw))
        f.require(f.p <= f.given(len(a.units), lambda n: _standing(n).ceiling_mw))
        return
    ramp = np.minimum(a.of_units("ramp_up_mw_per_h"), a.of_units("ramp_down_mw_per_h"))
    f.require(f.regulation <= scaled(np.minimum(ramp * a.rules.regulation_minutes / 60, a.of_units("max_mw")), f.on))
    f.pay(scaled(a.of_units("regulation_cost_per_mwh"), f.regulation))


def ramps(f: Formulation) -> None:
    """Ramps hold on the output above the minimum, and reserve counts in the ramp up.

    A unit whose last output is unknown may begin anywhere.
    """
    a = f.auction
    least, most = a.of_units("min_mw"), a.of_units("max_mw")
    up, down = (np.minimum(a.of_units(f"ramp_{way}_mw_per_h") * a.dt_h, most - least) for way in ("up", "down"))
    start = np.array([[unit.start_limit_mw(a.dt_h)] for unit in a.units])
    stop = np.minimum([[unit.stop_limit_mw(a.dt_h)] for unit in a.units], least + down)
    if a.standing is not None:
        stop = most  # the commitment is given, so a unit that regulation left above its stop limit still stops
    running = f.on - f.start
    highest, lowest = f.before(f.p, lambda n: _last_mw(n, most)), f.before(f.p, lambda n: _last_mw(n, least))
    f.require(
        f.p + f.reserve - highest <= scaled(up, running) + scaled(start, f.start) - scaled(least, f.stop),
        lowest - f.p <= scaled(down, running) + scaled(stop, f.stop) - scaled(least, f.start),
    )


def minimum_times(f: Formulation) -> None:
    """Σ starts in the last `min_up_h` ≤ on, and likewise for stops. Hours from before the horizon count."""
    if f.stage is Stage.FIXED:
        return
    a, units = f.auction, len(f.auction.units)
    up, down = (
        [max(whole_periods(hours, a.dt_h), 1) for hours in a.of_units(name)[:, 0]]
        for name in ("min_up_h", "min_down_h")
    )
    f.require(
        f.on - f.before(f.on, was_on) == f.start - f.stop,
        _trailing_sums(f.start, up) <= f.on,
        _trailing_sums(f.stop, down) <= 1 - f.on,
        f.on >= f.given(units, lambda n: _held(n.auction, on=True)),
        f.on <= f.given(units, lambda n: 1 - _held(n.auction, on=False)),
    )


def switching_costs(f: Formulation) -> None:
    """A start pays each step up in cost unless the unit stopped fewer than that step's hours ago."""
    if f.stage is Stage.FIXED:
        return
    a = f.auction
    hottest = np.array([unit.start_cost(0.0) for unit in a.units])
    f.pay((scaled(hottest, f.start) + scaled(a.of_units("stop_cost"), f.stop)) / a.dt_h)
    steps = [
        (index, hours, cost - warmer)
        for index, unit in enumerate(a.units)
        for (_, warmer), (hours, cost) in zip(unit.start_costs, unit.start_costs[1:], strict=False)
    ]
    if not steps:
        return
    unit, hours, extra = (np.array(column) for column in zip(*steps, strict=True))
    elapsed_h = np.arange(a.periods) * a.dt_h

    def stopped_before_horizon(n: Numbers) -> Floats:
        off_h = np.array([math.inf if state.on else state.hours for state in n.auction.states])
        return (off_h[unit, None] + elapsed_h < hours[:, None] - 1e-9).astype(float)

    colder = f.variable(len(steps))
    recent = _trailing_sums(f.stop[unit], [whole_periods(lag, a.dt_h) for lag in hours])
    f.require(colder >= f.start[unit] - recent - f.given(len(steps), stopped_before_horizon))
    f.pay(scaled(extra, colder) / a.dt_h)


def running_costs(f: Formulation) -> None:
    a = f.auction
    f.pay(scaled(a.of_units("no_load_cost_per_h"), f.on) + scaled(a.of_units("cost_per_mwh"), f.p))
    _pay_highest_line(f, [unit.cost_lines() for unit in a.units])
    if f.stage is Stage.INTEGER:
        _pay_highest_line(f, [tangents(unit, a.rules.gap / 4) for unit in a.units])
    elif a.of_units("cost_per_mw2h").any():
        f.pay(cp.sum_squares(scaled(np.sqrt(a.of_units("cost_per_mw2h")), f.p)))


def tangents(unit: Unit, tolerance: float) -> list[tuple[float, float]]:
    """Enough tangents to c·P² that they miss it by under `tolerance` of the unit's cost at mid output.

    Between tangents a distance w apart, the square is missed by at most c·w²/4.
    """
    c = unit.cost_per_mw2h
    if c == 0:
        return []
    allowed = max(tolerance * abs(float(unit.cost_per_h((unit.min_mw + unit.max_mw) / 2))), 1e-12)
    count = min(math.ceil((unit.max_mw - unit.min_mw) / math.sqrt(4 * allowed / c)) + 1, _MOST_TANGENTS)
    return [(2 * c * p, -c * p**2) for p in np.linspace(unit.min_mw, unit.max_mw, count)]


def _pay_highest_line(f: Formulation, lines_by_unit: list[list[tuple[float, float]]]) -> None:
    curved = [(index, lines) for index, lines in enumerate(lines_by_unit) if lines]
    if not curved:
        return
    rows = [(row, index, *line) for row, (index, lines) in enumerate(curved) for line in lines]
    row, unit, slope, intercept = (np.array(column) for column in zip(*rows, strict=True))
    cost = f.variable(len(curved), nonneg=False)
    f.require(cost[row] >= scaled(slope, f.p[unit]) + scaled(intercept, f.on[unit]))
    f.pay(cost)


def _trailing_sums(values: Expression, lengths: Sequence[int]) -> Expression:
    """In each row, the sum over that row's number of periods up to and including each period."""
    periods = values.shape[1]
    age = np.subtract.outer(np.arange(periods), np.arange(periods))
    windows = sparse.block_diag(
        [sparse.csr_matrix((age >= 0) & (age < length), dtype=float) for length in lengths], "csr"
    )
    return cp.reshape(windows @ cp.vec(values, order="C"), values.shape, order="C")


def _held(a: Auction, on: bool) -> Floats:
    """1 where a unit must be on (or off), to finish a minimum time or because it has no reason to be off."""
    held = np.zeros((len(a.units), a.periods))
    for row, unit, state in zip(held, a.units, a.states, strict=True):
        left_h = state.held_h(unit)
        if state.on == on:
            row[: whole_periods(left_h, a.dt_h)] = 1.0
        if on and (unit.must_run or _idles_free(unit, state)):
            row[0 if state.on else whole_periods(left_h, a.dt_h) :] = 1.0
    available = np.broadcast_to(a.available, held.shape)
    return held * available if on else np.maximum(held, ~available)


def _idles_free(unit: Unit, state: UnitState) -> bool:
    return unit.min_mw == 0 and unit.cost_per_h(0.0) == 0 and state.switching_cost(unit, True) == 0


def _last_mw(n: Numbers, unknown: Floats) -> Floats:
    pairs = zip(n.auction.states, unknown[:, 0], strict=True)
    return np.array([[(edge if state.p_mw is None else state.p_mw) * state.on] for state, edge in pairs])


def _standing(n: Numbers) -> Any:
    return n.auction.standing
