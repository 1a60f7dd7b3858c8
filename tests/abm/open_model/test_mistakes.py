"""Mistakes in a user's classes are named with their class, method and line."""

import math
import os
import subprocess
import sys

import pytest

from gridflock.abm import InputError, Simulation
from gridflock.agents import Device, Resource


@pytest.fixture(scope="module")
def brief(small):
    return small.with_values({"time.with_ticks": False, "households.count": 30})


class Misspelt(Resource):
    def power_MW(self, now):
        return 1.0


class Offering(Resource):
    def power_mw(self, now):
        return 1.0

    def offer(self, day):
        return {}


class Forgetful(Resource):
    def power_mw(self, now):
        return 1.0

    def act(self, now):
        self.seen = now


class Unrelated(Resource):
    def consume(self, now):
        return 1.0


class Sound(Resource):
    def power_mw(self, now):
        return self.power_kw(now) / 1000

    def power_kw(self, now):
        return 500.0

    def act(self, now):
        super().act(now)


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (Misspelt, "Misspelt.power_MW is never called. Did you mean 'power_mw'? See Misspelt.power_MW (test_mis"),
        (Offering, "Offering.offer is never called. A Resource has no such method"),
        (Forgetful, "Forgetful.act does not call super().act"),
        (Unrelated, "Unrelated has neither power_mw nor schedule_mw, so its power is 0 MW. It has consume"),
    ],
)
def test_a_method_without_effect_gives_a_warning_and_a_flag(brief, kind, said, caplog):
    simulation = Simulation(brief)
    for name, each in (("one", kind), ("two", kind), ("three", Sound)):
        each(simulation, name, bus=3)
    flags = simulation.run().summary["flags"]
    assert sum(said in flag for flag in flags) == caplog.text.count(said) == 1
    assert "Sound" not in caplog.text


class Boiler(Device):
    kw, room = 1.0, None

    def power_kw(self, now):
        return self.kw

    def limits(self, now):
        return self.room


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"kw": 2000}, r"Boiler\.power_kw gives 2000 kW .* watts\? See Boiler\.power_kw \(test_mistakes\.py, line"),
        ({"room": (0, 3000, 0, 9000)}, r"Boiler\.limits gives 3000 kW"),
        ({"room": (3, 0, 0, 9)}, r"least power is above the most: 3 and 0\. See Boiler\.limits"),
        ({"room": (0, 3, 9, 0)}, "least energy is above the most: 9 and 0"),
        ({"wear_cost_per_kwh": math.nan}, r"Boiler\.wear_cost_per_kwh is nan"),
        ({"wear_cost_per_kwh": "0.1"}, r"Boiler\.wear_cost_per_kwh is '0\.1'"),
    ],
)
def test_a_device_with_an_impossible_value_is_named(brief, settings, said):
    simulation = Simulation(brief)
    vars(Boiler(simulation, "boiler", share=0.5)).update(settings)
    with pytest.raises(InputError, match=f"'boiler'.*{said}"):
        simulation.run()


POLICY = """from gridflock.agents.household.policies import Policy
class Mine(Policy):
    def decide(self, now):
        return {}
"""


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("1 / 0", r"ZeroDivisionError.* \(mine\.py, line 4\), in Mine\.decide"),
        ("None", r"See Mine\.decide \(mine\.py, line 3\)"),
        ("0\n    def rehearse(self, outlook, batteries):\n        return [0]", r"Mine\.rehearse must .* line 5"),
    ],
)
def test_a_policys_mistake_names_its_line(brief, tmp_path, code, said):
    (path := tmp_path / "mine.py").write_text(POLICY.format(code), "utf-16")
    changes = {"households.policy": "Mine", "households.policy_file": path, "households.participation": 0}
    with pytest.raises(InputError, match=said):
        Simulation(brief.with_values(changes)).run()


@pytest.mark.slow
def test_a_run_with_a_chinese_name_ends_quietly_in_a_western_code_page(brief, tmp_path):
    plant = {"name": "风电场", "kind": "wind", "bus": 3, "capacity_mw": 20}
    (path := tmp_path / "s.toml").write_text(brief.with_values({"plants": [plant]}).to_toml(), "utf-8")
    command = [sys.executable, "-m", "gridflock.experiments.cli", "run", path, "--out", tmp_path / "run"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert b"Report:" in done.stdout
    assert b"Glyph" not in done.stderr
