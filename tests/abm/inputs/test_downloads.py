"""Ordinary downloads. The files in tests/examples/downloads copy publishers' layouts, with made-up values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.inputs.inspection import inspected
from gridflock.abm.inputs.series import read_series
from gridflock.abm.scenario.inputs.units import unit_in
from gridflock.grids.cases import load_case

FILES = Path(__file__).parents[2] / "examples" / "downloads"
DAY = [f"2024-04-13 {hour:02}:00,{hour}.5" for hour in range(24)]


@pytest.fixture
def replayed(quick):
    """A day's hourly prices as a run gets them, and the input's flags."""

    def replay(file, zone, start, /, **keys):
        values = {"market.mode": "replay", "time.step_minutes": 60, "time.zone": zone, "time.start": start}
        scenario = quick.with_values(
            values | {f"inputs.energy_price.{k}": v for k, v in (keys | {"file": file}).items()}
        )
        inputs = gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h))
        pool = inputs.energy_price
        return pool.values[pool.origin : pool.origin + 24, 0], inputs.account["inputs"]["inputs.energy_price"]["flags"]

    return replay


@pytest.mark.parametrize(
    ("file", "options", "rows", "first", "mean"),
    [
        ("bar-in-cell.csv", {}, 96, "2025-11-19T00:00:00+01:00", 55.261563),
        ("type-row.csv", {"select": ".H.INTERNAL_HUB"}, 24, "2022-08-23T00:00:00-04:00", 53.023333),
        ("title-date-miso.csv", {"select": "LAKE.HUB, LMP"}, 24, "2022-09-21T00:00:00-05:00", 50.343333),
        ("title-date-omie.txt", {"select": "español"}, 24, "2022-06-21T00:00:00+02:00", 54.447917),
        ("summary-block.xlsx", {"column": "MCP", "zone": "Asia/Kolkata"}, 96, "2023-09-19T00:00:00+05:30", 5382.255521),
        (
            "code-column.csv",
            {"column": "Equipment", "zone": "UTC", "first": "2019-05-20 00:00", "step_s": 3600},
            48,
            "2019-05-20T00:00:00+00:00",
            2.202208,
        ),
        ("typical-year.csv", {"zone": "UTC-5"}, 96, "2001-01-30T00:00:00-05:00", 207.40625),
    ],
)
def test_a_download(file, options, rows, first, mean):
    report = inspected(str(FILES / file), options)
    assert (report["rows"], report["first"], report["gaps"]) == (rows, first, [])
    assert report["mean"] == pytest.approx(mean, abs=1e-6)


def test_a_day_beyond_a_change_of_offset_keeps_its_hours(replayed):
    prices, _ = replayed(FILES / "offset-from-date.csv", "Europe/London", "2023-01-17", from_date="2022-11-01")
    assert (prices.argmax(), prices[0], prices[-1]) == (17, 44.46, 43.99)


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/London", "2022-03-25"), ("America/Santiago", "2022-03-31"), ("Australia/Adelaide", "2021-10-01")],
)
def test_every_repeated_day_follows_the_files_own_offsets(saved, replayed, zone, start, in_memory):
    index = pd.date_range(start, periods=7 * 24, freq="h", tz=zone)
    stamps = [pd.Timestamp(time.isoformat()) for time in index]
    frame = pd.DataFrame({"time": pd.Series(stamps, dtype=object), "EUR/MWh": index.hour + 0.5})
    file = frame if in_memory else saved(frame.to_csv(index=False))
    for day in (index[12].date(), index[-36].date()):
        prices, _ = replayed(file, "Asia/Tokyo", "2023-01-17", from_date=day, repeat=True)
        assert prices.tolist() == (np.arange(24) + 0.5).tolist()


def test_offsets_of_no_zone_are_not_laid_on_other_days(saved, replayed):
    index = pd.date_range("2022-07-13", periods=72, freq="h", tz="UTC")
    rows = [f"{time.tz_convert('Etc/GMT-7' if at > 30 else 'UTC').isoformat()},{at}" for at, time in enumerate(index)]
    path = saved("\n".join(["time,EUR/MWh", *rows]))
    assert replayed(path, "UTC", "2022-07-14")[0][0] == 24
    with pytest.raises(InputError, match=r"no time zone.*energy_price.zone"):
        replayed(path, "UTC", "2023-01-17", from_date="2022-07-14")


def test_a_price_per_kwh_in_any_currency(replayed):
    prices, flags = replayed(FILES / "per-kwh-currency.csv", "Asia/Tokyo", "2022-08-09")
    assert prices.mean() == pytest.approx(21467.9167)
    assert any("'円' is taken as the run's currency" in flag for flag in flags)


@pytest.mark.parametrize(
    ("header", "per_mwh"),
    [
        *[(name, 1000) for name in ("Cena (Kč/kWh)", "Cena Kč / kWh", "Ár [Ft/kWh]", "R/kWh", "spot ILS per kWh")],
        *[(name, 1000) for name in ("Цена, руб./кВт·ч", "电价(元/千瓦时)", "単価円/kWh", "Price/kWh", "₺/kWh")],
        *[(name, 1000) for name in ("Price (EUR/kWh incl. VAT)", "価格(円/kWh, 税込)", "Cena (Kč bez DPH/kWh)")],
        *[(name, 10) for name in ("Preis (ct brutto/kWh)", "Price (ct) per kWh", "Hinta (snt/kWh)", "Cent pro kWh")],
        *[(name, 1) for name in ("Cena (Kč/MWh)", "Ціна (грн/МВт·год)")],
    ],
)
def test_prices_in_other_words(header, per_mwh):
    unit = unit_in(header)
    assert (unit.kind, unit.scale * 1e6) == ("price", pytest.approx(per_mwh))


@pytest.mark.parametrize("header", ["CO2 (g/kWh)", "gCO2eq/kWh", "Heat rate (Btu/kWh)", "Energy / kWh", "Load/MW"])
def test_not_all_that_is_over_a_kwh_is_a_price(header):
    assert getattr(unit_in(header), "kind", None) != "price"


def test_a_price_is_not_taken_per_mwh_under_a_title_that_speaks_of_kwh(saved, replayed):
    path = saved("\n".join(["Koruna for one kWh", "", "time,spot", *DAY]))
    with pytest.raises(InputError, match=r"speaks of kW or kWh.*energy_price.unit"):
        replayed(path, "UTC", "2024-04-13", zone="UTC")


@pytest.mark.parametrize(
    "below",
    [
        ["Day,Mean", "2024-04-13,12.0"],
        ["", "Summary", "Block,Low,High", "Night,0.5,5.5", "Day,6.5,23.5"],
        ["When,Maximum", "2024-04-13 23:00,99"],
    ],
)
def test_a_second_table_below_the_data(saved, below):
    series = read_series(saved("\n".join(["time,price", *DAY, *below])), zone="UTC")
    assert series.values.tolist() == (np.arange(24) + 0.5).tolist()


def test_more_data_under_another_header_is_not_dropped_as_a_summary(saved):
    with pytest.raises(InputError, match="line 24: 'when'"):
        read_series(saved("\n".join(["time,kW", *DAY[:22], "when,MW", *DAY[22:]])), zone="UTC")


def test_a_stray_cell_among_times_of_day_is_the_one_blamed(saved):
    rows = [row.replace(" ", ",") for row in DAY]
    rows[9] = "2024-04-13,4700.66,1"
    with pytest.raises(InputError, match=r"line 11: '4700\.66'"):
        read_series(saved("\n".join(["date,time,price", *rows])), zone="UTC")


def test_two_days_in_a_title_give_no_date(saved):
    path = saved("From 2024-04-13 to 2024-04-14\nHour,price\n" + "".join(f"{h + 1},{h}.5\n" for h in range(24)))
    with pytest.raises(InputError, match="times of day but no dates"):
        read_series(path, zone="UTC")


@pytest.mark.parametrize(("name", "several"), [("Weather code", False), ("Area code", True), ("Customer", True)])
def test_labels_that_part_no_rows_of_one_instant(saved, name, several):
    path = saved("\n".join([f"time,price,{name}", *(f"{row},{at // 12}" for at, row in enumerate(DAY))]))
    if several:
        with pytest.raises(InputError, match="several series"):
            read_series(path, zone="UTC")
    else:
        assert len(read_series(path, zone="UTC")) == 24


def test_series_of_one_undated_day_are_not_taken_for_days(saved):
    path = saved(
        "Hour,Item,x\n" + "".join(f"{h + 1},{item},{h + len(item)}.5\n" for item in ("a", "bb") for h in range(24))
    )
    with pytest.raises(InputError, match="several series"):
        read_series(path, zone="UTC", first="2024-04-13")


@pytest.mark.parametrize("minute", [0, 60])
def test_an_energyplus_weather_file_keeps_the_suns_hours_in_summer(saved, quick, minute):
    notes = ["LOCATION,Boston,MA,USA,TMY3,725090,42.37,-71.02,-5.0,6.0", "DESIGN CONDITIONS,1,a,,1,-13.1,-10.6"]
    notes += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    notes += ['COMMENTS 1,"made up"', "COMMENTS 2,", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    rows = [
        f"{year},{month},{day},{hour},{minute},?9?9?9?9E0,9.5,1,50,99000,0,0,300,{800 if hour == 13 else 0}" + ",1" * 21
        for year, month, day in ((1999, 6, 30), (1981, 7, 1), (1981, 7, 2))
        for hour in range(1, 25)
    ]
    path = saved("\n".join([*notes, *rows]), "boston.epw")
    series = read_series(path)
    assert (len(series), series.typical, series.index[12].isoformat()) == (72, True, "2001-06-30T12:00:00-05:00")
    values = {"time.zone": "America/New_York", "time.start": "2023-07-01", "time.step_minutes": 60}
    scenario = quick.with_values(values | {"inputs.household_solar.file": path})
    solar = gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h)).home_solar
    assert solar.values[solar.origin : solar.origin + 24, 0].argmax() == 13


@pytest.mark.parametrize(
    "days", [("2022-12-31", "2023-01-01"), ("2022-01-31", "2023-03-01"), ("2022-01-30", "2023-01-31")]
)
def test_real_dates_are_not_a_typical_year(saved, days):
    path = saved("\n".join(["time,x", *(row.replace("2024-04-13", day) for day in days for row in DAY)]))
    assert not read_series(path, zone="UTC", keep_gaps=True).typical


def test_a_curve_that_omits_repeated_values_is_held(saved):
    path = saved("time,EUR/MWh\n2024-04-13 00:00,1\n2024-04-13 00:30,2\n2024-04-13 05:15,3\n2024-04-13 05:45,4\n")
    series = read_series(path, zone="UTC", hold=True)
    assert (series.step_s, series.values.tolist(), series.gaps) == (900, [1, 1, *[2] * 19, 3, 3, 4], [])
    ending = read_series(path, zone="UTC", hold=True, stamps="end")
    assert (ending.values.tolist(), ending.first) == (series.values.tolist(), series.first - pd.Timedelta(minutes=15))


def test_a_history_of_changes_is_held_except_while_unavailable(saved):
    states = {
        "00:00:00.000": 100,
        "00:30:00.250": 300,
        "07:00:01.500": "unavailable",
        "11:00:00.000": 50,
        "13:00:07.1": 0,
    }
    path = saved(
        "entity_id,state,last_changed\n" + "".join(f"sensor.w,{v},2024-04-13T{t}Z\n" for t, v in states.items())
    )
    series = read_series(path, hold=True, keep_gaps=True)
    assert series.on("2024-04-13", 7, 3600) == pytest.approx([200 - 200 * 0.25 / 3600, *[300] * 6])
    assert [(gap.start.hour, gap.end.hour, gap.filled) for gap in series.gaps] == [(7, 11, False)]


RAW = "0,   100.00, 33, 0, 0, 60.00 / made up\n\n\n 1,'NORTH       ', 138.0,3, 1, 1, 1,1.06, 0.0\n0 / END OF BUS DATA\n"


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("case.raw", RAW, "PSS/E RAW network"),
        ("case.txt", RAW.replace(" / END OF BUS DATA", ""), "PSS/E RAW network"),
        ("gen.csv", "GEN UID,Bus ID,PMax MW,PMin MW\n101_CT_1,101,20,8\n", "generator table.*RTS-GMLC.*'cost_per_mwh'"),
        ("branch.csv", "UID,From Bus,To Bus,R,X\nA1,101,102,0.003,0.014\n", "table of branches"),
        ("units.csv", "name,max_mw,min_mw\na,20,8\n", "looks like a table of generators"),
    ],
)
def test_inspect_says_what_a_file_is(saved, name, text, said):
    with pytest.raises(InputError, match=said):
        inspected(str(saved(text, name)), {})


def test_a_raw_file_as_a_case(saved):
    with pytest.raises(InputError, match=r"PSS/E RAW network.*psse2mpc"):
        load_case(str(saved(RAW, "case.raw")))


def test_text_in_the_first_row_of_a_wide_report_is_blamed_and_not_taken_for_the_header(saved):
    hours = ",".join(f"HE {hour}" for hour in range(1, 25))
    rows = [f"{node},{first}," + ",".join(["3.5"] * 23) for node, first in (("A", "#DIV/0!"), ("B", 2), ("C", 4))]
    path = saved("\n".join(["Prices for 2022-09-21", f"Node,{hours}", *rows]))
    with pytest.raises(InputError, match="line 3: '#DIV/0!'"):
        read_series(path, select="A", zone="UTC")
