"""The constraints and costs of thermal units, in the tight form of Morales-España and others (2013).

A row may stand for several units that are alike. `on`, `start` and `stop` then count them.
"""

import math

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import Formulation, Port, Stage, before, first_only
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.units import Unit, UnitState

_MOST_TANGENTS = 200


def commitment(f: Formulation) -> None:
    """on − on before = start − stop. Starts and stops come out whole once `on` is: the minimum times see to that."""
    a = f.auction
    was_on = np.array([[sum(state.on for state in states)] for states in _members(a)], dtype=float)
    if f.setup.on is not None:
        on, earlier = f.setup.on, np.concatenate([was_on, f.setup.on[:, :-1]], axis=1)
        given = np.array([on, on > earlier, on < earlier])
        f.on, f.start, f.stop = f.variables(given.shape, given, given)
        return
    least, most = bounds_on(a)
    f.on = f.variables(f.on.shape, least, most, f.setup.on_cost * a.hours, integer=f.stage is Stage.INTEGER)
    f.on_cost_offset = -float((np.minimum(f.setup.on_cost, 0) * most * a.hours).sum())
    f.constant += f.on_cost_offset
    count, free = _counts(a), _may_switch(least, most, was_on)
    f.start, f.stop = (f.variables(f.on.shape, upper=count * free) for _ in range(2))
    opening = first_only(was_on, a.periods)
    f.rows(f.on.shape, (1, f.on), (-1, before(f.on)), (-1, f.start), (1, f.stop), lower=opening, upper=opening)


def output_limits(f: Formulation) -> None:
    """Output, with regulation and reserve, stays between the limits, which are lower around a start or stop."""
    a, shape = f.auction, f.on.shape
    least, most = a.of_units("min_mw"), a.of_units("max_mw")
    running = _counts(a) if f.setup.on is None else f.setup.on
    f.p = f.hourly(len(most), least.clip(max=0) * running, most * running, a.of_units("cost_per_mwh"))
    f.ports.append(Port(f.p, 1.0, a.unit_bus))
    up, down = a.of_units("ramp_up_mw_per_h"), a.of_units("ramp_down_mw_per_h")
    if a.standing is None:
        capable_mw = np.minimum(np.minimum(up, down) * a.rules.regulation_minutes / 60, (most - least) / 2)
        capable_mw, rate = capable_mw * np.greater(a.regulation_mw, 0), a.of_units("regulation_cost_per_mwh")
    else:  # it is already awarded, so its cost is no longer a choice
        capable_mw, rate = a.standing.unit_regulation_mw, np.zeros((1, 1))
    spare_mw = np.minimum(up * a.rules.reserve_minutes / 60, most - least) * wants_reserve(a)
    f.regulation = f.hourly(len(most), upper=capable_mw * running, rate=rate)
    f.reserve = f.hourly(len(most), upper=spare_mw * running)
    if a.members is not None:
        for held, limit_mw in ((f.regulation, capable_mw), (f.reserve, spare_mw)):
            f.rows(shape, (1, held), (-limit_mw, f.on), upper=np.where(_counts(a) > 1, 0.0, np.inf))

    top = (1, f.p), (1, f.regulation), (1, f.reserve), (-most, f.on)
    f.rows(shape, (1, f.p), (-1, f.regulation), (-least, f.on), lower=0.0)
    if a.standing is not None:  # its ramps see to a start and a stop, and the services keep their own room
        f.rows(shape, *top, upper=0.0)
        return
    start_mw, stop_mw = _switching_limits_mw(a)
    stops_next = before(f.stop[:, ::-1])[:, ::-1]
    brief = a.of_units("min_up_h") <= a.hours + 1e-9  # it may start and stop at once
    f.rows(shape, *top, (most - start_mw, f.start), ((most - stop_mw) * ~brief, stops_next), upper=0.0)
    if (needed := brief & (stop_mw < most)).any():
        f.rows(shape, *top, (most - stop_mw, stops_next), upper=np.where(needed, 0.0, np.inf))


