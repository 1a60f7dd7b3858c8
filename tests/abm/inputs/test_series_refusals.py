"""What is ambiguous or broken is refused with its place, its cause and the setting that settles it."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridflock.abm.inputs import limits
from gridflock.abm.inputs.series import read_series
from gridflock.common.errors import InputError

UTC = {"zone": "UTC"}


def rows(*lines, header="time,x"):
    return "\n".join([header, *lines]) + "\n"


def hourly(*cells, header="time,x", date="2024-04-13", first=0):
    delimiter = ";" if ";" in header else ","
    return rows(*(f"{date} {first + hour:02}:00{delimiter}{cell}" for hour, cell in enumerate(cells)), header=header)


ENDING = rows(*(f"{t},1" for t in pd.date_range("2024-04-13 01:00", periods=24, freq="h")))
SHUFFLED = rows(*(f"2024-11-03 0{hour}:00,{n}" for n, hour in enumerate([4, 1, 0, 5, 2, 1, 6, 3])))


@pytest.mark.parametrize(
    ("text", "options", "message", "remedy"),
    [
        (hourly(1, 2), {}, r"line 2: .*no time zone.*--zone", UTC),
        (
            hourly(1, 2, date="01/02/2024"),
            UTC,
            r"line 2: .*day first or the month first.*--date-order",
            {"date_order": "dmy"},
        ),
        (hourly("1,2", "3,4", header="time,a,b"), UTC, r"several columns.*'a', 'b'.*--column", {"column": "b"}),
        (
            hourly("A,1", "A,2", header="time,zone,x") + hourly("B,3", "B,4", header=""),
            UTC,
            r"'A', 'B'.*--select",
            {"select": "B"},
        ),
        (hourly("A,1", "A,2", "B,3", "B,4", header="time,meter,x"), UTC, r"several series.*--select", {"select": "A"}),
        (
            hourly(1, 2, 3, "", "", "", 7, 8),
            UTC,
            r"line 8: a long gap.*03:00:00 to.*06:00.*--max-gap-h",
            {"max_gap_h": 3},
        ),
        (
            hourly("1.234", "2.500", header="time;x"),
            UTC,
            r"line 2: .*decimals or thousands.*--decimal",
            {"decimal": ","},
        ),
        (hourly('"1,234"', '"2,500"'), UTC, r"line 2: .*decimals or thousands.*--decimal", {"decimal": "."}),
        (ENDING, UTC, r"line 2: .*may mark the end.*--stamps", {"stamps": "end"}),
        (
            rows("2024-04-13,1,5", "2024-04-13,2,6", header="date,hour,x"),
            UTC,
            r"start or end.*--stamps",
            {"stamps": "end"},
        ),
        (
            hourly(1, 2, 3, 4, date="2024-03-10"),
            {"zone": "America/New_York"},
            r"line 4: .*does not exist.*--zone",
            {"zone": "UTC-5"},
        ),
        (
            hourly(*(f"2024-04-14 0{h}:00,1" for h in (0, 1)), header="a,b,x"),
            UTC,
            r"--time-column",
            {"time_column": "b"},
        ),
        (hourly(*range(9000, 9012), header="time,kWh"), UTC, r"running total.*--cumulative", {"cumulative": True}),
        (
            rows("1", "2", header="x"),
            UTC,
            r"no dates or times.*--first and --step-s",
            {"first": "2024-04-13", "step_s": 2},
        ),
        (hourly(1, 2, header="time (UTC+1/+2),x"), {}, "no time zone", {"zone": "Europe/Paris"}),
        (hourly("310,5", "420,6", "95,7", header="time,home,solar"), UTC, "several columns", {"column": "home"}),
        (hourly(1), UTC, r"one time.*--step-s", {"step_s": 3600}),
        (hourly(1, 2), UTC | {"time_column": "when"}, r"columns of times are 'time'", {"time_column": "time"}),
        (rows("1", "2", header="x"), UTC | {"first": "2024-04-13"}, r"no times.*--step-s", {"step_s": 2}),
        (
            rows(*(f"2024-04-13,{period},5" for period in range(1, 8)), header="date,period,x"),
            UTC,
            r"counts up to 7.*--step-s",
            {"step_s": 1800},
        ),
        (
            rows(*(f"2024-04-13 00:{minute:02},1" for minute in (0, 2, 7, 18, 37, 40))),
            UTC,
            r"not evenly spaced.*--step-s",
            {"step_s": 1200},
        ),
        (hourly(9, 8, 7, header="time,kWh"), UTC | {"cumulative": True}, "never fall", {"cumulative": False}),
        (
            hourly("A,B,1", "A,B,2", header="time,zone,node,x") + hourly("B,A,3", "B,A,4", header=""),
            UTC | {"select": "A"},
            r"'A' occurs in 'zone', 'node'",
            {"select": "zone=A"},
        ),
    ],
)
def test_the_setting_that_is_named_settles_it(saved, text, options, message, remedy):
    path = saved(text)
    with pytest.raises(InputError, match=message) as refusal:
        read_series(path, **options)
    assert str(path) in str(refusal.value)
    assert len(read_series(path, **options | remedy))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,x\n", "no rows of numbers"),
        (b"PK\x05\x06" + bytes(18), "no CSV"),
        (
            hourly(1, 2) + "2024-04-13 01:00,3\n",
            r"line 4: two different values for one instant: 3 here, and 2 at line 3",
        ),
        (hourly(1, "#DIV/0!", 3), r"line 3: '#DIV/0!' .* is not a number"),
        (hourly("about 1", 2, 3), r"line 2: 'about 1'"),
        (hourly(1, "inf", 3), r"line 3: 'inf'"),
        (hourly("1,5", "2,5", "3.5", header="time;x"), r"line 4: '3.5' is not a number with the decimal mark ','"),
        (hourly("1,5", "2,5"), r"line 2: '5' lies beyond the header"),
        (hourly(1, 2, 3).replace("13 00", "1x 00"), r"line 2: .* is not a date or time"),
        (hourly(1, 2, 3).replace("13 02:00", "13 02:0"), r"line 4: .* is not a date or time"),
        (hourly(1, 2, 3).replace("13 01", "31 01"), r"line 3: .* is not a date"),
        (hourly(1, 2, 3).replace("01:00", "27:00"), r"line 3: .* is not a time of day"),
        (hourly(1, 2, 3).replace("2024-04-13 01:00", ""), r"line 3: the column 'time' is empty"),
        (hourly(1, 2, 3).replace("01:00", "01:00+02:00"), r"line 2: .* has no offset"),
        (rows("13/04/2024 00:00,1", "13/04/2024 01:00,1", "04/14/2024 02:00,1"), r"line 4: .* with the day first"),
        (hourly("1,ok", '2,"open', "3,ok", "4,ok", header="time,x,note"), r"line 3: a quote is not closed"),
        (hourly("1,kW", "2,MW", header="time,x,unit"), r"line 3: the unit changes"),
        (SHUFFLED, r"occurs twice.*no order"),
        ("<!DOCTYPE html>\n<p>Sign in, 2024</p>", "HTML"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "archive is damaged"),
        (b"PAR1 cut short", "Parquet file is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_broken_files(saved, content, message):
    path = saved(content)
    with pytest.raises(InputError, match=message) as refusal:
        read_series(path, zone="America/New_York")
    assert str(path) in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        ({"unit": "furlongs"}, "not a unit"),
        ({"colum": "x"}, "Did you mean 'column'"),
        ({"column": "y"}, "columns of numbers are 'x'"),
        ({"select": "Mars"}, "'zone' has 'A'"),
    ],
)
def test_wrong_options(saved, options, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(hourly("A,1", "A,2", header="time,zone,x")), **UTC | options)


def test_files_of_one_folder_must_agree(saved, tmp_path):
    saved(hourly(1, 2, header="time,x (kW)"), "in/a.csv")
    for header, message in (("time,x (MW)", "differ"), ("time,y (kW)", "differ"), ("time,x (kW)", "two different")):
        saved(hourly(3, 4, header=header), "in/b.csv")
        with pytest.raises(InputError, match=f"b.csv.*{message}.*--select"):
            read_series(tmp_path / "in", **UTC)
        assert read_series(tmp_path / "in", select="b", **UTC).values.tolist() == [3, 4]


def test_a_missing_file_or_an_empty_folder(saved, tmp_path):
    with pytest.raises(InputError, match="no data file here"):
        read_series(tmp_path)
    saved("", "prices.csv")
    with pytest.raises(InputError, match=r"no such file.*Did you mean 'prices\.csv'"):
        read_series(tmp_path / "price.csv")


def test_limits_hold_before_anything_is_unpacked(saved, monkeypatch):
    text, packed = hourly(*range(24)).encode() * 100, io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    monkeypatch.setattr(limits, "FILE_BYTES", len(text) - 1)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("it was unpacked"))
    for content in (text, packed.getvalue(), gzip.compress(text)):
        with pytest.raises(InputError, match="over the limit"):
            read_series(saved(content), **UTC)


@pytest.mark.parametrize("limit", ["CELLS", "INTERVALS", "UNPACKED_BYTES", "FILES", "COLUMNS"])
def test_the_other_limits(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(InputError, match="over the limit"):
        read_series(saved(hourly(*range(24))), **UTC)


def test_running_out_of_memory_names_the_file(saved, monkeypatch):
    monkeypatch.setattr("gridflock.abm.inputs.tables.reading.read_delimited", lambda *_: np.empty(2**58))
    with pytest.raises(InputError, match=r"data\.csv: memory ran out"):
        read_series(saved("time,x\n2024-04-13 00:00,1\n"), zone="UTC")
