"""Commitment and prices on one bus, against values that can be worked out on paper."""

import dataclasses

import cvxpy as cp
import highspy
import numpy as np
import pandas as pd
import pytest

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing import stage
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.tables import Units
from gridflock.agents.iso.design import COMMITMENT, SCUC, commit
from gridflock.common.errors import InputError
from gridflock.grids.units import Unit, UnitState

A = Unit(name="A", min_mw=20, max_mw=100, cost_per_mwh=10)
B = Unit(name="B", max_mw=1000, cost_per_mwh=50, must_run=True)
ON, OFF = UnitState(), UnitState(on=False)


def clear(load, a=A, state=ON, others=(B,), rules=None, **more):
    auction = Auction(
        units=(a, *others),
        states=(state, *[ON] * len(others)),
        load_mw=np.array([load], dtype=float),
        rules=Rules(**{"gap": 1e-7, **(rules or {})}),
        **more,
    )
    return commit(auction)


def store(**changes):
    sizes = {"charge_mw": 10, "discharge_mw": 10, "max_mwh": 10, "energy_mwh": 0, "end_mwh": 0}
    return Store(name="store", **sizes | changes)


def test_a_minimum_down_time_holds_near_the_end_of_the_horizon():
    schedule = clear([60, 0, 50, 50], dataclasses.replace(A, min_down_h=3))
    assert schedule.p_mw[0] == pytest.approx([60, 0, 0, 0], abs=1e-5)
    assert schedule.cost == pytest.approx(5600)


