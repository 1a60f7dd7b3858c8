import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridflock.agents import Fleet
from gridflock.common.errors import InputError


def battery(**changes):
    return Fleet(**{"capacity_kwh": 10, "soc": 0, "max_charge_kw": 5, "max_discharge_kw": 5} | changes)


def test_charge_is_kept_while_idle():
    fleet = battery()
    fleet.step(4, 1)
    for _ in range(4 * 30):
        fleet.step(0, 0.25)
    assert fleet.stored_kwh == pytest.approx([4])


def test_each_efficiency_is_applied_once():
    fleet = battery(eta_charge=0.9, eta_discharge=0.9)
    fleet.step(1, 1)
    assert fleet.stored_kwh == pytest.approx([0.9])
    assert fleet.step(-5, 1) == pytest.approx([-0.81])


@pytest.mark.parametrize("step_s", [3600, 900, 2])
def test_self_discharge_does_not_depend_on_the_step(step_s):
    fleet = battery(soc=1, self_discharge_per_h=0.01)
    for _ in range(3600 // step_s):
        fleet.step(0, step_s / 3600)
    assert fleet.stored_kwh == pytest.approx([9.9])
    assert fleet.lost_kwh == pytest.approx([0.1])


def test_fade_does_not_lift_the_charge_above_full():
    fleet = battery(soc=1)
    fleet.fade(9.9)
    assert fleet.soc == pytest.approx([1])
    assert fleet.available_kw(True, 1) == pytest.approx([0])
    assert fleet.lost_kwh == pytest.approx([0.1])


def test_the_meter_counts_what_was_delivered():
    fleet = battery(soc=0.95)
    assert fleet.step(5, 1) == pytest.approx([0.5])
    assert fleet.charged_kwh == pytest.approx([0.5])


def test_an_empty_battery_gives_nothing():
    assert battery().step(-1, 1) == [0]


def test_a_fleet_does_not_change_the_arrays_it_was_built_from():
    soc = np.array([0.2, 0.4])
    battery(soc=soc).step(1, 1)
    assert soc.tolist() == [0.2, 0.4]


@given(st.lists(st.floats(-20, 20), min_size=1, max_size=20), st.floats(0.5, 1), st.floats(0, 1))
def test_energy_is_conserved_and_limits_hold(requests_kw, efficiency, soc):
    fleet = battery(soc=soc, soc_min=0.2, soc_max=0.9, eta_charge=efficiency, eta_discharge=efficiency)
    delivered = np.array([fleet.step(kw, 0.5)[0] for kw in requests_kw])
    stored_kwh = 0.5 * np.where(delivered > 0, delivered * efficiency, delivered / efficiency).sum()
    assert fleet.stored_kwh[0] == pytest.approx(10 * soc + stored_kwh, abs=1e-9)
    assert np.all(np.abs(delivered) <= np.minimum(np.abs(requests_kw), 5) + 1e-9)
    assert min(soc, 0.2) <= fleet.soc[0] <= max(soc, 0.9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"soc": [0.5, 1.2]}, r"soc\[1\] is 1.2"),
        ({"eta_charge": 0}, "eta_charge.*above 0"),
        ({"capacity_kwh": float("nan")}, "capacity_kwh"),
        ({"soc_min": 0.8, "soc_max": 0.5}, "soc_min.*soc_max"),
        ({"soc": [0.1, 0.2], "capacity_kwh": [1, 2, 3]}, "differ in length"),
    ],
)
def test_impossible_batteries_are_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        battery(**changes)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fleet: fleet.step([1, 2], 1), "power_kw must be one number, or one for each of 1"),
        (lambda fleet: fleet.step(np.nan, 1), "must be finite"),
        (lambda fleet: fleet.step(1, 0), "dt_h is 0"),
        (lambda fleet: fleet.available_kw(True, -1), "dt_h is -1"),
        (lambda fleet: fleet.fade(-1), "must be at least 0"),
    ],
)
def test_an_impossible_order_is_refused_and_changes_nothing(call, words):
    fleet = battery(soc=0.5)
    with pytest.raises(InputError, match=words):
        call(fleet)
    assert fleet.stored_kwh == [5]
