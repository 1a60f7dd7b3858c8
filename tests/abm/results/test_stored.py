"""The examples here were written in format 1. They must open in every release, so never make them anew."""

import json
import shutil
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario, Simulation, load_results, owner_returns
from gridflock.abm.audit import audit
from gridflock.abm.report.page import write_report
from gridflock.abm.scenario.files import merged
from gridflock.abm.viewer.page import replay_page

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def folder(tmp_path):
    """The run of `scenario-format-1.toml`, without its report."""
    with zipfile.ZipFile(EXAMPLES / "run-format-1.zip") as archive:
        archive.extractall(tmp_path / "run")
    return tmp_path / "run"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_a_scenario_of_format_1_means_what_it_meant(folder):
    """The run's own file spells out every default that the short one left out."""
    scenario = Scenario.load(EXAMPLES / "scenario-format-1.toml")
    models = [f"households.{kind}.ageing.model" for kind in ("solar_battery", "ups")]
    assert scenario.households.ups.ageing.model == "lfp"  # a corrected default, which the run's own file overrules
    scenario = scenario.with_values(dict.fromkeys(models, "millner"))
    assert scenario == Scenario.load(folder)
    now, then = tomllib.loads(scenario.to_toml()), tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
    assert merged(now, then | {"batteries": [now["batteries"][0] | then["batteries"][0]]}) == now


def test_a_run_of_format_1_opens_whole(folder):
    results, written = load_results(folder), summary_of(folder)
    assert {name: results.summary[name] for name in written} == written
    for table in written["parts"]:
        stored = pd.read_parquet(folder / f"{table}.parquet")
        assert len(stored), table
        pd.testing.assert_frame_equal(results[table][list(stored)], stored)
    assert audit(results)["passed"]
    assert owner_returns(results).npv.mean() == pytest.approx(written["owner_npv"])


def opened_whole(release, folder):
    with zipfile.ZipFile(EXAMPLES / f"run-{release}.zip") as archive:
        archive.extractall(folder)
    results = load_results(folder)
    assert results.summary == summary_of(folder) and audit(results)["passed"]
    for table in results.summary["parts"]:
        stored = pd.read_parquet(folder / f"{table}.parquet")
        pd.testing.assert_frame_equal(results[table][list(stored)], stored)
    return results


def test_a_run_of_release_0_2_opens_whole_with_the_tables_that_it_added(tmp_path):
    """That scenario, with a wind farm, demand that bids, vehicles and heat pumps."""
    results = opened_whole("0.2.0", tmp_path)
    assert len(results.positions) and len(results.sessions) and results.scenario.plants[0].capacity_mw == 30


def test_a_run_of_release_0_3_opens_whole_with_the_tables_that_it_added(tmp_path):
    """A zonal market with an interface, net metering and a demand-response event."""
    results = opened_whole("0.3.0", tmp_path)
    assert results.summary["gridflock_version"] == "0.3.0" and results.scenario.market.network == "zonal"
    assert all(len(results[table]) for table in ("zones", "redispatch", "interfaces", "credits", "demand_response"))


def test_a_run_of_format_1_can_be_reported_and_viewed(folder):
    results = load_results(folder)
    write_report(results, folder / "report.html")
    assert f"{results.summary['system_cost']:,.0f}" in (folder / "report.html").read_text("utf-8")
    assert "Branch 2-4 trips." in replay_page(results)


def test_a_run_of_format_1_can_be_repeated_and_has_every_figure_that_it_had(folder):
    summary = Simulation(Scenario.load(folder)).run().summary
    assert summary["audit"]["passed"]
    assert set(summary_of(folder)) <= set(summary)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format_version": 2, "parts": "kept otherwise"}, "in format 2.*Upgrade gridflock"),
        ({"format_version": None}, "damaged.*no format_version"),
        ({"parts": {"system": 0}}, "damaged.*does not count"),
        ({"parts": {"system": 1}}, "damaged.*does not list the table buses"),
    ],
)
def test_a_summary_that_is_newer_or_damaged_is_refused(folder, changes, words):
    (folder / "summary.json").write_text(json.dumps(summary_of(folder) | changes))
    with pytest.raises(InputError, match=words):
        load_results(folder)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: b"",
        lambda content: content[:5000] + bytes([content[5000] ^ 1]) + content[5001:],
    ],
    ids=["cut short", "empty", "one bit"],
)
def test_a_damaged_part_is_named_and_never_read_as_numbers(folder, damage):
    part = folder / "ticks.parquet" / "part-00000.parquet"
    part.write_bytes(damage(part.read_bytes()))
    results = load_results(folder)
    with pytest.raises(InputError, match=r"ticks\.parquet.part-00000\.parquet: damaged"):
        results["ticks"]
    assert len(results.system) == 23


def test_a_part_of_another_table_is_refused(folder):
    shutil.copy(folder / "units.parquet" / "part-00000.parquet", folder / "system.parquet")
    with pytest.raises(InputError, match="it has no column time"):
        load_results(folder)["system"]


def test_what_is_not_a_finished_run_says_what_it_is(folder):
    (folder / "summary.json").write_text("{")
    cases = {
        folder: "damaged or unreadable",
        folder / "summary.json": "this is a file",
        folder / "nothing": "no such folder",
        folder / "system.parquet": "not the folder of a run",
        EXAMPLES / "sweep-format-1": "this is a sweep",
    }
    for path, words in cases.items():
        with pytest.raises(InputError, match=words):
            load_results(path)


def test_results_list_their_tables_and_name_the_nearest(folder):
    results = load_results(folder)
    assert "system" in set(results) & set(dir(results)) and "system" in repr(results)
    assert not hasattr(results, "sistem")
    with pytest.raises(KeyError, match="Did you mean 'system'"):
        results["sistem"]
