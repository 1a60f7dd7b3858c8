"""Whole runs in which the market's results must not come about by chance."""

from pathlib import Path

import numpy as np
import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.agents.iso.security.calibration import Calibration
from gridflock.common.errors import SolverError

EXAMPLES = Path(__file__).parents[1] / "examples" / "market"
HOURLY = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 100, "households.participation": 0}
TRIP = {"kind": "unit_trip", "unit": "G1", "at_h": 18.1}
slow = pytest.mark.slow


def run(scenario, changes=None):
    results = Simulation(Scenario.load(scenario, changes or {})).run()
    assert results.summary["audit"]["passed"]
    return results


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"time.start": "2016-04-10", "seed": 1}, marks=slow),
        pytest.param({"time.start": "2016-08-02", "time.step_minutes": 15}, marks=slow),
        pytest.param({"grid.case": "ieee30", "time.start": "2016-05-15", "households.participation": 0}, marks=slow),
    ],
)
def test_solar_far_beyond_the_load_leaves_the_frequency_within_300_mhz(changes):
    summary = run(EXAMPLES / "solar-frequency.toml", {"market.gap": 0.01} | changes).summary
    assert summary["spilled_mwh"] > 100 and summary["frequency_max_mhz"] < 300


@pytest.mark.parametrize("with_ticks", [True, False])
def test_the_time_in_which_load_is_shed_is_priced_at_the_value_of_lost_load(with_ticks):
    results = run(EXAMPLES / "trip-price.toml", {"time.with_ticks": with_ticks, "events": [TRIP]})
    system, usual = results.system, results.system.price_day_ahead[18]
    assert list(np.flatnonzero(system.unserved_mw > 0.1)) == [18]
    assert system.price_real_time[18] == pytest.approx(0.9 * 10_000 + 0.1 * usual, rel=0.01)
    assert results.buses[results.buses.time == system.time[18]].price_real_time.min() > 8_900
    assert any("mHz off nominal" in flag for flag in results.summary["flags"]) == with_ticks


def test_a_large_frequency_error_is_the_only_one_that_is_flagged(quick_run):
    assert quick_run.summary["frequency_max_mhz"] < 500
    assert not any("mHz" in flag for flag in quick_run.summary["flags"])


@slow
@pytest.mark.parametrize(
    ("start", "change"),
    [
        ("2016-02-16", {"households.participation": 0.002}),
        *((f"2016-{day}", {"grid.load_scale": 1.00001}) for day in ("05-28", "09-07", "10-20")),
    ],
)
def test_a_tiny_change_on_33_units_changes_the_cost_little(start, change):
    base = HOURLY | {"grid.case": "case24_ieee_rts", "time.start": start, "households.count": 2000}
    first, second = (run("ieee30", base | each).summary for each in ({}, change))
    assert second["system_cost"] == pytest.approx(first["system_cost"], rel=0.005)
    assert max(first["solver_gap"], second["solver_gap"]) < 0.015


def test_units_that_are_too_slow_to_call_still_hold_their_voltage_while_calls_are_weighed(monkeypatch):
    """Eleven buses have a machine, and each is a condenser while it is off."""
    held, expand = set(), Calibration.expand

    def watched(self, *arguments):
        calibrated = expand(self, *arguments)
        held.add(len(calibrated.points[0].machines.bus))
        return calibrated

    simulation = Simulation(
        Scenario.load("ieee30", HOURLY | {"grid.case": "case24_ieee_rts", "time.start": "2016-05-28"})
    )
    simulation.step()
    monkeypatch.setattr(Calibration, "expand", watched)
    for _ in range(3):
        simulation.step()
    assert "unit_call" in set(simulation.results.events.kind) and held == {11}


@slow
def test_250_units_are_committed_within_half_a_per_cent():
    summary = run(EXAMPLES / "many-units" / "scenario.toml").summary
    assert summary["solver_gap"] < 0.005 and summary["unserved_mwh"] == 0


def test_a_time_limit_that_cannot_be_met_is_a_clear_error():
    simulation = Simulation(Scenario.load(EXAMPLES / "many-units" / "scenario.toml", {"market.time_limit_s": 0.05}))
    with pytest.raises(SolverError, match="time limit"):
        simulation.step()


def test_the_same_offers_clear_alike_however_often_they_are_tried():
    simulation = Simulation(
        Scenario.load("ieee30", HOURLY | {"time.start": "2016-01-12", "households.participation": 1})
    )
    day = simulation._gather_bids()[0].day
    first, second = (simulation._iso.try_day_ahead(day).schedule for _ in range(2))
    simulation.step()
    for other in (second, simulation._iso.book.schedule):
        assert (other.on == first.on).all() and (other.prices.nodal == first.prices.nodal).all()