def ramps(f: Formulation) -> None:
    """Ramps hold on the output above the minimum. Reserve counts in them a day ahead, and governors' room later.

    A unit whose last output is unknown may begin anywhere.
    """
    a, shape = f.auction, f.on.shape
    least, most = a.of_units("min_mw"), a.of_units("max_mw")
    between_h = (a.hours + np.concatenate([[_step_h(a)], a.hours[:-1]])) / 2
    up, down = (np.minimum(a.of_units(f"ramp_{way}_mw_per_h") * between_h, most - least) for way in ("up", "down"))
    start_mw, stop_mw = _switching_limits_mw(a)
    stop_mw = np.concatenate([stop_mw[:, :1], stop_mw[:, :-1]], axis=1)  # in the period before each
    highest, lowest = (first_only(_last_mw(a, unknown), a.periods) for unknown in (most, least))
    if a.standing is None:
        stop_mw = np.minimum(stop_mw, least + down)
    else:  # a unit that regulation left above its stop limit still stops
        stop_mw = np.maximum(stop_mw, lowest[:, :1] - (np.cumsum(down, axis=1) - down))
    if a.standing is not None and a.governor_mw:
        f.room_up, f.room_down = (
            f.hourly(len(most), upper=most * (1 if f.setup.on is None else f.setup.on)) for _ in range(2)
        )
        f.rows(shape, (1, f.room_up), (-1, f.regulation), (-1, f.reserve), upper=0.0)
        f.rows(shape, (1, f.room_down), (-1, f.p), (least, f.on), upper=0.0)
    rising, falling = (up < most - least) | (start_mw < most), (down < most - least) | (stop_mw < most)
    if rising.any():
        terms = (1, f.p), (1, f.room_up if a.standing else f.reserve), (-1, before(f.p)), (-up, f.on), (least, f.stop)
        f.rows(shape, *terms, (up - start_mw, f.start), upper=np.where(rising, highest, np.inf))
    if falling.any():
        f.rows(
            shape,
            (1, before(f.p)),
            (-1, f.p),
            (1, f.room_down),
            (-down, f.on),
            (down + least, f.start),
            (-stop_mw, f.stop),
            upper=np.where(falling, -lowest, np.inf),
        )


def minimum_times(f: Formulation) -> None:
    """Σ starts in the last `min_up_h` ≤ on, and likewise for stops. Hours from before the horizon count."""
    if f.stage is Stage.FIXED:
        return
    a, (held_on, held_off) = f.auction, _held(f.auction)
    held_on = held_on * np.broadcast_to(a.available, held_on.shape)
    _add_recent(f, f.rows(f.on.shape, (-1, f.on), upper=-held_on), f.start, a.of_units("min_up_h"))
    _add_recent(f, f.rows(f.on.shape, (1, f.on), upper=_counts(a) - held_off), f.stop, a.of_units("min_down_h"))


def switching_costs(f: Formulation) -> None:
    """A start pays each step up in cost unless the unit stopped fewer than that step's hours ago."""
    if f.stage is Stage.FIXED:
        return
    a = f.auction
    f.pay(np.array([[unit.start_cost(0.0)] for unit in a.units]), f.start)
    f.pay(a.of_units("stop_cost"), f.stop)
    steps = [
        (index, hours, cost - warmer)
        for index, unit in enumerate(a.units)
        for (_, warmer), (hours, cost) in zip(unit.start_costs, unit.start_costs[1:], strict=False)
    ]
    if not steps:
        return
    unit, hours, extra = (np.array(column) for column in zip(*steps, strict=True))
    off_h = np.array([math.inf if state.on else state.hours for state in a.states])
    still_warm = off_h[unit, None] + a.begins_h < hours[:, None] - 1e-9
    colder = f.variables(still_warm.shape, upper=1.0 * ~still_warm, cost=extra[:, None])
    rows = f.rows(colder.shape, (1, colder), (-1, f.start[unit]), lower=np.where(still_warm, -np.inf, 0.0))
    _add_recent(f, rows, f.stop[unit], hours[:, None])


def running_costs(f: Formulation) -> None:
    """In the integer stage, a unit's square also stands for how its own output bends the network's losses."""
    a, expansion = f.auction, f.setup.expansion
    f.pay(a.of_units("no_load_cost_per_h") * a.hours, f.on)
    _pay_highest_line(f, [unit.cost_lines() for unit in a.units])
    square = a.of_units("cost_per_mw2h")
    if f.stage.has_squares:
        f.pay(square / _counts(a) * a.hours, f.p, squared=True)
        return
    bend, price = np.zeros_like(square), 0.0
    if expansion is not None and expansion.unit_mw is not None:
        price = float(np.mean(expansion.loss_price))
        bend = price * (expansion.directions[:, a.unit_bus] ** 2).sum(axis=0)[:, None]
        f.pay(-2 * bend * expansion.unit_mw * a.hours, f.p)
        f.constant += float((bend * expansion.unit_mw**2 * a.hours).sum())
    total = (square + bend * _counts(a))[:, 0]
    lines = [tangents(unit, f.setup.tolerance, c, price) for unit, c in zip(a.units, total, strict=True)]
    _pay_highest_line(f, lines)


def tangents(
    unit: Unit, tolerance: float, square: float | None = None, price: float = 0.0
) -> list[tuple[float, float]]:
    """Enough tangents to c·P² that they miss it by under `tolerance` of the unit's cost at mid output.

    A unit that is nearly free counts as costing a quarter of `price`, or it would get hundreds.
    Between tangents a distance w apart, the square is missed by at most c·w²/4.
    """
    c, span_mw = unit.cost_per_mw2h if square is None else square, unit.max_mw - unit.min_mw
    if c == 0:
        return []
    mid_mw = (unit.min_mw + unit.max_mw) / 2
    allowed = max(tolerance * max(abs(float(unit.cost_per_h(mid_mw))), price * mid_mw / 4), 1e-12)
    if c * span_mw**2 / 4 <= allowed:
        points = [mid_mw]
    else:
        count = min(math.ceil(span_mw / math.sqrt(4 * allowed / c)) + 1, _MOST_TANGENTS)
        points = np.linspace(unit.min_mw, unit.max_mw, count).tolist()
    return [(2 * c * p, -c * p**2) for p in points]


