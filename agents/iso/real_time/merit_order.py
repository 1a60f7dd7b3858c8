"""Real time for a run without ticks. It solves no programme while the day stays near its day-ahead schedule."""

import dataclasses
from typing import Any

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Prices, Schedule
from gridflock.agents.iso.clearing.tables import Units
from gridflock.agents.iso.real_time.horizon import Outlook
from gridflock.common.arrays import Floats
from gridflock.grids.network import dc_injections

_PULL_PER_MWH = 0.01  # over a unit's whole range: it keeps units of one price at their day-ahead schedules
_CORNER_MW, _DUST = 1e-7, 1e-7
_ONE_INTERVAL = np.array([0, 1])


def dispatch(outlook: Outlook) -> tuple[Auction, Schedule] | None:
    """All LMPs move from their day-ahead level by one amount, until the running units' offers meet the load.

    Stores keep to their schedules, and the network's limits are not looked at again. That will not do during an outage
    or a call, with too little or too much power, where demand bids, or under any further constraint.
    """
    if not _goes_as_planned(outlook):
        return None
    auction = dataclasses.replace(outlook, edges=_ONE_INTERVAL).auction()
    planned, u, s = _in_hour(outlook.book.schedule, outlook.seen.now.hour), auction.units, auction.stores
    pairs = zip(s, planned.store_mw[:, 0].tolist(), strict=True)
    store_mw = np.array([mw if store.own is None else store.own.power_mw[0] for store, mw in pairs])[:, None]
    store_mw = store_mw.clip(-s.discharge_mw, s.charge_mw)
    taken_mw = auction.net_mw + auction.at_buses(s.bus, store_mw)
    taken_mw -= dc_injections(auction.dc_lines.each, auction.buses) @ planned.dc_flow_mw
    needed_mw, dust_mw = float(taken_mw.sum() + planned.loss_mw[0]), _DUST * auction.size_mw
    low_mw, high_mw = _ranges_mw(outlook, u, planned)
    within = (np.abs(planned.p_mw.clip(low_mw, high_mw) - planned.p_mw) <= dust_mw).all()
    if not s and within and abs(planned.p_mw.sum() - needed_mw) <= dust_mw:  # the forecast has come true
        return auction, planned

    mw = u.once("corners", lambda: _corners_mw(u)).clip(low_mw, high_mw)
    pull = _PULL_PER_MWH * (mw - planned.p_mw) / np.maximum(u.max_mw - u.min_mw, 1e-6)
    curves = np.maximum.accumulate(u.marginal_costs(mw, 0.0)[0] - planned.prices.nodal[u.bus] + pull, axis=1)
    shifts = np.unique(np.append(curves, 0.0))
    supply_mw = np.array([np.interp(shifts, *curve) for curve in zip(curves, mw, strict=True)])
    total_mw = supply_mw.sum(axis=0)
    if not total_mw[0] - dust_mw <= needed_mw <= total_mw[-1] + dust_mw:
        return None
    met = abs(np.interp(0.0, shifts, total_mw) - needed_mw) <= dust_mw
    shift = 0.0 if met else float(np.interp(needed_mw, total_mw, shifts))
    p_mw, prices = np.array([[np.interp(shift, shifts, row)] for row in supply_mw]), planned.prices
    (last, following), idle = u.marginal_costs(p_mw, 10 * _CORNER_MW), np.full((len(s), 1), np.inf)
    return auction, dataclasses.replace(
        planned,
        p_mw=p_mw,
        charge_mw=store_mw.clip(min=0),
        discharge_mw=(-store_mw).clip(min=0),
        injection_mw=auction.at_buses(u.bus, p_mw) - taken_mw,
        prices=dataclasses.replace(prices, nodal=prices.nodal + shift, energy=prices.energy + shift),
        floor_price=np.concatenate([np.where(p_mw > low_mw + 10 * _CORNER_MW, last, -np.inf), -idle]),
        ceiling_price=np.concatenate([np.where(p_mw < high_mw - 10 * _CORNER_MW, following, np.inf), idle]),
    )


def _goes_as_planned(outlook: Outlook) -> bool:
    """The running units must also cover the load, with the reserve of one interval, until a call could help."""
    seen, plan, awards, soon = outlook.seen, outlook.plan, outlook.book.schedule, outlook.intervals
    a = outlook.book.auction
    special = len(awards.dropped_mw) or a.constraints or a.interfaces or a.zone_reserves or seen.grid.network.ties
    if seen.back_h.any() or seen.grid.out.any() or special or outlook.book.uses_slack[seen.now.hour]:
        return False
    ahead, hours = seen.ahead, np.arange(soon.start, soon.stop) // seen.now.day.per_hour
    load_mw, solar_mw, net_mw = (
        mw[:, : len(hours)].sum(axis=0) for mw in (ahead.load_mw, ahead.solar_mw, ahead.net_mw)
    )
    wanted_mw = net_mw + outlook.errors.reserve_mw(load_mw, solar_mw, seen.now.dt_h) + awards.loss_mw[hours]
    enough = wanted_mw <= outlook.book.capacity_mw[hours] + 1e-6
    return bool(enough.all() and (plan.on[:, soon] == plan.day_ahead[:, soon]).all())


def _ranges_mw(outlook: Outlook, u: Units, planned: Schedule) -> tuple[Floats, Floats]:
    """What each unit can reach, less what it must keep free."""
    now, held_mw = outlook.seen.now, planned.unit_regulation_mw
    reach_mw = np.array([state.reach_mw(unit, now.dt_h) for unit, state in zip(u, outlook.seen.states, strict=True)])
    least_mw, most_mw = reach_mw.T[:, :, None].clip(u.min_mw, u.max_mw)
    if not (later := outlook.plan.on[:, now.position + 1 :]).all():
        ramp_mw = np.minimum(u.ramp_down_mw_per_h * now.dt_h, u.max_mw.clip(min=0)) * later.argmin(axis=1)[:, None]
        stopping_mw = np.minimum(most_mw, u.switching_limits_mw(now.dt_h)[1] + ramp_mw)
        most_mw = np.where(later.all(axis=1, keepdims=True), most_mw, stopping_mw)
    high_mw = np.maximum(np.minimum(most_mw, u.max_mw - held_mw), least_mw)
    return np.minimum(np.maximum(least_mw, u.min_mw + held_mw), high_mw) * planned.on, high_mw * planned.on


def _corners_mw(units: Units) -> Floats:
    """By unit: outputs between which its marginal cost is linear."""
    most = max(len(unit.cost_points[1:-1]) for unit in units)
    corners = [[mw + way * _CORNER_MW for mw, _ in unit.cost_points[1:-1] for way in (-1, 1)] for unit in units]
    return np.array([[-np.inf, *each, *[np.inf] * (2 * most + 1 - len(each))] for each in corners])


def _in_hour(schedule: Schedule, hour: int) -> Schedule:
    def column(thing: Schedule | Prices) -> dict[str, Any]:
        return {name: each[..., hour : hour + 1] for name, each in vars(thing).items() if isinstance(each, np.ndarray)}

    prices = Prices(**column(schedule.marginal))
    return dataclasses.replace(schedule, **column(schedule), prices=prices, marginal_prices=None, network=())
