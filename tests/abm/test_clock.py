import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.simbench import simbench_on, simbench_year


def clock(**time):
    return Clock(Scenario(time=time).time, lookahead_h=6)


@pytest.mark.parametrize(("start", "intervals"), [("2016-03-27", 92), ("2016-10-30", 100), ("2016-06-01", 96)])
def test_a_market_day_follows_the_local_clock(start, intervals):
    times = pd.DatetimeIndex([now.start for now in clock(start=start)])
    assert len(times) == intervals
    assert set(np.diff(times)) == {pd.Timedelta(minutes=15)}


def test_a_half_hour_clock_change_is_refused():
    with pytest.raises(InputError, match="whole number of hours"):
        clock(start="2016-10-02", zone="Australia/Lord_Howe")


def test_the_shipped_year_is_evenly_spaced_through_both_clock_changes():
    index = simbench_year().index
    assert len(index) == 35_136
    assert set(np.diff(index)) == {pd.Timedelta(minutes=15)}


def test_the_shipped_year_keeps_its_own_instants():
    laid = simbench_on("grid", pd.Timestamp("2016-01-01", tz="Europe/Berlin"), 35_136, 15)
    np.testing.assert_allclose(laid[:, 0], simbench_year()["grid"])


def test_a_longer_step_keeps_the_energy():
    start = pd.Timestamp("2016-05-01", tz="Europe/Berlin")
    assert simbench_on("home", start, 24, 60).mean() == pytest.approx(simbench_on("home", start, 288, 5).mean())


def test_another_year_and_zone_take_the_same_weekday_and_local_time():
    wednesday = simbench_on("solar", pd.Timestamp("2016-04-20", tz="Europe/Berlin"), 96, 15)
    np.testing.assert_array_equal(
        simbench_on("solar", pd.Timestamp("2022-04-20", tz="America/Denver"), 96, 15), wednesday
    )


def test_a_short_step_follows_a_line_and_keeps_each_quarter_hours_mean():
    start = pd.Timestamp("2016-06-12", tz="Europe/Berlin")
    fine, quarters = simbench_on("grid", start, 288, 5)[:, 0], simbench_on("grid", start, 96, 15)[:, 0]
    np.testing.assert_allclose(fine.reshape(-1, 3).mean(axis=1), quarters)
    assert np.abs(np.diff(fine)).max() < 0.7 * np.abs(np.diff(quarters)).max()
