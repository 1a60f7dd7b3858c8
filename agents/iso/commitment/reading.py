"""What a solved problem says: whether it needs solving again, and its schedule."""

import dataclasses

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Prices, Schedule, Search
from gridflock.agents.iso.commitment.formulation import Numbers, Stage
from gridflock.agents.iso.commitment.problem import Problem, value
from gridflock.common.arrays import Bools, Floats, Ints

NEGLIGIBLE_MW = 1e-5
LEAST_LOSS_PRICE = 1.0  # keeps the rounds damped when energy is free


def price_of_losses(problem: Problem, numbers: Numbers) -> Floats | float:
    if problem.f.stage is Stage.INTEGER:  # it has no duals
        return numbers.loss_price
    return np.maximum(np.abs(problem.prices(numbers.auction).energy), LEAST_LOSS_PRICE)


def wants_slack(problem: Problem, auction: Auction) -> bool:
    """Whether a slack is in use, or some bus's price has passed that of a slack there."""
    f = problem.f
    if value(f.unserved + f.spilled + f.surplus).max() > NEGLIGIBLE_MW:
        return True
    if f.stage is Stage.INTEGER:
        return False
    nodal, floor = problem.prices(auction).nodal, np.where(auction.solar_mw, 0.0, -auction.rules.surplus_price)
    return bool(np.any((nodal < floor) | (nodal > auction.rules.unserved_price)))


def has_marginal_unit(problem: Problem, numbers: Numbers) -> Bools:
    """By period: whether a unit is between its limits, or a store or a slack is in use."""
    f, auction, margin_mw = problem.f, numbers.auction, 100 * NEGLIGIBLE_MW
    p_mw = value(f.p)
    between = (p_mw > auction.of_units("min_mw") + margin_mw) & (p_mw < auction.of_units("max_mw") - margin_mw)
    in_use_mw = sum(value(each).sum(axis=0) for each in (f.unserved, f.spilled, f.surplus, f.charge, f.discharge))
    return np.asarray(between.any(axis=0) | (in_use_mw > margin_mw))


def dearest_running(problem: Problem, numbers: Numbers) -> Floats:
    """The marginal cost of the dearest unit that produces or, if none does, of the cheapest unit."""
    p_mw = value(problem.f.p)
    cost = np.array([unit.marginal_cost(row) for unit, row in zip(numbers.auction.units, p_mw, strict=True)])
    return np.asarray(np.where(p_mw > 100 * NEGLIGIBLE_MW, cost, cost.min(axis=0)).max(axis=0))


def _store_flows(problem: Problem) -> tuple[Floats, Floats]:
    """Charge and discharge of each store or, in `grid` mode, of all together."""
    charge, discharge = value(problem.f.charge), value(problem.f.discharge)
    if problem.f.auction.rules.storage_mode == "grid":
        return charge.sum(axis=0, keepdims=True), discharge.sum(axis=0, keepdims=True)
    return charge, discharge


def goes_both_ways(problem: Problem) -> bool:
    return bool(np.minimum(*_store_flows(problem)).max(initial=0.0) > NEGLIGIBLE_MW)


def with_directions(numbers: Numbers, problem: Problem, pool_of: Ints | slice = slice(None)) -> Numbers:
    charge, discharge = _store_flows(problem)
    charging = np.broadcast_to(charge > discharge + 1e-9, problem.f.charge.shape)[pool_of].astype(float)
    return dataclasses.replace(numbers, may_charge=charging, may_discharge=1 - charging)


def schedule_of(problem: Problem, numbers: Numbers, prices: Prices, search: Search | None) -> Schedule:
    f, auction = problem.f, numbers.auction
    assert numbers.on is not None
    on = numbers.on > 0.5

    def tidy(expression: object) -> Floats:
        """An interior-point solver leaves dust where a simplex would leave zeros."""
        values = value(expression)
        return np.where(values > NEGLIGIBLE_MW, values, 0.0)

    def by_bus(slack: object) -> Floats:
        """A slack for the whole system is kept only while it is unused."""
        return tidy(slack) if f.shape.local_slacks else np.zeros(auction.load_mw.shape)

    cost = problem.cost + switching_cost(auction, on)
    return Schedule(
        on=on,
        p_mw=np.clip(value(f.p), auction.of_units("min_mw"), auction.of_units("max_mw")) * on,
        unit_regulation_mw=tidy(f.regulation) * on,
        reserve_mw=tidy(f.reserve) * on,
        charge_mw=tidy(f.charge),
        discharge_mw=tidy(f.discharge),
        store_regulation_mw=tidy(f.store_regulation),
        store_reserve_mw=tidy(f.store_reserve),
        energy_mwh=value(f.energy),
        unserved_mw=by_bus(f.unserved),
        spilled_mw=by_bus(f.spilled),
        surplus_mw=by_bus(f.surplus),
        injection_mw=value(f.injection),
        prices=prices,
        cost=cost,
        search=search,
    )


def switching_cost(auction: Auction, on: Bools) -> float:
    total = 0.0
    for unit, state, row in zip(auction.units, auction.states, on, strict=True):
        for running in row.tolist():
            total += state.switching_cost(unit, running)
            state = state.after(running, auction.dt_h, 0.0)
    return total
