import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from gridflock.agents import Fleet
from gridflock.agents.retailer.billing import PeriodCharges, Usage, total_bill
from gridflock.agents.services.problem import Connection, Regulation, Reserves, StorageProblem
from gridflock.agents.services.programme import solve_programme
from gridflock.agents.services.slopes import solve_by_slopes
from gridflock.agents.services.solver import solve
from gridflock.common.errors import InputError

EXAMPLES = json.loads((Path(__file__).parents[2] / "examples" / "services-examples.json").read_text())
CASES = {case["id"]: case for case in EXAMPLES["cases"]}


def store(given):
    """The review's form: the whole round trip is taken on charging."""
    return Fleet(
        capacity_kwh=given["Smax"],
        soc=given["S0"] / given["Smax"],
        max_charge_kw=given["P"],
        max_discharge_kw=given["P"],
        eta_charge=given["gamma_c"],
        self_discharge_per_h=1 - given["gamma_s"],
    )


def random_problem(seed, batteries=6, steps=20, scenarios=1, **changes):
    rng = np.random.default_rng(seed)
    sell = rng.choice([0.0, 0.02, 0.05, 0.2], (batteries, steps))
    fleet = Fleet(
        capacity_kwh=rng.uniform(1, 8, batteries),
        soc=rng.uniform(0.2, 0.9, batteries),
        soc_min=0.2,
        soc_max=0.9,
        max_charge_kw=rng.uniform(0.5, 3, batteries),
        max_discharge_kw=rng.uniform(0.5, 3, batteries),
        eta_charge=rng.choice([0.8, 1.0], batteries),
        eta_discharge=rng.choice([0.9, 1.0], batteries),
        self_discharge_per_h=rng.choice([0, 0.02], batteries) * (seed % 2),
        wear_cost_per_kwh=rng.choice([0, 0.01], batteries),
    )
    buy, net_kw = sell + rng.choice([0, 0.08], (batteries, 1)), rng.normal(0, 1.5, (scenarios, batteries, steps))
    return StorageProblem(fleet=fleet, dt_h=0.5, buy=buy, sell=sell, net_kw=net_kw, **changes)


def check_example(name, **options):
    given, expected = CASES[name]["inputs"], CASES[name]["expected"]
    schedule = solve(StorageProblem(fleet=store(given), dt_h=given["dt_h"], buy=given["lmp"], **options))
    found = {
        "profit": -schedule.cost[0],
        "qR": schedule.power_kw.clip(min=0),
        "qD": (-schedule.power_kw).clip(min=0),
        "S": schedule.stored_kwh,
        "qREG": schedule.up_kw,
        "qRU": schedule.up_kw,
        "qRD": schedule.down_kw,
    }
    for key, value in expected.items():
        np.testing.assert_allclose(np.squeeze(found[key]), value, atol=CASES[name]["abs_tol"], err_msg=key)


def test_the_worked_arbitrage_case():
    check_example("arbitrage_lp")


def test_the_worked_case_of_stacked_services():
    given = CASES["stacked_lp"]["inputs"]
    pay = given["score"] * (np.array(given["rmccp"]) + given["mileage_ratio"] * np.array(given["rmpcp"]))
    reserves = Reserves(backup_kwh=given["a1"], backup_kw=given["P_res"], droop_kw=given["P_droop"])
    check_example("stacked_lp", regulation=Regulation(price_up=pay), reserves=reserves)


def test_the_worked_case_of_separate_up_and_down_regulation():
    given = CASES["up_down_lp"]["inputs"]
    regulation = Regulation(
        price_up=given["price_up"],
        price_down=given["price_down"],
        two_way=False,
        deployed_up=given["gamma_ru"],
        deployed_down=given["gamma_rd"],
    )
    check_example("up_down_lp", regulation=regulation)


