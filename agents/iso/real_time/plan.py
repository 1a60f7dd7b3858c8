"""Which units are to run in each interval of a day: the day-ahead commitment, and whatever is called on top of it."""

import numpy as np

from gridflock.agents.iso.clearing.auction import Schedule
from gridflock.agents.iso.clearing.tables import Units
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.units import UnitState, whole_periods

_AT_LIMIT_MW = 1e-3


class UnitPlan:
    """Arrays have a row for each unit, and a column for each interval of the day and its look-ahead."""

    def __init__(self, units: Units, day_ahead: Bools, dt_h: float, notice_h: float) -> None:
        self.units, self.day_ahead, self._dt_h = units, day_ahead, dt_h
        self.on: Bools = day_ahead.copy()
        self._wait: Ints = np.array([0 if unit.quick_start else whole_periods(notice_h, dt_h) for unit in units])
        self._announced: set[tuple[int, int]] = set()
        self._out: Bools = np.zeros(len(units), dtype=bool)

    def follow(self, position: int, states: list[UnitState], back_h: Floats) -> bool:
        """Fit the plan to the units' present states, which calls, trips and the AGC may have changed.

        Returns whether any unit has gone out of service, or has come back.
        """
        for unit, state, on, away_h in zip(self.units, states, self.on[:, position:], back_h.tolist(), strict=True):
            on[: whole_periods(state.held_h(unit), self._dt_h)] = state.on
            if state.on and not on.all():
                above_mw = (state.p_mw or 0.0) - unit.stop_limit_mw(self._dt_h)
                on[: whole_periods(above_mw / unit.ramp_down_mw_per_h - self._dt_h / 2, self._dt_h)] = True
                stop = int(np.argmin(on))
                gap = int(np.argmax(on[stop:]))
                on[stop : stop + gap] = gap < whole_periods(unit.min_down_h, self._dt_h)  # too short to rest in
            on[: whole_periods(away_h, self._dt_h)] = False
        was_out, self._out = self._out, back_h > 0
        return bool((was_out != self._out).any())

    def open_choices(self, position: int, states: list[UnitState], back_h: Floats) -> tuple[Bools, Bools]:
        """From `position` on: where each unit must run, and where it may.

        The day-ahead commitment stands. A unit that is off needs its notice, and a call within that time is firm.
        """
        on = self.on[:, position:]
        ahead, was_on = np.arange(on.shape[1]), np.array([[state.on] for state in states])
        resting_h = [0.0 if state.on else state.held_h(unit) for unit, state in zip(self.units, states, strict=True)]
        ready = ahead * self._dt_h >= np.maximum(resting_h, back_h)[:, None] - 1e-9
        on_notice = (ahead < self._wait[:, None]) & ~was_on
        return on & (self.day_ahead[:, position:] | on_notice), ready & (on | ~on_notice)

    def has_calls_to_come(self, position: int, states: list[UnitState]) -> bool:
        """Whether a unit is to start or stay on beyond its commitment, where it is still free not to."""
        held = [
            [whole_periods(state.held_h(unit) * state.on, self._dt_h)]
            for unit, state in zip(self.units, states, strict=True)
        ]
        extra = (self.on & ~self.day_ahead)[:, position:]
        return bool((extra & (np.arange(extra.shape[1]) >= np.array(held))).any())

    def new_calls(self, position: int, states: list[UnitState]) -> list[tuple[int, float]]:
        """Each unit whose call has just become firm, and the hours until it starts."""
        calls = []
        for row in np.flatnonzero((self.on & ~self.day_ahead)[:, position:].any(axis=1)).tolist():
            wait = int(np.argmax(self.on[row, position:]))
            start = row, position + wait
            if not (states[row].on or self.day_ahead[start] or wait > self._wait[row] or start in self._announced):
                self._announced.add(start)
                calls.append((row, wait * self._dt_h))
        return calls

    def reason(self, row: int, position: int, dispatch: Schedule) -> str:
        unit, p_mw = self.units[row], float(dispatch.p_mw[row, 0])
        if self._out[row]:
            return "you are out of service"
        if not self.on[row, position]:
            return "you must rest first" if self.day_ahead[row, position] else "you are not committed"
        if not self.day_ahead[row, position]:
            return "you are needed beyond the day-ahead commitment"
        price, held_mw = dispatch.prices.nodal[unit.bus, 0], dispatch.unit_regulation_mw[row, 0]
        if dispatch.sold is not None and abs(p_mw - (sold_mw := dispatch.sold.p_mw[row, 0])) > _AT_LIMIT_MW:
            return f"at {price:.2f} per MWh the market asked for {sold_mw:.1f} MW, which the network does not allow"
        if p_mw - held_mw <= unit.min_mw + _AT_LIMIT_MW:
            return f"at {price:.2f} per MWh you stay at your minimum"
        if p_mw + held_mw >= unit.max_mw - _AT_LIMIT_MW:
            return f"at {price:.2f} per MWh all of your capacity is wanted"
        return f"the price at your bus is {price:.2f} per MWh"
