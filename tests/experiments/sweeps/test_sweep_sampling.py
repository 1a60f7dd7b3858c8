import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.last_day import run_to_last_day
from gridflock.abm.results.incidence import split
from gridflock.experiments.sweeps import load_sweep, run_sweep
from gridflock.experiments.sweeps.running.job import Outcome
from gridflock.experiments.sweeps.sampling.design import Sampling, stratum
from gridflock.experiments.sweeps.sampling.estimates import Jackknife

RATE = "households.participation"
YEAR = Sampling.of(Scenario())
SIZES = Counter(map(stratum, YEAR.dates))


def last_day(scenario):
    return scenario.time.start + datetime.timedelta(days=scenario.time.days - 1)


def by_stratum(scenario):
    """Figures that are the same on all days of a stratum, so that any sample gives the year exactly."""
    (season, weekend), rate = stratum(last_day(scenario)), scenario.households.participation
    summary = {
        "system_cost": (100 + 10 * season - 30 * weekend) * (1 - 0.1 * rate),
        "load_mwh": 5 + season,
        "price_day_ahead": 20 + season,
        "frequency_rms_mhz": 1 + 2 * weekend,
        "peak_generation_mw": 7 + season,
        "flags": [],
    }
    return Outcome("ok", summary=summary)


def test_24_days_are_four_weekdays_and_two_at_weekends_in_each_season_and_hold_every_smaller_sample():
    days = YEAR.draw(24)
    assert Counter(map(stratum, days)) == {own: 2 if own[1] else 4 for own in SIZES}
    assert YEAR.draw(7) == days[:7] and sorted(YEAR.draw(366)) == YEAR.dates
    assert {stratum(day)[0] for day in days[:4]} == {0, 1, 2, 3}


@pytest.mark.parametrize("count", [2, 3, 4, 5, 9, 16, 100])
def test_the_weights_make_a_year_and_every_day_has_a_companion(count):
    weights, groups = YEAR.weights(YEAR.draw(count))
    assert weights.sum() == pytest.approx(366)
    assert min(Counter(groups).values()) >= 2


def test_the_jackknife_of_a_total_is_the_textbooks_stratified_interval():
    from scipy import stats

    days = YEAR.draw(24)
    values = pd.Series(np.random.default_rng(0).normal(size=24))
    found = values.groupby([stratum(day) for day in days].__getitem__).agg(["var", "count"])
    parts = np.array([SIZES[own] ** 2 * row["var"] / row["count"] for own, row in found.iterrows()])
    freedom = parts.sum() ** 2 / (parts**2 / (found["count"] - 1)).sum()
    jackknife = Jackknife(YEAR, days)
    half = jackknife.half_width(jackknife.weights @ values.to_numpy()[:, None])
    assert half == pytest.approx(stats.t.ppf(0.975, freedom) * parts.sum() ** 0.5)


def test_the_interval_covers_a_made_up_years_total_in_about_95_percent_of_draws():
    rng, covered = np.random.default_rng(1), 0
    year = {day: np.cos(n / 58) - stratum(day)[1] + rng.normal() for n, day in enumerate(YEAR.dates)}
    for seed in range(200):
        days = YEAR.model_copy(update={"seed": seed}).draw(24)
        jackknife = Jackknife(YEAR, days)
        totals = jackknife.weights @ np.array([[year[day]] for day in days])
        covered += abs(totals[0, 0] - sum(year.values())) <= jackknife.half_width(totals)[0]
    assert 184 <= covered <= 198


@pytest.mark.usefixtures("no_report")
def test_each_kind_of_figure_is_weighted_to_the_year_and_days_can_be_added(engine, tiny, tmp_path, monkeypatch):
    monkeypatch.setattr("gridflock.experiments.sweeps.plan.Simulation", lambda scenario: None)
    engine.instead = by_stratum
    run_sweep(tiny, {RATE: [0, 1]}, tmp_path, sample_days=4)
    sweep = run_sweep(Scenario.load(tmp_path), {RATE: [0, 1]}, tmp_path, sample_days=16)
    assert len(engine.ran) == 32 and len({seed for _, seed in engine.ran}) == 16
    assert sweep.runs.groupby(RATE).day.agg(set).tolist() == [set(YEAR.draw(16))] * 2
    season, weekend = np.array([stratum(day) for day in YEAR.dates]).T
    effects = pd.read_csv(tmp_path / "effects.csv").query(f"`{RATE}` == 1").set_index("figure")
    cost = (100 + 10 * season - 30 * weekend).sum()
    assert effects["mean"].to_dict() == pytest.approx(
        {
            "system_cost": 0.9 * cost,
            "load_mwh": (5 + season).sum(),
            "price_day_ahead": np.average(20 + season, weights=5 + season),
            "frequency_rms_mhz": np.mean((1 + 2 * weekend) ** 2) ** 0.5,
            "peak_generation_mw": 10,
        }
    )
    assert effects.loc["system_cost", ["effect_low", "effect_high"]].tolist() == pytest.approx([-0.1 * cost] * 2)
    assert np.isnan(effects.mean_high.peak_generation_mw) and effects.days.system_cost == 16
    for changes, words in (({}, "needs --sample-days"), ({"sample_days": 4, "warm_up_days": 2}, "warm-up days were 1")):
        with pytest.raises(InputError, match=words):
            run_sweep(tiny, {RATE: [0, 1]}, tmp_path, **changes)


