"""The aggregator's options, in whole runs."""

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.agents.aggregator.bidding.signal import synthetic_signal
from gridflock.common.errors import InputError

PRICES = 40 + 35 * np.sin(np.arange(24) / 24 * 4 * np.pi)
SIGNAL = synthetic_signal(np.random.default_rng(0), 24)[::5].round(4)


@pytest.fixture(scope="module")
def hourly(quick):
    return quick.with_values({"time.step_minutes": 60, "households.ces_share": 0})


@pytest.fixture(scope="module")
def replay(hourly, tmp_path_factory):
    folder, changes = tmp_path_factory.mktemp("recorded"), {"market.mode": "replay"}
    files = {"energy_price": (PRICES, "h"), "regulation_price": (np.full(24, 12.0), "h"), "agc_signal": (SIGNAL, "10s")}
    for name, (values, step) in files.items():
        times = pd.date_range("2016-04-20", periods=len(values), freq=step, tz="Europe/Berlin")
        pd.Series(values, times.rename("time"), name="value").to_csv(folder / f"{name}.csv")
        changes[f"inputs.{name}"] = {"file": str(folder / f"{name}.csv"), "repeat": True}
    return hourly.with_values(changes)


def run(scenario, **changes):
    results = Simulation(scenario.with_values({key.replace("__", "."): value for key, value in changes.items()})).run()
    assert [name for name, check in results.summary["audit"]["checks"].items() if not check["passed"]] == []
    return results


def fleet_hours(results):
    return results.regulation[results.regulation.resource == "aggregator"]


def never_sold_twice(results):
    lent = results.batteries.merge(results.households, left_on="number", right_on="household", suffixes=("", "_"))
    lent = lent[(lent.role == "participant") & (lent.owner == "homes")]
    rated_mw = (lent.max_discharge_kw * lent.weight).groupby(lent.bus).sum() / 1000
    rows = results.storage[results.storage.owner == "aggregator"]
    return (rows.day_ahead_mw.abs() + rows.regulation_mw <= rows.bus.map(rated_mw) + 1e-6).all()


def test_a_run_records_its_splits_fairness_and_ageing(quick_run):
    s, summary = quick_run.splits, quick_run.summary
    share_kw = (s.weight * (s.level - s.floor) * 360).clip(0, s.limit_kw)
    assert s.power_kw.abs().to_numpy() == pytest.approx(share_kw.to_numpy(), abs=1e-6)
    assert set(quick_run.households.set_index("household").role[s.household]) == {"participant"}
    assert 0 < summary["fairness_jain_charge"] < summary["fairness_entropy_charge"] < 1
    assert summary["fleet_fade_percent"] > 0
    assert never_sold_twice(quick_run)


def test_replay_pays_the_recorded_prices_for_following_the_recorded_signal(replay):
    results = run(replay, aggregator__foresight="perfect", regulation__mileage_price=0.5)
    for column in ("price_day_ahead", "price_real_time"):
        assert results.buses.groupby("time")[column].agg(["min", "max"]).T.to_numpy() == pytest.approx(
            np.tile(PRICES, (2, 1))
        )
    assert results.ticks.fast_signal.to_numpy() == pytest.approx(SIGNAL, abs=1e-6)
    hours = fleet_hours(results)
    assert hours.credit.to_numpy() == pytest.approx((hours.award_mw * hours.score * 13.5).to_numpy())
    assert results.summary["fleet_regulation_score"] > 0.85
    assert results.system.converged.all()
    assert never_sold_twice(results)


def test_without_a_recorded_signal_a_replay_follows_the_systems_own(replay):
    files = replay.inputs.model_dump(exclude={"agc_signal"}, exclude_unset=True)
    settings = replay.model_dump(exclude={"inputs"}, exclude_unset=True)
    results = run(Scenario(**settings, inputs=files))
    assert results.ticks.fleet_request_mw.any()
    assert results.system.price_day_ahead.to_numpy() == pytest.approx(PRICES)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"time.tick_seconds": 4}, "moves every 10 s"), ({"aggregator.bidding": "offer"}, "clear no 'offer'")],
)
def test_what_a_recording_cannot_drive_is_refused(replay, changes, message):
    with pytest.raises(InputError, match=message):
        Simulation(replay.with_values(changes))


