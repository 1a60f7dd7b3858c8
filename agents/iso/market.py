"""Runs a design's stages through a day. It takes auctions and situations, and knows nothing of agents."""

import dataclasses

import numpy as np

from gridflock.agents.base.timeline import Day
from gridflock.agents.iso.clearing.auction import Auction, Guess, Schedule
from gridflock.agents.iso.clearing.stage import Stage, clear
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.design import Design
from gridflock.agents.iso.islands import on_live_buses
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Outlook, Situation
from gridflock.agents.iso.real_time.plan import UnitPlan
from gridflock.agents.iso.security.calibration import Learnt
from gridflock.common.arrays import Bools, Floats
from gridflock.grids.topology import Topology


class Market:
    plan: UnitPlan  # today's

    def __init__(self, design: Design, errors: ForecastErrors, notice_h: float) -> None:
        self._design, self._errors, self._notice_h = design, errors, notice_h
        self._learnt: dict[Topology, Learnt] = {}

    def day_ahead(self, day: Day, auction: Auction, grid: Topology) -> Schedule:
        """Nothing is remembered until the day is opened, so offers can be tried out."""
        stage = self._design.rehearsal if day.index < 0 else self._design.day_ahead
        return clear(stage, auction, grid, self._learnt.get(grid))

    def open(self, book: DayAhead, grid: Topology) -> None:
        day, self._book, self._learnt[grid] = book.day, book, book.schedule.learnt
        self.plan = UnitPlan(
            book.auction.units, book.schedule.on.repeat(day.per_hour, axis=1), day.dt_h, self._notice_h
        )
        self._expected = [each.repeat(day.per_hour, axis=-1) for each in _expected(book.auction, book.schedule)]
        self._weighed_at, self._weighed_gain = -day.per_hour, 0.0  # when calls were last weighed, and for what

    def dispatch(self, seen: Situation) -> tuple[Auction, Schedule]:
        """When the dispatch falls short, or its prices would repay a unit that is off, further units are called."""
        design, now = self._design, seen.now
        outages_changed = self.plan.follow(now.position, seen.states, seen.back_h)
        if design.shortcut and not outages_changed:
            outlook = self._outlook(design.real_time, seen, self.plan.on)
            if (done := design.shortcut(outlook)) is not None:
                return done
        auction, schedule, gain = self._dispatched(seen)
        due = outages_changed or now.position - self._weighed_at >= now.day.per_hour
        urgent = gain > 2 * self._weighed_gain or (gain > 0 and schedule.unserved_mw.any())
        if urgent or (due and (gain or self.plan.has_calls_to_come(now.position, seen.states))):
            if self._call(seen):
                auction, schedule, gain = self._dispatched(seen)
            self._weighed_at, self._weighed_gain = now.position, gain
        return auction, schedule

    def _dispatched(self, seen: Situation) -> tuple[Auction, Schedule, float]:
        outlook = self._outlook(self._design.real_time, seen, self.plan.on)
        auction, schedule = self._real_time(outlook)
        for values, newer in zip(self._expected, _expected(auction, schedule), strict=True):
            values[..., outlook.intervals] = newer.repeat(outlook.lengths, axis=-1)
        return auction, schedule, self._design.gain_from_calls(outlook, auction, schedule)

    def _real_time(self, outlook: Outlook) -> tuple[Auction, Schedule]:
        auction = self._auction(self._design.real_time, outlook)
        return auction, self._clear(self._design.real_time, auction, outlook.seen.grid)

    def _call(self, seen: Situation) -> bool:
        """Choose the calls anew. Returns whether the plan changed."""
        plan, position = self.plan, seen.now.position
        choices = np.pad(np.vstack(plan.open_choices(position, seen.states, seen.back_h)), ((0, 0), (position, 0)))
        stage = self._design.calls
        outlook = self._outlook(stage, seen, np.vstack([plan.on, choices]))
        before, chosen = outlook.on, self._clear(stage, self._auction(stage, outlook), seen.grid).on
        plan.on[:, outlook.intervals] = chosen.repeat(outlook.lengths, axis=1)
        plan.follow(position, seen.states, seen.back_h)
        return bool((chosen != before).any())

    def _outlook(self, stage: Stage, seen: Situation, changes: Bools) -> Outlook:
        return Outlook.of(self._book, self.plan, self._errors, seen, stage.ahead_h or 0.0, changes)

    def _auction(self, stage: Stage, outlook: Outlook) -> Auction:
        grid, auction = outlook.seen.grid, outlook.auction()
        for take_over in stage.takes_over:
            auction = take_over(auction, outlook)
        auction = on_live_buses(auction, grid.live)
        supply_mw, loss_mw, *prices = (values[..., outlook.begins] for values in self._expected)
        injection_mw = (supply_mw - auction.net_mw) * grid.live[:, None]
        injection_mw += grid.dc.load_weights[:, None] * (loss_mw - injection_mw.sum(axis=0))
        return dataclasses.replace(auction, guess=Guess(outlook.on, injection_mw, *prices))

    def _clear(self, stage: Stage, auction: Auction, grid: Topology) -> Schedule:
        schedule = clear(stage, auction, grid, self._learnt.get(grid))
        self._learnt[grid] = schedule.learnt
        return schedule


def _expected(auction: Auction, schedule: Schedule) -> tuple[Floats, ...]:
    """The supply by bus, the losses, and the prices of energy and of the branches."""
    return schedule.injection_mw + auction.net_mw, schedule.loss_mw, schedule.marginal.energy, schedule.marginal.branch
