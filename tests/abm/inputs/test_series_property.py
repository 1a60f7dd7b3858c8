"""Random series in random layouts come back as they were written; damaged files never crash the reader."""

import contextlib
import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from gridflock.abm.inputs.series import read_series
from gridflock.common.errors import InputError

ZONES = {
    "Europe/Berlin": ["2023-03-25", "2023-10-28"],
    "America/Chicago": ["2021-03-13", "2021-11-06"],
    "Australia/Adelaide": ["2022-04-02", "2022-10-01"],
    "Asia/Kolkata": ["2020-02-28", "2019-12-31"],
}
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%a %d %b %y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]


def time_columns(rng, index, step):
    """The columns, and whether they tell a repeated hour's passes apart without the order of the rows."""
    date, clock, wall = rng.choice(DATES), rng.choice(CLOCKS), index.tz_localize(None)
    stamp, dates = f"{date} {clock}", wall.strftime(date)
    minutes = (wall + step - wall.normalize()) // pd.Timedelta(minutes=1)
    return rng.choice(
        [
            ({"Timestamp": [time.isoformat() for time in index]}, True),
            ({"Local": wall.strftime(stamp), "Time (UTC)": index.tz_convert("UTC").strftime(stamp)}, True),
            ({"Date": dates, "Period": (index - index.normalize()) // step + 1}, True),
            ({"Time": wall.strftime(stamp)}, False),
            ({"Date": dates, "Time": wall.strftime(clock)}, False),
            ({"MTU": wall.strftime(stamp) + " - " + (wall + step).strftime(stamp)}, False),
            ({"Interval End": (index + step).strftime(stamp)}, False),
            ({"Date": dates, "Period Ending": [f"{m // 60:02}:{m % 60:02}" for m in minutes]}, False),
            ({name: getattr(wall, name.lower()) for name in ("Year", "Month", "Day", "Hour", "Minute")}, False),
        ]
    ), "dmy" if date.startswith("%d") else "mdy"


def random_file(seed):
    rng = random.Random(seed)
    zone, step = rng.choice(list(ZONES)), pd.Timedelta(minutes=rng.choice([15, 30, 60]))
    start = pd.Timestamp(rng.choice(ZONES[zone]), tz=zone)
    index = pd.date_range(start, start + pd.DateOffset(days=3), freq=step, inclusive="left")
    values = np.round(np.random.default_rng(seed).normal(0, 10 ** rng.randint(0, 5), len(index)), 2)
    (columns, any_order), date_order = time_columns(rng, index, step)
    group, point = rng.choice([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")])

    def spelled(numbers):
        return [f"{number:,.2f}".translate({ord(","): group, ord("."): point}) for number in numbers]

    frame = pd.DataFrame({name: list(cells) for name, cells in columns.items()} | {"Load [MW]": spelled(values)})
    options = {"zone": zone, "date_order": date_order}
    if rng.random() < 0.4:
        other = frame.assign(**{"Load [MW]": spelled(values + 1), "Region": "Nord"})
        frame, options["select"] = pd.concat([other, frame.assign(Region="Süd")]).sort_index(kind="stable"), "süd"
    if rng.random() < 0.3:
        frame = pd.concat([frame, frame.tail(5)])
    frame = frame.sample(frac=1, random_state=seed) if any_order else frame[:: rng.choice([1, 1, -1])]
    frame = frame[rng.sample(list(frame), frame.shape[1])]
    pad, case = rng.choice(["", " "]), rng.choice([str, str.upper, str.lower])
    lines = [[pad + case(str(cell)) + pad for cell in row] for row in [list(frame), *frame.to_numpy().tolist()]]
    lines.insert(rng.randrange(1, len(lines)), [])
    lines = rng.choice([[], [["Report 7"], []], [["# made by a meter"]]]) + lines + rng.choice([[], [["Total", "12"]]])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting).writerows(lines)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), options, index, values


def random_report(seed):
    """Days of 23 to 25 hours as a market reports them: a file each, with asides that are no data."""
    rng = random.Random(seed)
    zone, delimiter = rng.choice(list(ZONES)[:2]), rng.choice(",;\t|")
    start = pd.Timestamp(rng.choice(ZONES[zone]), tz=zone)
    index = pd.date_range(start, start + pd.DateOffset(days=3), freq="h", inclusive="left")
    values = pd.Series(np.round(np.random.default_rng(seed).normal(50, 30, len(index)), 2), index)
    date, area = rng.choice([*DATES, "%Y%m%d"]), rng.choice(["BZN|BE", "BE;1", "BE, 2", "BE"])
    unit, point = rng.choice(["EUR/MWh", "Kč/kWh", "円/kWh"]), rng.choice(".,")
    title = rng.choice(["{}", "Prices for {}", "Delivery day: {} (final)"])
    made = rng.choice([[], [["Generated 2019-01-15"]], [["2019-01-15 13:05"]]])
    layout, hour = rng.choice(["wide", "titled", "dated"]), rng.choice(["{}", "HE {}", "H{:02}"])
    typed, summed, files = rng.random() < 0.5, rng.random() < 0.5, {}
    for day, of_day in values.groupby(index.date):
        cells, written = [f"{value:.2f}".replace(".", point) for value in of_day], day.strftime(date)
        if layout == "wide":
            rows = [["Area", "Item", *(hour.format(n + 1) for n in range(len(cells)))]]
            rows += [[area, "Volume (MWh)", *reversed(cells)], [area, f"Price ({unit})", *cells]]
        else:
            rows = [["Date", "Hour", "Area", "Weather code", f"Price ({unit})"]]
            rows += [["Date", "HE", "String", "Integer", "Number"]] * typed
            rows += [[written, n + 1, area, n // 9, cell] for n, cell in enumerate(cells)]
            rows += [["Date", "Summary", "", "", "Price"], [written, "Peak", "", "", cells[0]]] * summed
            rows = rows if layout == "dated" else [row[1:] for row in rows[: 1 + typed + len(cells)]]
        text = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([*made, [title.format(written)], [], *rows])
        files[f"days/{day}.csv"] = text.getvalue()
    options = {"zone": zone, "date_order": "dmy" if date.startswith("%d") else "mdy", "select": "Price"}
    return files, options, values, unit


@pytest.mark.parametrize("seed", [*range(25), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(25, 150))])
def test_a_folder_of_random_daily_reports_reads_back(saved, seed):
    files, options, values, unit = random_report(seed)
    (folder,) = {saved(text, name).parent for name, text in files.items()}
    series = read_series(folder, **options)
    assert series.starts_ns.tolist() == values.index.as_unit("ns").asi8.tolist()
    assert (series.values.tolist(), series.unit) == (values.tolist(), unit)


@pytest.mark.parametrize("seed", [*range(80), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(80, 500))])
def test_a_random_layout_reads_back(saved, seed):
    content, options, index, values = random_file(seed)
    series = read_series(saved(content), **options)
    assert series.starts_ns.tolist() == index.as_unit("ns").asi8.tolist()
    assert series.values.tolist() == values.tolist()
    assert (series.unit, series.gaps) == ("MW", [])


@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(40, 400))])
def test_a_damaged_file_is_read_or_refused(saved, seed):
    content, options, *_ = random_file(seed)
    rng = random.Random(seed)
    damaged = bytearray(content[: rng.choice([60, 300, len(content)])])
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(damaged))
        damaged[at : at + rng.randint(0, 9)] = rng.choices(b'0123456789,;:."\n\t -+/ez\xb2', k=rng.randint(0, 4))
    with contextlib.suppress(InputError):
        series = read_series(saved(bytes(damaged)), **options)
        assert np.isfinite(series.values).all()
        assert (series.starts_ns[1:] >= series.ends_ns[:-1]).all()
