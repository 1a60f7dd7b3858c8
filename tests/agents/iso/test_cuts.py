"""Residual capacity inequalities raise the relaxation, and leave the optimum where it is."""

import dataclasses

import numpy as np
import pytest

from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import Store
from gridflock.agents.iso.commitment import cuts
from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.clearing import Clearing
from gridflock.agents.iso.commitment.problem import Problem
from gridflock.common.optimisation.integer import Effort, solve_integer
from gridflock.grids.cases import built_in_case
from gridflock.grids.units import UnitState

EXACT = Effort(gap=1e-7, most_nodes=100_000)


def searched(seed):
    """Five hours on 30 buses with losses, some of them beyond what the units can give."""
    rng, case = np.random.default_rng(seed), built_in_case("ieee30")
    load_mw = case.network.load_mw[:, None] * rng.uniform(0.3, rng.choice([1.1, 1.9]), 5)
    sizes = {"charge_mw": 8, "discharge_mw": 8, "max_mwh": 16, "energy_mwh": 8, "end_mwh": 8, "regulation_mw": 4}
    auction = Auction(
        units=case.units,
        states=(UnitState(),) * 6,
        load_mw=load_mw,
        solar_mw=load_mw * rng.uniform(0, 0.3, 5),
        reserve_mw=rng.uniform(0, 25, 5),
        regulation_mw=5.0,
        stores=tuple(Store(name=str(bus), bus=bus, **sizes) for bus in rng.choice(30, seed % 3, replace=False)),
        demand_bids=DemandCurve(bus=np.array([7]), price=np.array([60.0]), mw=0.3 * load_mw[[7]]),
    )
    setup = Clearing(case.network)._around_relaxation(auction)[0]
    return auction, dataclasses.replace(setup, effort=EXACT, tolerance=1e-3)


def optimum_and_relaxation(auction, setup):
    problem = Problem(auction, setup)
    relaxed = dataclasses.replace(problem.f.matrices, integer=problem.f.matrices.integer & False)
    return problem.solution.cost, solve_integer(relaxed, EXACT).cost


def test_the_optimum_stays_and_the_relaxation_comes_nearer(monkeypatch):
    problems = [searched(seed) for seed in range(9)]
    best, tight = np.transpose([optimum_and_relaxation(*each) for each in problems])
    monkeypatch.setattr(cuts, "_MOST_UNITS", 0)
    plain_best, loose = np.transpose([optimum_and_relaxation(*each) for each in problems])
    assert best == pytest.approx(plain_best, rel=1e-6)
    assert (tight > loose - 1e-3).all() and (tight > loose + 1).sum() > len(problems) / 2
