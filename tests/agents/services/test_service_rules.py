import json
from pathlib import Path

import numpy as np
import pytest

from gridflock.agents import Fleet
from gridflock.agents.services import inverter, rules
from gridflock.agents.services.problem import StorageProblem
from gridflock.agents.services.solver import solve

EXAMPLES = json.loads((Path(__file__).parents[2] / "examples" / "services-examples.json").read_text())
CASES = {case["id"]: (case["inputs"], case["expected"]) for case in EXAMPLES["cases"]}


def battery(kwh, kw, soc=0.5, **more):
    return Fleet(capacity_kwh=kwh, soc=soc, max_charge_kw=kw, max_discharge_kw=kw, **more)


def test_the_worked_break_even_ratios():
    given, expected = CASES["break_even"]
    found = map(rules.break_even_ratio, given["gamma_c"], given["gamma_s"], given["periods_held"])
    assert list(found) == pytest.approx(expected["price_ratio"])


@pytest.mark.parametrize(("factor", "trades"), [(0.999, False), (1.001, True)])
def test_arbitrage_begins_at_the_break_even_ratio(factor, trades):
    fleet, high = battery(9, 1, 0, eta_charge=0.85, self_discharge_per_h=0.05), rules.break_even_ratio(0.85, 0.95, 1)
    assert solve(StorageProblem(fleet=fleet, dt_h=1, buy=[1, factor * high])).power_kw.any() == trades


def test_the_worked_deferral():
    given, expected = CASES["deferral"]
    terms = given["T0"], given["TK"], given["K"], given["r"]
    assert rules.deferral_gain(*terms, given["ES0"]) == pytest.approx(expected["npv_gain"], abs=0.01)
    assert rules.deferral_gain(*terms, 0) == pytest.approx(expected["max_storage_cost"], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_battery_sized_for_deferral_just_holds_the_rating(seed):
    load = np.random.default_rng(seed).uniform(40, 100, 96)
    kw, kwh = rules.deferral_size(load, 90, 0.25, growth=0.03, years=4, round_trip=0.85)
    load = load * 1.03**4

    def peak(fleet):
        return (load + rules.shave_peaks(fleet, load, 90, 0.25)).max()

    assert peak(battery(kwh, kw, 1, eta_charge=0.85)) == pytest.approx(90)
    assert peak(battery(0.98 * kwh, kw, 1, eta_charge=0.85)) > 90.001
    assert peak(battery(kwh, 0.98 * kw, 1, eta_charge=0.85)) > 90.001


def test_the_lowest_export_cap_fills_the_battery_or_takes_all_its_power():
    net, fleet = np.tile([1.0, -1, -3, -5, -2, 2], (3, 1)), battery([5, 5, 50], [9, 2, 9], 0)
    cap = rules.lowest_export_cap(fleet, net, 1)
    assert cap == pytest.approx([5 / 3, 3, 0])
    power = np.array([fleet.step(rules.over_export_cap(0.0, kw, cap), 1) for kw in net.T]).T
    assert -(net + power).min(axis=1) == pytest.approx(cap)


def test_the_backup_floor_carries_the_critical_load_for_the_required_hours():
    fleet = battery(10, 3, eta_discharge=0.9)
    fleet.soc[:] = rules.backup_soc(fleet, 1.5, 4)
    assert [-fleet.step(-1.5, 1)[0] for _ in range(5)] == pytest.approx([1.5, 1.5, 1.5, 1.5, 0], abs=1e-9)


def test_the_worked_ramp_firming():
    given, expected = CASES["ramp_firming"]
    per_h = given["limit_per_min"] * 60 * given["nameplate_mw"]
    output, violations = rules.firm_ramps(battery(10, 10), given["pv_mw"], per_h, given["dt_s"] / 3600)
    assert (output, violations) == (pytest.approx(expected["output_mw"]), 0)
    assert output - given["pv_mw"] == pytest.approx(expected["battery_mw"])


def test_a_sudden_drop_takes_the_energy_of_a_triangle_and_a_small_battery_fails():
    solar, fleet = np.r_[2.0, np.zeros(1500)], battery(10, 10)
    rules.firm_ramps(fleet, solar, 4.0, 1 / 2000)
    assert fleet.discharged_kwh[0] == pytest.approx(2**2 / (2 * 4), rel=2e-3)
    assert rules.firm_ramps(battery(10, 1), solar, 4.0, 1 / 2000)[1] == 1


def test_the_worked_voltage_controls():
    given, expected = CASES["volt_var_watt"]
    q = inverter.volt_var(given["v_pu"])
    assert q == pytest.approx(expected["q_volt_var"])
    assert inverter.volt_watt(given["v_pu"]) == pytest.approx(expected["p_limit_volt_watt"])
    assert inverter.active_limit(q) == pytest.approx(expected["p_limit_reactive_priority"])
    assert inverter.fixed_power_factor(given["p_pu"], given["fixed_pf"]) == pytest.approx(-expected["abs_q_fixed_pf"])
    assert inverter.fixed_power_factor(given["p_pu"], -given["fixed_pf"]) == pytest.approx(expected["abs_q_fixed_pf"])


def test_proportional_controls_have_a_deadband_and_saturate():
    vm = np.array([0.8, 0.97, 0.995, 1.03])
    assert inverter.proportional(vm, 1.0, 5, 0.01) == pytest.approx([0.44, 0.1, 0, -0.1])
    assert inverter.dynamic_reactive_current(vm, np.ones(4), 5, 0.01) == pytest.approx(vm * [0.44, 0.1, 0, -0.1])


def test_sensitivity_control_inverts_the_matrix_within_the_rating():
    matrix, error = np.array([[1.0, 1], [1, 3]]), np.array([0.1, 0.5])
    assert inverter.by_sensitivity(matrix, error, np.ones(2)) == pytest.approx(np.linalg.solve(matrix, error))
    assert inverter.by_sensitivity(matrix, error, np.full(2, 0.01)) == pytest.approx([0.01, 0.01])


def test_the_lag_covers_nine_tenths_in_the_response_time_at_any_step():
    value = np.zeros(1)
    for _ in range(10):
        value = inverter.lagged(value, np.ones(1), 0.5, 5)
    assert value[0] == pytest.approx(0.9)


def test_a_converter_holds_back_the_battery_before_it_curtails_solar():
    most = np.full(4, 3.0)
    solar, power = inverter.convert(np.array([2.0, 5, 5, 1]), np.array([-2.0, -1, 1, 6]), most, most)
    assert (list(solar), list(power)) == ([2, 3, 4, 1], [-1, 0, 1, 4])
