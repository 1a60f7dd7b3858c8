"""Rotating cuts, the scenario `ups-fleet`, and its study."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.agents.household.devices.outages import Outages
from gridflock.agents.household.site_settings import OutageSettings
from gridflock.experiments import ups_fleet
from gridflock.experiments.support.study import StudyOutput

SMALL = {"time.step_minutes": 60, "households.count": 120, "households.homes_per_agent": 300, "market.lookahead_h": 2}


def cut_off(per_day, dt_h, duration_h=1, homes=48):
    """By interval and home, over two days."""
    settings = OutageSettings(schedule="rotating", per_day=per_day, duration_h=duration_h)
    outages, rows = Outages(settings, np.zeros(homes, dtype=int), None, np.random.default_rng(0)), []
    for index in range(round(48 / dt_h)):
        outages.begin(SimpleNamespace(index=index, dt_h=dt_h), np.zeros(0, dtype=int))
        rows.append(np.isin(np.arange(homes), outages.cut))
    return np.array(rows)


@pytest.mark.parametrize("dt_h", [1 / 12, 1 / 3, 1])
@pytest.mark.parametrize("per_day", [0, 1, 2, 3, 4])
def test_rotating_cuts_give_every_home_its_hours_and_shed_the_same_share_all_day(per_day, dt_h):
    off = cut_off(per_day, dt_h)
    assert off.sum(axis=0) * dt_h == approx(np.full(48, 2 * per_day))
    assert set(off.sum(axis=1)) == {2 * per_day}
    if per_day:
        assert (off == np.roll(off, round(24 / per_day / dt_h), axis=0)).all()


def test_rotating_cuts_need_not_divide_the_day():
    begun = np.diff(cut_off(5, 0.25, 0.5).astype(int), axis=0, prepend=0) == 1
    assert set(begun.sum(axis=0)) == {10}


def test_the_scenario_can_be_run_with_no_cuts():
    scenario = Scenario.load("ups-fleet", {"households.outages.per_day": 0})
    refuse_unused(scenario)
    assert (scenario.households.ups.ageing.model, scenario.frequency.nominal_hz) == ("lead-acid", 50)


@pytest.mark.slow
def test_a_ups_carries_its_home_through_each_cut_and_is_full_again_before_the_next():
    keys = SMALL | {"households.participation": 0, "households.solar_share": 0, "time.tick_seconds": 10}
    keys["households.ups.power_kw"] = 10  # above any home's peak
    results = Simulation(Scenario.load("ups-fleet", keys)).run()
    assert results.summary["audit"]["passed"]
    homes, batteries = results.households.query("battery == 'ups'"), results.batteries
    assert homes.backup_kwh.sum() == approx(homes.cut_off_kwh.sum())  # half of the load is critical
    assert (batteries.lowest_soc < 0.999).all()
    assert (batteries.end_kwh / batteries.capacity_kwh).median() > 0.999
    assert batteries.calendar_cost.sum() == approx(150 * 2.4 * len(homes) / 4 / 365)


@pytest.mark.slow
def test_the_study_sets_enrolled_batteries_beside_those_left_alone(tmp_path):
    out, changes = StudyOutput("A study", tmp_path), [f"{key}={value}" for key, value in SMALL.items()]
    ups_fleet.study(out, cuts="0,4", days=1, seasons=1, changes=changes)
    owners = pd.read_csv(tmp_path / "owners.csv").set_index(["battery", "cuts_a_day"])
    idle, busy = owners.loc["lead-acid", 0], owners.loc["lead-acid", 4]
    assert idle.life_years_alone == approx(4, rel=0.01)  # its float life at 30 °C
    assert idle.backup_h_alone == approx(2.4 * 0.75**0.5 / (0.5 * 3000 / 8760), rel=0.01)
    assert busy.life_years_alone < 3
    assert (owners.backup_h_enrolled <= owners.backup_h_alone + 1e-3).all()
    assert (tmp_path / "ups_fleet.png").stat().st_size > 10_000


@pytest.mark.parametrize("change", ["households.ups.share=0", "households.outages.per_day=1"])
def test_the_study_refuses_what_it_cannot_measure(change, tmp_path):
    with pytest.raises(InputError, match=change.partition("=")[0]):
        ups_fleet.study(StudyOutput("A study", tmp_path), changes=[change])
