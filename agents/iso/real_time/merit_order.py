"""Real time for a run without ticks. It solves no programme while the day stays near its day-ahead schedule."""

import dataclasses
from typing import Any

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Prices, Schedule
from gridflock.agents.iso.commitment.storage import limits_mw
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation, horizon_auction
from gridflock.agents.iso.real_time.market import RealTime
from gridflock.agents.iso.topology import Topology
from gridflock.common.arrays import Floats
from gridflock.grids.units import Unit

_PULL_PER_MWH = 0.01  # over a unit's whole range: it keeps units of one price at their day-ahead schedules
_CORNER_MW, _DUST = 1e-7, 1e-7
_ONE_INTERVAL = np.array([0, 1])


class MeritOrder(RealTime):
    """All nodal prices move from their day-ahead level by one amount, until the running units' offers meet the load.

    Stores keep to their schedules, and the network's limits are not looked at again. The real market takes over for
    an interval in which that will not do: during an outage or a call, with too little or too much power, and
    wherever demand bids.
    """

    def __init__(self, book: DayAhead, errors: ForecastErrors, notice_h: float) -> None:
        super().__init__(book, errors, notice_h)
        awards, per_hour = book.schedule, book.day.per_hour
        self._curves = [_offer_curve(unit) for unit in book.auction.units]
        self._usual = (awards.unserved_mw + awards.spilled_mw + awards.surplus_mw).sum(axis=0) == 0
        capacity_mw = (book.auction.of_units("max_mw") * awards.on - awards.unit_regulation_mw).sum(axis=0)
        capacity_mw += awards.store_reserve_mw.sum(axis=0) - awards.store_mw.sum(axis=0) - awards.loss_mw
        self._capacity_mw = np.repeat(capacity_mw, per_hour)

    def dispatch(self, seen: Situation, topology: Topology) -> tuple[Auction, Schedule]:
        self.plan.bend(seen.now.position, seen.states, seen.back_h)
        if self._goes_as_planned(seen, topology):
            on = self.plan.on[:, [seen.now.position]]
            auction = horizon_auction(self._book, self._errors, seen, _ONE_INTERVAL, on)
            if (schedule := self._shifted(auction, seen)) is not None:
                return auction, schedule
        auction, schedule = super().dispatch(seen, topology)
        return auction, dataclasses.replace(schedule, network=(None,))

    def _goes_as_planned(self, seen: Situation, topology: Topology) -> bool:
        """The running units must also cover the load, with the reserve of one interval, until a call could help."""
        now, ahead, count = seen.now, seen.ahead, round(self._lookahead_h / seen.now.dt_h) + 1
        soon = slice(now.position, now.position + count)
        if seen.back_h.any() or self._back_h.any() or topology.out.any() or not self._usual[now.hour]:
            return False
        if len(seen.demand_bids.bus):
            return False
        load_mw, solar_mw, net_mw = (mw[:, :count].sum(axis=0) for mw in (ahead.load_mw, ahead.solar_mw, ahead.net_mw))
        enough = net_mw + self._errors.reserve_mw(load_mw, solar_mw, now.dt_h) <= self._capacity_mw[soon] + 1e-6
        return bool(enough.all() and (self.plan.on[:, soon] == self.plan.day_ahead[:, soon]).all())

    def _shifted(self, auction: Auction, seen: Situation) -> Schedule | None:
        planned = _in_hour(self._book.schedule, seen.now.hour)
        charge_mw, discharge_mw, _ = limits_mw(auction)
        pairs = zip(auction.stores, planned.store_mw[:, 0].tolist(), strict=True)
        store_mw = np.array([mw if store.own is None else store.own.power_mw[0] for store, mw in pairs])[:, None]
        store_mw = store_mw.clip(-discharge_mw, charge_mw)
        taken_mw = auction.net_mw + auction.stores_at_buses(store_mw)
        needed_mw, dust_mw = float(taken_mw.sum() + planned.loss_mw[0]), _DUST * auction.size_mw

        running = np.flatnonzero(planned.on[:, 0]).tolist()
        ranges_mw, planned_mw = (
            [self._range_mw(row, planned, seen) for row in running],
            planned.p_mw[running, 0].tolist(),
        )
        if not auction.stores and abs(sum(planned_mw) - needed_mw) <= dust_mw:  # the forecast has come true
            pairs = zip(planned_mw, ranges_mw, strict=True)
            if all(low - dust_mw <= mw <= high + dust_mw for mw, (low, high) in pairs):
                return planned
        extra = auction.extra_per_mwh[:, 0]
        curves = [self._supply(row, planned, *mw, extra[row]) for row, mw in zip(running, ranges_mw, strict=True)]
        shifts = np.sort(np.concatenate([[0.0], *(shift for shift, _ in curves)]))
        total_mw = sum((np.interp(shifts, *curve) for curve in curves), np.zeros(len(shifts)))
        if not total_mw[0] - dust_mw <= needed_mw <= total_mw[-1] + dust_mw:
            return None
        met = abs(np.interp(0.0, shifts, total_mw) - needed_mw) <= dust_mw
        shift = 0.0 if met else float(np.interp(needed_mw, total_mw, shifts))

        p_mw, floor, ceiling = (np.full_like(planned.floor_price, value) for value in (0.0, -np.inf, np.inf))
        for row, curve in zip(running, curves, strict=True):
            p_mw[row] = mw = np.interp(shift, *curve)
            step_mw, (points_mw, costs) = 10 * _CORNER_MW, self._curves[row]
            costs = costs + extra[row]
            floor[row] = np.interp(mw - step_mw, points_mw, costs) if mw > curve[1][0] + step_mw else -np.inf
            ceiling[row] = np.interp(mw + step_mw, points_mw, costs) if mw < curve[1][-1] - step_mw else np.inf
        p_mw, prices = p_mw[: len(auction.units)], planned.prices
        return dataclasses.replace(
            planned,
            p_mw=p_mw,
            charge_mw=store_mw.clip(min=0),
            discharge_mw=(-store_mw).clip(min=0),
            injection_mw=auction.at_buses(auction.unit_bus, p_mw) - taken_mw,
            prices=dataclasses.replace(prices, nodal=prices.nodal + shift, energy=prices.energy + shift),
            floor_price=floor,
            ceiling_price=ceiling,
        )

    def _range_mw(self, row: int, planned: Schedule, seen: Situation) -> tuple[float, float]:
        """What a running unit can reach, less what it must keep free."""
        unit, now, held_mw = self._book.auction.units[row], seen.now, float(planned.unit_regulation_mw[row, 0])
        least_mw, most_mw = seen.states[row].reach_mw(unit, now.dt_h)
        if not (later := self.plan.on[row, now.position + 1 :]).all():
            steps = int(np.argmin(later))
            most_mw = min(
                most_mw, unit.stop_limit_mw(now.dt_h) + (steps and steps * now.dt_h * unit.ramp_down_mw_per_h)
            )
        high_mw = max(min(most_mw, unit.max_mw - held_mw), least_mw)
        return min(max(least_mw, unit.min_mw + held_mw), high_mw), high_mw

    def _supply(
        self, row: int, planned: Schedule, low_mw: float, high_mw: float, extra: float
    ) -> tuple[Floats, Floats]:
        """A running unit's output against the shift of the price."""
        unit, (points_mw, costs) = self._book.auction.units[row], self._curves[row]
        mw = points_mw.clip(low_mw, high_mw)
        pull = _PULL_PER_MWH * (mw - planned.p_mw[row, 0]) / max(unit.max_mw - unit.min_mw, 1e-6)
        return np.interp(mw, points_mw, costs) + extra - planned.prices.nodal[unit.bus, 0] + pull, mw


def _offer_curve(unit: Unit) -> tuple[Floats, Floats]:
    """Outputs, and the marginal cost at each. Between them it is straight."""
    corners = [mw + way * _CORNER_MW for mw, _ in unit.cost_points[1:-1] for way in (-1, 1)]
    points_mw = np.array([unit.min_mw, *corners, unit.max_mw]).clip(unit.min_mw, unit.max_mw)
    return points_mw, unit.marginal_costs(points_mw, 0.0)[0]


def _in_hour(schedule: Schedule, hour: int) -> Schedule:
    def column(thing: Schedule | Prices) -> dict[str, Any]:
        return {name: each[..., hour : hour + 1] for name, each in vars(thing).items() if isinstance(each, np.ndarray)}

    prices = Prices(**column(schedule.prices))
    return dataclasses.replace(schedule, **column(schedule), prices=prices, network=(None,), search=None)
