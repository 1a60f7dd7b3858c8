"""The constraints and costs of thermal units, in the tight form of Morales-España and others (2013).

A row may stand for several units that are alike. `on`, `start` and `stop` then count them.
"""

import math

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.formulation import Formulation, Port, before, first_only
from gridflock.agents.iso.clearing.tables import padded
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.units import Unit, UnitState

_MOST_TANGENTS = 200
_COUNTS_FIRST = 10.0


def commitment(f: Formulation) -> None:
    """on − on before = start − stop. Starts and stops come out whole once `on` is: the minimum times see to that."""
    a = f.auction
    was_on = np.array([[sum(state.on for state in states)] for states in _members(a)], dtype=float)
    if (on := f.setup.on) is not None:
        earlier = np.concatenate([was_on, on[:, :-1]], axis=1)
        given = np.array([on, on > earlier, on < earlier])
        f.on, f.start, f.stop = f.variables(given.shape, given, given)
        return
    least, most = bounds_on(a)
    f.on = f.variables(f.on.shape, least, most, weight=(np.abs(a.units.max_mw) + 1e-3) * f.setup.integer)
    settled = (least == most) & (np.hstack([was_on, least[:, :-1]]) == least)
    settled &= np.hstack([was_on, most[:, :-1]]) == most
    f.start, f.stop = (f.variables(f.on.shape, upper=a.counts * ~settled) for _ in range(2))
    opening = first_only(was_on, a.periods)
    f.rows(f.on.shape, (1, f.on), (-1, before(f.on)), (-1, f.start), (1, f.stop), lower=opening, upper=opening)
    _minimum_times(f)
    _switching_costs(f)
    _count_like_units(f)


def output(f: Formulation) -> None:
    """With its costs. Those that curve are the highest of some lines, but for the exact squares of a dispatch."""
    a, u, running = f.auction, f.auction.units, _most_running(f)
    f.p = f.hourly(len(u), u.min_mw.clip(max=0) * running, u.max_mw.clip(min=0) * running, u.cost_per_mwh)
    f.ports.append(Port(f.p, 1.0, u.bus))
    f.pay(u.no_load_cost_per_h * a.hours, f.on)
    _pay_highest_line(f, u.lines)
    exact = bounds_on(a)[0].all(axis=1, keepdims=True) if f.setup.curved else np.array(not f.commits)
    if f.commits:  # tangents also hold for a unit that is partly on
        tolerance = f.setup.tolerance
        _pay_highest_line(f, u.once(tolerance, lambda: padded([tangents(unit, tolerance) for unit in u])) * ~exact)
    if not f.linear:
        f.pay(u.cost_per_mw2h * a.hours * exact, f.p, squared=True)


def services(f: Formulation) -> None:
    a, u = f.auction, f.auction.units
    (capable_mw, spare_mw), span_mw = service_limits_mw(a), u.max_mw - u.min_mw
    f.regulation = f.hourly(len(u), upper=capable_mw * _most_running(f), rate=u.regulation_cost_per_mwh)
    f.reserve = f.hourly(len(u), upper=spare_mw * _most_running(f))
    for held, mw, implied_mw in ((f.regulation, capable_mw, span_mw / 2), (f.reserve, spare_mw, span_mw)) * f.commits:
        f.rows(held.shape, (1, held), (-mw, f.on), upper=np.where(mw < implied_mw, 0.0, np.inf))


def limits(f: Formulation) -> None:
    """Output, with regulation and reserve, stays between the limits."""
    _above_minimum(f)
    f.rows(f.on.shape, *_headroom(f), upper=0.0)


def limits_when_switching(f: Formulation) -> None:
    """The same, and all three stay within the lower limits of the first and the last period on."""
    a, most = f.auction, f.auction.units.max_mw
    _above_minimum(f)
    start_mw, stop_mw = _switching_limits_mw(a)
    stops_next = before(f.stop[:, ::-1])[:, ::-1]
    brief = a.units.min_up_h <= a.hours + 1e-9  # it may start and stop at once
    f.rows(f.on.shape, *_headroom(f), (most - start_mw, f.start), ((most - stop_mw) * ~brief, stops_next), upper=0.0)
    if (needed := brief & (stop_mw < most)).any():
        f.rows(f.on.shape, *_headroom(f), (most - stop_mw, stops_next), upper=np.where(needed, 0.0, np.inf))


