"""Sweeps of real runs."""

import gc
import weakref

import pytest

from gridflock.abm import InputError, Simulation
from gridflock.abm.audit import money
from gridflock.experiments.sweeps import run_sweep, runner
from gridflock.experiments.sweeps.running import job
from gridflock.experiments.sweeps.running.job import Job, simulate

RATE = "households.participation"


@pytest.fixture(scope="module")
def sweep(tiny, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "render_report", lambda sweep: "")
        out = tmp_path_factory.mktemp("sweep")
        return run_sweep(tiny, {RATE: [0.2, 0.6]}, out, seeds=2, workers=1, keep=["households", "system"])


def test_a_workers_last_run_equals_that_run_alone(sweep, tiny):
    alone = Simulation(tiny.with_values({RATE: 0.6, "seed": 1})).run().summary
    row = sweep.runs.iloc[-1]
    assert row.status == "ok"
    assert row[sweep.figures].dropna().to_dict() == {n: alone[n] for n in sweep.figures if alone[n] is not None}


def test_one_seed_gives_the_same_homes_and_load_at_every_rate_with_nested_enrolment(sweep):
    homes = sweep.table("households").query("role == 'participant'").groupby(["seed", RATE]).household.agg(set)
    load = sweep.table("system").groupby(["seed", RATE]).load_mw.agg(list)
    for seed in (0, 1):
        assert homes[seed, 0.2] < homes[seed, 0.6]
        assert load[seed, 0.2] == pytest.approx(load[seed, 0.6], rel=1e-3)
    assert homes[0, 0.2] != homes[1, 0.2]
    assert load[0, 0.2] != pytest.approx(load[1, 0.2], rel=1e-3)


def test_a_table_that_was_not_kept_says_how_to_get_it(sweep):
    with pytest.raises(InputError, match=r"keep=\['buses'\]"):
        sweep.table("buses")
    with pytest.raises(InputError, match="Did you mean 'households'"):
        sweep.table("household")


def test_a_failed_audit_is_the_runs_status_and_nothing_of_the_run_stays_in_memory(tiny, monkeypatch):
    models = []

    class Watched(Simulation):
        def run(self):
            models.append(weakref.ref(self))
            return super().run()

    monkeypatch.setattr(job, "Simulation", Watched)
    monkeypatch.setattr(money, "balance_of", lambda *arguments: 0.0)
    gc.disable()
    try:
        outcome = simulate(Job("one", tiny), {})
        assert models[0]() is None
    finally:
        gc.enable()
    assert (outcome.status, outcome.reason) == (
        "audit failed",
        "These checks failed: network charges, shares and rent, household money.",
    )


@pytest.mark.slow
def test_fifty_runs_in_one_worker_leave_nothing_behind(tiny):
    """Counts objects, which is exact. `benchmarks/worker_memory.py` measures the bytes."""
    objects = []
    for seed in range(50):
        assert simulate(Job("one", tiny.with_values({"seed": seed})), {}).status == "ok"
        # pandas keeps dead references to the views of a cached frame, and prunes them only now and then.
        objects.append(sum(type(each) is not weakref.ref or each() is not None for each in gc.get_objects()))
    assert objects[-1] - objects[9] < 40 * 100  # one model has 100 agents, and many times as many other objects


def test_an_unknown_table_to_keep_is_refused_before_any_run(tiny, tmp_path):
    with pytest.raises(InputError, match=r"keep: there is no table 'household'\. Did you mean 'households'"):
        run_sweep(tiny, {RATE: [0]}, tmp_path / "sweep", keep="household")
    assert not (tmp_path / "sweep").exists()


def test_an_error_in_a_run_becomes_its_outcome(tiny):
    outcome = simulate(Job("one", tiny.with_values({"ces.bus": 99})), {})
    assert outcome.status == "failed"
    assert "no bus 99" in outcome.reason
    assert "Traceback" in outcome.trace


def test_a_worker_of_another_release_refuses(tiny):
    assert "Install the same" in simulate(Job("one", tiny, version="0.0.0"), {}).reason


@pytest.mark.slow
def test_a_run_that_streams_to_disk_equals_one_in_memory(tiny, monkeypatch):
    two_days = Job("one", tiny.with_values({"time.days": 2}))
    in_memory = simulate(two_days, {})
    monkeypatch.setattr(job, "_DAYS_IN_MEMORY", 1)
    assert in_memory.status == "ok"
    assert simulate(two_days, {}).summary == in_memory.summary
