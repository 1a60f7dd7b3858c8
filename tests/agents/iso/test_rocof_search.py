"""The rows that guide the search under a limit of RoCoF must cut off no commitment. Each is tried here."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.stage import clear
from gridflock.agents.iso.design import COMMITMENT
from gridflock.agents.iso.designs.inertia import rocof_limit
from gridflock.grids.units import Unit, UnitState

STAGE = COMMITMENT.having(system=(*COMMITMENT.template.system, rocof_limit))
COUNT = 5


def random_hour(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([20.0, 50, 50, 90, 200], COUNT)
    units = tuple(
        Unit(
            name=f"G{number}",
            min_mw=size * rng.choice([0.1, 0.4, 0.9]),
            max_mw=size,
            no_load_cost_per_h=size * rng.uniform(1, 12),
            cost_per_mwh=rng.uniform(5, 60),
            inertia_s=rng.choice([0.5, 3, 6]),
        )
        for number, size in enumerate(sizes)
    )
    rules = Rules(
        gap=1e-7,
        unserved_price=rng.choice([90, 3000]),
        regulation_shortage_price=rng.choice([15, 2000]),
        max_rocof_hz_per_s=rng.choice([1, 2, 5]),
        nominal_hz=50,
    )
    load_mw = np.array([[rng.uniform(0.05, 0.7) * sizes.sum()]])
    return Auction(units=units, states=(UnitState(),) * COUNT, load_mw=load_mw, rules=rules)


def cost_of(a, running, store_mw):
    """The variables are the outputs, the store's, the unserved load, the surplus, and each loss beyond the limit."""
    rules, count, kept_price = a.rules, len(running), a.rules.surplus_price / 2  # of what the store does not give
    covers_mw = np.array([2 * rules.max_rocof_hz_per_s / 50 * unit.inertia_s * unit.max_mw for unit in running])
    rates = [*(unit.cost_per_mwh for unit in running), -kept_price, rules.unserved_price, rules.surplus_price]
    bounds = [
        *((unit.min_mw, unit.max_mw) for unit in running),
        (0, store_mw),
        (0, a.load_mw.sum()),
        *[(0, None)] * (count + 1),
    ]
    lost = np.hstack([np.eye(count), np.zeros((count, 3)), -np.eye(count)])
    balance = [[1] * (count + 2) + [-1] + [0] * count], a.load_mw[0]
    result = linprog(
        rates + [rules.regulation_shortage_price] * count, lost, covers_mw.sum() - covers_mw, *balance, bounds
    )
    return result.fun + kept_price * store_mw + sum(unit.no_load_cost_per_h for unit in running)


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 80))])
def test_no_commitment_is_cheaper_under_a_limit(seed):
    auction, store_mw = random_hour(seed), 15.0 * (seed % 2)
    if store_mw:
        store = Store(name="full", charge_mw=0, discharge_mw=store_mw, max_mwh=99, energy_mwh=99, end_mwh=99 - store_mw)
        auction = dataclasses.replace(auction, stores=(store,))
    choices = (itertools.compress(auction.units, on) for on in itertools.product([0, 1], repeat=COUNT))
    best = min(cost_of(auction, list(running), store_mw) for running in choices)
    schedule = clear(STAGE, auction)
    assert schedule.cost == pytest.approx(best, abs=0.02)
    assert schedule.bound <= best + 1e-3
