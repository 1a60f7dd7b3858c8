"""Level 1 of HiEMS (Zhang, Chen, Gooi and Maciejowski): hourly bids for energy and regulation together."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from gridflock.agents.aggregator.bidding.paths import column
from gridflock.agents.aggregator.bidding.plan import Plan, Programme
from gridflock.agents.aggregator.bidding.score_curve import ScoreCurve
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Floats


def plan_bids(
    stores: Sequence[Store],
    energy_price: Floats,
    regulation_price: Floats,
    curve: ScoreCurve,
    *,
    day_hours: int | None = None,
    most_regulation_mw: float | None = None,
    held_mw: Floats | None = None,
    shared_margins_h: Sequence[float] | None = None,
) -> Plan:
    """The most profitable bids at given prices. Profit is linear in them, so for scenarios pass their mean.

    `energy_price` is by hour, or by store and hour. `held_mw` is regulation that is already sold for the first
    hours: its power is not traded again. Each store chooses its own margin, unless all must share one of
    `shared_margins_h`. That, or a curve that is not concave, takes binaries.
    """
    p = Programme(stores, len(regulation_price), day_hours)
    reserved, paid = p.variable(), p.variable()
    power_mw = np.minimum(p.of("charge_mw"), p.of("discharge_mw"))
    traded = cp.multiply(_share(power_mw, p.of("charge_mw")), p.charge)
    traded += cp.multiply(_share(power_mw, p.of("discharge_mw")), p.discharge)
    p.constraints += [
        traded + p.regulation <= power_mw,
        p.energy - reserved >= p.of("min_mwh"),
        p.energy + reserved <= p.of("max_mwh"),
        *_cycle_limit(p, reserved),
        *_expected_score(p, reserved, paid, curve, shared_margins_h),
    ]
    if most_regulation_mw is not None:
        p.constraints.append(cp.sum(p.regulation, axis=0) <= most_regulation_mw)
    if held_mw is not None:
        first = np.s_[:, : held_mw.shape[1]]
        p.constraints += [p.regulation[first] <= held_mw, traded[first] <= (power_mw[first] - held_mw).clip(min=0)]
    energy, regulation = (np.broadcast_to(price, p.shape) for price in (energy_price, regulation_price))
    cost = cp.sum(cp.multiply(energy, p.charge - p.discharge) - cp.multiply(regulation, paid))
    return p.minimise(cost, reserved_mwh=reserved, paid_mw=paid)


def income(plan: Plan, energy_price: Floats, regulation_price: Floats) -> float:
    """Before wear, if the plan is carried out and scores as expected."""
    return float(np.sum(regulation_price * plan.paid_mw - energy_price * plan.power_mw))


def throughput_mwh(plan: Plan, stores: Sequence[Store]) -> Floats:
    """Energy in plus energy out, by store."""
    return (np.abs(plan.power_mw) + 2 * column(stores, "regulation_use") * plan.regulation_mw).sum(axis=1)


def profit(plan: Plan, stores: Sequence[Store], energy_price: Floats, regulation_price: Floats) -> float:
    wear = float(column(stores, "wear_per_mwh")[:, 0] @ throughput_mwh(plan, stores))
    return income(plan, energy_price, regulation_price) - wear


def _share(both_ways_mw: Floats, one_way_mw: Floats) -> Floats:
    """Scales a trade so that the stronger direction keeps its full power when no regulation is held."""
    return np.where(one_way_mw > 0, both_ways_mw / np.maximum(one_way_mw, 1e-12), 1.0)


def _cycle_limit(p: Programme, reserved: Any) -> list[Any]:
    """As in the paper, the reserved energy counts as used."""
    cycles = p.of("max_cycles_per_day")[:, 0] * p.shape[1] / 24
    capped = np.flatnonzero(np.isfinite(cycles))
    if not len(capped):
        return []
    used = cp.sum((p.charge + p.discharge) / 2 + reserved, axis=1)
    return [used[capped] <= cycles[capped] * (p.of("max_mwh") - p.of("min_mwh"))[capped, 0]]


def _expected_score(
    p: Programme, reserved: Any, paid: Any, curve: ScoreCurve, grid: Sequence[float] | None
) -> list[Any]:
    """paid = regulation · S(reserved / regulation), which is linear on each piece of the curve."""
    if grid is None and curve.concave:
        within = [reserved >= curve.margin_h[0] * p.regulation, reserved <= curve.margin_h[-1] * p.regulation]
        return within + [paid <= a * reserved + b * p.regulation for _, _, a, b in curve.pieces]
    pieces = curve.pieces if grid is None else [(h, h, 0.0, float(curve.at(h))) for h in grid]
    rows = p.shape[0] if grid is None else 1
    parts = [(cp.Variable((rows, p.shape[1]), boolean=True), p.variable(), p.variable()) for _ in pieces]
    constraints = [
        sum(each) == total for each, total in zip(zip(*parts, strict=True), (1, p.regulation, reserved), strict=True)
    ]
    worth = 0
    for (chosen, mw, mwh), (low, high, a, b) in zip(parts, pieces, strict=True):
        on = chosen if grid is None else np.ones((p.shape[0], 1)) @ chosen
        constraints += [mw <= cp.multiply(p.of("regulation_mw"), on), mwh >= low * mw, mwh <= high * mw]
        worth += a * mwh + b * mw
    return [*constraints, paid == worth]
