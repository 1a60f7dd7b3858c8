"""The schedule that a solved problem stands for."""

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Prices, Schedule, Search
from gridflock.agents.iso.commitment.problem import Problem
from gridflock.common.arrays import Bools, Floats
from gridflock.grids.powerflow import Controlled

_FREE_SHARE = 2e-4  # of the auction's size: with less room than this, a party counts as being at its limit


def schedule_of(
    problem: Problem, prices: Prices, network: tuple[Controlled | None, ...], search: Search | None
) -> Schedule:
    f, auction, on = problem.f, problem.auction, problem.setup.on
    assert on is not None
    floor_price, ceiling_price = _indifference(problem, prices)
    return Schedule(
        on=on,
        p_mw=np.clip(problem.value(f.p), auction.of_units("min_mw"), auction.of_units("max_mw")) * on,
        unit_regulation_mw=problem.tidy(f.regulation),
        reserve_mw=problem.tidy(f.reserve),
        charge_mw=problem.tidy(f.charge),
        discharge_mw=problem.tidy(f.discharge),
        store_regulation_mw=problem.tidy(f.store_regulation),
        store_reserve_mw=problem.tidy(f.store_reserve),
        energy_mwh=problem.value(f.energy),
        unserved_mw=problem.slack_mw("unserved"),
        spilled_mw=problem.slack_mw("spilled"),
        surplus_mw=problem.slack_mw("surplus"),
        dropped_mw=problem.tidy(f.dropped),
        dc_flow_mw=problem.value(f.dc_flow),
        injection_mw=problem.injection_mw,
        prices=prices,
        cost=problem.cost + (0.0 if auction.standing else switching_cost(auction, on)),
        short_mw=problem.tidy(np.array(f.shortages)).sum(axis=0),
        floor_price=floor_price,
        ceiling_price=ceiling_price,
        network=network,
        search=search,
    )


def switching_cost(auction: Auction, on: Bools) -> float:
    total = 0.0
    for unit, state, row in zip(auction.units, auction.states, on, strict=True):
        for running, dt_h in zip(row.tolist(), auction.hours.tolist(), strict=True):
            total += state.switching_cost(unit, running)
            state = state.after(running, dt_h, 0.0)
    return total


def _indifference(problem: Problem, prices: Prices) -> tuple[Floats, Floats]:
    """The prices between which each unit and store is content with its schedule.

    They follow from its own costs, and from whether its limits would let it move. No nodal price enters them.
    """
    f, a, step_mw = problem.f, problem.auction, _FREE_SHARE * problem.auction.size_mw
    no_less, no_more = f.blocked(problem.solution.x, step_mw)
    p_mw, wear = problem.value(f.p), a.of_stores("wear_per_mwh")
    last, following = a.extra_per_mwh + np.array(
        [unit.marginal_costs(row, step_mw) for unit, row in zip(a.units, p_mw, strict=True)]
    ).swapaxes(0, 1)
    bid, offer = a.of_stores("eta_charge") * prices.stored - wear, prices.stored / a.of_stores("eta_discharge") + wear
    floors = np.where(no_more[f.charge], -np.inf, bid), np.where(no_less[f.discharge], -np.inf, offer)
    ceilings = np.where(no_less[f.charge], np.inf, bid), np.where(no_more[f.discharge], np.inf, offer)
    return (
        np.vstack([np.where(no_less[f.p], -np.inf, last), np.maximum(*floors)]),
        np.vstack([np.where(no_more[f.p], np.inf, following), np.minimum(*ceilings)]),
    )
