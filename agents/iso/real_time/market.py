"""One day's real-time market. Each interval is dispatched together with the two hours after it."""

import dataclasses
import functools

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.commitment.clearing import Guess
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation, horizon_auction, period_edges
from gridflock.agents.iso.real_time.plan import UnitPlan
from gridflock.agents.iso.topology import Topology
from gridflock.common.arrays import Bools, Floats, Ints

_LOOKAHEAD_H = 2.0
_CALL_LOOKAHEAD_H = 2.0  # further hours that are weighed before a unit is called
_CALL_GAP = 1e-3
_SHED_CAUTION = 100.0  # an operator starts a unit rather than shed load, even where the shed would cost less
_AT_LIMIT_MW = 1e-3


class RealTime:
    """When the dispatch falls short, or its prices would repay a unit that is off, the commitment is reopened."""

    def __init__(self, book: DayAhead, errors: ForecastErrors, notice_h: float) -> None:
        self._book, self._errors, self._lookahead_h = book, errors, max(_LOOKAHEAD_H, notice_h)
        awards, per_hour = book.schedule, book.day.per_hour
        self.plan = UnitPlan(book.auction.units, np.repeat(awards.on, per_hour, axis=1), book.day.dt_h, notice_h)
        # The latest that was expected of each hour or interval.
        self._day_ahead = _expected(book.auction, awards)
        self._last: tuple[Ints, tuple[Floats, ...]] | None = None
        self._weighed_at, self._weighed_gain = -per_hour, 0.0  # when the commitment was last reopened, and for what
        self._back_h = np.zeros(len(book.auction.units))

    def dispatch(self, seen: Situation, topology: Topology) -> tuple[Auction, Schedule]:
        now, plan = seen.now, self.plan
        plan.bend(now.position, seen.states, seen.back_h)
        changed, self._back_h = bool(((seen.back_h > 0) != (self._back_h > 0)).any()), seen.back_h
        auction, schedule, edges = self._dispatched(seen, topology)
        gain = self._most_to_gain(seen, auction, schedule, edges)
        due = changed or now.position - self._weighed_at >= now.day.per_hour
        shedding = gain > 0 and schedule.unserved_mw.any()
        if (
            shedding
            or gain > 2 * self._weighed_gain
            or (due and (gain or plan.has_calls_to_come(now.position, seen.states)))
        ):
            if self._reopened(seen, topology, bool(shedding)):
                auction, schedule, edges = self._dispatched(seen, topology)
                gain = self._most_to_gain(seen, auction, schedule, edges)
            self._weighed_at, self._weighed_gain = now.position, gain
        return auction, schedule

    def reason(self, row: int, position: int, schedule: Schedule) -> str:
        unit, p_mw, plan = self._book.auction.units[row], float(schedule.p_mw[row, 0]), self.plan
        if self._back_h[row] > 0:
            return "you are out of service"
        if not plan.on[row, position]:
            return "you must rest first" if plan.day_ahead[row, position] else "you are not committed"
        if not plan.day_ahead[row, position]:
            return "you are needed beyond the day-ahead commitment"
        price, held_mw = schedule.prices.nodal[unit.bus, 0], schedule.unit_regulation_mw[row, 0]
        if p_mw - held_mw <= unit.min_mw + _AT_LIMIT_MW:
            return f"at {price:.2f} per MWh you stay at your minimum"
        if p_mw + held_mw >= unit.max_mw - _AT_LIMIT_MW:
            return f"at {price:.2f} per MWh all of your capacity is wanted"
        return f"the price at your bus is {price:.2f} per MWh"

    def _dispatched(self, seen: Situation, topology: Topology) -> tuple[Auction, Schedule, Ints]:
        auction, on, guess, edges = self._horizon(seen, topology, self._lookahead_h, self.plan.on)
        schedule = topology.clearing.dispatch(auction, on, guess)
        self._last = seen.now.position + edges, _expected(auction, schedule)
        return auction, schedule, edges

    def _horizon(
        self, seen: Situation, topology: Topology, hours: float, changes: Bools
    ) -> tuple[Auction, Bools, Guess, Ints]:
        edges = period_edges(seen.now, hours, changes)
        begins = seen.now.position + edges[:-1]
        on = self.plan.on[:, begins]
        auction = topology.restrict(horizon_auction(self._book, self._errors, seen, edges, on))
        expected = [values[..., begins // seen.now.day.per_hour] for values in self._day_ahead]
        if self._last is not None:
            last_edges, last = self._last
            period = np.searchsorted(last_edges, begins[begins < last_edges[-1]], side="right") - 1
            for values, newer in zip(expected, last, strict=True):
                values[..., : len(period)] = newer[..., period]
        supply_mw, loss_mw, energy_price, branch_price = expected
        injection_mw = (supply_mw - auction.net_mw) * topology.live[:, None]
        injection_mw += topology.grid.load_weights[:, None] * (loss_mw - injection_mw.sum(axis=0))
        return auction, on, Guess(injection_mw, energy_price, branch_price), edges

    def _most_to_gain(self, seen: Situation, auction: Auction, schedule: Schedule, edges: Ints) -> float:
        """No call can save more than its unit would earn at these prices. Any shortage counts at its price.

        Ramps are left out of the earnings, so a shortage also stands for a unit that should start earlier.
        """
        may = self.plan.open_choices(seen.now.position, seen.states, seen.back_h)[1][:, edges[:-1]] & ~schedule.on
        prices, rules, gain = schedule.prices, auction.rules, 0.0
        if not may.any():
            return gain
        p_mw, reserve_mw, cost = self._operating_points
        per_h = (prices.nodal[auction.unit_bus] * p_mw + prices.unit_reserve * reserve_mw - cost).max(axis=0)
        for row, earned in enumerate(((np.maximum(per_h, 0.0) * may) @ auction.hours).tolist()):
            unit, state = auction.units[row], seen.states[row]
            if earned > gain:
                joins_a_run = state.on or schedule.on[row].any()
                gain = max(gain, earned - (0.0 if joins_a_run else unit.start_cost(state.hours) + unit.stop_cost))
        short = (
            schedule.short_mw * rules.reserve_shortage_price + schedule.unserved_mw.sum(axis=0) * rules.unserved_price
        )
        gain = max(gain, float(short @ auction.hours))
        return gain if gain > _CALL_GAP * abs(schedule.cost) else 0.0

    @functools.cached_property
    def _operating_points(self) -> tuple[Floats, Floats, Floats]:
        """A few outputs of each unit, along the first axis, with its reserve and its hourly cost at each."""
        a = self._book.auction
        p_mw = np.linspace(a.of_units("min_mw"), a.of_units("max_mw"), 5)
        ramp_mw = a.of_units("ramp_up_mw_per_h") * a.rules.reserve_minutes / 60
        cost = np.stack([unit.cost_per_h(p_mw[:, row]) for row, unit in enumerate(a.units)], axis=1)
        return p_mw, np.minimum(a.of_units("max_mw") - p_mw, ramp_mw), cost

    def _reopened(self, seen: Situation, topology: Topology, shedding: bool) -> bool:
        """Choose the calls anew. Returns whether the plan changed."""
        plan, position = self.plan, seen.now.position
        must, may = plan.open_choices(position, seen.states, seen.back_h)
        changes = np.vstack([plan.on, np.pad(np.vstack([must, may]), ((0, 0), (position, 0)))])
        auction, on, guess, edges = self._horizon(seen, topology, self._lookahead_h + _CALL_LOOKAHEAD_H, changes)
        price = auction.rules.unserved_price * (_SHED_CAUTION if shedding else 1.0)
        rules = dataclasses.replace(auction.rules, gap=max(auction.rules.gap, _CALL_GAP), unserved_price=price)
        may_run = may[:, edges[:-1]] & auction.available
        auction = dataclasses.replace(auction, committed=must[:, edges[:-1]], available=may_run, rules=rules)
        chosen = topology.clearing.recommit(auction, on, guess, self._beyond_horizon(auction, position + edges[-1]))
        plan.on[:, position : position + edges[-1]] = np.repeat(chosen, np.diff(edges), axis=1)
        plan.bend(position, seen.states, seen.back_h)
        return bool((chosen != on).any())

    def _beyond_horizon(self, auction: Auction, end: int) -> Floats:
        """A cost on each unit's being on in the last period, for the stop that follows or the start that it spares."""
        costs, per_hour = np.zeros((len(auction.units), auction.periods)), self._book.day.per_hour
        usual = float(np.median(self._book.schedule.prices.energy))
        for row, unit in enumerate(auction.units):
            later = self.plan.day_ahead[row, end:]
            idle_per_h = max(float(unit.cost_per_h(unit.min_mw)) - usual * unit.min_mw, 0.0)
            stopping = unit.stop_cost + idle_per_h * max(unit.min_up_h - float(auction.hours.sum()) / 2, 0.0) / 2
            staying = idle_per_h * np.argmax(later) / per_hour - unit.start_cost(0.0) if later.any() else np.inf
            costs[row, -1] = min(stopping, staying) / auction.hours[-1]
        return costs


def _expected(auction: Auction, schedule: Schedule) -> tuple[Floats, ...]:
    """The supply by bus, the losses, and the prices of energy and of the branches."""
    return schedule.injection_mw + auction.net_mw, schedule.loss_mw, schedule.prices.energy, schedule.prices.branch
