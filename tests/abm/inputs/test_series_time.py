"""Clock changes, gaps, uneven steps and resampling."""

import numpy as np
import pandas as pd
import pytest

from gridflock.abm.inputs.series import read_series
from gridflock.common.errors import InputError

ZONE = "America/New_York"
SPRING, AUTUMN = "2024-03-10", "2024-11-03"


def day_of(date, step="h", zone=ZONE):
    start = pd.Timestamp(date, tz=zone)
    return pd.date_range(start, start + pd.DateOffset(days=1), freq=step, inclusive="left")


def assert_counts_up(series, index):
    assert series.starts_ns.tolist() == index.as_unit("ns").asi8.tolist()
    assert series.values.tolist() == list(range(1, len(index) + 1))


def table(header, labels):
    return "\n".join([header, *(f"{label},{number}" for number, label in enumerate(labels, 1))])


@pytest.mark.parametrize("date", [SPRING, AUTUMN])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_unflagged_clock_changes(saved, date, step):
    index = day_of(date, step)
    wall, length = index.tz_localize(None), pd.Timedelta(index.freq)
    rising = table("time,x", wall)
    falling = "\n".join(["time,x", *reversed(rising.splitlines()[1:])])
    twice = rising + "\n" + rising
    by_the_clock_at_the_end = table("interval end,x", (index + length).tz_localize(None))
    for text in (rising, falling, twice, table("interval end,x", wall + length), by_the_clock_at_the_end):
        assert_counts_up(read_series(saved(text), zone=ZONE), index)


@pytest.mark.parametrize(
    ("date", "hours"),
    [
        (SPRING, [1, 2, *range(4, 25)]),
        (SPRING, [1, *range(3, 25)]),
        (SPRING, range(1, 24)),
        (AUTUMN, [1, 2, *range(2, 25)]),
        (AUTUMN, [1, *range(1, 25)]),
        (AUTUMN, [1, 2, "02X", *range(3, 25)]),
        (AUTUMN, [1, 2, 25, *range(3, 25)]),
        (AUTUMN, range(1, 26)),
    ],
)
def test_numbered_hours_across_a_clock_change(saved, date, hours):
    text = table("Date,Hour Ending,x", (f"{date},{hour}" for hour in hours))
    assert_counts_up(read_series(saved(text), zone=ZONE), day_of(date))


@pytest.mark.parametrize("date", ["2024-03-31", "2024-10-27"])
def test_settlement_periods_count_from_midnight(saved, date):
    index = day_of(date, "30min", "Europe/London")
    text = table("Date,Period,x", (f"{date},{period + 1}" for period in range(len(index))))
    assert_counts_up(read_series(saved(text), zone="Europe/London"), index)


@pytest.mark.parametrize("flag", ["Repeated Hour", "is_dst", "Time Zone"])
def test_a_flag_settles_shuffled_rows(saved, flag):
    index = day_of(AUTUMN)
    cells = {"Repeated Hour": ["Y" if n == 2 else "N" for n in range(25)], "is_dst": [bool(t.dst()) for t in index]}
    frame = pd.DataFrame(
        {"time": index.tz_localize(None), flag: cells.get(flag, index.strftime("%Z")), "x": range(1, 26)}
    )
    for seed in range(4):
        text = frame.sample(frac=1, random_state=seed).to_csv(index=False)
        assert_counts_up(read_series(saved(text), zone=ZONE), index)


def test_only_the_repeated_hour_is_labelled(saved):
    index = day_of(AUTUMN)
    labels = [f"{t:%Y-%m-%d %H:%M}" + (f" ({t:%Z})" if t.hour == 1 else "") for t in index]
    assert_counts_up(read_series(saved(table("time,x", labels)), zone=ZONE), index)


@pytest.mark.parametrize("filler", ["", "0"])
def test_a_filler_for_the_skipped_hour(saved, filler):
    index = day_of(SPRING)
    text = table("time,x", index.tz_localize(None)).replace(f"{SPRING} 03", f"{SPRING} 02:00:00,{filler}\n{SPRING} 03")
    assert_counts_up(read_series(saved(text), zone=ZONE), index)


