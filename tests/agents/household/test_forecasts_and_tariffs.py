import dataclasses

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario
from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.forecasts import FORECASTERS, forecast, learned, predict, previous_day
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.retailer.billing import PeriodCharges, total_bill
from gridflock.agents.retailer.meters import Meters, Span
from gridflock.agents.retailer.tariffs import TariffSettings, retail_rates, tariff_of
from gridflock.common.errors import InputError

DAY = Day(0, pd.Timestamp("2016-04-20", tz="Europe/Berlin"), 0, 24, 2, 1)


def noisy_days(days, series=40):
    shape = 5 + 2 * np.sin(np.arange(24 * days) * np.pi / 12)
    return shape + np.random.default_rng(0).normal(0, 0.5, (series, 24 * days))


@pytest.mark.parametrize("name", [*FORECASTERS, "perfect"])
def test_only_the_perfect_forecast_sees_the_future(name):
    pool = Pool.plain(noisy_days(33, 3).T, 30 * 24)
    other = dataclasses.replace(pool, values=pool.values + (np.arange(33 * 24) >= 30 * 24)[:, None])
    bands = (forecast(name, each, DAY).at(1.96) for each in (pool, other))
    assert np.array_equal(*bands) == (name != "perfect")


def test_the_learned_forecast_averages_noise_away_and_its_band_covers_about_95_percent():
    past, held_out = np.split(noisy_days(29), [28 * 24], axis=1)
    simple, fitted = (predict(each, past, 24, 24).errors(held_out) for each in (previous_day, learned))
    assert simple["rmse"] == pytest.approx(0.5 * 2**0.5, rel=0.06)
    assert 0.48 < fitted["rmse"] < 0.56
    assert fitted["mae"] == pytest.approx(fitted["rmse"] * (2 / np.pi) ** 0.5, rel=0.05)
    assert 0.91 < fitted["coverage"] < 0.97


def test_the_band_follows_the_last_days_errors_and_solar_stays_dark_at_night():
    past = np.array([[0, 0.1, 0.5, 0, 0, 0.5, 0.7, 0]])
    band, spread = predict(previous_day, past, 4, 4, "solar"), np.std([0, 0.4, 0.2, 0], ddof=1)
    assert band.at(1.96)[0] == pytest.approx([0, min(0.65 + 1.96 * spread, 1), 1, 0])
    assert band.at(-1.96)[0] == pytest.approx([0, 0.65 - 1.96 * spread, 0.85 - 1.96 * spread, 0])


def test_a_critical_price_replaces_the_normal_one_in_the_dearest_hours_only():
    wholesale = np.full((1, 26), 30.0)
    wholesale[0, [8, 18, 19, 25]] = 70, 90, 60, 500
    buy, sell = retail_rates(TariffSettings(kind="critical_peak", network_charge_per_kwh=0), wholesale, DAY)
    assert list(buy[0, [7, 8, 17, 18, 19, 25]]) == [0.04, 0.6, 0.12, 0.6, 0.12, 0.04]
    assert list(sell[0, [7, 25]]) == [0.03, 0.04]


def test_peak_hours_and_billing_periods_follow_the_local_clock():
    long_day = Day(0, pd.Timestamp("2021-10-31", tz="Europe/Berlin"), 0, 25, 2, 1)
    buy, _ = retail_rates(TariffSettings(kind="time_of_use", peak_hours=17), np.zeros((1, 27)), long_day)
    assert buy.argmax() == 18
    for period, changes in (("hour", list(range(26))), ("day", [24]), ("month", [24])):
        tariff = tariff_of(TariffSettings(demand_charge_per_kw=1, billing_period=period))
        numbers = tariff._calendar(pd.date_range(long_day.start, periods=27, freq="h"), 1.0).number
        assert list(np.flatnonzero(np.diff(numbers))) == changes


def test_meters_read_step_by_step_add_up_to_the_bill_of_each_period():
    net, period = np.random.default_rng(1).normal(1, 2, (3, 12)), np.repeat([7, 8, 9], 4)
    meters, charges = Meters(3), PeriodCharges(block_kwh=2, block_extra_per_kwh=0.3, demand_per_kw=2)
    tariff = tariff_of(
        TariffSettings(kind="inclining_block", block_kwh=2, block_extra_per_kwh=0.3, demand_charge_per_kw=2)
    )
    calendar = tariff._calendar(pd.date_range("2021-01-07", periods=12, freq="6h"), 0.5)
    for step, kw in enumerate(net.T):
        meters.read(kw, Span(tariff._rules, calendar[step : step + 1], 0.2, 0.05, 0.5))
    taken = net.clip(min=0).reshape(3, 3, 4)
    due = 0.1 * taken.sum(2) + 0.3 * (0.5 * taken.sum(2) - 2).clip(min=0) + 2 * taken.max(2)
    assert meters.total == pytest.approx(due.sum(1) + 0.025 * net.clip(max=0).sum(1))
    assert meters.total == pytest.approx(total_bill(net, 0.2, 0.05, 0.5, charges, period))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tariff.kind": "time_of_use", "tariff.peak_hours": [24]}, "peak_hours"),
        ({"tariff.kind": "time-of-use"}, "Did you mean 'time_of_use'"),
        ({"households.policy": "mcp"}, "Did you mean 'mpc'"),
        ({"households.feeder.case": "case33"}, "Did you mean 'case33bw'"),
        ({"households.feeder.power_factor": 0.5}, "at least 0.8"),
    ],
)
def test_a_value_that_is_not_known_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Scenario().with_values(changes)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def yours(price, hour): return 1", "has no function 'mine'"),
        ("def mine(price, hour): return 1 / 0", "mine fails: ZeroDivisionError"),
        ("def mine(price, hour): return [1, 2]", r"each of its 26 hours.*returned \[1, 2\]"),
        ("def mine(price, hour): return float('nan')", "must return a finite price"),
    ],
)
def test_a_faulty_tariff_of_ones_own_is_named(tmp_path, code, message):
    (file := tmp_path / "tariff.py").write_text(code)
    with pytest.raises(InputError, match=message):
        retail_rates(TariffSettings(kind="mine", kind_file=str(file)), np.full((1, 26), 40.0), DAY)
