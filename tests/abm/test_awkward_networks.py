"""Sound cases that are hard on the numerics: a branch of almost no impedance, gigawatts at tiny costs, many buses."""

from pathlib import Path

import pytest

from gridflock.abm import Scenario, Simulation

NETWORKS = Path(__file__).parents[1] / "examples" / "networks"
SMALL = {"households.count": 50, "time.step_minutes": 60, "time.tick_seconds": 10}


@pytest.mark.parametrize("name", ["jumper.m", "low-costs.m", pytest.param("many-buses.m", marks=pytest.mark.slow)])
def test_a_day_is_served_with_an_ac_solution_in_every_interval(name):
    results = Simulation(Scenario.load("ieee30", SMALL | {"grid.case": str(NETWORKS / name)})).run()
    summary = results.summary
    assert summary["audit"]["passed"]
    assert summary["diverged_intervals"] == 0
    assert summary["unserved_mwh"] == 0
    assert results.buses.vm_pu.between(0.85, 1.15).all()
