"""Feeds a system's hours to the ISO's market in place of the agents, and keeps what it schedules."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.clearing.auction import Auction, Rules, Schedule
from gridflock.agents.iso.clearing.tables import DcLines, Units
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.market import Market
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settings import MarketSettings
from gridflock.common.arrays import ratio, sum_by
from gridflock.experiments.cases.production.hours import BEFORE_H, Hours, Weather
from gridflock.experiments.cases.production.outcome import Outcome
from gridflock.experiments.cases.production.practices import Practice
from gridflock.grids.topology import Topology
from gridflock.grids.units import UnitState

_NODES = 10**12  # each day is searched to the gap that the other tool was given


class ProductionRun:
    def __init__(self, given: Hours, practice: Practice, line_limits: bool) -> None:
        network, settings, self._given, self._practice = given.network, MarketSettings(), given, practice
        if not line_limits:
            unrated = dataclasses.replace(network.branches, rating_mva=np.full(len(network.branches), np.inf))
            network = dataclasses.replace(network, branches=unrated)
        self._units, self._grid = Units(map(practice.unit, given.units)), Topology(network)
        errors = ForecastErrors(settings, 1.0, np.zeros(len(network.branches)))  # no margin below the ratings
        self._market = Market(practice.design, errors, settings.start_notice_h)
        self._states = tuple(UnitState() for _ in self._units)
        self._rows: list[dict[str, Any]] = []
        self.co2_t = 0.0  # of running the units, without their starts
        self.worst_gap = 0.0
        self.called_h = 0  # that units ran beyond their commitment

    def begin(self, states: Mapping[str, UnitState]) -> None:
        """Without states, a rehearsal of the day before gives them, in which stops are free."""
        if states:
            self._states = tuple(states.get(unit.name, UnitState(on=False, p_mw=0.0)) for unit in self._units)
            return
        schedule = self._day_ahead(-1, self._units.changed(stop_cost=0 * self._units.stop_cost)).schedule
        for hour in range(24):
            self._advance(schedule, hour)

    def run_day(self) -> None:
        given, book = self._given, self._day_ahead(len(self._rows) // 24, self._units)
        self.worst_gap = max(self.worst_gap, book.schedule.gap)
        for hour in range(24):
            if not self._practice.dispatch_h:
                self._record(given.forecast, book.auction, book.schedule, hour)
                continue
            seen = Situation(
                now=Interval(book.day, hour, book.day.start + pd.Timedelta(hours=hour)),
                grid=self._grid,
                states=list(self._states),
                back_h=np.zeros(len(self._units)),
                stores=[],
                ahead=self._demand(given.actual, book.day.first + hour, book.day.horizon_h - hour),
            )
            auction, schedule = self._market.dispatch(seen)
            self.called_h += int((schedule.on[:, 0] & ~book.schedule.on[:, hour]).sum())
            self._record(given.actual, auction, schedule, 0)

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

    def _day_ahead(self, index: int, units: Units) -> DayAhead:
        start, practice = self._given.hours[0] + pd.Timedelta(days=index), self._practice
        day = Day(index, start, 24 * index, 24, practice.commit_h - 24, 1)
        demand = self._demand(self._given.forecast, day.first, day.horizon_h)
        auction = Auction(
            units=units,
            states=self._states,
            load_mw=demand.load_mw,
            solar_mw=demand.solar_mw,
            fixed_mw=demand.battery_mw,
            dc_lines=DcLines(self._grid.network.dc_lines),
            rules=Rules(gap=practice.gap, max_nodes=_NODES),
        )
        book = DayAhead(day, auction, self._market.day_ahead(day, auction, self._grid), {}, Resources.of({}))
        self._market.open(book, self._grid)
        return book

    def _demand(self, weather: Weather, first: int, count: int) -> Demand:
        """Plants are curtailed only down to their least output."""
        load_mw, least_mw, most_mw = (mw[:, BEFORE_H + first :][:, :count] for mw in weather)
        free_mw, fixed_mw = (sum_by(self._given.plant_bus, mw, len(load_mw)) for mw in (most_mw - least_mw, -least_mw))
        return Demand(load_mw, 0 * load_mw, free_mw, fixed_mw)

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
                "flow_mw": self._grid.dc.flows_mw(schedule.injection_mw[:, [period]])[:, 0],
                "unserved_mw": schedule.unserved_mw[:, period].sum(),
            }
        )
        self._advance(schedule, period)

    def _advance(self, schedule: Schedule, period: int) -> None:
        rows = zip(self._states, schedule.on[:, period].tolist(), schedule.p_mw[:, period].tolist(), strict=True)
        self._states = tuple(state.after(on, 1.0, p_mw) for state, on, p_mw in rows)
