import base64
import html
import io
import re

import pandas as pd
import pytest
import scipy.stats

from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch
from gridflock.experiments.sweeps import run_sweep
from gridflock.experiments.sweeps.charts import draw_curves, draw_heat_map, panels
from gridflock.experiments.sweeps.findings import with_interval
from gridflock.experiments.sweeps.running.job import Outcome

RATE, CES = "households.participation", "households.ces_share"


@pytest.fixture
def sweep(engine, tmp_path):
    def exit_code(*options):
        with pytest.raises(SystemExit) as stop:
            launch(app, ["sweep", "ieee14", *options, "--out", str(tmp_path)])
        return stop.value.code

    return exit_code


def test_a_sweep_prints_its_progress_and_effects_and_writes_its_tables(sweep, tmp_path, capsys):
    assert sweep("--vary", f"{RATE}=0:1:0.5", "--set", f"{CES}=0") == 0
    printed = capsys.readouterr()
    assert f"[1/9] {RATE}=0, seed=0: ok. About 8 min left." in printed.err
    assert re.search(r"1 +1,049 ± 246 +-51.0 ± 2.5 +clear", printed.out)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert list(runs)[:5] == [RATE, "seed", "status", "system_cost", "fleet_regulation_score"]
    assert runs.system_cost.tolist() == [1000, 1100, 1200, 975, 1074.5, 1174, 950, 1049, 1148]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<figure>") == 3
    assert "http" not in re.sub(r'"data:[^"]*"', "", page)


def test_the_report_says_what_was_run_and_where_the_effect_levels_off(sweep, engine, tmp_path):
    def cost(rate, seed):
        return 1000 + 100 * seed - (100 + 2 * seed) * min(rate, 0.2) / 0.2 + (seed - 1) * rate

    engine.instead = lambda run: Outcome("ok", summary={"system_cost": cost(run.households.participation, run.seed)})
    assert sweep("--vary", f"{RATE}=0,0.1,0.2,1") == 0
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert re.search(r"on ieee14, each for 1 day from \d{4}-\d\d-\d\d", page)
    assert "with a clear effect on the cost, from 0.1 to 0.2," in page and "clear: the effect is larger than" in page
    files = dict(re.findall(r'download="(.*?).csv" href="data:text/csv;base64,(.*?)"', page))
    tables = {name: pd.read_csv(io.BytesIO(base64.b64decode(data))) for name, data in files.items()}
    assert len(tables) == 3
    assert all(
        table[end].dtype == float for table in tables.values() for end in ("effect", "effect_low", "effect_high")
    )
    steps = tables["each-step-of-households-participation"]
    assert steps.verdict.tolist() == ["clear", "clear", "within noise"]
    for step in steps.to_dict("records"):
        before, after = ([cost(step[end], seed) for seed in range(3)] for end in ("from", "to"))
        interval = scipy.stats.ttest_rel(after, before).confidence_interval()
        assert (step["effect_low"], step["effect_high"]) == pytest.approx(tuple(interval))
    assert pd.read_csv(tmp_path / "steps.csv").effect.tolist() == pytest.approx(steps.effect.tolist())


def test_a_failed_run_is_a_harmless_row_and_sets_the_exit_code(sweep, engine, tmp_path):
    reason = "=1+1 <b>bold</b>"
    engine.instead = lambda scenario: Outcome("failed", reason) if scenario.seed == 0 else None
    assert sweep("--vary", f"{RATE}=0.5", "--seeds", "2") == 1
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs.status.tolist() == ["failed", "ok"]
    assert runs.reason[0] == f"'{reason}"
    assert "=1+1 &lt;b&gt;bold" in (tmp_path / "report.html").read_text("utf-8")


def test_a_sweep_whose_runs_all_fail_still_reports(sweep, engine, tmp_path):
    engine.instead = lambda scenario: Outcome("failed", "No luck.")
    assert sweep("--vary", f"{RATE}=0,1", "--seeds", "1") == 1
    assert "2 of 2 runs failed" in (tmp_path / "report.html").read_text("utf-8")


def test_the_seed_alone_can_be_varied(sweep, tmp_path):
    assert sweep("--vary", "seed=5,3") == 0
    assert pd.read_csv(tmp_path / "runs.csv").seed.tolist() == [3, 5]


def test_three_keys_with_names_and_dates_are_drawn_in_slices(sweep, engine, tmp_path):
    engine.instead = lambda scenario: Outcome("ok", summary={"system_cost": 1.0 + scenario.households.participation})
    options = [f"{RATE}=0,1", "grid.case=ieee30,ieee14", "time.start=2016-01-04,2016-07-04"]
    assert sweep(*(f"--vary={option}" for option in options), "--seeds=1", f"--baseline={RATE}=0") == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "System at time.start=2016-07-04, as curves" in page
    assert "at the same grid.case and time.start and seed" in page


@pytest.mark.usefixtures("no_report")
def test_a_setting_may_be_valid_only_beside_the_varied_values(sweep):
    assert sweep("--set", "households.ups.share=1", "--vary", "households.solar_battery.share=0") == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", f"{RATE}=0,1", "--set", f"{RATE}=1"], "both set and varied"),
        (["--vary", f"{RATE}=0,50"], "at most 1"),
        (["--vary", f"{RATE}=0,1", "--baseline", "0"], "--baseline 0: write KEY=VALUE"),
    ],
)
def test_bad_input_exits_with_2(sweep, capsys, tmp_path, options, message):
    assert sweep(*options) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_report")
def test_a_heat_map_puts_each_effect_in_its_cell_and_marks_those_within_the_gap(tiny, engine, tmp_path):
    done = run_sweep(tiny, {RATE: [0, 0.5, 1], CES: [0, 0.1]}, tmp_path, seeds=1)
    panel = panels(done.effects, {"system_cost": ""}, lambda *given: draw_heat_map(*given, done.vary)).axes[0]
    assert panel.images[0].get_array().ravel().tolist() == pytest.approx([0, -25, -50, -0.7, -25.7, -50.7])
    assert [(text.get_position(), text.get_text()) for text in panel.texts] == [((0, 1), "○")]


@pytest.mark.usefixtures("no_report")
def test_a_curve_is_hollow_within_the_gap(tiny, engine, tmp_path):
    done = run_sweep(tiny, {RATE: [0, 0.01, 1]}, tmp_path)
    panel = panels(done.effects, {"system_cost": ""}, lambda *given: draw_curves(*given, done.vary)).axes[0]
    curve, _, hollow = panel.lines[:3]
    assert list(curve.get_ydata()) == pytest.approx([1099.3, 1098.79, 1048.3])
    assert (list(hollow.get_xdata()), hollow.get_markerfacecolor()) == ([0.01], "white")


def test_a_number_shows_no_more_digits_than_its_interval_bears_out():
    assert with_interval(1234.567, 1290.1) == "1,235 ± 56"
    assert with_interval(0.012345, 0.0135, signed=True) == "+0.0123 ± 0.0012"
    assert with_interval(2.5, float("nan")) == "2.5"