def wants_reserve(a: Auction) -> Floats:
    """1 in each period in which reserve is of any use."""
    always = a.rules.contingency != "none" or a.governor_mw > 0
    return np.ones(a.periods) * (np.greater(a.reserve_mw, 0) | always)


def only_commitment(a: Auction) -> Bools | None:
    """Which units run, if none of them has a choice."""
    least, most = bounds_on(a)
    return least > 0 if (least == most).all() else None


def bounds_on(a: Auction) -> tuple[Floats, Floats]:
    """The fewest and the most that can be on. An outage overrides every reason to run."""
    (held_on, held_off), count = _held(a), _counts(a)
    least, available = np.maximum(held_on, a.committed), np.broadcast_to(a.available, held_on.shape)
    for row, (unit, states) in enumerate(zip(a.units, _members(a), strict=True)):
        if unit.must_run or all(_idles_free(unit, state) for state in states):
            least[row] = count[row] - held_off[row]
    most = (count - held_off) * available
    return np.minimum(least, most), most


def _members(a: Auction) -> tuple[tuple[UnitState, ...], ...]:
    return a.members or tuple((state,) for state in a.states)


def _counts(a: Auction) -> Floats:
    return np.ones((len(a.units), 1)) if a.members is None else np.array([[1.0 * len(each)] for each in a.members])


def _held(a: Auction) -> tuple[Floats, Floats]:
    """How many must be on, and how many off, to finish a minimum time that began before the horizon."""
    held = np.zeros((2, len(a.units), a.periods))
    for row, (unit, states) in enumerate(zip(a.units, _members(a), strict=True)):
        for state in states:
            held[int(not state.on), row] += a.begins_h < state.held_h(unit) - 1e-9
    return held[0], held[1]


def _may_switch(least: Floats, most: Floats, was_on: Floats) -> Floats:
    settled = (least == most) & (np.hstack([was_on, least[:, :-1]]) == least)
    return 1.0 * ~(settled & (np.hstack([was_on, most[:, :-1]]) == most))


def _idles_free(unit: Unit, state: UnitState) -> bool:
    return unit.min_mw == 0 and unit.cost_per_h(0.0) == 0 and state.switching_cost(unit, True) == 0


def _step_h(a: Auction) -> float:
    return float(a.hours[0]) if a.standing is None else a.standing.step_h


def _switching_limits_mw(a: Auction) -> tuple[Floats, Floats]:
    """The most mean output in a period that a unit begins by starting, and in one that it ends by stopping."""
    step_h, most = _step_h(a), a.of_units("max_mw")
    limits_mw = np.array([(unit.start_limit_mw(step_h), unit.stop_limit_mw(step_h)) for unit in a.units]).T[:, :, None]
    ramps_mw = (np.minimum(a.of_units(f"ramp_{way}_mw_per_h"), most / step_h) for way in ("up", "down"))
    start_mw, stop_mw = (
        np.minimum(limit + ramp * (a.hours - step_h) / 2, most) for limit, ramp in zip(limits_mw, ramps_mw, strict=True)
    )
    return start_mw, stop_mw


def _add_recent(f: Formulation, rows: Ints, switches: Ints, hours: Floats) -> None:
    """Add to each row the switches of its own period, and of those that began fewer than `hours` before it."""
    ago_h = np.subtract.outer(f.auction.begins_h, f.auction.begins_h)
    row, period, earlier = np.nonzero((ago_h >= 0) & (ago_h < np.maximum(hours, 2e-9)[:, :, None] - 1e-9))
    f.add(rows[row, period], 1.0, switches[row, earlier])


def _pay_highest_line(f: Formulation, lines_by_unit: list[list[tuple[float, float]]]) -> None:
    """The first line is paid as it is, and a variable pays for how far any other rises above it."""
    if not any(lines_by_unit):
        return
    curved = np.array([index for index, lines in enumerate(lines_by_unit) if lines], dtype=np.int64)
    first = np.array([lines_by_unit[index][0] for index in curved])
    f.pay(first[:, :1] * f.auction.hours, f.p[curved])
    f.pay(first[:, 1:] * f.auction.hours, f.on[curved])
    others = [(row, *line) for row, index in enumerate(curved) for line in lines_by_unit[index][1:]]
    if others:
        row, lines = np.array([each[0] for each in others]), np.array([each[1:] for each in others])
        above = f.hourly(
            len(curved), upper=np.where(np.isin(np.arange(len(curved)), row), np.inf, 0.0)[:, None], rate=1.0
        )
        lines, unit = lines - first[row], curved[row]
        terms = (1, above[row]), (-lines[:, :1], f.p[unit]), (-lines[:, 1:], f.on[unit])
        f.rows((len(row), f.auction.periods), *terms, lower=0.0, priced=True)


def _last_mw(a: Auction, unknown: Floats) -> Floats:
    pairs = zip(a.states, unknown[:, 0], strict=True)
    return np.array([[(edge if state.p_mw is None else state.p_mw) * state.on] for state, edge in pairs])