def test_a_repeated_hour_given_once_leaves_a_filled_gap(saved):
    series = read_series(saved(table("time,x", day_of(AUTUMN, zone="UTC").tz_localize(None))), zone=ZONE)
    assert series.values[:4].tolist() == [1, 2, 2.5, 3]
    assert series.filled.sum() == 1


def test_short_gaps_follow_a_straight_line(saved):
    text = "time,x\n" + "".join(
        f"2024-04-13 0{h}:00Z,{v}\n" for h, v in [(0, 1), (1, 2), (4, 8), (5, "-"), (6, 9), (7, 9)]
    )
    series = read_series(saved(text))
    assert series.values.tolist() == [1, 2, 4, 6, 8, 8.5, 9, 9]
    assert [(gap.start.hour, gap.end.hour, gap.filled) for gap in series.gaps] == [(2, 4, True), (5, 6, True)]


def test_a_code_for_missing_values(saved):
    path = saved("time,x\n" + "".join(f"2024-04-13 0{h}:00Z,{v}\n" for h, v in enumerate([1, "-9999.0", 3, 4])))
    assert read_series(path, missing=[-9999]).values.tolist() == [1, 2, 3, 4]


def test_a_step_that_changes_is_no_gap(saved):
    index = day_of("2024-04-13", zone="UTC").append(day_of("2024-04-14", "15min", "UTC"))
    series = read_series(saved(table("time,x", index)))
    assert not series.gaps
    assert series.on(index[23], 2, 3600).tolist() == [24, 26.5]


def test_an_extra_stamp_is_weighted_by_its_length(saved):
    times = ["00:05", "00:10", "00:11", "00:15", "00:20", "00:25"]
    series = read_series(saved(table("interval ending,x", (f"2024-04-13 {time}Z" for time in times))))
    assert series.on(series.first, 5, 300) == pytest.approx([1, 2, (3 + 4 * 4) / 5, 5, 6])


def test_a_logger_whose_stamps_wander(saved):
    index = day_of("2024-04-13", "min", "UTC")[:100] + pd.to_timedelta(
        np.random.default_rng(0).integers(0, 4000, 100), "ms"
    )
    series = read_series(saved(table("time,x", index)))
    assert (series.step_s, series.gaps) == (60, [])


def test_a_running_total(saved):
    text = "time,register kWh\n" + "".join(f"2024-04-13 0{h}:00Z,{v}\n" for h, v in enumerate([100, 101, 103, 106]))
    assert read_series(saved(text), cumulative=True).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("step_s", [60, 600, 1200, 1800, 3600, 7200])
@pytest.mark.parametrize(("unit", "kwh_each"), [("kWh", 1), ("kW", 0.5), ("W", 0.0005), ("MWh", 1000)])
def test_resampling_keeps_the_energy(saved, step_s, unit, kwh_each):
    series = read_series(saved(table(f"time,x ({unit})", day_of("2024-04-13", "30min", "UTC"))))
    total_kwh, count = kwh_each * 48 * 49 / 2, 86400 // step_s
    assert series.to("kW").on(series.first, count, step_s).sum() * step_s / 3600 == pytest.approx(total_kwh)
    assert series.to("kWh").on(series.first, count, step_s).sum() == pytest.approx(total_kwh)


def test_whole_local_days(saved):
    index = pd.date_range(pd.Timestamp("2024-11-02 12:00", tz=ZONE), periods=70, freq="h")
    days = read_series(saved(table("time,x", index)), zone=ZONE).days()
    assert {str(date): len(values) for date, values in days.items()} == {AUTUMN: 25, "2024-11-04": 24}


def test_a_series_in_pandas_on_another_clock_and_in_another_unit(saved):
    hours = day_of(AUTUMN)
    series = read_series(saved(table("time,use (kWh)", hours)), zone=ZONE)
    assert series.to_pandas().to_dict() == dict(zip(hours, range(1, 26), strict=True))
    assert "25 values in kWh" in repr(series)
    assert series.on(f"{AUTUMN} 02:00", 2, 7200).tolist() == [4 + 5, 6 + 7]
    assert series.on(f"{AUTUMN} 04:00Z", 2, 1800).tolist() == [0.5, 0.5]
    with pytest.raises(InputError, match="no value for 2024-11-04 00:00"):
        series.on(series.first, 26, 3600)
    with pytest.raises(InputError, match="is in kWh, so it cannot be given in per MWh"):
        series.to("per MWh")
