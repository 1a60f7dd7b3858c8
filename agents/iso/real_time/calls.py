"""Calls of further units in real time: when they are worth weighing, and which choices are still open."""

import dataclasses

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.real_time.horizon import Outlook
from gridflock.common.arrays import Bools

LEAST_GAIN = 1e-3  # of the cost of the hours in view
_TIE_BREAK_PER_MW = 0.01  # on each stop
_OUTPUTS = np.linspace(0, 1, 5)[:, None, None]  # shares of a unit's range at which its earnings are tried


def most_to_gain(outlook: Outlook, auction: Auction, schedule: Schedule) -> float:
    """No call can save more than its unit would earn at these prices. Any shortage counts at its price.

    Ramps are left out of the earnings, so a shortage also stands for a unit that should start earlier. Regulation
    that is missing does not count, since only those who were awarded it may hold it.
    """
    if not (may := _choices(outlook)[1] & ~schedule.on).any():
        return 0.0
    u, prices, rules = auction.units, schedule.marginal, auction.rules
    p_mw = u.min_mw + _OUTPUTS * (u.max_mw - u.min_mw)
    reserve_mw = np.minimum(u.max_mw - p_mw, u.ramp_up_mw_per_h * rules.reserve_minutes / 60)
    per_h = (prices.nodal[u.bus] * p_mw + prices.unit_reserve * reserve_mw - u.cost_per_h(p_mw)).max(axis=0)
    lost_mw = auction.regulation_mw - schedule.unit_regulation_mw.sum(axis=0) - schedule.store_regulation_mw.sum(axis=0)
    lost_mw -= schedule.resource_services_mw[0].sum(axis=0)
    gain = float((schedule.short_mw - lost_mw) @ auction.hours) * rules.reserve_shortage_price
    gain += shed_cost(outlook, auction, schedule)
    for row, earned in enumerate(((np.maximum(per_h, 0.0) * may) @ auction.hours).tolist()):
        if earned > gain:
            unit, state = u[row], auction.states[row]
            joins_a_run = state.on or schedule.on[row].any()
            gain = max(gain, earned - (0.0 if joins_a_run else unit.start_cost(state.hours) + unit.stop_cost))
    return gain if gain > LEAST_GAIN * abs(schedule.cost) or schedule.unserved_mw.any() else 0.0


def shed_cost(outlook: Outlook, auction: Auction, schedule: Schedule) -> float:
    return float(schedule.unserved_mw.sum(axis=0) @ auction.hours) * auction.rules.unserved_price


def open_choices(auction: Auction, outlook: Outlook) -> Auction:
    """A unit that has too little time to rest while its series gives it no power stays on, with no output.

    A unit that runs can be released at any time, and a call cannot. So a tie goes to the one that runs.
    """
    (must, may), u = _choices(outlook), auction.units
    units = u.changed(stop_cost=u.stop_cost + _TIE_BREAK_PER_MW * u.max_mw.max(axis=1, keepdims=True).clip(min=0))
    available = auction.available | outlook.on
    return dataclasses.replace(auction, units=units, committed=must, barred=~may, available=available)


def beyond_horizon(auction: Auction, outlook: Outlook) -> Auction:
    """A unit that is on in the last period pays for the stop that follows, or gains the start that it spares."""
    u, later = auction.units, outlook.plan.day_ahead[:, outlook.intervals.stop :]
    usual = float(np.median(outlook.book.schedule.marginal.energy))
    idle_per_h = (u.cost_per_h(u.min_mw) - usual * u.min_mw)[:, -1:].clip(min=0)
    cost = u.stop_cost + idle_per_h * (u.min_up_h - auction.hours.sum() / 2).clip(min=0) / 2
    if later.size:
        staying = idle_per_h * later.argmax(axis=1)[:, None] * outlook.seen.now.dt_h - u.start_cost(0.0)
        cost = np.where(later.any(axis=1, keepdims=True), np.minimum(cost, staying), cost)
    in_last = (np.arange(auction.periods) == auction.periods - 1) / auction.hours
    return dataclasses.replace(auction, units=u.changed(no_load_cost_per_h=u.no_load_cost_per_h + cost * in_last))


def _choices(outlook: Outlook) -> tuple[Bools, Bools]:
    seen = outlook.seen
    must, may = outlook.plan.open_choices(seen.now.position, seen.states, seen.back_h)
    return must[:, outlook.edges[:-1]], may[:, outlook.edges[:-1]]
