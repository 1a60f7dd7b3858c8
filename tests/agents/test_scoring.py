import json
from pathlib import Path

import numpy as np
import pytest

from gridflock.agents import performance_score
from gridflock.agents.aggregator.fairness import entropy_index, jain_index
from gridflock.agents.aggregator.sharing import break_even_share, net_present_value, owner_incomes
from gridflock.agents.iso.regulation.desk import RegulationSettings, Standing, hourly_pay
from gridflock.agents.iso.regulation.scoring import mileage, score_hour
from gridflock.common.errors import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"
WBS = json.loads((EXAMPLES / "wbs-examples.json").read_text())
SERVICES = {case["id"]: case for case in json.loads((EXAMPLES / "services-examples.json").read_text())["cases"]}
SECONDS = np.arange(390) * 10.0


def u(t):
    terms = SERVICES["score_delayed"]["inputs"]["terms"]
    return sum(size * np.sin(2 * np.pi * t / period + phase) for size, period, phase in terms)


RESPONSES = {
    "u(t)": u(SECONDS),
    "0.5*u(t)": 0.5 * u(SECONDS),
    "1.2*u(t)": 1.2 * u(SECONDS),
    "u(t-10)": u(SECONDS - 10),
    "u(t-60)": u(SECONDS - 60),
    "0": np.zeros(390),
    "0.1": np.full(390, 0.1),
    "clip(u(t),-0.3,0.3)": u(SECONDS).clip(-0.3, 0.3),
    "-u(t)": -u(SECONDS),
}
SIGNAL = u(SECONDS[:360])


@pytest.mark.parametrize("mode", ["pjm", "paper"])
@pytest.mark.parametrize("case", ["score_perfect_scaled", "score_delayed", "score_flat_clipped_inverted"])
def test_worked_scores(case, mode):
    for response, expected in SERVICES[case]["expected"].items():
        assert vars(performance_score(SIGNAL, RESPONSES[response], mode)) == pytest.approx(expected[mode], abs=1e-6)


@pytest.mark.parametrize("mode", ["pjm", "paper"])
def test_flat_signals(mode):
    case = SERVICES["score_flat_signal"]
    for (signal, response), expected in zip(
        case["inputs"]["constant_signal_response_pairs"], case["expected"], strict=True
    ):
        score = performance_score(np.full(360, signal), np.full(390, response), mode)
        assert score.score is None if expected[mode] is None else vars(score) == pytest.approx(expected[mode], abs=1e-6)


def test_the_whole_hour_score():
    assert performance_score(SIGNAL, RESPONSES["0.5*u(t)"], "wbs").score == pytest.approx(2.5 / 3)
    late = performance_score(SIGNAL, RESPONSES["u(t-60)"], "wbs")
    assert (late.correlation, late.delay) == pytest.approx((1, 0.8))
    assert performance_score(SIGNAL, RESPONSES["0.1"], "wbs").score == 0
    assert performance_score(np.ones(360), np.ones(360), "wbs").score == 1


@pytest.mark.parametrize(
    ("signal", "response", "message"),
    [(SIGNAL[:-1], SIGNAL, "359 samples"), (SIGNAL, np.zeros(391), "391 samples"), (SIGNAL, SIGNAL * np.nan, "finite")],
)
def test_bad_samples_are_refused(signal, response, message):
    with pytest.raises(InputError, match=message):
        performance_score(signal, response)


def test_both_rules_of_pay():
    given, expected = SERVICES["settlement"]["inputs"], SERVICES["settlement"]["expected"]
    terms = given["rmccp"], given["rmpcp"], given["mileage_ratio"]
    credits = [given["R_mw"] * hourly_pay(RegulationSettings(), score, *terms) for score in given["scores"]]
    assert credits == pytest.approx(expected["credit"])
    (case,) = WBS["regulation"]
    assert mileage(case["output_mw"]) == case["mileage"]
    terms = case["score"], case["capacity_price"], case["mileage_price"], case["mileage"]
    assert hourly_pay(RegulationSettings(pay_rule="wbs"), *terms) == pytest.approx(case["credit"])


def test_disqualification_waits_for_a_full_window_and_lasts():
    standing = Standing(RegulationSettings())
    for score in [0.39] * 99 + [None] * 5:
        standing.add(score)
    assert standing.qualified
    for score in [0.39] + [1.0] * 200:
        standing.add(score)
        assert not standing.qualified


@pytest.mark.parametrize("case", WBS["fairness"])
def test_fairness_indices(case):
    assert (jain_index(case["y"]), entropy_index(case["y"])) == pytest.approx((case["jain"], case["entropy_index"]))


def test_the_published_npv_table_to_the_cent():
    revenue = WBS["npv"][0]["annual_revenue"]
    npv = {p: float(net_present_value(owner_incomes(revenue, p / 10, np.ones(1000))[0], 200)) for p in range(1, 11)}
    published = [-116.07, -32.14, 51.80, 135.73, 219.66, 303.59, 387.53, 471.46, 555.39, 639.32]
    assert [round(value, 2) for value in npv.values()] == published
    for case in WBS["npv"]:
        assert npv[round(10 * case["share"])] == pytest.approx(case["npv"], abs=1e-6)
    assert break_even_share(revenue / 1000, 200) == pytest.approx(0.2383, abs=5e-5)


@pytest.mark.parametrize("mode", ["pjm", "paper", "wbs"])
def test_a_later_response_never_scores_higher(mode):
    seconds = np.arange(0, 3600, 2.0)
    scores = [score_hour(u(seconds), u(seconds - delay_s), mode) for delay_s in range(0, 52, 2)]
    assert (np.diff(scores) <= 1e-9).all() and scores[1] < 1