def test_replayed_arbitrage_buys_low_and_sells_high(replay):
    results = run(replay, aggregator__bidding="arbitrage")
    power_mw = results.storage[results.storage.owner == "aggregator"].groupby("time").power_mw.sum().to_numpy()
    assert PRICES[power_mw > 1e-6].max() < PRICES[power_mw < -1e-6].min()
    assert results.summary["aggregator_revenue"] == pytest.approx(-power_mw @ PRICES)


def test_a_late_fleet_is_disqualified_and_offers_no_more(replay):
    rules = {"regulation__disqualify_hours": 3, "regulation__disqualify_below": 0.8, "regulation__pay_rule": "wbs"}
    results = run(replay, time__days=2, aggregator__bidding="constant", aggregator__command_delay_s=90, **rules)
    hours = fleet_hours(results)
    assert (hours.credit > 0).tolist() == [True] * 3 + [False] * (len(hours) - 3)
    assert hours.time.dt.day.unique().tolist() == [20]


@pytest.mark.slow
def test_each_fault_lowers_the_score_and_the_next_offer(replay):
    base = replay.with_values({"time.days": 2, "aggregator.bidding": "constant"})
    sound = run(base)
    cuts = {"households__outages__per_day": 1, "households__outages__share": 0.5}
    for fault in ({"aggregator__command_delay_s": 30}, {"aggregator__offline_share": 0.3}, cuts):
        assert run(base, **fault).summary["fleet_regulation_score"] < sound.summary["fleet_regulation_score"] - 1e-3
    first, second = sound.fleet.itertuples()
    assert (first.offered_share, second.offered_share < 1) == (1, first.missed_mwh > 1e-9)
    assert second.wear_price_per_mwh != first.wear_price_per_mwh


@pytest.mark.slow
@pytest.mark.parametrize("bidding", ["hiems", "constant", "arbitrage", "peak-shaving"])
def test_a_fleet_can_schedule_itself_in_a_cleared_market(hourly, bidding):
    cheap = {f"households__{kind}__ageing__cost_per_kwh": 10 for kind in ("ups", "solar_battery")}
    case = "ieee30" if bidding == "peak-shaving" else "ieee14"  # one plant can serve all of the smaller case
    results = run(hourly, aggregator__bidding=bidding, grid__case=case, **cheap)
    rows = results.storage[results.storage.owner == "aggregator"]
    assert rows.day_ahead_mw.abs().sum() > 1
    assert (rows.regulation_mw.sum() > 1) == (bidding in ("hiems", "constant"))
    assert never_sold_twice(results)


@pytest.mark.slow
@pytest.mark.parametrize("weighting", ["hiems", "participation", "master-slave", "master-spill"])
def test_the_other_splits_run(hourly, weighting):
    assert run(hourly, aggregator__weighting=weighting).summary["fleet_regulation_score"] > 0.5


@pytest.mark.slow
def test_own_weights_are_named_in_the_scenario(hourly, tmp_path):
    (file := tmp_path / "mine.py").write_text("def by_size(fleet, charging):\n    return fleet.capacity_kwh\n")
    own = run(hourly, aggregator__weighting="by_size", aggregator__weighting_file=str(file))
    built_in = run(hourly, aggregator__weighting="capacity")
    assert own.summary["aggregator_revenue"] == pytest.approx(built_in.summary["aggregator_revenue"], rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.mode": "replay"}, "inputs.energy_price.file"),
        ({"aggregator.foresight": "perfect", "aggregator.bidding": "hiems"}, "only recorded prices"),
        ({"aggregator.alpha": 1}, "alpha: it has no effect"),
        ({"aggregator.price_scenarios": 5}, "price_scenarios: it has no effect"),
        ({"aggregator.weighting": "capcity"}, "Did you mean 'capacity'"),
        ({"aggregator.weighting": "mine", "aggregator.weighting_file": "nowhere.py"}, "nowhere"),
        ({"aggregator.bidding": "hiems", "market.storage_mode": "grid"}, "schedules itself"),
    ],
)
def test_keys_that_cannot_apply_are_refused(hourly, changes, message):
    with pytest.raises(InputError, match=message):
        Simulation(hourly.with_values(changes))