def ramps_with_reserve(f: Formulation) -> None:
    """Reserve counts in the ramp up."""
    up, down = _ramps_mw(f.auction)
    _ramps(f, up, down, f.reserve, np.minimum(_last_stop_limit_mw(f.auction), f.auction.units.min_mw + down))


def ramps_with_governors(f: Formulation) -> None:
    """The governors' room counts in both ramps. A unit that regulation left above its stop limit still stops."""
    a, (up, down) = f.auction, _ramps_mw(f.auction)
    if a.governor_mw:
        most_mw = a.units.max_mw * (1 - a.units.passive) * _most_running(f)
        f.room_up, f.room_down = (f.hourly(len(a.units), upper=most_mw) for _ in range(2))
        f.rows(f.on.shape, (1, f.room_up), (-1, f.regulation), (-1, f.reserve), upper=0.0)
        f.rows(f.on.shape, (1, f.room_down), (-1, f.p), (a.units.min_mw, f.on), upper=0.0)
    lowest_mw = _last_mw(a, a.units.min_mw) - (np.cumsum(down, axis=1) - down)
    _ramps(f, up, down, f.room_up, np.maximum(_last_stop_limit_mw(a), lowest_mw))


def tangents(unit: Unit, tolerance: float) -> list[tuple[float, float]]:
    """Enough tangents to c·P² that they miss it by under `tolerance` of the unit's cost at mid output.

    Between tangents a distance w apart, the square is missed by at most c·w²/4.
    """
    c, span_mw, mid_mw = unit.cost_per_mw2h, unit.max_mw - unit.min_mw, (unit.min_mw + unit.max_mw) / 2
    if c == 0:
        return []
    allowed = max(tolerance * abs(float(unit.cost_per_h(mid_mw))), 1e-12)
    count = min(math.ceil(span_mw / math.sqrt(4 * allowed / c)), _MOST_TANGENTS) or 1
    return [(2 * c * p, -c * p**2) for p in (unit.min_mw + span_mw * (np.arange(count) + 0.5) / count).tolist()]


def service_limits_mw(a: Auction) -> tuple[Floats, Floats]:
    """Of regulation and of reserve: a unit that runs offers what it can ramp in the time that each allows."""
    u, span_mw = a.units, (a.units.max_mw - a.units.min_mw) * (1 - a.units.passive)
    spare_mw = np.minimum(u.ramp_up_mw_per_h * a.rules.reserve_minutes / 60, span_mw) * wants_reserve(a)
    if "regulation_mw" in u.series:
        return u.regulation_mw, spare_mw
    capable_mw = np.minimum(u.ramp_up_mw_per_h, u.ramp_down_mw_per_h) * a.rules.regulation_minutes / 60
    return np.minimum(capable_mw, span_mw / 2) * np.greater(a.regulation_mw, 0), spare_mw


def wants_reserve(a: Auction) -> Floats:
    """1 in each period in which reserve is of any use."""
    always = a.rules.contingency != "none" or a.governor_mw > 0 or bool(a.zone_reserves)
    return np.ones(a.periods) * (np.greater(a.reserve_mw, 0) | always)


def bounds_on(a: Auction) -> tuple[Floats, Floats]:
    """The fewest and the most that can be on. An outage overrides every reason to run."""
    (held_on, held_off), u = _held(a), a.units
    free = ((u.min_mw == 0) & (u.cost_per_h(np.zeros((len(u), 1))) == 0)).all(axis=1, keepdims=True)
    free_start = [
        [all(state.switching_cost(unit, True) == 0 for state in states)]
        for unit, states in zip(u, _members(a), strict=True)
    ]
    least = np.where((u.must_run > 0) | (free & free_start), a.counts, np.maximum(held_on, a.committed))
    most = (a.counts - held_off) * (a.available & ~np.asarray(a.barred))
    return np.minimum(least, most), most


