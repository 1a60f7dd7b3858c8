"""Input files: they travel with the runs, and a changed one is noticed."""

import shutil

import pytest

from gridflock.abm import InputError
from gridflock.experiments.sweeps import run_sweep
from gridflock.experiments.sweeps.running.inputs import Parcel
from gridflock.experiments.sweeps.running.job import Job, simulate

RATE, FILE = "households.participation", "inputs.system_load.file"
pytestmark = pytest.mark.usefixtures("no_report")


def test_a_changed_file_is_refused_and_a_moved_one_is_not(tiny, engine, write_load, tmp_path):
    first, moved, out = write_load(tmp_path / "load.csv"), tmp_path / "moved.csv", tmp_path / "out"
    run_sweep(tiny.with_values({FILE: first}), {RATE: [0]}, out, seeds=1)
    shutil.move(first, moved)
    assert len(run_sweep(tiny.with_values({FILE: moved}), {RATE: [0]}, out, seeds=2).runs) == 2
    write_load(moved, night=61)
    with pytest.raises(InputError, match=f"the content of {FILE} has changed"):
        run_sweep(tiny.with_values({FILE: moved}), {RATE: [0]}, out, seeds=3)


def test_a_varied_file_that_changed_is_refused_at_new_values_of_other_keys(tiny, engine, write_load, tmp_path):
    a, b = write_load(tmp_path / "a.csv"), write_load(tmp_path / "b.csv", night=70)
    run_sweep(tiny, {FILE: [a], RATE: [0]}, tmp_path / "out", seeds=1)
    assert run_sweep(tiny, {FILE: [a, b], RATE: [0]}, tmp_path / "out", seeds=1).vary[FILE] == [str(a), str(b)]
    write_load(b, night=71)
    with pytest.raises(InputError, match=r"b\.csv has changed"):
        run_sweep(tiny, {FILE: [b], RATE: [1]}, tmp_path / "out", seeds=1)


def test_a_date_that_the_file_lacks_is_found_before_any_run(tiny, engine, write_load, tmp_path):
    scenario = tiny.with_values({FILE: write_load(tmp_path / "load.csv")})
    with pytest.raises(InputError, match=r"With time\.start=2016-09-01.*load\.csv"):
        run_sweep(scenario, {"time.start": ["2016-04-20", "2016-09-01"]}, tmp_path / "out")
    assert not engine.ran


def test_a_worker_needs_no_original_and_its_errors_name_the_original(tiny, write_load, tmp_path):
    scenario = tiny.with_values({FILE: write_load(tmp_path / "load.csv"), "time.start": "2016-09-01"})
    parcel = Parcel([scenario])
    (tmp_path / "load.csv").unlink()
    reason = simulate(Job("one", scenario, files=parcel.files_of(scenario)), parcel.contents).reason
    assert str(tmp_path / "load.csv") in reason
    assert "2016-04" in reason  # the dates that it has: so it was read
    assert "gridflock-" not in reason


def test_a_users_policy_travels_and_its_error_is_the_runs_reason(tiny, tmp_path):
    policy = tmp_path / "agents.py"
    policy.write_text(
        "from gridflock.agents.household.policies import Policy\n"
        "class Broken(Policy):\n"
        "    def decide(self, now):\n"
        "        raise RuntimeError('my own mistake')\n"
    )
    scenario = tiny.with_values({"households.policy": "Broken", "households.policy_file": policy})
    parcel = Parcel([scenario])
    policy.unlink()
    outcome = simulate(Job("one", scenario, files=parcel.files_of(scenario)), parcel.contents)
    assert outcome.status == "failed"
    assert "my own mistake" in outcome.reason