def test_the_worked_tariffs():
    given, expected = CASES["tariffs"]["inputs"], CASES["tariffs"]["expected"]
    load, tou = np.array([given["load_kw"]], dtype=float), np.array(given["tou"])
    cpp = np.where(np.isin(range(6), given["cpp_steps_zero_based"]), given["cpp_price"], tou)
    first, second = given["block_prices"]
    block = PeriodCharges(block_kwh=given["block_limit_kwh"], block_extra_per_kwh=second - first)
    demand = PeriodCharges(demand_per_kw=given["demand_per_kw"])
    best = solve(StorageProblem(fleet=store(given["battery"]), dt_h=1, buy=tou, sell=0, net_kw=load, charges=demand))
    assert expected == pytest.approx(
        {
            "tou_energy": total_bill(load, tou, 0, 1)[0],
            "cpp_energy": total_bill(load, cpp, 0, 1)[0],
            "block_energy": total_bill(load, first, 0, 1, block)[0],
            "demand_charge": total_bill(load, 0, 0, 1, demand)[0],
            "best_tou_plus_demand_bill_with_battery": best.cost[0],
            "peak_with_battery_kw": (load + best.power_kw).max(),
        },
        abs=1e-5,
    )


@pytest.mark.parametrize("seed", range(12))
def test_merging_slopes_finds_the_linear_programmes_optimum(seed):
    problem = random_problem(seed, scenarios=1 + seed % 3, margin=0.2 * (seed % 4 == 0))
    fast, fleet = solve_by_slopes(problem), problem.fleet
    np.testing.assert_allclose(fast.cost, solve_programme(problem).cost, atol=1e-4)
    low, high = problem.bounds_kwh
    assert (fast.stored_kwh >= low - 1e-9).all()
    assert (fast.stored_kwh <= high + 1e-9).all()
    if not fleet.self_discharge_per_h.any():
        delivered = np.array([fleet.step(kw, problem.dt_h) for kw in fast.power_kw.T]).T
        np.testing.assert_allclose(delivered, fast.power_kw, atol=1e-9)


def test_a_block_and_a_demand_charge_over_two_periods_match_brute_force():
    fleet = Fleet(capacity_kwh=3, soc=1 / 3, max_charge_kw=2, max_discharge_kw=2)
    terms = {
        "charges": PeriodCharges(block_kwh=6, block_extra_per_kwh=2, demand_per_kw=0.5),
        "period": np.array([4, 4, 4, 5, 5]),
        "used": Usage(np.array([2.0]), np.array([3.0])),
    }
    net, buy = np.array([[1.0, 4, 2, -2, 4]]), np.array([1.0, 3, 2, 1, 4])
    power = np.array(list(itertools.product(range(-2, 3), repeat=5)), dtype=float)
    stored = 1 + power.cumsum(axis=1)
    feasible = ((stored >= 0) & (stored <= 3)).all(axis=1) & (stored[:, -1] >= 1)
    least = total_bill(net + power[feasible], buy, 0.5, 1, **terms).min()
    best = solve(StorageProblem(fleet=fleet, dt_h=1, buy=buy, sell=0.5, net_kw=net, **terms))
    assert best.cost[0] == pytest.approx(least)


def test_no_energy_is_burnt_at_a_negative_price():
    full = Fleet(capacity_kwh=1, soc=1, max_charge_kw=1, max_discharge_kw=1, eta_charge=0.9, eta_discharge=0.9)
    assert solve(StorageProblem(fleet=full, dt_h=1, buy=[-50])).cost[0] == pytest.approx(0, abs=1e-9)


def test_both_forms_of_the_energy_model_give_the_same_flows():
    given = CASES["arbitrage_lp"]["inputs"]
    deliverable, internal = store(given), store(given | {"Smax": 2 / 0.9, "S0": 1 / 0.9, "gamma_c": 0.85 / 0.9})
    internal.eta_discharge[:] = 0.9
    one, other = (solve(StorageProblem(fleet=fleet, dt_h=1, buy=given["lmp"])) for fleet in (deliverable, internal))
    np.testing.assert_allclose(one.power_kw, other.power_kw, atol=1e-9)
    np.testing.assert_allclose(one.stored_kwh / 2, other.stored_kwh / (2 / 0.9), atol=1e-9)


