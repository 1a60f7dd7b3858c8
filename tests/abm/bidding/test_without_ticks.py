import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Simulation

PRICES = pd.Series(
    np.arange(96) % 24 + 20.0, pd.date_range("2016-04-18", periods=96, freq="h", tz="UTC"), name="EUR/MWh"
)
EXTERNAL = {"bus": 0, "import_mw": 60, "export_mw": 20, "price_per_mwh": 1}
FAST = {"time.with_ticks": False, "time.step_minutes": 60}


def test_a_surprise_in_the_load_moves_the_price_along_the_merit_order(one_price):
    """Marginal costs of 10 + 0.2·P and 20 + 0.2·P meet 200 MW at 35, and 220 MW at 37."""
    step = {"kind": "load_step", "at_h": 10, "bus": 1, "mw": 20}
    results = Simulation(one_price([200.0] * 24, {"A": (300, 10, 0.1), "B": (300, 20, 0.1)}, events=[step])).run()
    assert results.summary["audit"]["passed"]
    assert results.system.price_real_time[[9, 11]].tolist() == pytest.approx([35, 37], abs=0.01)
    assert results.generators.p_mw.tail(2).tolist() == pytest.approx([135, 85], abs=0.01)


@pytest.mark.slow
def test_it_is_near_the_full_run_and_writes_its_report(quick, quick_run, tmp_path):
    results = Simulation(quick.with_values({"time.with_ticks": False}), out=tmp_path / "run").run()
    assert results.summary["audit"]["passed"]
    assert results.ticks.empty
    assert results.summary["frequency_rms_mhz"] is None
    assert results.summary["system_cost"] == pytest.approx(quick_run.summary["system_cost"], rel=0.01)
    assert (tmp_path / "run" / "report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"events": [{"kind": "unit_trip", "at_h": 9.5, "unit": "G1", "duration_h": 4}]},
        {"events": [{"kind": "line_trip", "at_h": 9, "branch": "7-8"}]},
        {"aggregator.bidding": "hiems", "time.days": 2, "time.start": "2016-03-26"},
        {"households.solar_share": 1, "households.solar_kw": 15, "households.vehicles.share": 0.2},
        {"plants": [{"kind": "wind", "bus": 3, "capacity_mw": 40}], "external_grids": [EXTERNAL]},
        {"demand_bids": [{"share": 0.05, "price_per_mwh": 35}]},
        {"regulation.pay_rule": "wbs", "regulation.mileage_price": 0.1, "time.step_minutes": 30},
    ],
    ids=str,
)
def test_the_books_balance_beside_other_features(quick, changes):
    scenario = quick.with_values(FAST | changes)
    if scenario.external_grids:
        scenario = scenario.with_values({"external_grids[0].prices": {"file": PRICES}})
    results = Simulation(scenario).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    assert np.isfinite(results.summary["system_cost"])
