import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from gridflock.agents import Fleet
from gridflock.agents.aggregator.bidding.arbitrage import plan_arbitrage, trade_days
from gridflock.agents.aggregator.bidding.peak_shaving import MeritOrder
from gridflock.agents.aggregator.bidding.plan import net_trade
from gridflock.agents.aggregator.bidding.scenarios import draw_scenarios, reduce_scenarios
from gridflock.agents.aggregator.bidding.score_curve import CONSTANT, ScoreCurve, fit_score_curve
from gridflock.agents.aggregator.bidding.signal import synthetic_signal
from gridflock.agents.aggregator.bidding.stacking import plan_bids, profit
from gridflock.agents.aggregator.split.reliability import Contact, Trust
from gridflock.agents.base.store import Store
from gridflock.common.errors import InputError, SolverError

EXAMPLES = Path(__file__).parents[1] / "examples"
WBS = json.loads((EXAMPLES / "wbs-examples.json").read_text())
LEVEL_1 = next(c for c in json.loads((EXAMPLES / "services-examples.json").read_text())["cases"] if c["id"] == "level1")
CURVE = ScoreCurve(*(tuple(LEVEL_1["inputs"][name]) for name in ("curve_h", "curve_S")))
PRICES = tuple(np.array(LEVEL_1["inputs"][name], dtype=float) for name in ("energy_price", "regulation_price_pi"))


def store(mwh, mw=1.0, **changes):
    powers = dict.fromkeys(("charge_mw", "discharge_mw", "regulation_mw"), mw)
    return Store(**{"name": "a", "max_mwh": mwh, "energy_mwh": mwh / 2, "end_mwh": mwh / 2} | powers | changes)


WORKED = store(0.3, eta_charge=0.85, eta_discharge=0.9, wear_per_mwh=10, max_cycles_per_day=24)


def best(stores, curve, prices=PRICES, **options):
    return profit(plan_bids(stores, *prices, curve, **options), stores, *prices)


def at_fixed_margins(s, curve, margins):
    """The two-hour programme for one store, written out: the variables are c, d and R of each hour."""
    energy, regulation = PRICES
    gain = [s.eta_charge, -1 / s.eta_discharge, -0.13 * (1 / s.eta_discharge - s.eta_charge)]
    cost, rows, limits = [], [], []
    for t, h in enumerate(margins):
        cost += [energy[t] + 10, 10 - energy[t], 20 * 0.13 - regulation[t] * float(curve.at(h))]
        stored, held = np.array(gain + (gain if t else [0] * 3)), np.eye(6)[3 * t + 2] * h
        rows += [stored + held, held - stored, np.repeat(np.eye(2)[t], 3)]
        limits += [s.max_mwh / 2, s.max_mwh / 2, s.charge_mw]
    used = [0.5, 0.5, margins[0], 0.5, 0.5, margins[1]]
    return -linprog(cost, [*rows, used], [*limits, 2 * s.max_mwh], [gain * 2], [0]).fun


def test_level_1_matches_the_worked_case():
    assert best([WORKED], CURVE) == pytest.approx(LEVEL_1["expected"]["profit_dynamic"], abs=1e-4)
    assert best([WORKED], CONSTANT) == pytest.approx(LEVEL_1["expected"]["profit_constant"], abs=1e-4)


def test_a_curve_that_is_not_concave_matches_brute_force():
    curve, grid = ScoreCurve(CURVE.margin_h, (0.3, 0.35, 0.92, 0.95)), (0.05, 0.1, 0.15, 0.2, 0.25, 0.5)
    brute = max(at_fixed_margins(WORKED, curve, margins) for margins in itertools.product(grid, grid))
    assert not curve.concave
    assert best([WORKED], curve) == pytest.approx(brute, abs=1e-4)


def test_a_shared_margin_matches_brute_force_and_earns_less():
    stores, grid = [WORKED, dataclasses.replace(WORKED, max_mwh=1.0, energy_mwh=0.5, end_mwh=0.5)], (0.05, 0.15, 0.3)
    brute = max(sum(at_fixed_margins(s, CURVE, margins) for s in stores) for margins in itertools.product(grid, grid))
    assert best(stores, CURVE, shared_margins_h=grid) == pytest.approx(brute, abs=1e-4)
    assert brute < best(stores, CURVE) - 1


def test_no_power_or_energy_is_sold_twice_and_dynamic_beats_constant():
    rng = np.random.default_rng(0)
    for _ in range(6):
        stores = [store(rng.uniform(0.1, 3), eta_charge=0.9, wear_per_mwh=rng.uniform(0, 9)) for _ in range(2)]
        prices = rng.uniform(-20, 90, 12), rng.uniform(0, 40, 12)
        plan = plan_bids(stores, *prices, CURVE, day_hours=8, most_regulation_mw=1.5)
        size = np.array([[each.max_mwh] for each in stores])
        assert (np.abs(plan.power_mw) + plan.regulation_mw <= 1 + 1e-6).all()
        assert (np.abs(plan.energy_mwh - size / 2) + plan.reserved_mwh <= size / 2 + 1e-6).all()
        assert plan.regulation_mw.sum(axis=0).max() <= 1.5 + 1e-6
        assert plan.energy_mwh[:, [7, 11]] == pytest.approx(np.hstack([size, size]) / 2, abs=1e-6)
        prices = np.abs(prices[0]), prices[1]
        assert best(stores, CURVE, prices) >= best(stores, CONSTANT, prices) - 1e-6