@pytest.mark.usefixtures("no_report")
def test_a_day_that_failed_at_one_setting_counts_in_neither_side_of_the_effect(engine, tiny, tmp_path):
    def outcome(scenario):
        day, rate = last_day(scenario), scenario.households.participation
        failed = rate and day == YEAR.draw(2)[0]
        return Outcome("failed") if failed else Outcome("ok", summary={"system_cost": day.toordinal() - rate})

    engine.instead = outcome
    effect = run_sweep(tiny, {RATE: [0, 1]}, tmp_path, sample_days=3, seeds=2).effects.iloc[1]
    assert (effect.pairs, effect.days, effect.effect) == (4, 2, pytest.approx(-366))


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"sample_days": 1}, "from 2 to 366"),
        ({"time.days": 30}, {"sample_days": 31}, "from 2 to 30"),
        ({}, {"warm_up_days": 1}, "Give --sample-days"),
        ({"households.adoption.review_share": 0.1}, {"sample_days": 4}, "review_share"),
        ({"households.outages.start_h": 3}, {"sample_days": 4}, "every sampled day"),
        ({"inputs.system_load.file": "load.csv"}, {"sample_days": 4}, "To sample another period"),
    ],
)
def test_what_cannot_be_sampled_is_refused_before_any_run(
    tiny, write_load, tmp_path, monkeypatch, changes, options, words
):
    monkeypatch.chdir(write_load(tmp_path / "load.csv").parent)
    with pytest.raises(InputError, match=words):
        run_sweep(tiny.with_values(changes), {RATE: [0, 1]}, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "keys", [{"from_date": "2019-05-03"}, {"repeat": True}, {"repeat": True, "from_date": "2019-05-09"}]
)
def test_a_sampled_day_gets_the_data_that_it_has_in_the_whole_run(tiny, tmp_path, keys):
    hours = pd.date_range("2019-05-01", periods=24 * 40, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": hours, "load_mw": 100 + np.arange(len(hours))}).to_csv(tmp_path / "load.csv", index=False)
    whole = tiny.with_values({"time.days": 30, "inputs.system_load": {"file": tmp_path / "load.csv", **keys}})
    sampled = Sampling.of(whole).scenario_of(whole, 0, whole.time.start + datetime.timedelta(days=20))
    long, short = (gather_inputs(each, Clock(each.time, 0)).system_load for each in (whole, sampled))
    assert short.window(24, 24).tolist() == long.window(20 * 24, 24).tolist()


@pytest.mark.slow
def test_the_warm_up_and_the_last_day_add_up_to_the_run(tiny):
    scenario = tiny.with_values({"households.contract": "stacked", "households.vehicles.share": 0.2})
    last = run_to_last_day(simulation := Simulation(scenario.with_values({"time.days": 2})))
    both = simulation.results
    for name in ("load_mwh", "running_cost", "aggregator_profit"):
        assert 0 < abs(last.summary[name]) != abs(both.summary[name])
    day = both.generators[both.generators.time.dt.date == last.scenario.time.start]
    assert last.summary["running_cost"] == pytest.approx(day.running_cost.sum())
    assert sum(split("gain", last.summary).values()) == pytest.approx(-last.summary["system_cost"])
    homes, ledger = last.households, last.ledger
    received = ledger.amount[ledger.payee == "homes"].sum() - ledger.amount[ledger.payer == "homes"].sum()
    assert ((homes.earnings - homes.bill) * homes.homes).sum() == pytest.approx(received)
    b = last.batteries
    assert (b.end_kwh - b.start_kwh).tolist() == pytest.approx(
        (b.eta_charge * b.charged_kwh - b.discharged_kwh / b.eta_discharge - b.lost_kwh).tolist(), abs=1e-6
    )
    assert homes.battery_annuity.sum() == pytest.approx(both.households.battery_annuity.sum() / 2)


@pytest.mark.slow
def test_a_real_sample_from_a_users_file_splits_its_effect_and_reports_it(tiny, write_load, tmp_path):
    period = {"time.start": "2016-04-02", "time.days": 28, "inputs.system_load.file": write_load(tmp_path / "load.csv")}
    run_sweep(tiny.with_values(period), {RATE: [0, 1]}, tmp_path / "out", sample_days=2, workers=1, keep=["system"])
    sweep = load_sweep(tmp_path / "out")
    effect = sweep.effects.query("figure == 'system_cost'").effect.iloc[1]
    parts = sweep.splits.query(f"`{RATE}` == 1 and part != 'total'").groupby("split").effect.sum()
    assert parts.to_dict() == pytest.approx({"cost": effect, "gain": -effect})
    assert (sweep.table("system").time.dt.date == sweep.table("system").day).all()
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "the 28 days from 2016-04-02" in page and "Who gains and who pays" in page
