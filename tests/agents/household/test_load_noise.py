import numpy as np
from pytest import approx

from gridflock.agents.forecasting.profiles import Pool


def noisy(per_hour):
    return Pool.plain(np.ones((5000 * per_hour, 3)), 24 * per_hour).noisy(0.3, per_hour, np.random.default_rng(0))


def test_noise_keeps_the_energy_and_has_its_spread_and_no_two_series_share_it():
    values = noisy(1).window(0, 4000)
    assert values.mean() == approx(1, abs=0.01)
    assert np.log(values).std() == approx(0.3, abs=0.01)
    assert np.abs(np.corrcoef(values) - np.eye(len(values))).max() < 0.1


def test_an_hour_has_one_factor_at_any_step_and_in_any_window():
    hourly, quarters = noisy(1), noisy(4)
    assert quarters.window(-8, 40) == approx(hourly.window(-2, 10).repeat(4, axis=1))
    assert hourly.at(5) == approx(hourly.window(-2, 10)[:, 7])
