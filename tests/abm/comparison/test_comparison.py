import base64
import io
import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from gridflock.abm import InputError, Results, Simulation, compare_runs, load_results
from gridflock.abm.comparison.page import findings
from gridflock.abm.results.incidence import split
from gridflock.abm.results.periods import TOTAL, kind_of
from gridflock.abm.scenario.output import LEFT_OUT
from gridflock.abm.viewer.page import replay_page
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch

EVIL = "=<b>$x_"
EVERY_PARTY = {
    "households.participation": 1,
    "households.vehicles.share": 0.2,
    "batteries": [{"name": EVIL, "capacity_mwh": 20, "discharge_mw": 5, "wear_per_mwh": 1, "offer_regulation": True}],
    "time.days": 2,
}


@pytest.fixture(scope="module")
def tiny(quick):
    return quick.with_values(
        {"time.step_minutes": 60, "households.count": 60, "market.gap": 0.02, "market.lookahead_h": 0}
    )


@pytest.fixture(scope="module")
def runs(tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    changes = {"none": {"households.participation": 0, "time.days": 2}, "all": EVERY_PARTY}
    changes["small"] = EVERY_PARTY | {"output.detail": "summary"}
    return {
        name: Simulation(tiny.with_values(each), folder / name, report=name == "small").run()
        for name, each in changes.items()
    }


def command(*arguments):
    with pytest.raises(SystemExit) as ended:
        launch(app, list(map(str, arguments)))
    return ended.value.code


def test_both_splits_add_up_to_the_effect_on_system_cost(runs):
    comparison = compare_runs([runs["none"], runs["all"]])
    effect = runs["all"].summary["system_cost"] - runs["none"].summary["system_cost"]
    assert comparison.cost_split["all"].drop("total").sum() == pytest.approx(effect, abs=1e-6)
    assert comparison.gain_split["all"].drop("total").sum() == pytest.approx(-effect, abs=1e-6)
    assert (comparison.gain_split["all"].drop("unpaid: shortage and surplus").abs() > 1e-9).sum() >= 9
    assert list(comparison.settings.loc["households.participation"]) == [0, 1]
    assert "time.days" not in comparison.settings.index
    assert comparison.cautions == []


def test_a_partys_part_is_what_its_own_tables_show(runs):
    run, parts = runs["all"], split("gain", runs["all"].summary)
    ledger, homes = run.ledger, run.households

    def received(name):
        return ledger.amount[ledger.payee == name].sum() - ledger.amount[ledger.payer == name].sum()

    battery = run.batteries.set_index("owner").loc[EVIL]
    wear = (battery.charged_kwh + battery.discharged_kwh) / 1000
    assert parts["other parties"] == pytest.approx(received(EVIL) - wear + received("financier"))
    paid = ((homes.earnings - homes.bill - homes.wear_cost) * homes.homes)[homes.battery == "none"].sum()
    assert parts["other homes"] == pytest.approx(paid)


def test_each_home_is_set_against_itself(runs):
    gains = compare_runs({"a": runs["none"], "b": runs["all"]}).home_gains
    before, after = (run.households.iloc[7] for run in (runs["none"], runs["all"]))
    cost = [home.bill - home.earnings + home.wear_cost - home.stored_value for home in (before, after)]
    assert (len(gains), set(gains.run), gains.gain[7]) == (60, {"b"}, pytest.approx(cost[0] - cost[1]))


def test_homes_with_a_battery_gain_the_same_in_the_split_as_one_by_one(runs):
    none, full = runs["none"], runs["all"]
    owners, before = none.households.battery != "none", none.summary.copy()
    assert (
        abs(((full.households.stored_value - none.households.stored_value) * none.households.homes)[owners].sum()) > 10
    )
    del before["battery_homes_stored_value"]  # as release 0.2.0 wrote it
    for first in (none, Results(none.scenario, none._parts, before)):
        comparison = compare_runs({"a": first, "b": full})
        one_by_one = (comparison.home_gains.gain * none.households.homes)[owners].sum()
        assert comparison.gain_split.b["homes with a battery"] == pytest.approx(one_by_one)


@pytest.mark.parametrize(("gaps", "within"), [((0.02, 0.0), True), ((0.0, 0.009), False), ((0.007, 0.005), True)])
def test_a_difference_within_the_two_runs_gaps_is_called_so(runs, gaps, within):
    """The costs are 100,000 and 99,000. The gaps are those of each run's days on average."""

    def with_cost(run, cost, gap):
        days = [day.assign(gap=share) for day, share in zip(run.parts("commitments"), (2 * gap, 0.0), strict=True)]
        return Results(run.scenario, run._parts | {"commitments": days}, run.summary | {"system_cost": cost})

    comparison = compare_runs([with_cost(runs["none"], 1e5, gaps[0]), with_cost(runs["all"], 99e3, gaps[1])])
    (words,) = findings(comparison.runs, comparison.figures)
    assert f"commitment gaps, which come to {1e5 * gaps[0] + 99e3 * gaps[1]:,.0f} USD" in words
    assert ("That difference is within" in words) == within


def test_the_command_and_its_page_say_what_was_run_and_how_wide_the_gaps_are(runs, tmp_path, capsys):
    assert command("compare", runs["none"].folder, runs["small"].folder, "--out", tmp_path) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "2 runs on ieee14, for 2 days from Wednesday 20 April 2016" in page
    assert "commitment gaps" in page and "commitment gaps" in capsys.readouterr().out


def test_the_command_writes_a_page_in_which_names_stay_text(runs, tmp_path, capsys):
    assert command("compare", runs["none"].folder, runs["small"].folder, "--out", tmp_path / "out", "--json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["system_cost"] == [runs[name].summary["system_cost"] for name in ("none", "small")]
    assert figures["participant_bill"][0] is None
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<b>" not in page and "=&lt;b&gt;$x_" in page and page.count("<figure>") == 4
    assert f"'{EVIL}" in (tmp_path / "out" / "settings.csv").read_text("utf-8")
    assert command("compare", runs["none"].folder, runs["all"].folder, "--out", tmp_path / "out") == 2


def test_a_run_of_format_1_compares_and_the_page_says_what_differs(runs, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "examples" / "run-format-1.zip") as archive:
        archive.extractall(tmp_path)
    old = load_results(next(tmp_path.rglob("summary.json")).parent)
    other = runs["all"].scenario.with_values({"time.days": old.scenario.time.days + 1, "time.start": "2016-07-01"})
    other = other.with_values({"tariff.currency": old.scenario.tariff.currency})
    new = Results(other, runs["all"]._parts, runs["all"].summary)
    comparison = compare_runs({"old": old, "new": new})
    a_day = [run.summary["system_cost"] / run.scenario.time.days for run in (old, new)]
    assert comparison.gain_split.new.drop("total").sum() == pytest.approx(a_day[0] - a_day[1])
    page = comparison.write(tmp_path / "out").read_text("utf-8")
    assert all(words in page for words in ("different dates", "totals for a day", "cannot be matched"))


def test_amounts_in_two_currencies_have_no_difference(runs, tmp_path):
    run = runs["all"]
    euros = Results(run.scenario.with_values({"tariff.currency": "EUR"}), run._parts, run.summary)
    comparison = compare_runs([runs["none"], euros])
    effects = comparison.effects["run 2"]
    assert effects[["system_cost", "price_real_time"]].isna().all() and abs(effects.loss_mwh) > 0
    assert "currencies differ" in comparison.write(tmp_path).read_text("utf-8")


def test_what_is_no_finished_run_is_named(runs, tmp_path):
    with pytest.raises(InputError, match="two runs or more"):
        compare_runs(runs["all"].folder)
    with pytest.raises(InputError, match="not the folder of a run"):
        compare_runs([runs["all"], tmp_path])
    (tmp_path / "scenario.toml").write_text("")
    with pytest.raises(InputError, match="did not finish"):
        compare_runs([runs["all"], tmp_path])
    assert list(compare_runs([runs["all"].folder] * 2).runs) == ["all (1)", "all (2)"]


def test_less_detail_leaves_the_summary_and_the_audit_as_they_are(runs):
    full, small = runs["all"], load_results(runs["small"].folder)
    assert small.summary | {"parts": None} == full.summary | {"parts": None}
    assert set(full.tables) - set(small.tables) == set(LEFT_OUT["summary"])
    assert not [table for table in LEFT_OUT["summary"] if (small.folder / f"{table}.parquet").exists()]
    pd.testing.assert_frame_equal(small.generators, full.generators)
    with pytest.raises(AttributeError, match=r"not kept, as output\.detail is summary"):
        _ = small.ticks
    with pytest.raises(InputError, match=r"output\.detail=full"):
        replay_page(small)


@pytest.mark.slow
def test_a_fault_in_a_table_that_is_not_kept_fails_the_audit(tiny):
    simulation = Simulation(tiny.with_values({"output.detail": "summary", "time.days": 2}))
    journal, drain = simulation._context.journal, simulation._context.journal.drain

    def spoilt(table):
        rows = drain(table)
        first_day = table == "branches" and simulation._recorder.days == 0
        return rows | {"p_from_mw": rows["p_from_mw"] + 1} if first_day else rows

    journal.drain = spoilt
    checks = simulation.run().summary["audit"]["checks"]
    assert [name for name, check in checks.items() if not check["passed"]] == ["bus balance"]


@pytest.mark.slow
def test_a_run_with_less_detail_is_resumed_to_the_same_summary(runs, tmp_path):
    simulation = Simulation(runs["small"].scenario, tmp_path, report=False)
    for _ in range(30):
        simulation.step()
    stopped = load_results(tmp_path, unfinished=True)
    assert len(stopped.system) == 24 and "ticks" not in stopped.tables
    assert command("resume", tmp_path) == 0
    assert load_results(tmp_path).summary == runs["small"].summary


def test_a_report_opens_with_its_answer_and_offers_its_tables(runs):
    run = runs["small"]
    page = (run.folder / "report.html").read_text("utf-8")
    assert page.index(f"cost the system {run.summary['system_cost']:,.0f} USD") < page.index("<svg")
    assert "in money" not in page
    first = base64.b64decode(re.search(r'href="data:text/csv;base64,(.*?)"', page)[1])
    assert pd.read_csv(io.BytesIO(first)).iloc[0].tolist() == [
        "System cost",
        pytest.approx(run.summary["system_cost"]),
        "USD",
    ]


def test_tables_are_exported_as_csv(runs, tmp_path):
    run = runs["small"]
    assert command("export", run.folder, "--out", tmp_path / "all") == 0
    written = pd.read_csv(tmp_path / "all" / "system.csv")
    assert written.load_mw.tolist() == pytest.approx(run.system.load_mw.tolist())
    assert f"'{EVIL}" in set(pd.read_csv(tmp_path / "all" / "ledger.csv").payee)
    assert command("export", run.folder, "--table", "ticks", "--out", tmp_path / "none") == 2
    assert not (tmp_path / "none").exists()


def test_every_figure_says_how_its_days_combine(runs):
    """A new figure needs a pattern in `periods.py`, or a sampled year leaves it out."""
    figures = compare_runs([runs["none"], runs["all"]]).figures.index
    assert [name for name in figures if kind_of(name) is None] == ["input_gaps_filled"]
    assert {kind_of(name) for name in ("load_mwh", "renter_bill", "participant_earnings_net_of_wear")} == {TOTAL}
    assert TOTAL not in {kind_of(name) for name in ("uplift_per_mwh", "fleet_cycles_per_day", "homes", "owner_npv")}