def _minimum_times(f: Formulation) -> None:
    """Σ starts in the last `min_up_h` ≤ on, and likewise for stops. Hours from before the horizon count."""
    a, (held_on, held_off) = f.auction, _held(f.auction)
    _add_recent(f, f.rows(f.on.shape, (-1, f.on), upper=-held_on * a.available), f.start, a.units.min_up_h)
    _add_recent(f, f.rows(f.on.shape, (1, f.on), upper=a.counts - held_off), f.stop, a.units.min_down_h)


def _switching_costs(f: Formulation) -> None:
    """A start pays each step up in cost unless the unit stopped fewer than that step's hours ago."""
    a = f.auction
    f.pay(a.units.start_cost(0.0), f.start)
    f.pay(a.units.stop_cost, f.stop)
    steps = [
        (index, hours, cost - warmer)
        for index, unit in enumerate(a.units)
        for (_, warmer), (hours, cost) in zip(unit.start_costs, unit.start_costs[1:], strict=False)
        if cost > warmer
    ]
    if not steps:
        return
    unit, hours, extra = (np.array(column) for column in zip(*steps, strict=True))
    off_h = np.array([math.inf if state.on else state.hours for state in a.states])
    still_warm = off_h[unit, None] + a.begins_h < hours[:, None] - 1e-9
    colder = f.variables(still_warm.shape, upper=1.0 * ~still_warm, cost=extra[:, None])
    rows = f.rows(colder.shape, (1, colder), (-1, f.start[unit]), lower=np.where(still_warm, -np.inf, 0.0))
    _add_recent(f, rows, f.stop[unit], hours[:, None])


def _count_like_units(f: Formulation) -> None:
    """How many units of one size run is settled before which do. Forbidding one of them would only start its twin."""
    a = f.auction
    sizes, kind, members = np.unique(a.units.max_mw.max(axis=1), return_inverse=True, return_counts=True)
    shared = (members > 1) & (sizes > 0)
    weight = _COUNTS_FIRST * sizes[:, None] * f.setup.integer
    count = f.variables((len(sizes), a.periods), upper=a.counts.sum() * shared[:, None], weight=weight)
    rows = f.rows(count.shape, (-1, count), lower=0.0, upper=0.0)
    f.add(rows[kind], 1.0 * shared[kind, None], f.on)


def _above_minimum(f: Formulation) -> None:
    f.rows(f.on.shape, (1, f.p), (-1, f.regulation), (-f.auction.units.min_mw, f.on), lower=0.0)


def _headroom(f: Formulation) -> tuple[tuple[Floats | float, Ints], ...]:
    return (1, f.p), (1, f.regulation), (1, f.reserve), (-f.auction.units.max_mw, f.on)


def _ramps(f: Formulation, up: Floats, down: Floats, held_up: Ints, stop_mw: Floats) -> None:
    """They hold on the output above the minimum. A unit whose last output is unknown may begin anywhere."""
    a, least, most = f.auction, f.auction.units.min_mw, f.auction.units.max_mw
    start_mw, last_p = _switching_limits_mw(a)[0], before(f.p)
    highest, lowest = (first_only(_last_mw(a, unknown), a.periods) for unknown in (most, least))
    rising, falling = (up < most - least) | (start_mw < most), (down < most - least) | (stop_mw < most)
    last_least = least
    if a.units.limits_vary:  # where they move, they overrule the ramps
        last_least = np.hstack([np.minimum(lowest, least)[:, :1], least[:, :-1]])
        lowered = (np.hstack([highest[:, :1], most[:, :-1]]) - most).clip(min=0)
        up, down, stop_mw = up + (least - last_least).clip(min=0), down + lowered, stop_mw + lowered
        stop_mw = np.maximum(stop_mw, last_least)
    if rising.any():
        terms = (1, f.p), (1, held_up), (-1, last_p), (-up, f.on), (last_least, f.stop), (up - start_mw, f.start)
        f.rows(f.on.shape, *terms, upper=np.where(rising, highest, np.inf))
    if falling.any():
        terms = (1, last_p), (-1, f.p), (1, f.room_down), (-down, f.on), (down + least, f.start), (-stop_mw, f.stop)
        f.rows(f.on.shape, *terms, upper=np.where(falling, -lowest, np.inf))


