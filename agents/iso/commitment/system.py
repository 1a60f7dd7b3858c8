"""The constraints that tie everyone together: balance, losses, branch limits, reserve and regulation."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from gridflock.agents.iso.commitment.formulation import Expression, Formulation, Numbers, Stage, scaled
from gridflock.common.arrays import Floats

# The curvature of the losses is priced along its strongest directions only; each one fills a row of the matrix.
# The integer stage takes tangents, at these shares of the case's load either side of the expansion point.
_CURVED_DIRECTIONS = {Stage.RELAXED: 8, Stage.INTEGER: 3, Stage.FIXED: 8}
_TANGENT_SHARES = np.array([0.03, 0.1, 0.25])
_TIE_BREAK_MW = 1e-3
_LAST_RESORT = 10.0  # times the value of lost load


def bus_balance(f: Formulation) -> None:
    """Each bus's injection, with the slacks that let any day clear. Its dual is the nodal price."""
    a, buses = f.auction, f.auction.buses
    rows = f.unserved.shape[0]
    spread = np.eye(buses) if f.grid is None or f.shape.local_slacks else f.grid.load_weights[:, None]
    supply = f.at_buses(a.unit_bus, f.p) + sparse.csr_matrix(spread) @ (f.unserved - f.spilled - f.surplus)
    if a.stores:
        supply = supply + sparse.csr_matrix(a.store_sites) @ (f.discharge - f.charge)
    if f.shape.tie_break:
        weights = np.full(buses, 1 / buses) if f.grid is None else f.grid.load_weights
        bid = f.variable(1, nonneg=False)
        f.require(bid <= _TIE_BREAK_MW, bid >= -_TIE_BREAK_MW)
        f.pay(cp.multiply(f.given(1, lambda n: n.tie_break_price), bid))
        supply = supply + weights[:, None] @ bid
    demand = f.given(buses, lambda n: n.auction.load_mw + n.auction.fixed_mw - n.auction.solar_mw)
    f.price("nodal", f.injection + demand == supply)

    def within(by_bus_mw: Floats | float) -> Floats:
        return np.broadcast_to(by_bus_mw, (buses, a.periods)).reshape(rows, -1, a.periods).sum(axis=1)

    f.require(
        f.unserved
        <= f.given(rows, lambda n: within(n.auction.load_mw.clip(min=0) + np.maximum(n.auction.fixed_mw, 0))),
        f.spilled <= f.given(rows, lambda n: within(n.auction.solar_mw)),
    )
    f.pay(a.rules.unserved_price * f.unserved + a.rules.surplus_price * f.surplus)


def system_balance(f: Formulation) -> None:
    """Injections add up to the losses, taken as their tangent at the expansion point.

    An equality cannot invent losses, as `loss ≥ r·f²` does whenever a price is negative.
    """
    if f.grid is None:
        f.price("energy", cp.sum(f.injection, axis=0, keepdims=True) == 0)
        return
    delivered = f.given(f.auction.buses, lambda n: 1 - _expansion(n).loss_factor)
    intercept = f.given(
        1, lambda n: _expansion(n).loss_mw - (_expansion(n).loss_factor * _expansion(n).injection_mw).sum(0)
    )
    if f.stage is Stage.INTEGER:  # a unit that holds its bus's voltage changes what reactive flows lose
        units = len(f.auction.units)
        intercept = intercept + cp.sum(
            cp.multiply(f.given(units, lambda n: n.running_loss_mw), f.on)
            - f.given(units, lambda n: 0.0 if n.on is None else n.running_loss_mw * n.on),
            axis=0,
            keepdims=True,
        )
    intercept = intercept - _last_resort(f, 1)  # reactive flows lose power even when no unit runs to supply it
    f.price("energy", intercept == cp.sum(cp.multiply(delivered, f.injection), axis=0, keepdims=True))


