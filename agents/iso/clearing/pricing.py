"""Pricing rules. Each takes a dispatch, and the periods whose prices are paid."""

import dataclasses

import numpy as np

from gridflock.agents.iso.clearing.auction import Prices
from gridflock.agents.iso.clearing.problem import Problem


def marginal(problem: Problem, paid: slice) -> Prices:
    """The duals, with the commitment fixed.

    With nobody free to move, a range of prices clears. The one nearest to the marginal cost of the dearest unit that
    produces is then taken or, if none does, to that of the cheapest unit.
    """
    f, units, margin_mw = problem.f, problem.auction.units, 100 * problem.dust_mw
    p_mw = problem.value(f.p)
    between = (p_mw > units.min_mw + margin_mw) & (p_mw < units.max_mw - margin_mw)
    others = np.concatenate([f.charge, f.discharge, f.dropped, *(port.variables for port in f.slacks.values())])
    if (between.any(axis=0) | (problem.value(others).sum(axis=0) > margin_mw))[paid].all():
        return problem.prices
    cost = units.marginal_costs(p_mw, 1e-6)[0]
    dearest = np.where(p_mw > margin_mw, cost, cost.min(axis=0)).max(axis=0)
    setup = dataclasses.replace(problem.setup, tie_break_price=dearest)
    return Problem(problem.families, problem.auction, setup).dispatched(problem.tolerance).prices
