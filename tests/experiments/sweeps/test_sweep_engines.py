"""Real processes: local workers and a Dask cluster on loopback, some of them killed on the way."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

from gridflock.abm import GridflockError, InputError, Scenario
from gridflock.experiments.sweeps import run_sweep

RATE = "households.participation"
VARY = {RATE: [0, 0.5]}
pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="these send POSIX signals")]


@pytest.fixture(scope="module")
def scenario_file(tiny, write_load, tmp_path_factory):
    """With an input file beside it."""
    path = tmp_path_factory.mktemp("scenario") / "tiny.toml"
    scenario = tiny.with_values({"inputs.system_load.file": write_load(path.with_name("load.csv"))})
    path.write_text(scenario.to_toml(), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def expected(scenario_file, tmp_path_factory):
    """`runs.csv` from one local worker."""
    sweep = run_sweep(scenario_file, VARY, tmp_path_factory.mktemp("one-worker"), seeds=3, workers=1)
    return sweep.folder / "runs.csv"


@pytest.fixture
def start(tmp_path):
    """Starts Python in a session of its own, and ends it after the test."""
    started = []
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)

    def python(*arguments, cwd=tmp_path):
        with (tmp_path / f"log-{len(started)}.txt").open("w") as log:
            command = [sys.executable, *map(str, arguments)]
            environment = os.environ | {"TMPDIR": str(tmp_path)}
            process = subprocess.Popen(
                command, cwd=cwd, env=environment, stdout=log, stderr=log, start_new_session=True
            )
        process.log = tmp_path / log.name
        started.append(process)
        return process

    yield python
    signal.signal(signal.SIGINT, previous)
    for process in started:
        process.kill()
        process.wait()


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def workers_of(process_id):
    found = []
    for child in psutil.Process(process_id).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [child] * ("popen_loky" in " ".join(child.cmdline()))
    return found


def test_three_seeds_differ_and_two_workers_equal_one_from_a_plain_script(scenario_file, expected, start, tmp_path):
    (tmp_path / "agents.py").write_text("OWNER = 'the user'\n")
    (tmp_path / "script.py").write_text(
        "import agents\n"
        "from gridflock.experiments.sweeps import run_sweep\n"
        "print('agents.py is that of', agents.OWNER)\n"
        f"run_sweep({str(scenario_file)!r}, {VARY}, 'out', seeds=3, workers=2)\n"
    )
    script = start("script.py")
    assert script.wait(600) == 0
    assert script.log.read_text() == "agents.py is that of the user\n"
    assert (tmp_path / "out" / "runs.csv").read_text() == expected.read_text()
    assert pd.read_csv(expected).system_cost.nunique() == 6


def test_after_ctrl_c_and_kill_9_no_worker_lives_and_the_rest_is_resumed(scenario_file, expected, start, tmp_path):
    command = [
        "-m",
        "gridflock.experiments.cli",
        "sweep",
        scenario_file,
        f"--vary={RATE}=0,0.5",
        "--workers=1",
        "--out=out",
    ]

    def stored():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/runs/*.json")}

    for stop, code in ((lambda p: os.killpg(p.pid, signal.SIGINT), 130), (subprocess.Popen.kill, -signal.SIGKILL)):
        before, sweep = stored(), start(*command)
        until(lambda before=before: len(stored()) > len(before))
        assert workers_of(sweep.pid)
        children = psutil.Process(sweep.pid).children(recursive=True)
        stop(sweep)
        assert sweep.wait(60) == code
        until(lambda children=children: all(map(has_ended, children)), 30)
        assert "Traceback" not in sweep.log.read_text()
        assert not list(tmp_path.glob("gridflock-*"))  # the workers' temporary folder
    before = stored()
    assert len(before) < 6
    assert start(*command).wait(600) == 0
    assert before.items() < stored().items()
    assert (tmp_path / "out" / "runs.csv").read_text() == expected.read_text()


def test_a_run_that_keeps_killing_its_worker_is_a_row_and_the_others_go_on(scenario_file, start, tmp_path):
    arguments = [scenario_file, f"--vary={RATE}=0,0.5", "--seeds=1", "--workers=1", "--out=out"]
    sweep, killed = start("-m", "gridflock.experiments.cli", "sweep", *arguments), []
    for _ in range(3):  # the first run's two tries, and the second run's first
        killed.extend(until(lambda: [worker for worker in workers_of(sweep.pid) if worker not in killed]))
        killed[-1].kill()
    assert sweep.wait(600) == 1
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert runs.status.tolist() == ["failed", "ok"]
    assert "process died" in runs.reason[0]


class Cluster:
    """`dask scheduler` and `dask worker`, each in a folder of its own."""

    LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

    def __init__(self, start, folder):
        self._start, self._folder, file = start, folder, folder / "scheduler.json"
        self.scheduler = start("-m", "dask", "scheduler", *self.LOOPBACK, "--port=0", f"--scheduler-file={file}")
        self.address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]

    def add_worker(self, name):
        (self._folder / name).mkdir()
        options = [*self.LOOPBACK, "--nthreads=1", "--no-nanny", "--local-directory=."]
        worker = self._start("-m", "dask", "worker", self.address, *options, cwd=self._folder / name)
        until(lambda: "Registered to" in worker.log.read_text())
        return worker


@pytest.fixture
def cluster(start, tmp_path):
    pytest.importorskip("distributed")
    return Cluster(start, tmp_path)


def test_a_cluster_with_no_shared_files_that_loses_a_worker_gives_the_same(scenario_file, expected, cluster, tmp_path):
    doomed, _ = cluster.add_worker("first"), cluster.add_worker("second")
    load = Path(shutil.copy(scenario_file.with_name("load.csv"), tmp_path))
    scenario, workers = Scenario.load(scenario_file, {"inputs.system_load.file": load}), []

    def meddle(progress):
        workers.append(progress.workers)
        if progress.done == 0:
            load.unlink()
        if progress.done == 1:
            doomed.kill()

    run_sweep(scenario, VARY, tmp_path / "out", seeds=3, scheduler=cluster.address, on_progress=meddle)
    assert (workers[0], workers[-1]) == (2, 1)
    assert (tmp_path / "out" / "runs.csv").read_text() == expected.read_text()


def test_sampled_days_are_the_same_on_a_cluster(scenario_file, cluster, tmp_path):
    cluster.add_worker("only")
    scenario = Scenario.load(scenario_file, {"time.start": "2016-04-02", "time.days": 28})
    local = run_sweep(scenario, {}, tmp_path / "here", sample_days=2, workers=1)
    remote = run_sweep(scenario, {}, tmp_path / "there", sample_days=2, scheduler=cluster.address)
    assert remote.failed.empty and remote.effects.equals(local.effects)


def test_a_scheduler_that_goes_away_stops_the_sweep_and_fails_no_run(scenario_file, cluster, tmp_path):
    pytest.importorskip("distributed")
    import dask

    with dask.config.set({"distributed.comm.timeouts.connect": "3s"}), pytest.raises(GridflockError, match="went away"):
        timer = threading.Timer(2, cluster.scheduler.kill)
        run_sweep(scenario_file, VARY, tmp_path / "out", scheduler=cluster.address, on_progress=lambda _: timer.start())
    assert not list(tmp_path.glob("out/runs/*"))


def test_an_address_where_nothing_answers_is_bad_input(scenario_file, tmp_path):
    pytest.importorskip("distributed")  # imported within `config.set`, it would lose its defaults afterwards
    import dask

    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        ours.bind(("127.0.0.1", 0))  # held, so that nobody else listens there
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_sweep(scenario_file, VARY, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


def test_on_a_cluster_only_the_run_that_kills_its_workers_fails(monkeypatch):
    distributed = pytest.importorskip("distributed")
    import dask

    from gridflock.experiments.sweeps.running import cluster, job

    def simulate(run, contents):
        time.sleep(0.5)
        if run.name == "deadly":
            os._exit(1)
        time.sleep(1)
        return SimpleNamespace(status="ok", reason="")

    class Run(SimpleNamespace):
        def needs(self, held):
            return held

    monkeypatch.setattr(cluster, "simulate", simulate)
    options = {"n_workers": 1, "threads_per_worker": 3, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), distributed.LocalCluster(**options) as local:
        engine = cluster.ClusterEngine(local.scheduler_address)
        with contextlib.closing(engine):
            outcomes = list(engine.outcomes([Run(name=name) for name in ("deadly", "a", "b")], {"sha": b"file"}))
    assert sorted((run.name, outcome.status) for run, outcome in outcomes) == [
        ("a", "ok"),
        ("b", "ok"),
        ("deadly", job.FAILED),
    ]