def _ramps_mw(a: Auction) -> tuple[Floats, Floats]:
    """From the middle of each period's predecessor to its own, up and down."""
    u, between_h = a.units, (a.hours + np.concatenate([a.hours[:1], a.hours[:-1]])) / 2
    span_mw = u.max_mw - u.min_mw
    return np.minimum(u.ramp_up_mw_per_h * between_h, span_mw), np.minimum(u.ramp_down_mw_per_h * between_h, span_mw)


def _switching_limits_mw(a: Auction) -> tuple[Floats, Floats]:
    """The most mean output in a period that a unit begins by starting, and in one that it ends by stopping."""
    u, step_h = a.units, float(a.hours[0])
    ramps = np.minimum([u.ramp_up_mw_per_h, u.ramp_down_mw_per_h], u.max_mw.clip(min=0) / step_h)
    start_mw, stop_mw = np.clip(u.switching_limits_mw(step_h) + ramps * (a.hours - step_h) / 2, u.min_mw, u.max_mw)
    return start_mw, stop_mw


def _last_stop_limit_mw(a: Auction) -> Floats:
    """In the period before each."""
    stop_mw = _switching_limits_mw(a)[1]
    return np.concatenate([stop_mw[:, :1], stop_mw[:, :-1]], axis=1)


def _last_mw(a: Auction, unknown: Floats) -> Floats:
    pairs = zip(a.states, unknown[:, 0].tolist(), strict=True)
    return np.array([[(edge if state.p_mw is None else state.p_mw) * state.on] for state, edge in pairs])


def _most_running(f: Formulation) -> Floats:
    return f.auction.counts if f.setup.on is None else f.setup.on.astype(float)


def _members(a: Auction) -> tuple[tuple[UnitState, ...], ...]:
    return a.members or tuple((state,) for state in a.states)


def _held(a: Auction) -> tuple[Floats, Floats]:
    """How many must be on, and how many off, to finish a minimum time that began before the horizon."""
    held = np.zeros((2, len(a.units), a.periods))
    for row, (unit, states) in enumerate(zip(a.units, _members(a), strict=True)):
        for state in states:
            if held_h := state.held_h(unit):
                held[int(not state.on), row] += a.begins_h < held_h - 1e-9
    return held[0], held[1]


def _add_recent(f: Formulation, rows: Ints, switches: Ints, hours: Floats) -> None:
    """Add to each row the switches of its own period, and of those that began fewer than `hours` before it."""
    ago_h = np.subtract.outer(f.auction.begins_h, f.auction.begins_h)
    row, period, earlier = np.nonzero((ago_h >= 0) & (ago_h < np.maximum(hours, 2e-9)[:, :, None] - 1e-9))
    f.add(rows[row, period], 1.0, switches[row, earlier])


def _pay_highest_line(f: Formulation, lines: Floats) -> None:
    """The first line is paid as it is, and a variable pays for how far any other rises above it."""
    if not lines.any():
        return
    slopes, intercepts = lines - lines[:, :1]
    f.pay(lines[0, 0] * f.auction.hours, f.p)
    f.pay(lines[1, 0] * f.auction.hours, f.on)
    line, unit = slopes[:, :, 0].nonzero()
    above = f.hourly(len(f.p), upper=np.where(slopes.any(axis=0), np.inf, 0.0), rate=1.0)
    terms = (1, above[unit]), (-slopes[line, unit], f.p[unit]), (-intercepts[line, unit], f.on[unit])
    f.rows((len(unit), f.auction.periods), *terms, lower=0.0, priced=True)
