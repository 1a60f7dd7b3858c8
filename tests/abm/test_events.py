"""Trips, islands, load steps, frequency support and grid batteries, inside a run."""

import numpy as np
import pytest

from gridflock.abm import Simulation
from gridflock.common.errors import InputError

STEP = {"kind": "load_step", "bus": 8, "mw": 8, "at_h": 0.125}


def first_intervals(scenario, changes, count=1):
    simulation = Simulation(scenario.with_values({"frequency.noise_share": 0, **changes}))
    for _ in range(count):
        simulation.step()
    return simulation.results


def audited(scenario, changes):
    results = Simulation(scenario.with_values(changes)).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def lines_out(*names, **when):
    return [{"kind": "line_trip", "branch": name, **when} for name in names]


@pytest.fixture(scope="module")
def stepped(quick):
    return first_intervals(quick, {"events": [STEP]}, 2)


@pytest.fixture(scope="module")
def bad_day(quick):
    """The largest unit trips; later bus 14, which has a grid battery, is cut off for two hours."""
    trip = {"kind": "unit_trip", "unit": "G1", "at_h": 3.1, "duration_h": 1}
    battery = {"capacity_mwh": 20, "discharge_mw": 10, "max_cycles_per_day": 0.5, "bus": 13}
    events = [trip, *lines_out("9-14", "14-13", at_h=15.1, duration_h=1.8)]
    return audited(quick, {"events": events, "batteries": [battery], "frequency.support.droop": 0.02})


def test_a_load_step_is_metered_from_its_moment_and_the_agc_restores_the_frequency(quick, stepped):
    calm = first_intervals(quick, {}, 2)
    added_mw = (stepped.buses.load_mw - calm.buses.load_mw)[stepped.buses.bus == 8]
    assert added_mw.tolist() == pytest.approx([4, 8], abs=1e-3)
    error_hz = (stepped.ticks.frequency_error_hz - calm.ticks.frequency_error_hz).to_numpy()
    running_mw = stepped.units.max_mw[stepped.generators.on[:5].to_numpy()].sum()
    assert not error_hz[:46].any()
    assert error_hz[46] == pytest.approx(-60 * 8 / (running_mw / 0.04 + 0.5 * calm.system.load_mw[0]), rel=0.01)
    assert abs(error_hz[-1]) < 1e-3


def test_droop_lifts_the_nadir_and_its_energy_comes_from_the_batteries(quick):
    no_agc = {"events": [STEP], "frequency.agc_gain_per_s": 0}
    support = {"frequency.support": {"droop": 0.002, "deadband_hz": 0, "response_s": 0.2}}
    plain, helped = (first_intervals(quick, no_agc | more) for more in ({}, support))
    assert helped.frequency.lowest_error_hz[0] > 0.8 * plain.frequency.lowest_error_hz[0]
    given_mw = plain.system.storage_mw[0] - helped.system.storage_mw[0]
    assert helped.ticks.fleet_support_mw[47] - helped.ticks.fleet_support_mw[44] > 2 and abs(given_mw) > 0.1
    assert given_mw == pytest.approx(helped.ticks.fleet_support_mw[:-1].sum() / 90, rel=1e-3)
    assert helped.ticks.fleet_response_mw.abs().max() < 1e-3  # support is not scored as regulation


def test_two_areas_swing_over_the_tie_and_the_fleet_damps_them(quick):
    changes = {"events": [STEP], "frequency": {"areas": 2, "agc_gain_per_s": 0}}
    plain, damped = (first_intervals(quick, changes | {"frequency.support.damping": gain}) for gain in (0, 100))
    calm = first_intervals(quick, changes | {"events": []})
    moved_mw = (plain.ticks.tie_error_mw - calm.ticks.tie_error_mw)[60:].mean()
    assert moved_mw == pytest.approx(8, rel=0.03)  # no unit runs in the step's area, so the tie brings it all
    assert damped.frequency.tie_mode_damping[0] > 1.5 * plain.frequency.tie_mode_damping[0] > 0


def test_a_trip_sheds_load_until_other_units_are_called(bad_day):
    g1 = bad_day.generators[bad_day.generators.generator == "G1"].reset_index()
    assert np.flatnonzero(g1.tripped).tolist() == [12]
    assert g1.p_mw[12] == pytest.approx(0.4 * g1.setpoint_mw[12], rel=0.05)
    assert not g1.on[13 : 13 + 32].any() and g1.on[13 + 32]  # it rests for its 8 hours
    assert bad_day.frequency.lowest_error_hz[12] < -0.6
    spared_mw = bad_day.system.loss_mw[11] - bad_day.system.loss_mw[12]  # the relays saw the dispatch's losses
    assert (
        0
        <= bad_day.frequency.shed_mw[12] - bad_day.system.unserved_mw[12]
        < spared_mw
        < bad_day.frequency.shed_mw[12] / 2
    )
    assert bad_day.system.unserved_mw[15:44].max() < 1e-3
    assert {"unit_trip", "unit_call", "unit_return"} <= set(bad_day.events.kind)


