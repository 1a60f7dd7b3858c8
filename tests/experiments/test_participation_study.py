from pathlib import Path

import pandas as pd
import pytest

from gridflock.experiments import participation
from gridflock.experiments.cases.enrolment import RATE, home_gains
from gridflock.experiments.cases.enrolment_findings import next_home, outsider, saturation
from gridflock.experiments.support.study import run_study
from gridflock.experiments.sweeps import load_sweep


def means(values, half=0.0):
    mean = pd.Series(values)
    return pd.DataFrame({"mean": mean, "mean_low": mean - half, "mean_high": mean + half})


def test_each_home_is_compared_with_itself():
    """A dear home joins first, so the mean cost of those who stay out falls although each of them pays more."""
    inside, outside = "participant", "non-participant"
    runs = {
        0.0: ([outside, outside, "no battery"], [100, 10, 5]),
        0.5: ([inside, outside, "no battery"], [97, 11, 4]),
        1.0: ([inside, inside, "no battery"], [99, 13, 3]),
    }
    homes = pd.concat(
        pd.DataFrame({RATE: rate, "role": roles, "net_cost": costs, "household": [0, 1, 2]})
        for rate, (roles, costs) in runs.items()
    ).assign(seed=0, homes=1.0, battery=["ups", "solar", "none"] * 3)
    gains = home_gains(homes).set_index(RATE)
    assert gains.ups_joiner_gain.dropna().to_dict() == {0.5: 3}
    assert gains.solar_joiner_gain.dropna().to_dict() == {1.0: -2}
    assert gains.non_participant_gain.dropna().to_dict() == {0.0: 0, 0.5: -1}
    assert gains.no_battery_gain.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("sold", "words"),
    [([0, 50, 98, 100], "between 10 % and 20 %"), ([0, 10, 20, 100], "not saturated"), ([0, 0, 0, 0], "no regulation")],
)
def test_saturation_follows_the_numbers(sold, words):
    rates = [0, 0.1, 0.2, 1]
    assert words in saturation(means(dict(zip(rates, sold, strict=True))), means(dict.fromkeys(rates, 5.0)))


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([3, 0.5, -2], "last clearly gains at 10 %, and first clearly loses at 100 %"),
        ([3, 2, 1.5], "still gains"),
        ([0.5, 0.5, -0.5], "no clear gain at any rate:"),
    ],
)
def test_the_next_homes_gain_follows_the_numbers(gains, words):
    assert words in next_home(means(dict(zip([0.1, 0.5, 1], gains, strict=True)), half=1.0), "a UPS")


def test_a_loss_on_the_way_is_not_hidden_by_a_gain_at_the_end():
    gains = pd.DataFrame({"effect": [-9, -2, 1], "effect_high": [1, -1, 2]}, index=[0.1, 0.2, 1], dtype=float)
    said = outsider(gains.assign(verdict=["within noise", "clear", "clear"]), "it")
    assert said == "it loses 2.0 ± 1.0 at 20 % and gains 1.0 ± 1.0 at 100 %"


@pytest.mark.slow
@pytest.mark.parametrize("chance", ["--seeds=2", "--sample-days=2"])
def test_the_study_runs_on_both_networks(tmp_path, chance):
    small = ["time.step_minutes=60", "time.tick_seconds=10", "households.count=100", "market.gap=0.02"]
    options = ["--rates=0.5", chance, "--workers=1", f"--out={tmp_path}", "--set=market.lookahead_h=0"]
    with pytest.raises(SystemExit) as stop:
        run_study(participation.study, [*options, *(f"--set={change}" for change in small)])
    assert stop.value.code == 0
    table = pd.read_csv(tmp_path / "effects.csv").set_index(["network", "figure", RATE])
    for network in participation.NETWORKS:
        assert f"{network}: The next home to lend a UPS" in (tmp_path / "finding.md").read_text("utf-8")
        # The same homes have no battery at every rate, so for them the summary's plain mean must agree.
        cost = load_sweep(tmp_path / network).runs.groupby(RATE).no_battery_net_cost.mean()
        days = 366 if "days" in chance else 1
        assert table.effect[network, "no_battery_gain", 0.5] == pytest.approx(days * (cost[0] - cost[0.5]))


@pytest.mark.slow
def test_the_study_runs_on_a_system(tmp_path):
    small = ["time.step_minutes=60", "time.tick_seconds=10", "households.count=50", "time.days=1"]
    system = Path(__file__).parents[1] / "examples" / "tiny_system"
    options = ["--rates=1", "--seeds=2", "--workers=1", f"--out={tmp_path}", f"--system={system}"]
    with pytest.raises(SystemExit, match="0"):
        run_study(participation.study, [*options, *(f"--set={change}" for change in small)])
    said = (tmp_path / "finding.md").read_text("utf-8")
    assert "system: At 100 %" in said and "CO₂ in t by" in said


def test_one_rate_says_nothing_of_saturation():
    assert "does not show" in saturation(means({0.0: 0, 1.0: 100}), means({0.0: 12.0, 1.0: 5.0}))