def loss_curvature(f: Formulation) -> None:
    """What the tangent leaves out is paid for at the price of energy, as in sequential quadratic programming."""
    if f.grid is None or not f.auction.rules.losses or not len(f.grid.loss_directions):
        return
    directions = f.grid.loss_directions[: _CURVED_DIRECTIONS[f.stage]]
    strength = np.linalg.norm(directions, axis=1, keepdims=True)
    directions, count = directions / strength, len(directions)
    moved = f.variable(count, nonneg=False)
    f.require(moved == directions @ f.injection - f.given(count, lambda n: directions @ _expansion(n).injection_mw))
    if f.stage is not Stage.INTEGER:
        f.pay(cp.sum_squares(cp.multiply(f.given(count, lambda n: np.sqrt(n.loss_price) * strength), moved)))
        # The weaker directions are local, so their diagonal stands for them. It stops like units from trading places.
        rest = np.linalg.norm(f.grid.loss_directions[count:], axis=0)[:, None]
        buses = np.unique(f.auction.unit_bus)
        weight = f.given(len(buses), lambda n: np.sqrt(n.loss_price) * rest[buses])
        centre = f.given(len(buses), lambda n: (np.sqrt(n.loss_price) * rest * _expansion(n).injection_mw)[buses])
        f.pay(cp.sum_squares(cp.multiply(weight, f.injection[buses]) - centre))
        return
    square = f.variable(count)
    points = np.outer([-1, 1], _TANGENT_SHARES).ravel() * f.grid.network.load_mw.sum()
    row, point = np.repeat(np.arange(count), len(points)), np.tile(points, count)
    f.require(square[row] >= scaled(2 * point, moved[row]) - np.outer(point**2, np.ones(f.auction.periods)))
    f.pay(cp.multiply(f.given(count, lambda n: n.loss_price * strength**2), square))


def branch_limits(f: Formulation) -> None:
    """Active flow keeps within a rating, and pays for passing the room that reactive flow leaves."""
    grid, watched = f.grid, list(f.shape.watched)
    if grid is None or not watched:
        return
    count, rating = len(watched), grid.network.branches.rating_mva[watched, None]
    flow, excess = f.variable(count, nonneg=False), f.variable(count)
    from_losses = f.given(count, lambda n: grid.flows_mw(-_expansion(n).bus_loss_mw)[watched])
    room = f.given(count, lambda n: _expansion(n).room_mw[watched])
    f.price("flow", grid.ptdf[watched] @ f.injection + from_losses == flow)
    f.require(
        flow <= room + excess,
        -flow <= room + excess,
        room + excess <= np.repeat(rating, f.auction.periods, 1) + _last_resort(f, count),
    )
    f.pay(f.auction.rules.overload_price * excess)


def reserve_and_regulation(f: Formulation) -> None:
    rules = f.auction.rules
    regulation = cp.sum(f.regulation, axis=0, keepdims=True)
    reserve = cp.sum(f.reserve, axis=0, keepdims=True)
    if f.auction.stores:
        regulation = regulation + cp.sum(f.store_regulation, axis=0, keepdims=True)
        reserve = reserve + cp.sum(f.store_reserve, axis=0, keepdims=True)
    no_regulation, no_reserve = f.slack(1), f.slack(1)
    f.price("regulation", f.given(1, lambda n: n.auction.regulation_mw) == regulation + no_regulation)
    f.price("reserve", f.given(1, lambda n: n.auction.reserve_mw) == reserve + no_reserve)
    f.pay(rules.regulation_shortage_price * no_regulation + rules.reserve_shortage_price * no_reserve)


def _last_resort(f: Formulation, rows: int) -> Expression:
    """A slack for what shedding every load would not cure, such as a phase shifter's flow round a loop."""
    if not f.shape.local_slacks:
        return 0.0
    slack = f.slack(rows)
    f.pay(_LAST_RESORT * f.auction.rules.unserved_price * slack)
    return slack


def _expansion(n: Numbers) -> Any:
    return n.expansion
