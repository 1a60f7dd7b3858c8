"""The auction of the next few hours. Its first period is the present interval, and the later ones grow to hours."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import OwnSchedule, Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.commitment.auction import Auction, Standing
from gridflock.agents.iso.commitment.storage import limits_mw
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
    per_hour, first = now.day.per_hour, now.position
    end = -(-(first + whole_periods(hours, now.dt_h) + 1) // per_hour) * per_hour
    end = min(end, now.day.horizon_intervals) - first
    edges = {0, 1, end, *range(-first % per_hour, end, per_hour)}
    ahead = on[:, first : first + end]
    for switch in ((ahead[:, 1:] != ahead[:, :-1]).any(axis=0).nonzero()[0] + 1).tolist():
        # The others must ramp to meet one that comes soon, so single intervals surround it.
        edges |= {switch - 1, switch, switch + 1} if switch <= per_hour // 2 else {switch}
    return np.array(sorted(edges))


def horizon_auction(book: DayAhead, errors: ForecastErrors, seen: Situation, edges: Ints, on: Bools) -> Auction:
    """`on` has a column for each period. Awards of regulation stand wherever their unit runs."""
    now, ahead, awards, begins, end = seen.now, seen.ahead, book.schedule, edges[:-1], int(edges[-1])
    hour, counts = (now.position + begins) // now.day.per_hour, edges[1:] - begins

    def mean(values: Any) -> Any:
        """Over each period. A single number stands for all of them."""
        if not isinstance(values, np.ndarray) or not values.ndim:
            return values
        return np.add.reduceat(values[..., :end], begins, axis=-1) / counts

    load_mw, solar_mw, produced_mw, fixed_mw = map(
        mean, (ahead.load_mw, ahead.solar_mw, ahead.produced_mw, ahead.battery_mw)
    )
    total_mw = ahead.net_mw[:, : end + 1].sum(axis=0)
    halfway_mw = (total_mw + np.concatenate([total_mw[1:], total_mw[-1:]])) / 2  # at the end of each interval
    swing_mw = np.maximum.reduceat(np.maximum(total_mw, halfway_mw)[:end], begins) - mean(total_mw)
    unit_mw, store_mw = awards.unit_regulation_mw[:, hour] * on, awards.store_regulation_mw[:, hour]
    charge_mw, discharge_mw = (limit_mw.repeat(len(hour), axis=1) for limit_mw in limits_mw(book.auction)[:2])
    charge_mw[:, 0] = [store.charge_mw for store in seen.stores]
    discharge_mw[:, 0] = [store.discharge_mw for store in seen.stores]
    weather_mw, bids = solar_mw.sum(axis=0) + mean(seen.uncertain_mw), seen.demand_bids
    reserve_mw = errors.reserve_mw(load_mw.sum(axis=0), weather_mw, edges[1:].astype(float) * now.dt_h)
    return Auction(
        units=book.auction.units,
        states=tuple(seen.states),
        stores=tuple(
            store if store.own is None else _over_horizon(store, awards.store_mw[row, hour[1:]], store_mw[row])
            for row, store in enumerate(seen.stores)
        ),
        dt_h=counts * now.dt_h,
        load_mw=load_mw,
        load_mvar=None if book.auction.load_mvar is None else mean(ahead.load_mvar),
        solar_mw=solar_mw + produced_mw,
        fixed_mw=fixed_mw,
        reserve_mw=np.maximum(reserve_mw, mean(seen.least_reserve_mw)) + np.maximum(swing_mw, 0.0),
        regulation_mw=unit_mw.sum(axis=0) + store_mw.sum(axis=0),
        demand_bids=dataclasses.replace(bids, mw=mean(bids.mw) if len(bids.bus) else np.zeros((0, len(hour)))),
        dc_lines=book.auction.dc_lines,
        unit_prices={name: prices[hour] for name, prices in book.auction.unit_prices.items()},
        governor_mw=book.auction.governor_mw,
        branch_margin_mva=errors.branch_margin_mva,
        available=begins * now.dt_h >= seen.back_h[:, None] - 1e-9,
        rules=book.auction.rules,
        standing=Standing(
            step_h=now.dt_h,
            unit_regulation_mw=unit_mw,
            store_regulation_mw=store_mw,
            store_charge_mw=charge_mw,
            store_discharge_mw=discharge_mw,
            store_end_mwh=awards.energy_mwh[:, (now.position + end) // now.day.per_hour - 1, None],
            store_value_per_mwh=book.stored_value[:, hour[-1:]],
        ),
    )


def _over_horizon(store: Store, later_mw: Floats, regulation_mw: Floats) -> Store:
    """A store that schedules itself is expected to return to its day-ahead schedule."""
    own = store.own
    assert own is not None
    power_mw, held_mw = (*own.power_mw, *later_mw), (*own.regulation_mw, *regulation_mw[1:])
    own = OwnSchedule(power_mw, held_mw, own.energy_mwh * len(power_mw), own.replaces_regulation)
    return dataclasses.replace(store, own=own)
