import datetime

import pytest

from gridflock.abm import InputError, Scenario
from gridflock.abm.scenario.files import named_scenarios, parse_assignments


def test_the_default_scenario_is_the_named_one():
    assert Scenario.load("ieee30") == Scenario()


@pytest.mark.parametrize("name", named_scenarios())
def test_a_scenario_survives_being_saved(name, tmp_path):
    scenario = Scenario.load(name, {"households.participation": 1 / 3})
    (tmp_path / "saved.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "saved.toml") == scenario


def test_changing_one_key_of_a_subsection_keeps_its_other_defaults():
    ups = Scenario(households={"ups": {"reserve": 0.7}}).households.ups
    assert (ups.reserve, ups.capacity_kwh) == (0.7, Scenario().households.ups.capacity_kwh)


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("households.particpation", "households.participation"),
        ("household.participation", "households.participation"),
        ("participation", "households.participation"),
        ("time.day", "time.days"),
        ("aggregator.storage_mode", "market.storage_mode"),
    ],
)
def test_a_mistyped_key_gets_the_nearest_right_one(wrong, right):
    with pytest.raises(InputError, match=f"{wrong}: .*Did you mean '{right}'"):
        Scenario().with_values({wrong: 1})


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("households.participation=1.5", "at least 0 and at most 1"),
        ("households.participation=50%", "valid number.*at most 1"),
        ("households.participation=nan", "households.participation"),
        ("households.participation=true", "households.participation"),
        ("households.count=2.5", "integer"),
        ("aggregator.weighting=priorty", "Did you mean 'priority'"),
        ("time.step_minutes=7", "5, 10, 15, 20, 30 or 60"),
        ('time.step_minutes="60"', "without quotes"),
        ("time.tick_seconds=7", "must divide"),
        ("time.zone=Europe/Berln", "Europe/Berlin"),
        ("time.start=yesterday", "time.start"),
        ("time.start=2016", "time.start"),
        ("households=3", "section"),
        ("households.ups.share=0.99", "more than 1"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_a_bad_value_gets_what_is_allowed(assignment, words):
    with pytest.raises(InputError, match=words):
        Scenario.load("ieee30", parse_assignments([assignment]))


@pytest.mark.parametrize("text", ["2016-06-01", '"2016-06-01"', "2016-06-01T00:00:00"])
def test_the_start_may_be_written_in_several_ways(text):
    scenario = Scenario().with_values(parse_assignments([f"time.start={text}"]))
    assert scenario.time.start == datetime.date(2016, 6, 1)


def test_a_fault_in_a_file_names_the_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[households]\ncount = 0\n")
    with pytest.raises(InputError, match=r"mine\.toml: households\.count"):
        Scenario.load(path)
    path.write_text("[households\n")
    with pytest.raises(InputError, match=r"mine\.toml.*line 1"):
        Scenario.load(path)


def test_a_scenario_of_a_newer_format_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        Scenario(format_version=2)
