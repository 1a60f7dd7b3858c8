"""Convex-hull prices, pay-as-bid, and the demand curve for reserve."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.stats import norm

from gridflock.abm import Simulation
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.stage import clear
from gridflock.agents.iso.designs.choice import design_for
from gridflock.agents.iso.designs.opportunity import best_profit
from gridflock.agents.iso.settings import MarketSettings
from gridflock.grids.units import Unit, UnitState

OFF = UnitState(on=False, p_mw=0.0)


def cleared(auction, **keys):
    return clear(design_for(MarketSettings(**keys), True, np.zeros(1, int)).day_ahead, auction)


def lumpy(small, pricing):
    """B makes exactly 50 MW. What a start costs in the worked hour, it here costs in every hour."""
    units = [
        {"name": "A", "bus_index": 0, "max_mw": 100, "cost_per_mwh": 10},
        {"name": "B", "bus_index": 1, "max_mw": 50, "min_mw": 50, "cost_per_mwh": 30, "no_load_cost_per_h": 500},
    ]
    return small([0, 120], [(0, 1, 0.001, 900)], units, {"market.pricing": pricing})


@pytest.mark.parametrize(("pricing", "price"), [("marginal", 10), ("convex-hull", 40)])
def test_the_worked_hour(pricing, price):
    first = Unit(name="A", max_mw=100, cost_per_mwh=10)
    second = Unit(name="B", min_mw=50, max_mw=50, cost_per_mwh=30, start_costs=((0, 500),))
    auction = Auction(units=(first, second), states=(UnitState(), OFF), load_mw=np.array([[120.0]]))
    schedule = cleared(auction, pricing=pricing)
    assert schedule.p_mw[:, 0] == pytest.approx([70, 50]) and schedule.prices.energy == pytest.approx(price, abs=1e-4)


@pytest.mark.parametrize(
    ("pricing", "price", "make_whole", "lost"),
    [("marginal", 10, 1500, None), ("convex-hull", 40, 0, 900), ("pay-as-bid", 2700 / 120, 0, None)],
)
def test_the_worked_case_in_a_run(small, audited, received, pricing, price, make_whole, lost):
    results = audited(lumpy(small, pricing))
    summary = results.summary
    assert summary["price_day_ahead"] == pytest.approx(price, abs=1e-3)
    assert summary["make_whole"] == pytest.approx(24 * make_whole, abs=0.24)
    assert summary["lost_opportunity_cost"] == (lost and pytest.approx(24 * lost, abs=0.24))
    assert received(results, "A") == pytest.approx(24 * 70 * (40 if lost else 10), abs=0.24)
    assert received(results, "B") == pytest.approx(24 * 2000, abs=0.24)


def test_with_convex_costs_the_convex_hull_prices_are_the_marginal_ones(audited):
    marginal, hull = (
        audited(Simulation("five-bus", **{"market.pricing": each})) for each in ("marginal", "convex-hull")
    )
    assert marginal.buses.congestion_price_day_ahead.abs().max() > 1
    assert hull.buses.price_day_ahead.to_numpy() == pytest.approx(marginal.buses.price_day_ahead.to_numpy(), abs=1e-3)
    assert hull.summary["lost_opportunity_cost"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_a_units_best_profit_is_that_of_its_best_pattern(seed):
    rng, hours = np.random.default_rng(seed), 6
    unit = Unit(name="A", min_mw=20, max_mw=80, cost_per_mwh=20, cost_per_mw2h=0.1, no_load_cost_per_h=150)
    unit, price = dataclasses.replace(unit, start_costs=((0, 300),)), rng.uniform(15, 45, hours)
    p_mw = ((price - 20) / 0.2).clip(20, 80)
    margin, patterns = price * p_mw - unit.cost_per_h(p_mw), np.array(list(itertools.product([0, 1], repeat=hours)))
    best = (patterns @ margin - 300 * (np.diff(patterns, prepend=0) > 0).sum(axis=1)).max()
    auction = Auction(units=(unit,), states=(OFF,), load_mw=np.full((1, hours), 50.0))
    assert best_profit(auction, (price[None], 0 * price[None], 0 * price))[0] == pytest.approx(best, abs=0.01)


def test_reserve_is_worth_the_chance_that_it_is_needed_and_that_enters_the_price_of_energy():
    """The error has a standard deviation of 100 MW, and 200 MW are left for it."""
    auction = Auction(
        units=(Unit(name="A", max_mw=1000, cost_per_mwh=50),),
        states=(UnitState(),),
        load_mw=np.array([[800.0, 830.0, 720.0, 100.0]]),
        reserve_mw=100 * norm.ppf(0.99),
        rules=Rules(unserved_price=10_000),
    )
    prices = cleared(auction, reserve_demand_curve=True).prices
    assert prices.reserve[0] == pytest.approx(226.4, abs=0.05)
    assert prices.reserve == pytest.approx(9950 * norm.sf([2, 1.7, 2.8, 9]), rel=0.06, abs=1e-3)
    assert prices.energy == pytest.approx(50 + prices.reserve, abs=1e-3)


@pytest.mark.parametrize("changes", [{"market.pricing": "convex-hull"}, {"market.pricing": "pay-as-bid"}])
def test_a_pricing_rule_moves_money_and_hardly_the_cost(winter, audited, changes):
    usual, other = (audited(Simulation(winter.with_values(each))).summary for each in ({}, changes))
    assert other["system_cost"] == pytest.approx(usual["system_cost"], rel=1e-3)
    assert other["make_whole"] < 0.7 * usual["make_whole"]
