"""The auction of the next few hours. Its first period is the present interval, and the later ones grow to hours."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import OwnSchedule, Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.commitment.auction import Auction, Standing
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.units import UnitState, whole_periods


@dataclass(frozen=True, eq=False, kw_only=True)
class Situation:
    """What the ISO knows as an interval begins."""

    now: Interval
    states: list[UnitState]
    back_h: Floats  # hours until each unit is available
    stores: list[Store]  # as offered for this interval
    ahead: Demand  # with a column for this interval and each later one
    demand_bids: DemandCurve = field(default_factory=DemandCurve)  # likewise
    uncertain_mw: Floats | float = 0.0  # of wind and solar plants, by interval
    least_reserve_mw: Floats | float = 0.0  # by interval


def period_edges(now: Interval, hours: float, on: Bools) -> Ints:
    """In intervals from now, to the first full hour over `hours` away. No unit switches within a period."""
    per_hour, left = now.day.per_hour, now.day.horizon_intervals - now.position
    end = min(-(-(now.position + whole_periods(hours, now.dt_h) + 1) // per_hour) * per_hour - now.position, left)
    edges = (now.position + np.arange(end + 1)) % per_hour == 0
    switches = np.flatnonzero(np.diff(on[:, now.position : now.position + end]).any(axis=0)) + 1
    soon = switches[switches <= per_hour // 2]  # the others must ramp to meet these, so single intervals surround them
    edges[switches] = edges[soon - 1] = edges[soon + 1] = True
    edges[[0, 1, end]] = True
    return np.flatnonzero(edges)


def horizon_auction(book: DayAhead, errors: ForecastErrors, seen: Situation, edges: Ints, on: Bools) -> Auction:
    """`on` has a column for each period. Awards of regulation stand wherever their unit runs."""
    now, ahead, awards, counts = seen.now, seen.ahead, book.schedule, np.diff(edges)
    hour = (now.position + edges[:-1]) // now.day.per_hour

    def mean(values: Floats | float, rows: int = len(ahead.load_mw)) -> Floats:
        by_interval = np.broadcast_to(values, (rows, ahead.load_mw.shape[1]))[:, : edges[-1]]
        return np.asarray(np.add.reduceat(by_interval, edges[:-1], axis=1) / counts)

    load_mw, solar_mw, produced_mw, fixed_mw = map(
        mean, (ahead.load_mw, ahead.solar_mw, ahead.produced_mw, ahead.battery_mw)
    )
    total_mw = ahead.net_mw.sum(axis=0)
    halfway_mw = (total_mw + np.append(total_mw[1:], total_mw[-1])) / 2  # at the end of each interval
    peak_mw = np.maximum.reduceat(np.maximum(total_mw, halfway_mw)[: edges[-1]], edges[:-1])
    swing_mw = peak_mw - (load_mw + fixed_mw - solar_mw - produced_mw).sum(axis=0)
    unit_mw, store_mw = awards.unit_regulation_mw[:, hour] * on, awards.store_regulation_mw[:, hour]
    limits_mw = np.array([book.auction.of_stores(name) * np.ones(len(hour)) for name in ("charge_mw", "discharge_mw")])
    limits_mw[:, :, 0] = np.reshape([(store.charge_mw, store.discharge_mw) for store in seen.stores], (-1, 2)).T
    later_mw = awards.store_mw[:, hour[1:]]
    stores = zip(seen.stores, _path_mwh(book, now.position + edges[-1]).tolist(), later_mw, store_mw, strict=True)
    weather_mw, bids = solar_mw.sum(axis=0) + mean(seen.uncertain_mw, 1)[0], seen.demand_bids
    reserve_mw = errors.reserve_mw(load_mw.sum(axis=0), weather_mw, np.cumsum(counts).astype(float) * now.dt_h)
    return Auction(
        units=book.auction.units,
        states=tuple(seen.states),
        stores=tuple(_over_horizon(*each) for each in stores),
        dt_h=counts * now.dt_h,
        load_mw=load_mw,
        load_mvar=None if book.auction.load_mvar is None else mean(ahead.load_mvar),
        solar_mw=solar_mw + produced_mw,
        fixed_mw=fixed_mw,
        reserve_mw=np.maximum(reserve_mw, mean(seen.least_reserve_mw, 1)[0]) + swing_mw.clip(min=0),
        regulation_mw=unit_mw.sum(axis=0) + store_mw.sum(axis=0),
        demand_bids=dataclasses.replace(bids, mw=mean(bids.mw, len(bids.bus))),
        dc_lines=book.auction.dc_lines,
        unit_prices={name: prices[hour] for name, prices in book.auction.unit_prices.items()},
        governor_mw=book.auction.governor_mw,
        branch_margin_mva=errors.branch_margin_mva,
        available=edges[:-1] * now.dt_h >= seen.back_h[:, None] - 1e-9,
        rules=book.auction.rules,
        standing=Standing(
            step_h=now.dt_h,
            unit_regulation_mw=unit_mw,
            store_regulation_mw=store_mw,
            store_charge_mw=limits_mw[0],
            store_discharge_mw=limits_mw[1],
            store_value_per_mwh=_stored_value(book, int(hour[-1])),
        ),
    )


def _stored_value(book: DayAhead, hour: int) -> Floats:
    """The day-ahead value, kept within what buying or selling that energy in any hour would make it.

    A store that was held to one direction has no value of its own, and the solver's can be near the penalties.
    """
    auction, prices = book.auction, book.schedule.prices
    nodal, value, wear = prices.nodal[auction.store_bus], prices.stored[:, [hour]], auction.of_stores("wear_per_mwh")
    trades = np.hstack(
        [(nodal + wear) / auction.of_stores("eta_charge"), (nodal - wear) * auction.of_stores("eta_discharge")]
    )
    return value.clip(trades.min(axis=1, keepdims=True), trades.max(axis=1, keepdims=True))


def _path_mwh(book: DayAhead, position: int) -> Floats:
    """Where the day-ahead schedule has each store as this interval begins, which is on the hour."""
    return book.schedule.energy_mwh[:, position // book.day.per_hour - 1]


def _over_horizon(store: Store, end_mwh: float, later_mw: Floats, regulation_mw: Floats) -> Store:
    """A store that schedules itself is expected to return to its day-ahead schedule."""
    if (own := store.own) is not None:
        power_mw, held_mw = (*own.power_mw, *later_mw), (*own.regulation_mw, *regulation_mw[1:])
        own = OwnSchedule(power_mw, held_mw, own.energy_mwh * len(power_mw), own.replaces_regulation)
    return dataclasses.replace(store, end_mwh=end_mwh, own=own)
