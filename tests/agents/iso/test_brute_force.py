"""Small random auctions, against trying every commitment. The rules are written out again here, period by period."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.merging import Merged
from gridflock.agents.iso.design import commit
from gridflock.grids.units import Unit, UnitState

PERIODS = 4
RULES = Rules(gap=1e-7, unserved_price=300, surplus_price=40, reserve_shortage_price=25)


def random_auction(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    units, states = [], []
    for name in "ab":
        least, most = pick(0, 10, 30), pick(30, 60, 80)
        units.append(
            Unit(
                name=name,
                min_mw=least,
                max_mw=most,
                no_load_cost_per_h=pick(0, 150),
                cost_per_mwh=pick(10, 10, 25),  # often equal offers
                start_costs=pick((), ((0, 90),), ((0, 20), (0.7, 200)), ((1, 10), (2, 100), (3.5, 400))),
                stop_cost=pick(0, 60),
                ramp_up_mw_per_h=pick(math.inf, 15, 50),
                ramp_down_mw_per_h=pick(math.inf, 15, 50),
                start_ramp_mw=pick(None, least, least + 12),
                stop_ramp_mw=pick(None, least, least + 12),
                min_up_h=pick(0, 0.3, 1, 1.5, 2, 40),
                min_down_h=pick(0, 0.3, 1, 1.5, 2, 40),
            )
        )
        on = pick(True, False)
        states.append(UnitState(on, pick(0.25, 0.6, 1, 3, math.inf), rng.uniform(least, most) * on))
    return Auction(
        units=tuple(units),
        states=tuple(states),
        load_mw=rng.choice([0.0, 15, 45, 70, 110], (1, PERIODS)),
        reserve_mw=pick(0.0, 12.0),
        dt_h=pick(1.0, 1.0, 0.5, 0.25),
        rules=RULES,
    )


def fixed_cost(unit, state, pattern, dt_h):
    """Infinite if the pattern breaks a minimum time."""
    cost, on, hours = 0.0, state.on, state.hours
    for wanted in pattern:
        if wanted != on:
            if hours < (unit.min_up_h if on else unit.min_down_h) - 1e-9:
                return math.inf
            due = [paid for index, (lag, paid) in enumerate(unit.start_costs) if index == 0 or lag <= hours + 1e-9]
            cost += unit.stop_cost if on else max(due, default=0)
            on, hours = wanted, 0.0
        hours += dt_h
        cost += on * unit.no_load_cost_per_h * dt_h
    return cost


def dispatch_cost(auction, patterns):
    dt_h, basis = auction.dt_h, np.eye(7 * PERIODS).reshape(7, PERIODS, -1)
    outputs, reserves, (unserved, surplus, missing) = basis[:2], basis[2:4], basis[4:]
    rows = [(-reserves.sum(0)[t] - missing[t], -auction.reserve_mw) for t in range(PERIODS)]
    rows += [(unserved[t], auction.load_mw[0, t]) for t in range(PERIODS)]
    for unit, state, on, p, r in zip(auction.units, auction.states, patterns, outputs, reserves, strict=True):
        up, down = (min(ramp * dt_h, 1e4) for ramp in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h))
        start = max(up, unit.min_mw) if unit.start_ramp_mw is None else unit.start_ramp_mw
        stop = max(down, unit.min_mw) if unit.stop_ramp_mw is None else unit.stop_ramp_mw
        for t in range(PERIODS):
            was_on, last, last_r, known = (
                (on[t - 1], p[t - 1], r[t - 1], 0) if t else (state.on, 0 * p[0], 0, state.p_mw)
            )
            rows += [(p[t] + r[t], unit.max_mw * on[t]), (-p[t], -unit.min_mw * on[t])]
            if on[t] and was_on:
                rows += [(p[t] + r[t] - last, up + known), (last - p[t], down - known)]
            elif on[t]:
                rows.append((p[t] + r[t], min(start, unit.min_mw + up)))
            elif was_on:
                rows += [(last + last_r, stop - known), (last, unit.min_mw + down - known)]
    rates = sum(unit.cost_per_mwh * p for unit, p in zip(auction.units, outputs, strict=True))
    rates += RULES.unserved_price * unserved + RULES.surplus_price * surplus + RULES.reserve_shortage_price * missing
    result = linprog(
        rates.sum(0) * dt_h, *zip(*rows, strict=True), outputs.sum(0) + unserved - surplus, auction.load_mw[0]
    )
    return result.fun if result.success else math.inf


def cheapest(auction):
    options = [
        [(fixed_cost(unit, state, on, auction.dt_h), on) for on in itertools.product([False, True], repeat=PERIODS)]
        for unit, state in zip(auction.units, auction.states, strict=True)
    ]
    pairs = itertools.product(*options)
    return min(a + b + dispatch_cost(auction, (one, two)) for (a, one), (b, two) in pairs if a + b < math.inf)


@pytest.mark.parametrize("seed", [*range(20), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(20, 150))])
def test_no_commitment_is_cheaper(seed):
    auction = random_auction(seed)
    schedule, best = commit(auction), cheapest(auction)
    assert schedule.cost == pytest.approx(best, abs=1e-2)
    assert schedule.bound <= best + 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_each_storage_mode_is_at_least_as_cheap_as_the_one_before(seed):
    rng = np.random.default_rng(seed)
    units = (
        Unit(name="base", min_mw=30, max_mw=60, cost_per_mwh=10, cost_per_mw2h=0.1, start_costs=((0, 500),)),
        Unit(name="peak", min_mw=5, max_mw=60, cost_per_mwh=70, no_load_cost_per_h=100),
    )
    stores = tuple(
        Store(name="", charge_mw=c, discharge_mw=d, max_mwh=e, energy_mwh=e / 2, end_mwh=e / 2, eta_charge=0.9)
        for c, d, e in rng.uniform(1, 15, (2, 3))
    )
    load_mw, costs = rng.uniform(10, 90, (1, 6)), []
    for mode in ("none", "grid", "battery-to-battery"):
        rules = Rules(storage_mode=mode, gap=1e-6)
        s = commit(Auction(units=units, states=(UnitState(),) * 2, stores=stores, load_mw=load_mw, rules=rules))
        assert not np.any((s.charge_mw > 0) & (s.discharge_mw > 0))
        assert mode != "grid" or not np.any(s.charge_mw.any(axis=0) & s.discharge_mw.any(axis=0))
        costs.append(s.cost)
    assert costs[0] > costs[1] >= costs[2] - 0.05


@pytest.mark.parametrize("seed", range(8))
def test_like_units_taken_as_a_group_cost_what_the_best_of_their_commitments_does(seed):
    rng, auction = np.random.default_rng(seed), random_auction(seed)
    times = {"min_up_h": rng.choice([0, 2, 3]), "min_down_h": rng.choice([0, 2, 3]), "start_costs": ((0, 90),)}
    units = tuple(
        Unit(name=name, min_mw=20, max_mw=60, no_load_cost_per_h=150, cost_per_mwh=10, **times) for name in "ab"
    )
    states = tuple(UnitState(on, rng.choice([1, 9]), 30.0 * on) for on in rng.choice([True, False], 2).tolist())
    auction = dataclasses.replace(auction, units=units, states=states, dt_h=1.0)
    schedule = commit(auction)
    assert len(Merged(auction, None).auction.units) == 1
    assert schedule.cost == pytest.approx(cheapest(auction), abs=1e-2)
    assert all(fixed_cost(*each, 1.0) < math.inf for each in zip(units, states, schedule.on, strict=True))