@pytest.mark.parametrize("seed", range(0, 8, 2))
def test_a_market_never_lowers_profit_and_a_reserve_never_raises_it(seed):
    alone = random_problem(seed)
    stacked = dataclasses.replace(
        alone, regulation=Regulation(price_up=np.random.default_rng(seed).uniform(0, 0.1, 20))
    )
    reserved = dataclasses.replace(stacked, reserves=Reserves(backup_kwh=0.1, droop_kw=0.1, backup_kw=0.1))
    assert (solve(stacked).cost <= solve(alone).cost + 1e-4).all()
    assert (solve(reserved).cost >= solve(stacked).cost - 1e-4).all()
    assert solve(stacked).cost.sum() < min(solve(alone).cost.sum(), solve(reserved).cost.sum()) - 0.01


def test_a_reserve_that_cannot_be_kept_is_reported():
    with pytest.raises(InputError, match="reserve"):
        solve(random_problem(0, reserves=Reserves(backup_kwh=100)))


def test_an_export_price_above_the_import_price_is_refused():
    with pytest.raises(InputError, match="sell"):
        solve(dataclasses.replace(random_problem(0), sell=5.0))


def test_time_shift_beside_a_plant_equals_arbitrage_until_its_connection_binds():
    solar = np.array([0, 1, 3, 3, 1, 0, 0.0])
    alone = StorageProblem(fleet=store(CASES["arbitrage_lp"]["inputs"]), dt_h=1, buy=[10, 30, 20, 25, 40, 90, 60])
    free = dataclasses.replace(alone, net_kw=-solar, connection=Connection())
    assert solve(free).cost[0] + solar @ alone.buy == pytest.approx(solve(alone).cost[0])
    limits = Connection(export_limit_kw=1.5, ramp_kw_per_h=0.8, grid_charging=False)
    tight = solve(dataclasses.replace(free, connection=limits))
    export = solar - tight.curtailed_kw - tight.power_kw
    assert (export.max(), np.abs(np.diff(export)).max()) == pytest.approx((1.5, 0.8))
    assert (tight.power_kw <= solar - tight.curtailed_kw + 1e-9).all()
    assert tight.cost[0] > solve(free).cost[0]


@pytest.mark.parametrize("given", [{"buy": 1}, {"dt_h": 0}, {"net_kw": [1, 2, 3]}, {"sell": [[0], [0], [0]]}])
def test_arrays_that_do_not_fit_are_refused(given):
    fleet = Fleet(capacity_kwh=2, soc=0.5, max_charge_kw=1, max_discharge_kw=1)
    with pytest.raises(InputError, match="for each interval"):
        solve(StorageProblem(**{"fleet": fleet, "dt_h": 1, "buy": [1, 2]} | given))


def paid_to_import(seed, **sizes):
    problem = random_problem(seed, **sizes)
    return dataclasses.replace(problem, buy=problem.buy - 0.3, sell=problem.sell - 0.3)


@pytest.mark.parametrize("seed", range(8))
def test_far_below_zero_the_corners_give_the_optimum_of_the_integer_programme(seed):
    problem = paid_to_import(seed, batteries=3, steps=10, scenarios=1 + seed % 3, margin=0.1 * (seed > 5))
    schedule, (low, high) = solve(problem), problem.bounds_kwh
    assert schedule.cost == pytest.approx(solve_programme(problem).cost, abs=1e-4)
    assert np.all((schedule.stored_kwh > low - 1e-7) & (schedule.stored_kwh < high + 1e-7))
    kw, fleet = schedule.power_kw.T, problem.fleet
    assert kw == pytest.approx(kw.clip(-fleet.max_discharge_kw, fleet.max_charge_kw))


def test_a_search_too_large_to_finish_still_earns_most_of_the_optimum():
    fleet = Fleet(capacity_kwh=[4.0] * 3, soc=0.5, max_charge_kw=2, max_discharge_kw=2, eta_charge=0.9)
    problem = StorageProblem(fleet=fleet, dt_h=0.25, buy=np.full(96, -0.2))
    found = solve_programme(problem)
    gained = np.diff(found.stored_kwh, prepend=2) / 0.25
    assert gained == pytest.approx(found.power_kw * np.where(found.power_kw > 0, 0.9, 1), abs=1e-6)
    assert found.cost == pytest.approx(solve(problem).cost, rel=0.1)
