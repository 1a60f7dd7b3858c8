import errno
import json
import os

import pandas as pd
import pytest

from gridflock.abm import GridflockError, InputError, Scenario, load_results
from gridflock.experiments.sweeps import load_sweep, run_sweep
from gridflock.experiments.sweeps.running.job import Outcome

RATE = "households.participation"
pytestmark = pytest.mark.usefixtures("no_report")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def edit_manifest(folder, change):
    stored = json.loads((folder / "sweep.json").read_text())
    change(stored)
    (folder / "sweep.json").write_text(json.dumps(stored))


def test_more_values_and_seeds_extend_a_sweep_to_what_one_go_would_give(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0.5, 1]}, tmp_path / "grown", seeds=1)
    run_sweep(tiny, {RATE: [1, 0, 0.5]}, tmp_path / "grown", seeds=2)
    assert engine.ran == [(0.5, 0), (1, 0), (0, 0), (1, 1), (0, 1), (0.5, 1)]
    run_sweep(tiny, {RATE: [0, 0.5, 1]}, tmp_path / "direct", seeds=2)
    for name in ("runs.csv", "effects.csv"):
        assert (tmp_path / "grown" / name).read_text() == (tmp_path / "direct" / name).read_text()


def test_asking_for_less_runs_nothing_and_loses_nothing(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=2)
    before = contents(tmp_path)
    assert len(run_sweep(tiny, {RATE: [1]}, tmp_path, seeds=1).runs) == len(engine.ran) == 4
    assert contents(tmp_path) == before


def test_an_interrupted_sweep_lists_what_it_has_and_resumes(tiny, engine, tmp_path):
    def interrupt(progress):
        if progress.done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=2, on_progress=interrupt)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 3
    reports = []
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=3, on_progress=reports.append)
    assert len(engine.ran) == len(set(engine.ran)) == 6
    assert [(now.done, now.seconds_left) for now in reports] == [(3, None), (4, 120), (5, 60), (6, 0)]


def test_a_value_that_was_asked_for_and_never_run_is_no_baseline(tiny, engine, tmp_path):
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_sweep(tiny, {RATE: [0, 1]}, tmp_path, on_progress=interrupt)
    sweep = run_sweep(tiny, {RATE: [0.5, 1]}, tmp_path)
    assert (sweep.vary, sweep.baseline) == ({RATE: [0.5, 1]}, {RATE: 0.5})


def test_a_sweeps_folder_gives_its_scenario_and_is_not_taken_for_a_run(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1)
    assert Scenario.load(tmp_path, {RATE: 1}) == tiny.with_values({RATE: 1})
    with pytest.raises(InputError, match="a sweep, not a run"):
        load_results(tmp_path)


@pytest.mark.parametrize("writes", range(8))
def test_a_disk_that_fills_at_any_write_loses_nothing(tiny, engine, tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def fsync(file):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(GridflockError, match=r"No space left.*resumes"):
            run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1)
    assert not list(tmp_path.rglob("*.draft"))
    stored, engine.ran = len(list(tmp_path.glob("runs/*.json"))), []
    assert run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1).runs.status.tolist() == ["ok", "ok"]
    assert len(engine.ran) == 2 - stored


def test_a_damaged_run_is_named_and_done_again(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1)
    record = next(tmp_path.glob("runs/*.json"))
    record.write_bytes(record.read_bytes()[:40])
    with pytest.raises(InputError, match=f"{record.name}: damaged"):
        load_sweep(tmp_path)
    assert len(run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1).runs) == 2
    assert len(engine.ran) == 3


def test_a_failed_run_and_a_failed_audit_are_tried_again(tiny, engine, tmp_path):
    bad = {0.5: Outcome("failed", "No luck."), 1: Outcome("audit failed", "Off.", {"system_cost": 1.0, "parts": {}})}
    engine.instead = lambda scenario: bad.get(scenario.households.participation)
    sweep = run_sweep(tiny, {RATE: [0, 0.5, 1]}, tmp_path, seeds=1)
    assert sweep.failed[["status", "reason"]].to_numpy().tolist() == [["failed", "No luck."], ["audit failed", "Off."]]
    assert set(sweep.effects[RATE]) == {0}
    bad.clear()
    assert run_sweep(tiny, {RATE: [0, 0.5, 1]}, tmp_path, seeds=1).runs.status.tolist() == ["ok"] * 3
    assert engine.ran[3:] == [(0.5, 0), (1, 0)]


def test_the_table_of_a_failed_audit_is_not_taken_for_that_of_the_next_try(tiny, engine, tmp_path):
    tables = {"system": pd.DataFrame({"load_mw": [-1.0]}).to_parquet()}
    engine.instead = lambda scenario: Outcome("audit failed", "Off.", tables=tables)
    run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=1, keep=["system"])
    engine.instead = lambda scenario: None
    with pytest.raises(InputError, match="not every run kept 'system'"):
        run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=1).table("system")


