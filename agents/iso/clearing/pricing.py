"""Pricing rules. Each takes a dispatch and the periods whose prices are paid, and gives the schedule with prices."""

import dataclasses

import numpy as np

from gridflock.agents.iso.clearing.auction import Prices, Schedule
from gridflock.agents.iso.clearing.problem import Problem
from gridflock.common.arrays import ratio

_TANGENT_TOLERANCE = 1e-5


def marginal(problem: Problem, paid: slice) -> Schedule:
    """The duals, with the commitment fixed."""
    return problem.schedule(_duals(problem, paid))


def convex_hull(problem: Problem, paid: slice) -> Schedule:
    """The duals with the commitment relaxed, which is near to the convex hull of each unit's choices."""
    schedule = marginal(problem, paid)
    setup = dataclasses.replace(problem.setup, on=None, integer=False, curved=True, tolerance=_TANGENT_TOLERANCE)
    relaxed = _duals(Problem(problem.families, problem.auction, setup).relaxed(problem.tolerance), paid)
    return dataclasses.replace(schedule, prices=relaxed, marginal_prices=schedule.prices)


def pay_as_bid(problem: Problem, paid: slice) -> Schedule:
    """Units and stores trade at their own offers. Everyone else trades at the mean of those that sell."""
    s, u, stores = marginal(problem, paid), problem.auction.units, problem.auction.stores
    parted_mw = s.discharge_mw / stores.eta_discharge - s.charge_mw * stores.eta_charge
    of_stores = stores.wear_per_mwh * (s.charge_mw + s.discharge_mw) + s.prices.stored * parted_mw
    asked, given_mw = np.vstack([u.cost_per_h(s.p_mw) * s.on, of_stores]), np.vstack([s.p_mw, -s.store_mw])
    sells = given_mw > 100 * problem.dust_mw
    mean = np.where(
        sells.any(axis=0), ratio((asked * sells).sum(axis=0), (given_mw * sells).sum(axis=0)), s.prices.energy
    )
    none = np.zeros_like(s.prices.nodal)
    prices = dataclasses.replace(s.prices, nodal=mean + none, energy=mean, congestion=none, loss=none)
    return dataclasses.replace(s, prices=prices, marginal_prices=s.prices, asked=asked)


def _duals(problem: Problem, paid: slice) -> Prices:
    """With nobody free to move, a range of prices clears.

    The one nearest to the marginal cost of the dearest unit that produces is then taken or, if none does, to that of
    the cheapest unit.
    """
    f, units, margin_mw = problem.f, problem.auction.units, 100 * problem.dust_mw
    p_mw, on = problem.value(f.p), problem.value(f.on)
    between = (p_mw > units.min_mw * (on > 1 - 1e-4) + margin_mw) & (p_mw < units.max_mw - margin_mw)
    others = np.concatenate([f.charge, f.discharge, f.dropped, *(port.variables for port in f.slacks.values())])
    if (between.any(axis=0) | (problem.value(others).sum(axis=0) > margin_mw))[paid].all():
        return problem.prices
    cost = units.marginal_costs(p_mw, 1e-6)[0]
    dearest = np.where(p_mw > margin_mw, cost, cost.min(axis=0)).max(axis=0)
    setup = dataclasses.replace(problem.setup, tie_break_price=dearest)
    return Problem(problem.families, problem.auction, setup).dispatched(problem.tolerance).prices
