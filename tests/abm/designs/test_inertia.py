"""The rate of change of frequency (RoCoF), and a limit on it."""

import numpy as np
import pytest

from gridflock.abm import Simulation

LIMIT = {"market.max_rocof_hz_per_s": 1, "frequency.nominal_hz": 50}


def machines(small, changes, spare_s=5):
    """A carries the load of 100 MW at 10. Each spare has 1,000 MW·s at H = 5 s, and costs 100 an hour to spin."""
    spare = {"bus_index": 1, "max_mw": 200, "cost_per_mwh": 90, "no_load_cost_per_h": 100, "inertia_s": spare_s}
    units = [{"name": "A", "bus_index": 0, "max_mw": 100, "cost_per_mwh": 10, "inertia_s": 5}]
    return small([0, 100], [(0, 1, 0.001, 900)], units + [spare | {"name": f"S{n}"} for n in range(4)], changes)


@pytest.mark.parametrize(("spare_s", "spinning", "rocof"), [(5, 3, 2500 / 3000), (6.25, 2, 1.0), (12.5, 1, 1.0)])
def test_a_loss_of_100_mw_at_1_hz_per_s_needs_2500_mws(small, audited, spare_s, spinning, rocof):
    summary = audited(machines(small, LIMIT | {"market.max_nodes": 10**5}, spare_s)).summary
    assert summary["unit_hours"] == 24 * (1 + spinning) and not summary["flags"]
    assert summary["rocof_max_hz_per_s"] == pytest.approx(rocof, abs=1e-4)
    assert summary["running_cost"] == pytest.approx(24 * (1000 + 100 * spinning), abs=0.24)


def test_a_lone_unit_leaves_only_the_loads_motors(small, audited):
    assert audited(machines(small, {})).summary["rocof_max_hz_per_s"] == pytest.approx(60 * 100 / (2 * 0.5 * 100))


def test_a_limit_that_cannot_be_met_is_priced_and_flagged(small, audited):
    summary = audited(machines(small, LIMIT | {"market.max_rocof_hz_per_s": 0.05})).summary
    assert any("over the limit" in flag for flag in summary["flags"]) and summary["price_day_ahead"] > 100


@pytest.mark.parametrize("fleet_s", [pytest.param(0, marks=pytest.mark.slow), 10])
def test_the_trip_of_the_largest_unit_stays_within_the_limit(winter, audited, received, fleet_s):
    keys = {"market.max_rocof_hz_per_s": 2, "frequency.support.inertia_s": fleet_s, "market.max_nodes": 200}
    simulation = Simulation(winter.with_values(keys))
    for _ in range(17):
        simulation.step()
    tripped, results = simulation.fork(), audited(simulation)
    assert 1.9 < results.summary["rocof_max_hz_per_s"] <= 2.002
    assert (received(results, "aggregator", "inertia") > 1) == bool(fleet_s)
    units = results.generators[results.generators.time == results.system.time[17]].set_index("generator")
    largest = units.p_mw.idxmax()
    tripped.add_event("unit_trip", unit=largest, at_h=17.5)
    tripped.step()
    left_mws = (
        tripped.results.frequency.kinetic_energy_mws[17]
        + results.inertia.real_time_mws[results.inertia.time == results.system.time[17]].sum()
    )
    assert 1 < 60 * units.p_mw[largest] / (2 * left_mws) <= 2
    assert np.diff(tripped.results.ticks.frequency_error_hz).min() < -0.3  # it did trip


@pytest.mark.slow
@pytest.mark.parametrize(("changes", "least", "most"), [(LIMIT, 0.7, 1.0), ({"frequency.nominal_hz": 50}, 1.5, np.inf)])
def test_the_frequency_falls_no_faster_than_the_limit_in_the_ticks(small, changes, least, most):
    trip = {"kind": "unit_trip", "unit": "A", "at_h": 0.1}
    ticks = {"time.with_ticks": True, "time.step_minutes": 15, "time.tick_seconds": 0.1, "events": [trip]}
    simulation = machines(small, changes | ticks)
    simulation.step()
    assert least < -np.diff(simulation.results.ticks.frequency_error_hz).min() / 0.1 <= most


def test_a_fleet_can_deliver_the_inertia_that_it_sold(winter, audited, received):
    """In hourly steps it offers only what its charge sustains for an hour, and the market must foresee that."""
    keys = {"market.max_rocof_hz_per_s": 2, "frequency.support.inertia_s": 10, "market.max_nodes": 200}
    results = audited(
        Simulation(winter.with_values(keys | {"time.start": "2016-07-01", "households.participation": 1}))
    )
    held = results.inertia
    assert held.real_time_mws.sum() > 0.8 * held.day_ahead_mws.sum() and received(results, "aggregator", "inertia") > 0
