"""Dispatch for the coming interval, under the day-ahead commitment."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.commitment.auction import Auction, Schedule, Standing
from gridflock.agents.iso.commitment.reading import switching_cost
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.topology import Topology
from gridflock.common.arrays import Bools, Floats
from gridflock.grids.sensitivities import Expansion
from gridflock.grids.units import Unit, UnitState, whole_periods

# A unit is called when more than this share of the regulation would have to be given up for energy.
_TOLERATED_RELEASE = 0.5
_SHORT_MW = 1e-3
_PERSISTENCE_H = 1.0  # how long a high price is expected to last


class _Trial(NamedTuple):
    schedule: Schedule
    short_mw: float
    cost_per_h: float  # without starts and stops


_Solve = Callable[[], _Trial]


class RealTime:
    """One day's real-time market. It departs from the commitment for an outage, or to call a unit that is needed."""

    def __init__(self, book: DayAhead, notice_h: float) -> None:
        self._book, self._notice_h = book, notice_h
        self._planned: Bools = np.repeat(book.schedule.on, book.day.per_hour, axis=1)
        self._available = np.ones(len(self._planned), dtype=bool)
        self.on: Bools = self._planned.copy()
        self.called: list[tuple[int, float]] = []  # in the last dispatch: each unit, and the hours until it starts

    def dispatch(
        self,
        now: Interval,
        states: list[UnitState],
        available: Bools,
        stores: list[Store],
        demand: Demand,
        topology: Topology,
        expansion: Expansion,
    ) -> Schedule:
        def solve() -> _Trial:
            auction = topology.restrict(self._auction(now, states, stores, demand))
            schedule = topology.clearing.dispatch(auction, expansion, self._book.schedule.prices.energy[now.hour])
            assert auction.standing is not None
            awarded_mw = auction.standing.unit_regulation_mw.sum() + auction.of_stores("regulation_mw").sum()
            held_mw = schedule.unit_regulation_mw.sum() + schedule.store_regulation_mw.sum()
            released_mw = max(awarded_mw * (1 - _TOLERATED_RELEASE) - held_mw, 0.0)
            cost_per_h = (schedule.cost - switching_cost(auction, schedule.on)) / now.dt_h
            return _Trial(schedule, schedule.unserved_mw.sum() + released_mw, cost_per_h)

        self._available, self.called = available, []
        for row, state in enumerate(states):
            self._make_feasible(row, now, state)
        trial = solve()
        if trial.short_mw > _SHORT_MW:
            return self._cover_shortfall(now, states, trial, solve).schedule
        return self._relieve_price(now, states, trial, solve).schedule

    def reason(self, row: int, now: Interval, schedule: Schedule) -> str:
        unit, p_mw = self._book.auction.units[row], float(schedule.p_mw[row, 0])
        if not self._available[row]:
            return "you are out of service"
        if not self.on[row, now.position]:
            return "you must rest first" if self._planned[row, now.position] else "you are not committed"
        if not self._planned[row, now.position]:
            return "you are needed beyond the day-ahead commitment"
        price, held_mw = schedule.prices.nodal[unit.bus, 0], schedule.unit_regulation_mw[row, 0]
        if p_mw - held_mw <= unit.min_mw + _SHORT_MW:
            return f"at {price:.2f} per MWh you stay at your minimum"
        if p_mw + held_mw >= unit.max_mw - _SHORT_MW:
            return f"at {price:.2f} per MWh all of your capacity is wanted"
        return f"the price at your bus is {price:.2f} per MWh"

    def _auction(self, now: Interval, states: list[UnitState], stores: list[Store], demand: Demand) -> Auction:
        book, hour = self._book, slice(now.hour, now.hour + 1)
        unit_mw, store_mw = (
            book.schedule.unit_regulation_mw[:, hour] * self.on[:, now.position, None],
            book.schedule.store_regulation_mw[:, hour],
        )
        on_path = zip(stores, self._path_mwh(now).tolist(), store_mw[:, 0].tolist(), strict=True)
        return Auction(
            units=book.auction.units,
            states=tuple(states),
            stores=tuple(dataclasses.replace(store, end_mwh=mwh, regulation_mw=mw) for store, mwh, mw in on_path),
            dt_h=now.dt_h,
            load_mw=demand.load_mw[:, None],
            solar_mw=demand.free_mw[:, None],
            fixed_mw=demand.battery_mw[:, None],
            regulation_mw=float(unit_mw.sum() + store_mw.sum()),
            rules=book.auction.rules,
            standing=Standing(
                on=self.on[:, now.position, None],
                ceiling_mw=np.array([[self._ceiling_mw(row, now, state)] for row, state in enumerate(states)]),
                unit_regulation_mw=unit_mw,
                store_value_per_mwh=book.schedule.prices.stored[:, hour],
            ),
        )

    def _path_mwh(self, now: Interval) -> Floats:
        """Where the day-ahead schedule has each store at the end of this interval."""
        book, per_hour = self._book, now.day.per_hour
        path = np.hstack([book.auction.of_stores("energy_mwh"), book.schedule.energy_mwh])
        through = (now.position % per_hour + 1) / per_hour
        return path[:, now.hour] * (1 - through) + path[:, now.hour + 1] * through

    def _ceiling_mw(self, row: int, now: Interval, state: UnitState) -> float:
        """The most from which a unit can still ramp down to its next stop, but never less than it can reach."""
        unit = self._book.auction.units[row]
        stops = np.flatnonzero(~self.on[row, now.position :])
        if not len(stops) or stops[0] == 0:
            return unit.max_mw
        ramp_mw = min(unit.ramp_down_mw_per_h * now.dt_h, unit.max_mw)
        ceiling_mw = unit.stop_limit_mw(now.dt_h) + ramp_mw * (stops[0] - 1)
        return float(min(max(ceiling_mw, (state.p_mw or 0.0) - ramp_mw), unit.max_mw))

    def _cover_shortfall(self, now: Interval, states: list[UnitState], best: _Trial, solve: _Solve) -> _Trial:
        """Call units, each only if it helps, until nothing is short once those that need notice have started."""
        expected_mw = best.short_mw
        for row in self._callable(now, states):
            state, before, wait_h = states[row], self.on[row].copy(), self._wait_h(row, states[row])
            self._call(row, now, state, 0.0)
            trial = solve()
            helps_mw = best.short_mw - trial.short_mw
            if helps_mw <= _SHORT_MW or wait_h > 0:
                self.on[row] = before
            if helps_mw <= _SHORT_MW:
                continue
            on_its_way = before[now.position : now.position + whole_periods(wait_h, now.dt_h) + 1].any()
            if wait_h == 0:
                best = trial
            elif not on_its_way:
                self._call(row, now, state, wait_h)
            if not (state.on or on_its_way):
                self.called.append((row, wait_h))
            if (expected_mw := expected_mw - helps_mw) <= _SHORT_MW:
                break
        return best

    def _relieve_price(self, now: Interval, states: list[UnitState], best: _Trial, solve: _Solve) -> _Trial:
        """Call one unit if what it saves now, kept up for an hour, pays for the rest of its run and its start."""
        usual = self._book.schedule.prices.energy[: now.day.hours]
        for row in self._callable(now, states):
            unit, state = self._book.auction.units[row], states[row]
            if self._wait_h(row, state) > 0 or best.schedule.prices.nodal[unit.bus, 0] <= unit.full_load_cost_per_mwh:
                continue
            before, hours = self.on[row].copy(), _run_h(unit, state, now.dt_h)
            idle_per_h = max(float(unit.cost_per_h(unit.min_mw)) - float(np.median(usual)) * unit.min_mw, 0.0)
            cost = idle_per_h * max(hours - _PERSISTENCE_H, 0.0)
            cost += 0.0 if state.on else unit.start_cost(state.hours) + unit.stop_cost
            self._call(row, now, state, 0.0)
            trial = solve()
            if (best.cost_per_h - trial.cost_per_h) * min(hours, _PERSISTENCE_H) > cost + 1e-3:
                self.called += [(row, 0.0)] * (not state.on)
                return trial
            self.on[row] = before
        return best

    def _make_feasible(self, row: int, now: Interval, state: UnitState) -> None:
        """Bend a unit's plan to its present state, which calls, trips and the AGC may have changed."""
        unit, on = self._book.auction.units[row], self.on[row, now.position :]
        on[: whole_periods(state.held_h(unit), now.dt_h)] = state.on
        if (state.p_mw or 0.0) > unit.stop_limit_mw(now.dt_h) + unit.ramp_down_mw_per_h * now.dt_h / 2:
            on[0] = True  # too high to stop
        stops, starts = (np.flatnonzero(np.diff(on.astype(int), prepend=state.on) == way) for way in (-1, 1))
        if state.on and len(starts) and starts[0] - stops[0] < whole_periods(unit.min_down_h, now.dt_h):
            on[: starts[0]] = True  # too short a gap to rest in
        on[0] &= self._available[row]

    def _callable(self, now: Interval, states: list[UnitState]) -> list[int]:
        """Units that could be kept on or started: those already running first, then the quickest and cheapest."""
        units = self._book.auction.units

        def free(row: int) -> bool:
            unit, state = units[row], states[row]
            if self.on[row, now.position]:  # worth calling only if it is being ramped down toward a stop
                return self._ceiling_mw(row, now, state) < unit.max_mw
            return bool(self._available[row]) and unit.max_mw > 0 and (state.on or state.held_h(unit) <= 1e-9)

        def order(row: int) -> tuple[bool, float, float]:
            return not states[row].on, self._wait_h(row, states[row]), units[row].full_load_cost_per_mwh

        return sorted(filter(free, range(len(units))), key=order)

    def _wait_h(self, row: int, state: UnitState) -> float:
        return 0.0 if state.on or self._book.auction.units[row].quick_start else self._notice_h

    def _call(self, row: int, now: Interval, state: UnitState, wait_h: float) -> None:
        unit, first = self._book.auction.units[row], now.position + whole_periods(wait_h, now.dt_h)
        self.on[row, first : first + whole_periods(_run_h(unit, state, now.dt_h), now.dt_h)] = True


def _run_h(unit: Unit, state: UnitState, dt_h: float) -> float:
    """A called unit runs for its minimum time, and long enough to ramp down afterwards."""
    return max(unit.max_mw / unit.ramp_down_mw_per_h + dt_h, 0.0 if state.on else unit.min_up_h)