def test_regulation_that_is_already_sold_keeps_its_power():
    plan = plan_bids([store(10)], np.array([0.0, 500.0]), np.zeros(2), CURVE, held_mw=np.array([[0.8, 0.8]]))
    assert plan.power_mw[0] == pytest.approx([0.2, -0.2])


def test_the_plan_at_mean_prices_is_the_best_over_the_scenarios():
    scenarios = np.random.default_rng(1).uniform(0, 80, (5, 2, 6))
    plans = [plan_bids([WORKED], *prices, CURVE) for prices in (scenarios.mean(axis=0), *scenarios)]
    expected = [np.mean([profit(plan, [WORKED], *prices) for prices in scenarios]) for plan in plans]
    assert expected[0] == pytest.approx(best([WORKED], CURVE, scenarios.mean(axis=0)))
    assert expected[0] > max(expected[1:])


def test_scenarios_follow_each_hour_and_reduce_to_the_clusters():
    drawn = draw_scenarios(np.array([[1.0, 30], [2, 10], [2, 20]]), 3000, np.random.default_rng(2))
    assert drawn.mean(axis=0) == pytest.approx([5 / 3, 20], rel=0.03)
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.06
    kept, probability = reduce_scenarios(np.array([[0.0], [1], [2], [10], [11], [12], [1]]), 2)
    assert (kept.tolist(), probability) == ([2, 4], pytest.approx([4 / 7, 3 / 7]))


def test_the_fitted_curve_is_concave_and_feels_a_delay():
    signal = synthetic_signal(np.random.default_rng(3), 12)
    assert np.abs(signal).mean() == pytest.approx(0.26, abs=0.005)
    curve = fit_score_curve(signal, 2)
    assert curve.concave
    assert curve.at(np.array([0.01, 0.02, 0.05, 0.1, 0.25])) == pytest.approx([0.72, 0.84, 0.95, 0.99, 1], abs=0.04)
    assert fit_score_curve(signal[::5], 10, delay_s=40).at(0.25) < 0.85
    assert fit_score_curve(np.zeros(360), 10) is None


@pytest.mark.parametrize("case", WBS["netting"])
def test_netting(case):
    assert net_trade(case["x"], -case["y"], case["eta_charge"], case["eta_discharge"]) == pytest.approx(case["net"])


@pytest.mark.parametrize(
    ("prices", "keep_charge", "earned"),
    [([20, 10, 50, 40], False, 69.7778), ([20, 10, 50, 40], True, 32.8395), ([-10, -10, 30, 30], False, 65.1111)],
)
def test_arbitrage_checks(prices, keep_charge, earned):
    half = {"capacity_kwh": [1000, 1000], "max_charge_kw": 500, "max_discharge_kw": 500}
    fleet = Fleet(**half, soc=0.5, eta_charge=0.9, eta_discharge=0.9)
    assert trade_days(fleet, [np.array(prices, dtype=float)], 1, keep_charge)[0] == pytest.approx(earned, abs=1e-4)


def test_a_full_battery_burns_nothing_at_a_negative_price():
    full = store(1, energy_mwh=1, eta_charge=0.9, eta_discharge=0.9)
    assert plan_arbitrage([full], np.array([-50.0])).power_mw == pytest.approx(0, abs=1e-9)


def test_merit_order_costs_and_the_best_shift():
    plants, demands = MeritOrder([50, 100, 50], [50, 10, 20]), [(90, 160), (100, 150), (105, 155)]
    assert [plants.cost(demand) for demand in demands] == [5500, 3000, 6500]
    assert [plants.cost(demand, "pro-rata") for demand in demands] == [3400, 3000, 3350]
    for costing in ("whole-plants", "pro-rata"):
        assert plants.shave([store(40, 20, wear_per_mwh=0.1)], (90, 160), costing).power_mw[0] == pytest.approx(
            [10, -10]
        )
    with pytest.raises(InputError, match=r"201\.0 MW, and the plants have 200\.0"):
        plants.cost([201])


def test_homes_are_offline_for_their_share_and_time_and_are_missed_once():
    fleet = Fleet(capacity_kwh=np.ones(4000), soc=0.5, max_charge_kw=1, max_discharge_kw=1)
    contact = Contact(0.2, 2.0, 4000, np.random.default_rng(4))
    contact.enrol(fleet, np.arange(4000))
    reaches = [contact.advance(0.1) for _ in range(100)]
    real, seen = (np.array([getattr(each, name).max_charge_kw for each in reaches]) for name in ("real", "seen"))
    assert 1 - real.mean() == pytest.approx(0.2, abs=0.01)
    assert 0.1 * (1 - real).sum() / (np.diff(real, axis=0) < 0).sum() == pytest.approx(2, rel=0.1)
    assert np.array_equal(seen[1:], np.maximum(real[1:], real[:-1]))


def test_trust_falls_with_a_shortfall_at_that_bus_and_recovers():
    trust = Trust(2, 1.0)
    trust.observe(np.array([1]), np.array([10.0]), np.array([2.0]))
    trust.close_day()
    assert trust.share == pytest.approx([1, 0.8])
    trust.close_day()
    assert trust.share == pytest.approx([1, 0.82])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_search_that_stops_before_any_schedule_is_found_is_an_error(monkeypatch):
    monkeypatch.setattr("gridflock.common.highs.MOST_NODES", 0)
    with pytest.raises(SolverError, match="found no schedule"):
        plan_bids(
            [WORKED, store(2.0)],
            *(np.tile(prices, 6) for prices in PRICES),
            ScoreCurve((0.1, 0.3, 0.5), (0.5, 0.55, 0.95)),
        )
