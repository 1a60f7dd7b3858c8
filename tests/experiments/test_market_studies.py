import pandas as pd
import pytest

from gridflock.experiments import battery_transfer, designs, frequency_response, market_power
from gridflock.experiments.cases import bidding, transfer
from gridflock.experiments.support.study import StudyOutput


def test_on_two_buses_transfer_pays_under_congestion_or_at_a_very_high_efficiency():
    pays = transfer.two_bus_map([16.0, 30.0], [0.9, 1.0]).set_index(["limit", "efficiency"]).pays
    assert pays.to_dict() == {(16, 0.9): True, (16, 1): True, (30, 0.9): False, (30, 1): True}


@pytest.mark.slow
def test_the_battery_transfer_study(tmp_path):
    battery_transfer.study(out := StudyOutput("", tmp_path), points=2)
    out.close()
    modes = pd.read_csv(tmp_path / "modes.csv", index_col=0).T
    assert modes.cost["none"] > modes.cost["grid"] >= modes.cost["battery-to-battery"] - modes.uncertainty.max()
    assert modes.loss_mwh.to_numpy() == pytest.approx(modes.ac_loss_mwh.to_numpy(), rel=0.05)
    assert "2.75%" in (tmp_path / "finding.md").read_text("utf-8")
    assert (tmp_path / "battery_transfer.png").exists()


@pytest.mark.slow
def test_the_frequency_response_study(tmp_path):
    frequency_response.study(out := StudyOutput("", tmp_path), rates="1")
    out.close()
    full = pd.read_csv(tmp_path / "trip.csv").query("participation == 1").set_index("controls")
    assert full.nadir_hz["fast droop"] > full.nadir_hz["AGC only"]
    assert full.rocof_hz_per_s["inertia"] > full.rocof_hz_per_s["fast droop"]
    assert pd.read_csv(tmp_path / "tie_mode.csv").query("participation == 1").damping_ratio.is_monotonic_increasing


@pytest.mark.slow
def test_the_market_power_study(tmp_path, monkeypatch):
    monkeypatch.setattr(bidding, "SEASONS", {"winter": bidding.SEASONS["winter"]})
    monkeypatch.setattr(bidding, "WITHHOLDS", (0.0, 0.6))
    market_power.study(out := StudyOutput("", tmp_path), markups="1.5", aggregators=2, days=1)
    out.close()
    price = pd.read_csv(tmp_path / "markups.csv").groupby("markup").price.mean()
    fleets = pd.read_csv(tmp_path / "withholding.csv").set_index("aggregators")
    assert price[1.5] > price[1]
    assert fleets.withheld[1] > fleets.withheld[2]
    assert fleets.profit[1] > fleets.profit[0]
    assert (tmp_path / "market_power.png").exists()


@pytest.mark.slow
def test_the_study_of_designs(tmp_path):
    quick = ["households.count=60", "market.max_nodes=100", "market.gap=0.005"]
    designs.study(out := StudyOutput("", tmp_path), rates="1", days=2, changes=quick)
    out.close()
    runs = pd.read_csv(tmp_path / "networks.csv")
    assert runs.loc[:, "homes with a battery":].sum(axis=1).to_numpy() == pytest.approx(-runs.system_cost.to_numpy())
    assert runs.query("design != 'nodal'")["system operator"].abs().max() < runs["system operator"].max()
    limited = pd.read_csv(tmp_path / "inertia.csv").query("participation == 1").groupby("design").machines.mean()
    assert limited["machines alone"] > limited["with synthetic inertia"] >= limited["no limit"]
