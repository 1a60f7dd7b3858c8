"""Day after day through the ISO's clearing, on DC flows, with no losses, reserve or storage."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.iso.commitment.auction import Auction, Rules, Schedule
from gridflock.agents.iso.commitment.clearing import Clearing, Guess
from gridflock.agents.iso.real_time.plan import UnitPlan
from gridflock.agents.iso.settings import MarketSettings
from gridflock.common.arrays import ratio, sum_by
from gridflock.experiments.cases.production.hours import BEFORE_H, Hours, Weather
from gridflock.experiments.cases.production.outcome import Outcome
from gridflock.grids.sensitivities import DcModel
from gridflock.grids.units import Unit, UnitState


@dataclass(frozen=True, kw_only=True)
class Practice:
    """How another tool ran its system."""

    words: str
    commit_h: int
    dispatch_h: int  # of each hour's dispatch on actuals; with 0, the day-ahead schedule is the result
    gap: float
    unit: Callable[[Unit], Unit]


def _as_plexos(unit: Unit) -> Unit:
    cold, most_mw = unit.start_cost(np.inf), unit.max_mw
    return dataclasses.replace(
        unit, start_costs=((0.0, cold),), stop_cost=cold, start_ramp_mw=most_mw, stop_ramp_mw=most_mw
    )


def _as_prescient(unit: Unit) -> Unit:
    return dataclasses.replace(unit, start_ramp_mw=unit.min_mw, stop_ramp_mw=unit.min_mw)


PRACTICES = {
    "PLEXOS": Practice(
        words="Each day is committed on its forecasts with no look-ahead, to a gap of 0.1 %. Every start and every stop"
        " costs a cold start.",
        commit_h=24,
        dispatch_h=0,
        gap=1e-3,
        unit=_as_plexos,
    ),
    "Prescient": Practice(
        words="At midnight, 36 hours are committed on forecasts, to a gap of 0.1 %. Each hour is then dispatched on"
        " actuals, over 4 hours. Units start and stop at their minimum output.",
        commit_h=36,
        dispatch_h=4,
        gap=1e-3,
        unit=_as_prescient,
    ),
}


class Market:
    def __init__(self, given: Hours, practice: Practice, line_limits: bool) -> None:
        network, self._given, self._practice = given.network, given, practice
        self._units, self._grid = tuple(map(practice.unit, given.units)), DcModel(network)
        if not line_limits:
            unrated = dataclasses.replace(network.branches, rating_mva=np.full(len(network.branches), np.inf))
            network = dataclasses.replace(network, branches=unrated)
        self._clearing, self._rules = Clearing(network), Rules(losses=False, gap=practice.gap)
        self._states = tuple(UnitState() for _ in self._units)
        self._rows: list[dict[str, Any]] = []
        self.co2_t = 0.0  # of running the units, without their starts
        self.worst_gap = 0.0
        self.called_h = 0  # that units ran beyond their commitment

    def begin(self, states: Mapping[str, UnitState]) -> None:
        """Without states, a clearing of the day before gives them, in which stops are free."""
        if states:
            self._states = tuple(states.get(unit.name, UnitState(on=False, p_mw=0.0)) for unit in self._units)
            return
        units = tuple(dataclasses.replace(unit, stop_cost=0.0) for unit in self._units)
        auction = dataclasses.replace(self._auction(self._given.forecast, -BEFORE_H, 24), units=units)
        schedule = self._clearing.commit(auction, rough=True)
        for hour in range(24):
            self._advance(schedule, hour)

    def run_day(self) -> None:
        first, given, practice = len(self._rows), self._given, self._practice
        auction = self._auction(given.forecast, first, practice.commit_h)
        ahead = self._clearing.commit(auction)
        self.worst_gap = max(self.worst_gap, ahead.gap)
        plan = UnitPlan(self._units, ahead.on, 1.0, MarketSettings().start_notice_h)
        for hour in range(24):
            if practice.dispatch_h:
                now = self._auction(given.actual, first + hour, practice.dispatch_h)
                self._record(given.actual, now, self._dispatched(now, ahead, plan, hour), 0)
            else:
                self._record(given.forecast, auction, ahead, hour)

    def _dispatched(self, now: Auction, ahead: Schedule, plan: UnitPlan, hour: int) -> Schedule:
        """As in any run, the ISO calls a unit rather than shed load."""
        soon, states, none_out = slice(hour, hour + now.periods), list(self._states), np.zeros(len(self._units))
        plan.bend(hour, states, none_out)
        guess = Guess(ahead.injection_mw[:, soon], ahead.prices.energy[soon])
        schedule = self._clearing.dispatch(now, plan.on[:, soon], guess)
        if schedule.unserved_mw.any():
            must, may = (choice[:, : now.periods] for choice in plan.open_choices(hour, states, none_out))
            schedule = self._clearing.commit(dataclasses.replace(now, committed=must, available=may))
            plan.on[:, soon] = schedule.on
        self.called_h += int((schedule.on[:, 0] & ~ahead.on[:, hour]).sum())
        return schedule

    def outcome(self) -> Outcome:
        given, units = self._given, [unit.name for unit in self._units]

        def table(name: str, columns: Any = None) -> pd.DataFrame:
            return pd.DataFrame([row[name] for row in self._rows], given.hours[: len(self._rows)], columns)

        return Outcome(
            cost=table("cost")[0],
            output_mw=table("output_mw", [*units, *given.plants]),
            on=table("on", units),
            price=table("price", given.network.bus_names),
            flow_mw=table("flow_mw", given.network.branches.names),
            unserved_mw=table("unserved_mw")[0],
        )

    def _auction(self, weather: Weather, first: int, count: int) -> Auction:
        load_mw, least_mw, most_mw = (mw[:, BEFORE_H + first :][:, :count] for mw in weather)
        bus, network = self._given.plant_bus, self._given.network
        return Auction(
            units=self._units,
            states=self._states,
            load_mw=load_mw,
            solar_mw=sum_by(bus, most_mw - least_mw, network.size),
            fixed_mw=-sum_by(bus, least_mw, network.size),
            dc_lines=network.dc_lines,
            rules=self._rules,
        )

    def _record(self, weather: Weather, auction: Auction, schedule: Schedule, period: int) -> None:
        on, p_mw, cost = schedule.on[:, period], schedule.p_mw[:, period], 0.0
        for unit, state, running, mw in zip(self._units, self._states, on.tolist(), p_mw.tolist(), strict=True):
            cost += running * float(unit.cost_per_h(mw)) + state.switching_cost(unit, running)
            self.co2_t += UnitState().co2_t(unit, running, 1.0, mw)
        _, least_mw, most_mw = (mw[:, BEFORE_H + len(self._rows)] for mw in weather)
        spilled = ratio(schedule.spilled_mw, auction.solar_mw)[self._given.plant_bus, period]
        self._rows.append(
            {
                "cost": cost,
                "output_mw": np.append(p_mw, most_mw - spilled * (most_mw - least_mw)),
                "on": on,
                "price": schedule.prices.nodal[:, period],
                "flow_mw": self._grid.flows_mw(schedule.injection_mw[:, [period]])[:, 0],
                "unserved_mw": schedule.unserved_mw[:, period].sum(),
            }
        )
        self._advance(schedule, period)

    def _advance(self, schedule: Schedule, period: int) -> None:
        rows = zip(self._states, schedule.on[:, period].tolist(), schedule.p_mw[:, period].tolist(), strict=True)
        self._states = tuple(state.after(on, 1.0, p_mw) for state, on, p_mw in rows)