def test_an_island_goes_dark_and_comes_back(bad_day):
    bus = bad_day.buses[bad_day.buses.bus == 13].reset_index()
    dark = ~bus.energised
    assert np.flatnonzero(dark).tolist() == list(range(60, 68)) and bad_day.summary["islanded_intervals"] == 8
    assert bus[dark][["p_mw", "vm_pu"]].to_numpy() == pytest.approx(0, abs=1e-9)
    assert (bus.unserved_mw[dark] > 5).all() and bus.unserved_mw[68:].max() < 1e-3
    assert (~bad_day.branches.in_service).sum() == 16
    assert bad_day.events.text.str.contains("shut down: bus 14").any()


def test_a_grid_battery_trades_within_its_cycle_cap(bad_day):
    battery = bad_day.batteries.set_index("owner").loc["battery 1"]
    assert 0.2 < (battery.charged_kwh + battery.discharged_kwh) / (2 * battery.capacity_kwh) <= 0.5 + 1e-9
    assert (bad_day.ledger.payee == "battery 1").any()


def test_the_parts_of_a_price_add_up(bad_day):
    buses = bad_day.buses.merge(bad_day.system, on="time", suffixes=("", "_system"))
    for market in ("day_ahead", "real_time"):
        parts = buses[f"price_{market}_system"] + buses[f"congestion_price_{market}"] + buses[f"loss_price_{market}"]
        assert parts.to_numpy() == pytest.approx(buses[f"price_{market}"].to_numpy())


@pytest.mark.parametrize("mode", ["none", "grid", "battery-to-battery"])
def test_only_battery_to_battery_mode_lets_one_battery_feed_another(quick, mode):
    slow, fast = {"capacity_mwh": 200, "discharge_mw": 2}, {"capacity_mwh": 10, "discharge_mw": 30, "bus": 13}
    batteries = [slow | {"efficiency": 1}, fast | {"efficiency": 0.99}]
    results = audited(quick, {"market.storage_mode": mode, "batteries": batteries, "households.participation": 0})
    power = results.storage[results.storage.owner.str.startswith("battery")].groupby("time").power_mw
    both_mwh = np.minimum(power.max(), -power.min()).clip(lower=0).sum() / 4
    assert (power.max().max() > 0) == (mode != "none")
    assert (both_mwh > 0.1) == (mode == "battery-to-battery")
    assert results.summary["transfer_mwh"] == pytest.approx(both_mwh, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"events": [{"kind": "unit_trip", "unit": f"G{n}", "at_h": 23.9, "duration_h": 3} for n in range(1, 6)]},
        {"events": lines_out("1-2", "1-5", at_h=20, duration_h=8), "frequency.areas": 2},
        {"events": lines_out("2-3", "3-4", at_h=0, duration_h=30)},  # the largest load, and the shared battery
        {"events": [{"kind": "load_step", "bus": 13, "mw": mw, "at_h": 9, "duration_h": mw / 99} for mw in (150, 400)]},
        {"events": [{"kind": "load_step", "bus": bus, "mw": -500, "at_h": 22} for bus in range(14)]},
        {"events": lines_out("6-8", "28-27", "25-27", at_h=18, duration_h=12), "grid.case": "ieee30"},
    ],
)
def test_the_audit_stays_clean_when_trouble_runs_past_midnight(quick, changes):
    results = audited(quick, {"time.days": 2, **changes})
    assert results.system.converged.iloc[-1] and results.system.unserved_mw.iloc[-1] < 1e-3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"events": [{"kind": "unit_trip", "unit": "G9", "at_h": 1}]}, r"events\[0\].unit: the case has no unit 'G9'"),
        ({"events": lines_out("1-14", at_h=1)}, "no branch '1-14'"),
        ({"events": lines_out("1-2", at_h=24)}, "not within the run"),
        ({"events": [STEP | {"bus": 14}]}, "no bus 14"),
        ({"events": [STEP | {"unit": "G1"}]}, "a load_step takes no 'unit'"),
        ({"events": [{"kind": "unit_trip", "at_h": 1}]}, "a unit_trip needs 'unit'"),
        ({"batteries": [{"capacity_mwh": 1, "discharge_mw": 1, "name": "G1"}]}, "already the name of a party"),
        ({"batteries": [{"capacity_mwh": 1, "discharge_mw": 1, "soc_min": 0.6}]}, "soc .0.5. must be from"),
        ({"frequency.support.damping": 5}, "no effect unless frequency.areas is 2"),
        ({"frequency.support.response_s": 1}, "no effect unless frequency.support.droop is set"),
        ({"frequency.areas": 2, "frequency.second_area": list(range(14))}, "at least one bus"),
        ({"frequency.agc_gain_per_s": 0.3}, "the AGC is unstable"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(quick, changes, words):
    with pytest.raises(InputError, match=words):
        Simulation(quick.with_values(changes))
