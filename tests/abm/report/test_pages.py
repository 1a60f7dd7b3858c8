"""The reports of a run, a comparison and a sweep, as a browser shows them."""

import re

import pandas as pd
import pytest

from gridflock.abm import Simulation, compare_runs
from gridflock.abm.report.answer import answer
from gridflock.abm.report.html import Block, format_rows, render_page
from gridflock.abm.report.page import write_report
from gridflock.abm.report.style import legend, new_figure, plain
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.units import unit_of
from gridflock.experiments.sweeps import run_sweep

RATE = "households.participation"


@pytest.fixture(scope="module")
def tiny(quick):
    return quick.with_values({"time.step_minutes": 60, "households.count": 60, "market.gap": 0.02})


@pytest.fixture(scope="module")
def address(request, tiny, quick_run, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    if request.param == "run":
        write_report(quick_run, path)
    elif request.param == "ieee30":
        write_report(Simulation(tiny.with_values({"grid.case": "ieee30"})).run(), path)
    elif request.param == "comparison":
        compare_runs({"the first": quick_run, "an hourly run": Simulation(tiny).run()}).write(path.parent)
    else:
        others = {"aggregator.weighting": ["priority", "soc"]} if request.param == "maps" else {}
        vary = {RATE: [0.2, 0.5, 1], **others}
        run_sweep(tiny, vary, path.parent, seeds=1 if others else 2, workers=1)
    return path.as_uri()


@pytest.mark.parametrize(
    "address",
    ["run", *(pytest.param(each, marks=pytest.mark.slow) for each in ("ieee30", "comparison", "curves", "maps"))],
    indirect=True,
)
def test_a_report_is_legible_and_accessible_on_a_phone_and_a_laptop(browser, address, visit, illegible, barriers):
    for width in (390, 1366):
        page = visit(address, width=width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("figure svg:visible").count() == page.locator("figure").count() > 2
        assert page.locator("figure text:visible").count() > 50 and page.locator("img").count() == 0
        assert illegible(page) == [], width
        assert barriers(page) == []


def test_a_users_name_stays_text_in_a_chart_in_any_script(visit, tmp_path):
    name = "</text><script>x()</script> $1 $2 电池"
    figure, panel = new_figure()
    panel.plot([0, 1], label=plain(name))
    legend(panel)
    (path := tmp_path / "page.html").write_text(render_page("A", "", [Block("B", figure=figure)]), encoding="utf-8")
    assert name in visit(path.as_uri()).locator(".wide text").all_text_contents()


def test_no_two_charts_of_a_page_share_a_name(quick_run, tmp_path):
    write_report(quick_run, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    names = re.findall(r' id="(.*?)"', page)
    assert len(names) == len(set(names)) and set(re.findall(r'(?:href="|url\()#(\w+)', page)) <= set(names)


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([114693.2141, 0.0245, 3.0], ["114,693.214", "0.025", "3.000"]),
        ([21080.82, 36047.26], ["21,081", "36,047"]),
        ([0.25, 1.0, float("nan")], ["0.25", "1.00", "n/a"]),
        ([1e-5, 0.2], ["0.00001", "0.20000"]),
        ([-1e-12, 12.0], ["0", "12"]),
    ],
)
def test_the_numbers_of_a_column_have_the_same_decimals(values, shown):
    assert [cell for (cell,) in format_rows(pd.DataFrame({"x": values}))] == shown


def test_every_figure_of_the_summary_has_a_unit(quick_run):
    """A new figure needs a name that `abm/results/units.py` understands."""
    units = {name: unit_of(name, "EUR") for name in compare_runs([quick_run, quick_run]).figures.index}
    assert [name for name, unit in units.items() if not unit] == []
    expected = {"system_cost": "EUR", "loss_mwh": "MWh", "uplift_per_mwh": "EUR/MWh", "fleet_regulation_mwh": "MW·h"}
    assert expected.items() <= units.items()


@pytest.mark.parametrize("policy", ["self_consumption", "threshold"])
def test_a_homes_twin_pays_what_the_home_pays_where_nobody_enrols(tiny, policy):
    fixed = tiny.with_values({"tariff.kind": "time_of_use", "households.policy": policy, "time.days": 2})
    none, half = (Simulation(fixed.with_values({RATE: rate})).run().households for rate in (0, 0.5))
    stays, enrols = (half.role == role for role in ("non-participant", "participant"))
    assert stays.any() and half.cost_of_twin[stays].tolist() == pytest.approx(net_cost(half)[stays].tolist())
    assert half.cost_of_twin[enrols].tolist() == pytest.approx(net_cost(none)[enrols].tolist(), abs=0.03)
    assert (half.cost_of_twin - net_cost(half))[enrols].abs().max() > 0.1


@pytest.mark.parametrize("contract", ["whole", "stacked"])
def test_a_report_says_what_owners_gained_by_enrolling(tiny, contract):
    none, full = (
        Simulation(tiny.with_values(changes)).run()
        for changes in ({RATE: 0}, {RATE: 1, "households.contract": contract})
    )
    gains = compare_runs([none, full]).home_gains.groupby("group").gain.mean()
    for battery in ("solar battery", "backup battery"):
        said = re.search(rf"not enrolling, a home with a {battery} (gained|lost) ([\d.]+)", " ".join(answer(full)))
        gain = float(said[2]) * (1 if said[1] == "gained" else -1)
        assert gain == pytest.approx(gains[battery], abs=0.02)  # grid services differ between the runs
    assert "enrolling" not in " ".join(answer(none))
