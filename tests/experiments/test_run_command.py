import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from gridflock.abm import InputError, Simulation, load_results
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch


def gridflock(*arguments):
    with pytest.raises(SystemExit) as stop:
        launch(app, [str(argument) for argument in arguments])
    return stop.value.code


@pytest.fixture(scope="module")
def scenario_file(quick, tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "quick.toml"
    path.write_text(quick.with_values({"time.step_minutes": 60}).to_toml(), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def folder(scenario_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "out"
    assert gridflock("run", scenario_file, "--set", "seed=3", "--out", out) == 0
    return out


def test_a_run_leaves_its_folder(folder):
    assert json.loads((folder / "summary.json").read_text())["format_version"] == 1
    for table in (
        "system",
        "buses",
        "generators",
        "ledger",
        "households",
        "branches",
        "storage",
        "regulation",
        "messages",
    ):
        assert len(pd.read_parquet(folder / f"{table}.parquet"))


def test_the_report_needs_nothing_from_outside(folder):
    links = re.findall(r'(?:src|href)="([^"]{0,20})', (folder / "report.html").read_text("utf-8"))
    assert len(links) > 6
    assert all(link.startswith(("data:", "#")) for link in links)


def test_the_saved_scenario_repeats_the_run_to_the_last_digit(folder):
    saved = load_results(folder)
    again = Simulation(saved.scenario).run()
    assert saved.scenario.seed == 3
    assert again.summary == saved.summary
    for table in saved.tables:
        pd.testing.assert_frame_equal(again[table], saved[table], check_exact=True, check_dtype=False)


def test_an_existing_folder_is_left_alone(folder, scenario_file, capsys):
    before = (folder / "summary.json").read_bytes()
    assert gridflock("run", scenario_file, "--out", folder) == 2
    assert "already exists" in capsys.readouterr().err
    assert (folder / "summary.json").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "households.particpation=1"], "households.participation"),
        (["--set", "households.participation=2"], "at most 1"),
        (["ieee3"], "ieee30"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(arguments, words, tmp_path, capsys):
    assert gridflock("run", *arguments, "--out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_interrupted_run_does_not_look_finished(scenario_file, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gridflock.abm.report.page.write_report", interrupt)
    assert gridflock("run", scenario_file, "--out", tmp_path / "out") == 130
    with pytest.raises(InputError, match="did not finish"):
        load_results(tmp_path / "out")


def test_a_failed_audit_is_loud(scenario_file, tmp_path, monkeypatch, capsys):
    from gridflock.agents.base.ledger import Ledger

    pay = Ledger.pay
    monkeypatch.setattr(
        Ledger, "pay", lambda self, payer, payee, item, amount: pay(self, payer, payee, item, amount * 1.01)
    )
    assert gridflock("run", scenario_file, "--out", tmp_path / "out") == 1
    assert "AUDIT FAILED: wholesale money" in capsys.readouterr().out


def test_a_folder_of_a_newer_format_or_with_a_lost_table_is_refused(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    shutil.rmtree(copy / "buses.parquet")
    with pytest.raises(InputError, match=r"buses\.parquet"):
        load_results(copy)
    (copy / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format 2"):
        load_results(copy)


def test_a_users_own_agents_module_imports_beside_ours(tmp_path):
    (tmp_path / "agents.py").write_text("MINE = 7\n")
    (tmp_path / "script.py").write_text(
        "import agents\nfrom gridflock.agents import Fleet\nprint(agents.MINE, Fleet.__name__)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["7", "Fleet"]


def test_help_does_not_import_the_scientific_stack():
    code = "import sys, gridflock.experiments.cli; print({'numpy', 'pandas', 'mesa'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
