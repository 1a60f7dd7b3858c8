"""Each design beside the rest of the model, and on a run's pages."""

import pytest

from gridflock.abm import Simulation
from gridflock.abm.report.page import write_report
from gridflock.abm.viewer.page import replay_page
from gridflock.agents import Constraint, Generator
from gridflock.experiments.sweeps import run_sweep

SINGLE = {"market.network": "single"}
OTHERS = {
    "aggregators": [{"name": "offering"}, {"name": "trading", "bidding": "arbitrage"}],
    "bidders": [{"owns": "G2", "strategy": "best-response", "settings": {"markups": [1, 1.3]}}],
    "demand_response": [{"name": "peak", "months": [1], "hours": [17, 18, 19], "events": 31, "price_per_kw": 100}],
    "market.gap": 0.01,
    "market.max_nodes": 200,
}


def test_the_report_and_the_viewer_show_a_redispatch(two_buses, audited, tmp_path):
    ticks = {"time.with_ticks": True, "time.tick_seconds": 10, "grid.zones": {"<b>all": [0, 1]}}
    simulation = two_buses(SINGLE | ticks, min_mw=60, no_load_cost_per_h=100)
    Constraint(simulation, "floor", units={"A": 1}, at_least=5)
    write_report(results := audited(simulation), tmp_path / "report.html")
    report, viewer = (tmp_path / "report.html").read_text("utf-8"), replay_page(results)
    assert f"changed {24 * 60:,.1f} MWh, which added {24 * (100 + 60 * 40):,} USD" in report
    assert "&lt;b&gt;all" in report and "<b>all" not in report and ">floor<" in report
    assert "Redispatch: the ISO orders 60.0 MW up and 0.0 MW down." in viewer
    assert "give 60.00 MW more than the market asked. By your own offer you are paid 3,100.00." in viewer


@pytest.mark.parametrize("design", [SINGLE, {"market.pricing": "pay-as-bid"}, {"market.pricing": "convex-hull"}])
def test_a_design_follows_an_offer_that_varies_by_the_hour(two_buses, audited, received, design):
    class Evening(Generator):
        def offer(self, day):
            return {"cost_per_mwh": [70] * 18 + [30] * 6}

    Evening(simulation := two_buses(design), "C", bus=1, max_mw=80, cost_per_mwh=20)
    results = audited(simulation)
    assert results.generators.query("generator == 'C'").p_mw.tolist() == pytest.approx([0] * 18 + [50] * 6, abs=1e-3)
    assert received(results, "C") == pytest.approx(6 * 50 * 30, abs=0.24)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "words"),
    [
        (SINGLE, "one price for all buses"),
        ({"market.pricing": "convex-hull"}, "At convex-hull prices"),
        ({"market.pricing": "pay-as-bid"}, "paid their own offers"),
        ({"market.reserve_demand_curve": True}, "Along its demand curve"),
        ({"market.max_rocof_hz_per_s": 2.5, "frequency.support.inertia_s": 10}, "against a limit of 2.5"),
    ],
)
def test_a_design_works_with_bidders_aggregators_programmes_and_forks(winter, audited, tmp_path, design, words):
    simulation = Simulation(winter.with_values(OTHERS | design))
    for _ in range(18):
        simulation.step()
    twin, results = audited(simulation.fork()), audited(simulation)
    assert twin.summary["system_cost"] == results.summary["system_cost"]
    assert results.summary["event_paid"] > 0 and results.summary["bidder_profit"] > 0
    write_report(results, tmp_path / "report.html")
    assert words in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_sweep_compares_designs(two_buses, tmp_path):
    sweep = run_sweep(
        two_buses().settings, {"market.network": ["nodal", "single"]}, tmp_path / "out", seeds=2, workers=1
    )
    effects = sweep.effects[sweep.effects["market.network"] == "single"].set_index("figure").effect
    assert effects[["redispatch_cost", "iso_surplus"]].tolist() == pytest.approx([24 * 2000, -24 * 4000], abs=0.5)
