"""The auction of the next few hours, and what it takes over from the day-ahead market."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import OwnSchedule, Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.tables import Stores
from gridflock.agents.iso.constraints import Constraints
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.plan import UnitPlan
from gridflock.agents.iso.resources import Services
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.topology import Topology
from gridflock.grids.units import UnitState, whole_periods


@dataclass(frozen=True, eq=False, kw_only=True)
class Situation:
    """What the ISO knows as an interval begins."""

    now: Interval
    grid: Topology
    states: list[UnitState]
    back_h: Floats  # hours until each unit is available
    stores: list[Store]  # as offered for this interval
    ahead: Demand  # with a column for this interval and each later one
    demand_bids: DemandCurve = field(default_factory=DemandCurve)  # likewise
    uncertain_mw: Floats | float = 0.0  # of wind and solar plants, by interval
    least_reserve_mw: Floats | float = 0.0  # by interval
    constraints: Constraints | None = None
    services: Services = field(default_factory=Services)  # by hour


@dataclass(frozen=True, eq=False)
class Outlook:
    """A situation over some periods. The first is the present interval, and the later ones grow to hours."""

    book: DayAhead
    plan: UnitPlan
    errors: ForecastErrors
    seen: Situation
    edges: Ints  # of the periods, in intervals from now

    @classmethod
    def of(
        cls, book: DayAhead, plan: UnitPlan, errors: ForecastErrors, seen: Situation, hours: float, changes: Bools
    ) -> "Outlook":
        """Up to the first full hour over `hours` away. No row of `changes` changes within a period."""
        now, per_hour, first = seen.now, seen.now.day.per_hour, seen.now.position
        end = -(-(first + whole_periods(hours, now.dt_h) + 1) // per_hour) * per_hour
        end = min(end, now.day.horizon_intervals) - first
        edges, ahead = {0, 1, end, *range(-first % per_hour, end, per_hour)}, changes[:, first : first + end]
        for switch in ((ahead[:, 1:] != ahead[:, :-1]).any(axis=0).nonzero()[0] + 1).tolist():
            # The others must ramp to meet one that comes soon, so single intervals surround it.
            edges |= {switch - 1, switch, switch + 1} if switch <= per_hour // 2 else {switch}
        return cls(book, plan, errors, seen, np.array(sorted(edges)))

    @functools.cached_property
    def begins(self) -> Ints:
        """The interval of the day with which each period begins."""
        return self.seen.now.position + self.edges[:-1]

    @functools.cached_property
    def lengths(self) -> Ints:
        return self.edges[1:] - self.edges[:-1]

    @functools.cached_property
    def hour(self) -> Ints:
        return self.begins // self.seen.now.day.per_hour

    @property
    def intervals(self) -> slice:
        return slice(self.seen.now.position, self.seen.now.position + int(self.edges[-1]))

    @property
    def on(self) -> Bools:
        return self.plan.on[:, self.begins]

    def auction(self) -> Auction:
        seen, ahead, earlier, dt_h = self.seen, self.seen.ahead, self.book.auction, self.seen.now.dt_h
        load_mw, solar_mw, bids = self._mean(ahead.load_mw), self._mean(ahead.solar_mw), seen.demand_bids
        net_mw, gross_mw = (mw[:, : self.edges[-1] + 1].sum(axis=0) for mw in (ahead.net_mw, ahead.load_mw))
        rise_mw, fall_mw = _halfway_rise(net_mw), np.minimum(_halfway_rise(-net_mw), _halfway_rise(-gross_mw))
        peak_mw = self._most(net_mw + rise_mw) - self._mean(net_mw)
        weather_mw = solar_mw.sum(axis=0) + self._mean(seen.uncertain_mw)
        reserve_mw = self.errors.reserve_mw(load_mw.sum(axis=0), weather_mw, self.edges[1:].astype(float) * dt_h)
        units = earlier.units.during(self.hour)
        return Auction(
            units=units,
            states=tuple(seen.states),
            stores=self._stores(),
            dt_h=self.lengths.astype(float) * dt_h,
            load_mw=load_mw,
            load_mvar=self._mean(ahead.load_mvar),
            solar_mw=solar_mw + self._mean(ahead.produced_mw),
            fixed_mw=self._mean(ahead.battery_mw),
            reserve_mw=np.maximum(reserve_mw, self._mean(seen.least_reserve_mw)) + peak_mw,
            rise_mw=self._most(rise_mw),
            fall_mw=self._most(fall_mw),
            demand_bids=dataclasses.replace(bids, mw=self._mean(bids.mw)) if len(bids.bus) else bids,
            dc_lines=earlier.dc_lines.during(self.hour),
            interfaces=earlier.interfaces.during(self.hour),
            zone_reserves=earlier.zone_reserves.during(self.hour),
            governor_mw=earlier.governor_mw,
            branch_margin_mva=self.errors.branch_margin_mva,
            available=(self.edges[:-1] * dt_h >= seen.back_h[:, None] - 1e-9) & units.in_service,
            rules=earlier.rules,
        )

    def _stores(self) -> Stores:
        """After this interval each is expected to be as it was offered a day ahead, and on its own schedule then."""
        awards, offered, later = self.book.schedule, self.book.auction.stores.during(self.hour), self.hour[1:]
        each = list(self.seen.stores)
        for row, own in ((row, store.own) for row, store in enumerate(each) if store.own is not None):
            power_mw = (*own.power_mw, *awards.store_mw[row, later])
            held_mw = (*own.regulation_mw, *awards.store_regulation_mw[row, later])
            own = OwnSchedule(power_mw, held_mw, own.energy_mwh * len(power_mw), own.replaces_regulation)
            each[row] = dataclasses.replace(each[row], own=own)
        now, first = Stores(each), self.edges[:-1] == 0
        limits = ("charge_mw", "discharge_mw")
        if "inflow_mw" in offered.series:
            now = now.changed(inflow_mw=offered.inflow_mw)
        for name in offered.series.keys() & {*limits, "wear_per_mwh"}:  # some store offers it by the hour
            hourly = np.minimum(getattr(now, name), offered.series[name])
            shaped = [[name in dict(store.shapes)] for store in each]
            now = now.changed(**{name: np.where(shaped, hourly, getattr(now, name))})
        powers = {name: np.where(first, getattr(now, name), getattr(offered, name)) for name in limits}
        return now.changed(**powers, rated_mw=offered.discharge_mw)

    def _mean(self, values: Any) -> Any:
        """Over each period. A single number stands for all of them."""
        if not isinstance(values, np.ndarray) or not values.ndim:
            return values
        return np.add.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1) / self.lengths

    def _most(self, values: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(values[: self.edges[-1]], self.edges[:-1]))


def regulation_awards(auction: Auction, outlook: Outlook) -> Auction:
    """They stand wherever their unit runs. Their cost is no longer a choice."""
    awards, s = outlook.book.schedule, auction.stores
    unit_mw, store_mw = (
        awards.unit_regulation_mw[:, outlook.hour] * outlook.on,
        awards.store_regulation_mw[:, outlook.hour],
    )
    held_mw = store_mw.copy()
    for row, own in ((row, store.own) for row, store in enumerate(s) if store.own is not None):
        held_mw[row] = np.minimum(own.regulation_mw, store_mw[row]) * own.replaces_regulation
    services = outlook.seen.services.awarded(awards.resource_services_mw[0], outlook.hour)
    return dataclasses.replace(
        auction,
        services=services,
        units=auction.units.changed(regulation_mw=unit_mw, regulation_cost_per_mwh=np.zeros((len(unit_mw), 1))),
        stores=s.changed(regulation_mw=store_mw, regulation_premium=-2 * s.regulation_use * s.wear_per_mwh),
        regulation_mw=unit_mw.sum(axis=0) + held_mw.sum(axis=0) + services.mw[0].sum(axis=0),
    )


def stored_value(auction: Auction, outlook: Outlook) -> Auction:
    """At the horizon each store is drawn to its day-ahead path, and its energy has the day-ahead value."""
    book, last = outlook.book, outlook.hour[-1:]
    ends = {"end_mwh": book.schedule.energy_mwh[:, last], "end_value_per_mwh": book.stored_value[:, last]}
    return dataclasses.replace(auction, stores=auction.stores.changed(**ends))


def side_constraints(auction: Auction, outlook: Outlook) -> Auction:
    if (constraints := outlook.seen.constraints) is None:
        return auction
    return constraints.real_time(auction, outlook.seen.grid, outlook.book, outlook.begins, outlook.intervals.stop)


def _halfway_rise(means: Floats) -> Floats:
    """How far above its mean each interval ends or begins, if it meets its neighbours halfway."""
    steps = np.diff(means, prepend=means[:1], append=means[-1:])
    return np.asarray(np.maximum(np.maximum(steps[1:], -steps[:-1]), 0.0) / 2)
