"""The studies `vpp` and `offers`."""

import datetime
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import Scenario
from gridflock.experiments.cases import offers
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch
from gridflock.experiments.sweeps.sampling.design import Sampling
from gridflock.experiments.sweeps.sampling.estimates import Jackknife

QUICK = "time.step_minutes=60 time.with_ticks=false households.count=100 market.gap=0.02 market.lookahead_h=0"


def study(*arguments, changes=QUICK):
    with pytest.raises(SystemExit) as stop:
        launch(app, ["study", *map(str, arguments), *(f"--set={each}" for each in changes.split())])
    return stop.value.code


def test_a_years_guarantee_sets_good_days_against_bad_ones():
    """Two days stand for 183 each. One owner gains 3 and loses 1, and the other gains 1 and loses 2."""
    scenario, days = Scenario.load("vpp"), [datetime.date(2016, 1, 5), datetime.date(2016, 7, 5)]
    jackknife = Jackknife(Sampling(start=datetime.date(2016, 1, 1), days=366, warm_up_days=1, seed=0), days)

    def year(gains):
        runs = []
        for gain in np.array(gains, dtype=float):
            made_up = (-gain).clip(min=0)
            homes = dict.fromkeys(offers._GROWING.split(), np.zeros(2)) | {"battery_annuity": np.ones(2)}
            homes |= {"homes": [10, 10], "role": ["participant"] * 2, "battery": ["solar"] * 2}
            homes |= {"earnings": gain + made_up, "guarantee": made_up}
            figures = f"{offers._CUSTOMERS} system_cost event_paid cost_shift"
            money = {"aggregator_profit": -10 * made_up.sum()}
            runs.append({"summary": dict.fromkeys(figures.split(), 0.0) | money | {"flags": []}, "homes": homes})
        return offers._year(scenario, runs, jackknife)

    found = SimpleNamespace(**offers.effects(year([[3, 1], [-1, -2]]), year([[0, 0], [0, 0]]), jackknife).value)
    assert (found.owner_gain_before_guarantee, found.owner_gain) == approx((183 / 2, 183))
    assert found.least_owner_gain_before_guarantee == approx(-183)
    assert (found.aggregator, found.owners) == approx((-1830, 3660))


@pytest.mark.slow
def test_under_vpp_no_owner_loses_and_nor_does_the_aggregator(tmp_path):
    arguments = "vpp", "--sample-days", 12, "--workers", 1, "--runs", tmp_path / "runs"
    assert study(*arguments, "--out", tmp_path / "out") == 0
    parties = pd.read_csv(tmp_path / "out" / "parties.csv", index_col=0).iloc[:, 0]
    assert parties["aggregator"] > 0 and parties.drop("total").sum() == approx(parties["total"], abs=2)
    tests = pd.read_csv(tmp_path / "out" / "tests.csv", index_col=0).iloc[:, 0]
    homes = 0.05 * 0.3 * 1000 * 116 / (7000 / 8760)  # of a mean load of about 116 MW
    assert tests["pay for events"] == approx(homes * (225 + 50) * 13.5 * 0.8 * 0.95 / 3, rel=0.05)
    assert 0 <= tests["avoided capacity"] < 100 * homes * 5  # no more than the batteries' rating
    finding, page = ((tmp_path / "out" / name).read_text("utf-8") for name in ("finding.md", "report.html"))
    assert "and +" in finding.partition("for the owner who does worst")[0][-12:]
    assert 'href="viewer.html"' in page and "EventCall" in (tmp_path / "out" / "viewer.html").read_text("utf-8")

    (first, *_) = stored = sorted((tmp_path / "runs").glob("*.json"))
    assert len(stored) == 24 and json.loads(first.read_bytes())["summary"]["audit"]["passed"]
    written = [file.stat().st_mtime_ns for file in stored]
    assert study(*arguments, "--out", tmp_path / "again") == 0
    assert [file.stat().st_mtime_ns for file in stored] == written


@pytest.mark.slow
def test_the_study_of_offers_pays_owners_most_for_capacity(tmp_path):
    arguments = "offers", "--rates", 1, "--sample-days", 7, "--workers", 1, "--capacity-cost", 0, "--out", tmp_path
    assert study(*arguments, changes=f"{QUICK} households.policy=self_consumption") == 0
    rows = pd.read_csv(tmp_path / "effects.csv").query("figure == 'owner_gain'")
    for _, gains in rows.set_index("offer").groupby("metering").value:
        assert gains["capacity pay"] > gains["energy pay"] > gains["market alone"] >= 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("vpp --scenario ieee14", "must be 'stacked'"),
        ("vpp --sample-days 4", "at least 6"),
        ("offers --rates 0", "--rates"),
    ],
)
def test_a_study_of_an_offer_refuses_what_it_cannot_judge(arguments, words, tmp_path, capsys):
    assert study(*arguments.split(), "--out", tmp_path / "out", changes="") == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()