@pytest.mark.parametrize(
    ("changes", "vary", "message"),
    [
        ({"households.count": 101}, {RATE: [0, 1]}, "households.count was 100 and is now 101"),
        ({"households.homes_per_agent": 5}, {RATE: [0.5]}, "homes_per_agent was not set and is now 5"),
        ({}, {"households.ces_share": [0, 1]}, f"it varies {RATE}"),
        ({}, {RATE: [0, 1], "time.days": [1]}, f"it varies {RATE}"),
    ],
)
def test_another_scenario_is_never_mixed_in(tiny, engine, tmp_path, changes, vary, message):
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        run_sweep(tiny.with_values(changes), vary, tmp_path, seeds=2)
    assert contents(tmp_path) == before


def test_a_key_that_a_later_release_adds_does_not_stop_a_sweep_from_resuming(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=1)
    edit_manifest(tmp_path, lambda stored: stored["settings"].pop("frequency.droop"))
    assert len(run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=2).runs) == 2
    with pytest.raises(InputError, match=r"frequency\.droop"):
        run_sweep(tiny.with_values({"frequency.droop": 0.1}), {RATE: [0]}, tmp_path, seeds=2)


def test_a_sweep_of_a_newer_format_is_refused_untouched(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=1)
    edit_manifest(tmp_path, lambda stored: stored.update(format_version=2, vary="in a new shape"))
    before = contents(tmp_path)
    for use in (lambda: load_sweep(tmp_path), lambda: run_sweep(tiny, {RATE: [0]}, tmp_path)):
        with pytest.raises(InputError, match=r"format 2.*Upgrade"):
            use()
    assert contents(tmp_path) == before


def test_two_sweeps_cannot_write_one_folder(tiny, engine, tmp_path):
    def intrude(progress):
        with pytest.raises(InputError, match="another sweep is writing"):
            run_sweep(tiny, {RATE: [1]}, tmp_path, seeds=1)

    assert run_sweep(tiny, {RATE: [0]}, tmp_path, seeds=1, on_progress=intrude).vary == {RATE: [0]}
    assert engine.ran == [(0, 0)]


def test_a_folder_of_other_files_is_left_alone(tiny, engine, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    for out in (tmp_path, tmp_path / "runs.csv"):
        with pytest.raises(InputError, match="is not a sweep"):
            run_sweep(tiny, {RATE: [0]}, out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_named_baseline_stays_with_the_folder(tiny, engine, tmp_path):
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=1, baseline={RATE: 1})
    effects = run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=3).effects.query("figure == 'system_cost'")
    assert effects.effect.tolist() == pytest.approx([51, 0])


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({RATE: [0, 1.5]}, {}, "1.5 is out of range"),
        ({"households.participaton": [0]}, {}, f"Did you mean '{RATE}'"),
        ({"households.ups.share": [0.2, 0.6], "households.solar_battery.share": [0, 0.5]}, {}, "share=0.6.*share=0.5"),
        ({"grid.case": ["ieee30", "ieee14"], "ces.bus": [3, 20]}, {}, "grid.case=ieee14, ces.bus=20.*no bus 20"),
        ({RATE: 0.5}, {}, "give a list"),
        ({RATE: []}, {}, "empty"),
        ({"households": [{"count": 5}], RATE: [0]}, {}, "whole section"),
        ({"households.count": range(1, 1000), "time.days": range(1, 1000)}, {}, "the most"),
        ({"seed": [1]}, {"seeds": 2}, "only one"),
        ({RATE: [0]}, {"seeds": 0}, "at least 1"),
        ({RATE: [0]}, {"workers": 0}, "at least 1"),
        ({RATE: [0]}, {"workers": 1, "scheduler": "unused"}, "not both"),
        ({RATE: [0]}, {"baseline": {RATE: 1}}, "not among the values"),
        ({RATE: [0]}, {"baseline": {"time.days": 1}}, "is not varied"),
    ],
)
def test_a_mistake_anywhere_is_found_before_anything_is_run_or_written(tiny, engine, tmp_path, vary, options, message):
    with pytest.raises(InputError, match=message):
        run_sweep(tiny, vary, tmp_path / "out", **options)
    assert not engine.ran
    assert not (tmp_path / "out").exists()


def test_a_table_that_a_spreadsheet_holds_open_does_not_stop_the_sweep(tiny, engine, tmp_path, monkeypatch, caplog):
    replace = os.replace

    def as_on_windows(draft, path):
        if str(path).endswith("runs.csv"):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert len(run_sweep(tiny, {RATE: [0, 1]}, tmp_path, seeds=2).runs) == 4
    assert (tmp_path / "effects.csv").is_file()
    assert "runs.csv is open in another program" in caplog.text