@pytest.mark.parametrize("window", [1, 2, 4])
def test_rolling_windows_remember_a_units_state(window):
    unit, state, outputs, cost = dataclasses.replace(A, min_down_h=3), UnitState(False, 1.0, 0.0), [], 0.0
    for _ in range(4 // window):
        schedule = clear([50] * window, unit, state)
        for on, p_mw in zip(schedule.on[0], schedule.p_mw[0], strict=True):
            state = state.after(bool(on), 1.0, p_mw)
            outputs.append(p_mw)
        cost += schedule.cost
    assert outputs == pytest.approx([0, 0, 50, 50], abs=1e-5)
    assert cost == pytest.approx(6000)


def test_a_start_has_a_ramp_of_its_own():
    schedule = clear([100] * 3, dataclasses.replace(A, start_ramp_mw=30, ramp_up_mw_per_h=40), OFF)
    assert schedule.p_mw[0] == pytest.approx([30, 70, 100])
    assert schedule.cost == pytest.approx(7000)


def test_a_unit_that_could_never_start_is_refused():
    with pytest.raises(InputError, match=r"start_ramp_mw \(10\) is below min_mw \(20\)"):
        dataclasses.replace(A, start_ramp_mw=10)


@pytest.mark.parametrize("dt_h", [1.0, 0.25])
def test_the_price_is_the_marginal_cost_whatever_the_step(dt_h):
    schedule = clear([120], dt_h=dt_h)
    assert schedule.prices.nodal[0] == pytest.approx([50])
    assert schedule.cost == pytest.approx(2000 * dt_h)


@pytest.mark.parametrize(("load", "price"), [(0, 10), (20, 10), (100, 10), (100.1, 50), (1100, 50)])
def test_where_many_prices_would_clear_the_dearest_running_unit_sets_it(load, price):
    schedule = clear([load, 60])
    assert schedule.prices.energy == pytest.approx([price, 10], abs=0.01)
    assert schedule.p_mw.sum(axis=0) == pytest.approx([load, 60], abs=1e-5)


def test_a_service_that_nobody_wants_has_no_price():
    prices = clear([60], dataclasses.replace(A, regulation_cost_per_mwh=7), others=()).prices
    assert prices.regulation[0] == prices.reserve[0] == 0


def test_regulation_is_priced_at_its_offer_and_the_energy_that_it_displaces():
    a = dataclasses.replace(A, regulation_cost_per_mwh=7)
    schedule = clear([60, 120], a, others=(dataclasses.replace(B, regulation_cost_per_mwh=99),), regulation_mw=5.0)
    assert schedule.prices.regulation == pytest.approx([7, 7 + 40])
    assert schedule.p_mw[0] == pytest.approx([60, 95])


def test_slacks_clear_any_day_and_set_its_prices():
    schedule = clear([130, 5, 50], dataclasses.replace(A, must_run=True), others=(), solar_mw=np.array([[0, 0, 40.0]]))
    assert schedule.unserved_mw[0] == pytest.approx([30, 0, 0])
    assert schedule.surplus_mw[0] == pytest.approx([0, 15, 0])
    assert schedule.spilled_mw[0] == pytest.approx([0, 0, 10], abs=1e-4)
    assert schedule.prices.energy == pytest.approx([10_000, -500, 0], abs=1e-3)


def test_an_outage_overrides_must_run_and_minimum_up_time():
    unit = dataclasses.replace(A, must_run=True, min_up_h=9)
    schedule = clear([50] * 3, unit, UnitState(False, 5.0, 0.0), available=np.array([[False, False, True], [True] * 3]))
    assert schedule.on[0].tolist() == [False, False, True]


def test_a_store_moves_energy_at_its_efficiency_and_wear():
    schedule = clear([50, 150], stores=(store(eta_charge=0.9, eta_discharge=0.9, wear_per_mwh=2),))
    assert schedule.store_mw[0] == pytest.approx([10, -8.1], abs=1e-4)
    assert schedule.cost == pytest.approx(600 + 1000 + 50 * 41.9 + 2 * 18.1)


@pytest.mark.parametrize("dt_h", [1.0, 0.5])
def test_the_cycle_cap_is_for_a_day_whatever_the_step(dt_h):
    load = np.repeat([50, 150] * 12, round(1 / dt_h))
    schedule = clear(load, stores=(store(max_cycles_per_day=1.5),), dt_h=dt_h)
    assert (schedule.charge_mw + schedule.discharge_mw).sum() * dt_h / (2 * 10) == pytest.approx(1.5, abs=1e-4)


def test_a_full_store_burns_no_energy_at_a_negative_price():
    full = store(charge_mw=1, discharge_mw=1, max_mwh=1, energy_mwh=1, end_mwh=1, eta_charge=0.9, eta_discharge=0.9)
    unit = dataclasses.replace(A, must_run=True)
    schedule = clear([10], unit, others=(), stores=(full,), rules={"surplus_price": 50})
    assert schedule.prices.energy[0] == pytest.approx(-50)
    assert schedule.charge_mw[0, 0] == schedule.discharge_mw[0, 0] == 0


def test_the_market_clears_between_a_users_own_solves_on_other_thread_counts():
    def users_optimum(threads):
        x = cp.Variable(boolean=True)
        return cp.Problem(cp.Minimize(x), [x >= 0.5]).solve(cp.HIGHS, threads=threads)

    highspy.Highs.resetGlobalScheduler(True)
    assert users_optimum(3) == 1
    assert clear([60], A).p_mw[0, 0] == pytest.approx(60)
    assert users_optimum(3) == 1
    highspy.Highs.resetGlobalScheduler(True)


def test_a_store_sells_no_power_twice():
    offered = store(charge_mw=5, discharge_mw=5, max_mwh=100, energy_mwh=50, end_mwh=46, regulation_mw=5)
    unit = dataclasses.replace(A, regulation_cost_per_mwh=30)
    schedule = clear([60], unit, others=(), stores=(offered,), regulation_mw=5.0)
    assert (schedule.discharge_mw[0, 0], schedule.store_regulation_mw[0, 0]) == pytest.approx((4, 1), abs=1e-4)


@pytest.mark.parametrize(("hours", "held"), [(1.0, 2.7), (0.5, 5.4), (0.1, 10)])
def test_a_stores_reserve_has_energy_behind_it(hours, held):
    offered = store(energy_mwh=3, end_mwh=3, eta_discharge=0.9)
    schedule = clear([100], others=(), stores=(offered,), reserve_mw=20.0, rules={"reserve_duration_h": hours})
    assert schedule.store_reserve_mw[0, 0] == pytest.approx(held, abs=1e-4)
    assert schedule.prices.reserve[0] == pytest.approx(200)


def test_a_bound_on_pooled_stores_is_not_proven_and_never_above_the_cost():
    stores = (store(wear_per_mwh=0), store(wear_per_mwh=60))
    pooled, apart = (clear([50, 150], stores=stores, rules={"store_pools": pools}) for pools in (1, 2))
    assert apart.proven and apart.gap < 1e-6
    assert not pooled.proven and pooled.bound <= apart.cost + 1e-6


@pytest.mark.slow
def test_kazarliss_ten_units(reference_data):
    table = pd.read_csv(reference_data / "commitment" / "kazarlis_units.csv")
    load = pd.read_csv(reference_data / "commitment" / "kazarlis_demand.csv").demand_mw.to_numpy(float)
    units = tuple(
        Unit(
            name=str(row.unit),
            min_mw=row.p_min_mw,
            max_mw=row.p_max_mw,
            no_load_cost_per_h=row.a_usd_per_h,
            cost_per_mwh=row.b_usd_per_mwh,
            cost_per_mw2h=row.c_usd_per_mw2h,
            min_up_h=row.min_up_h,
            min_down_h=row.min_down_h,
            start_costs=((0, row.hot_start_usd), (row.min_down_h + row.cold_start_h + 1, row.cold_start_usd)),
        )
        for row in table.itertuples()
    )
    states = tuple(UnitState(hours > 0, abs(hours)) for hours in table.initial_status_h)
    rules = Rules(gap=1e-6, slacks=False, max_nodes=10**15)
    schedule = commit(Auction(units=units, states=states, load_mw=load[None], reserve_mw=0.1 * load, rules=rules))
    assert schedule.cost == pytest.approx(563_937.69, abs=0.01)
    assert schedule.cost - 1 < schedule.bound <= schedule.cost


def test_a_units_cost_and_limits_may_change_from_period_to_period():
    series = {"cost_per_mwh": [[10, 60, 10, 10], [50] * 4], "max_mw": [[100, 100, 40, 100], [1000] * 4]}
    series["min_mw"] = [[20, 20, 20, 70], [0] * 4]
    units = Units((dataclasses.replace(A, must_run=True), B)).changed(
        **{k: np.array(v, float) for k, v in series.items()}
    )
    schedule = commit(Auction(units=units, states=(ON, ON), load_mw=np.full((1, 4), 60.0)))
    assert schedule.p_mw[0] == pytest.approx([60, 20, 40, 70], abs=1e-4)
    assert schedule.prices.energy == pytest.approx([10, 50, 50, -500], abs=1e-3)


def test_a_further_family_of_constraints_makes_a_new_stage():
    def at_most_150_mwh_from_a(f):
        f.add(f.rows((1,), upper=150.0), 1.0, f.p[0])

    template = dataclasses.replace(SCUC, system=(*SCUC.system, at_most_150_mwh_from_a))
    auction = Auction(units=(A, B), states=(ON, ON), load_mw=np.full((1, 2), 100.0))
    assert stage.clear(dataclasses.replace(COMMITMENT, template=template), auction).cost == pytest.approx(1500 + 2500)
