import errno
import io
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from gridflock.abm import InputError, Simulation, load_results, recorder
from gridflock.abm.checkpoints import checkpoint_path
from gridflock.agents import Resource
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch


@pytest.fixture(scope="module")
def three_days(small):
    return small.with_values({"time.days": 3})


@pytest.fixture(scope="module")
def unbroken(three_days, tmp_path_factory):
    return Simulation(three_days, tmp_path_factory.mktemp("unbroken") / "run", report=False).run()


def resume(folder, capsys, code=0):
    with pytest.raises(SystemExit) as exit_info:
        launch(app, ["resume", str(folder)])
    assert exit_info.value.code == code
    return " ".join(capsys.readouterr().err.split())


def stopped(scenario, folder, steps, add=lambda simulation: None):
    add(simulation := Simulation(scenario, folder, report=False))
    for _ in range(steps):
        simulation.step()


def test_a_run_goes_on_from_its_last_whole_day(three_days, unbroken, tmp_path, capsys, assert_same):
    stopped(three_days, tmp_path / "run", 60)
    assert not list((tmp_path / "run").rglob("*.pickle"))
    assert "after day 2 of 3" in resume(tmp_path / "run", capsys)
    assert_same(load_results(tmp_path / "run"), unbroken)
    assert not checkpoint_path(tmp_path / "run").exists()
    assert "finished already" in resume(tmp_path / "run", capsys)


def test_a_full_disk_loses_the_day_that_it_could_not_write(
    three_days, unbroken, tmp_path, capsys, monkeypatch, assert_same
):
    write = recorder.write_atomically

    def filling(path, content):
        if path.match("ticks.parquet/part-00001.parquet"):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(recorder, "write_atomically", filling)
        stopped(three_days, tmp_path / "run", 72)
    assert len(load_results(tmp_path / "run", unfinished=True).system) == 24
    assert "after day 1 of 3" in resume(tmp_path / "run", capsys)
    assert_same(load_results(tmp_path / "run"), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda run: checkpoint_path(run).unlink(), "the cache was emptied"),
        (lambda run: checkpoint_path(run).write_bytes(checkpoint_path(run).read_bytes()[:-5000]), "cannot be read"),
        (lambda run: shutil.rmtree(run / "buses.parquet"), "folder has changed"),
    ],
)
def test_without_a_usable_checkpoint_it_says_so_and_starts_again(
    three_days, unbroken, tmp_path, capsys, spoil, cause, assert_same
):
    stopped(three_days, tmp_path / "run", 30)
    spoil(tmp_path / "run")
    said = resume(tmp_path / "run", capsys)
    assert cause in said
    assert "again from the start" in said
    assert_same(load_results(tmp_path / "run"), unbroken)


def test_agents_from_python_are_resumed_or_missed_but_never_dropped(three_days, tmp_path, capsys):
    class Lamp(Resource):
        def power_mw(self, now):
            return 1.0

    for name, steps in (("early", 3), ("late", 50)):
        stopped(three_days, tmp_path / name, steps, lambda simulation: Lamp(simulation, "lamp", 3))
    assert "Run that program again" in resume(tmp_path / "early", capsys, 2)
    resume(tmp_path / "late", capsys)
    assert len(load_results(tmp_path / "late").resources) == 72


def test_a_folder_that_is_no_run_is_refused(tmp_path, capsys):
    assert "not the folder of a run" in resume(tmp_path, capsys, 2)


@pytest.mark.slow
def test_a_killed_run_is_resumed_and_a_living_one_is_not(three_days, unbroken, tmp_path, capsys, assert_same):
    (tmp_path / "three.toml").write_text(three_days.to_toml())
    command = [
        sys.executable,
        "-m",
        "gridflock.experiments.cli",
        "run",
        tmp_path / "three.toml",
        "--out",
        tmp_path / "run",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not checkpoint_path(tmp_path / "run").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGSTOP)
        try:
            assert "still running" in resume(tmp_path / "run", capsys, 2)
        finally:
            process.kill()
    assert "Going on after day" in resume(tmp_path / "run", capsys)
    assert_same(load_results(tmp_path / "run"), unbroken)


MILL = "from gridflock.agents import Resource\nclass Mill(Resource):\n    def power_mw(self, now):\n        return {}\n"


def with_mill(scenario, path):
    path.write_text(MILL.format(1.0))
    return scenario.with_values({"agents": [{"type": "Mill", "file": path, "bus": 3}], "time.days": 2})


def test_a_received_folders_program_is_named_and_at_a_terminal_needs_a_yes(small, tmp_path, capsys, monkeypatch):
    stopped(with_mill(small, program := tmp_path / "mill.py"), tmp_path / "run", 1)
    program.write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    with pytest.raises(InputError, match=r"runs Python code.*mill\.py.*gridflock resume"):
        load_results(tmp_path / "run")
    monkeypatch.setattr(sys, "stdin", answer := io.StringIO("n\n"))
    answer.isatty = lambda: True
    assert "mill.py" in resume(tmp_path / "run", capsys, code=1)
    assert not (tmp_path / "ran").exists()


def test_an_edited_file_starts_the_run_again(small, tmp_path, capsys):
    stopped(with_mill(small, tmp_path / "mill.py"), tmp_path / "run", 30)
    (tmp_path / "mill.py").write_text(MILL.format(2.0))
    assert "mill.py has changed since the run began" in resume(tmp_path / "run", capsys)
    assert set(load_results(tmp_path / "run").resources.wanted_mw) == {2.0}


def test_with_fewer_days_the_tables_hold_only_those(three_days, tmp_path, capsys):
    stopped(three_days, tmp_path / "run", 50)
    path = tmp_path / "run" / "scenario.toml"
    path.write_text(path.read_text("utf-8").replace("days = 3", "days = 1"), "utf-8")
    resume(tmp_path / "run", capsys)
    assert len(pd.read_parquet(tmp_path / "run" / "system.parquet")) == 24
