import pytest
from matplotlib.text import Text

from gridflock.abm import Simulation
from gridflock.abm.report import charts
from gridflock.abm.report.network import network_chart
from gridflock.abm.report.page import write_report
from gridflock.common.errors import GridflockError

FIGURES = [
    network_chart,
    charts.dispatch_chart,
    charts.price_chart,
    charts.storage_chart,
    charts.regulation_chart,
    charts.loss_chart,
]


@pytest.fixture(scope="module")
def first_step(quick):
    simulation = Simulation(quick)
    simulation.step()
    return simulation.results


@pytest.mark.parametrize("draw", FIGURES)
def test_a_notebook_can_show_every_figure_after_one_step(first_step, draw):
    assert draw(first_step)._repr_png_().startswith(b"\x89PNG")


def test_the_regulation_chart_says_so_if_a_run_has_no_ticks(quick):
    simulation = Simulation(quick.with_values({"time.with_ticks": False, "time.tick_seconds": 2}))
    simulation.step()
    assert "no ticks" in charts.regulation_chart(simulation.results).axes[0].texts[0].get_text()


def test_the_map_numbers_buses_from_one_and_gives_the_last_output(quick_run):
    texts = {text.get_text() for text in network_chart(quick_run, latest=True).axes[0].texts}
    last = quick_run.generators.query("generator == 'G1'").iloc[-1]
    assert {*map(str, range(1, 15)), "G1", f"{last.p_mw:.0f} MW"} <= texts
    assert "0" not in texts


def test_the_labels_of_the_colour_scales_stand_apart_and_within_the_figure(quick_run):
    figure = network_chart(quick_run)
    figure.draw_without_rendering()
    price, loading = (
        next(text for text in figure.findobj(Text) if word in text.get_text()).get_window_extent()
        for word in ("price", "loading")
    )
    assert price.x1 < loading.x0
    assert figure.bbox.contains(price.x0, price.y0) and figure.bbox.contains(loading.x1, loading.y0)


def test_the_dispatch_legend_names_only_units_that_ran(quick_run):
    energy = quick_run.generators.groupby("generator").p_mw.sum()
    labels = set(charts.dispatch_chart(quick_run).axes[0].get_legend_handles_labels()[1])
    assert (energy == 0).any()
    assert labels & set(energy.index) == set(energy.index[energy > 0])


def test_a_long_run_is_drawn_as_daily_means_and_says_so(quick_run, monkeypatch, tmp_path):
    monkeypatch.setattr(charts, "DAILY_AFTER_DAYS", 0)
    actual = charts.loss_chart(quick_run).axes[0].lines[0]
    assert actual.get_ydata() == pytest.approx([quick_run.system.loss_mw.mean()] * 2)
    write_report(quick_run, tmp_path / "report.html")
    assert "hide the peaks" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("chart", [charts.dispatch_chart, charts.price_chart, charts.loss_chart])
def test_a_chart_before_the_first_step_says_what_to_do(chart, quick_run):
    with pytest.raises(GridflockError, match="Step the simulation first"):
        chart(Simulation(quick_run.scenario).results)
