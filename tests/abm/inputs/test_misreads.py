"""Downloads that state their zone or unit in ways of their own, and tables whose columns the user names."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.inputs.series import read_series

SMALL = Scenario(
    grid={"case": "ieee14"},
    time={"start": "2023-06-13", "zone": "America/Chicago", "step_minutes": 60, "with_ticks": False},
    households={"count": 20, "participation": 0},
)
HOURS = pd.date_range("2023-06-12", periods=72, freq="h")  # the file's own clock; each value is its hour
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n39.5,-98.5,500.0,{},X,X\n\n"
NSRDB = "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation\nNSRDB,1,Some Town,39.5,-98.5,-6,500\n"
TMY3 = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Dry-bulb source,Dew-point (C)"
EPW = "LOCATION,Madeup,XX,USA,own,0,42.0,-90.0,-6.0,200.0\n" + "NOTE,0\n" * 6 + "DATA PERIODS,1"


def gathered(changes):
    scenario = SMALL.with_values(changes)
    return gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h))


def outdoor_c(path, **keys):
    inputs = gathered({"households.heat_pumps.share": 0.5, "inputs.temperature": {"file": path, **keys}})
    return inputs.outdoor_c.window(0, 24)[0]


def hourly(header, row):
    return "\n".join([header, *(row.format(t=t, h=t.hour, end=t.hour + 1, f=32 + 1.8 * t.hour) for t in HOURS)])


@pytest.mark.parametrize("keys", [{}, {"zone": "America/Chicago"}])
@pytest.mark.parametrize(
    ("header", "row", "behind_h"),
    [
        (METEO.format(-21600) + "time,temperature_2m (°C),dew_point_2m (°C)", "{t:%Y-%m-%dT%H:%M},{h},1.5", 1),
        (METEO.format("−21.600").replace("_", " ") + "time,temperature_2m (°C)", "{t:%Y-%m-%dT%H:%M},{h}", 1),
        (METEO.format(0) + "time,temperature_2m (°C)", "{t:%Y-%m-%dT%H:%M},{h}", -5),
        (NSRDB + "Year,Month,Day,Hour,Minute,GHI,Temperature", "{t:%Y,%m,%d},{h},0,500,{h}", 1),
        ('1,"MADE UP",XX,-6.0,41.0,-75.0,120\n' + TMY3, "{t:%m/%d/%Y},{end:02}:00,500,{h},A,1.5", 1),
        (TMY3, "{t:%m/%d/%Y},{end:02}:00,500,{h},A,1.5", 1),
        (EPW, "{t:%Y,%m,%d},{end},0,?9,{h},1.5,70,99000,0,0,240,500,0,0", 1),
    ],
)
def test_weather_keeps_its_fixed_offset_in_summer(saved, header, row, behind_h, keys):
    if header == TMY3 and keys:
        behind_h = 0  # the file states none, so the user's zone holds
    assert outdoor_c(saved(hourly(header, row)), **keys) == approx((np.arange(24) - behind_h) % 24)


@pytest.mark.parametrize(
    ("header", "more"),
    [
        *((f"time,{name}", "") for name in ("T (°F)", "Temp [degF]", "temp_f", "tmpf", "Air (F)", "T ℉", "Fahrenheit")),
        ("time,T\n,deg F", ""),
        ("Temperatures in °F\ntime,value", ""),
        ("time,value,unit", ",F"),
    ],
)
def test_a_stated_scale_is_followed(saved, header, more):
    path = saved(hourly(header, "{t},{f:.1f}" + more))
    assert outdoor_c(path, zone="America/Chicago") == approx(np.arange(24))


def test_sunshine_is_no_temperature(saved):
    with pytest.raises(InputError, match="is in kW, and so is no temperature"):
        outdoor_c(saved(hourly("time,sun (kW)", "{t},{h}")), zone="UTC")


@pytest.mark.parametrize(("top", "blank"), [(METEO.format(0), ",NaN"), (METEO.format(0), ","), ("", ";")])
def test_a_long_empty_start_does_not_hide_the_header(saved, top, blank):
    times = pd.date_range("2024-10-01", periods=424, freq="h")
    rows = [f"{t}{blank}" for t in times[:400]] + [f"{t}{blank[0]}{t.hour}" for t in times[400:]]
    series = read_series(saved(top + "\n".join([f"time{blank[0]}outside", *rows])), zone="UTC")
    assert (series.name, series.first.tz_localize(None), series.values.sum()) == ("outside", times[400], 276)


def test_registers_for_day_and_night_are_one_series(saved):
    rows = [
        f"{t},{way} {'day' if 6 < t.hour < 22 else 'night'},{kwh}"
        for t in HOURS
        for way, kwh in (("In", 2), ("Out", 1))
    ]
    path = saved("\n".join(["time,register,kWh", *rows]))
    assert read_series(path, zone="UTC", select="In").values.tolist() == [2] * 72
    with pytest.raises(InputError, match="several series"):
        read_series(path, zone="UTC", select="day")


def stays(path, **keys):
    found = gathered({"households.vehicles.share": 0.05, "inputs.vehicle_sessions": {"file": path, **keys}}).sessions
    return [*found.arrival_h, *found.departure_h, *found.energy_kwh]


IN_UTC = "a,2023-06-13 13:00,2023-06-13 17:00,9"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Vehicle,Start Time (UTC),End Time (UTC),Energy (kWh)\n" + IN_UTC, {}),
        ("All times are in GMT\nvehicle,arrival,departure,energy_kwh\n" + IN_UTC, {}),
        ("vehicle,arrival,departure,energy_kwh\n" + IN_UTC, {"zone": "UTC"}),
        ("vehicle,arrival,departure,energy_kwh,Time zone\n" + IN_UTC + ",Africa/Abidjan", {}),
        ("car,start,end,energy,Start TZ,End TZ\na,2023-06-13 06:00,2023-06-13 13:00,9,PDT,EDT", {}),
        ("car,start (UTC),end (UTC),energy\na,2023-06-10 13:00,2023-06-10 17:00,9", {"from_date": "2023-06-10"}),
    ],
)
def test_sessions_are_in_the_zone_that_is_stated(saved, text, keys):
    assert stays(saved(text), **keys) == [8, 12, 9]


@pytest.mark.parametrize(
    "text",
    [
        "Event,CPID,StartDate,StartTime,EndDate,EndTime,Energy\n1,A1,2023-06-13,08:00:00,2023-06-13,12:00:00,9",
        "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Total Duration (hh:mm:ss),Energy (kWh),User ID"
        "\nLOT 1,6/13/2023 8:00,CDT,6/13/2023 12:00,CDT,4:00:00,9,101",
        "Ladepunkt ID;Beginn;Ende;Geladen (Wh)\n7;13.06.2023 08:00;13.06.2023 12:00;9000",
    ],
)
def test_the_line_that_an_error_shows_reads_the_file(saved, text):
    with pytest.raises(InputError, match=re.escape("under [inputs.vehicle_sessions]")) as refusal:
        stays(path := saved(text))
    assert stays(path, **tomllib.loads(str(refusal.value).splitlines()[-1])) == [8, 12, 9]


@pytest.mark.parametrize(
    ("columns", "said"),
    [({"arival": "a"}, "Did you mean 'arrival'"), ({"arrival": "Strat"}, "no single column 'Strat'. Did you mean")],
)
def test_a_mistake_in_the_columns_is_named(saved, columns, said):
    with pytest.raises(InputError, match=said):
        stays(saved("car,Start,End,energy\n" + IN_UTC), columns=columns)


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_short_sessions_get_all_their_energy(saved, step_minutes):
    rows = [f"a,2023-06-13 14:{m},2023-06-13 14:{m + 3},0.2" for m in range(10, 40, 5)]
    text = "\n".join(["car,start,end,energy", *rows, "a,2023-06-13 14:45,2023-06-13 16:15,10"])
    changes = {"households.vehicles.share": 0.05, "inputs.vehicle_sessions": saved(text)}
    results = Simulation(SMALL.with_values(changes | {"time.step_minutes": step_minutes})).run()
    assert results.sessions.delivered_kwh.sum() == approx(11.2)
    assert not results.devices.home_mw[results.devices.time >= "2023-06-13 16:15"].any()


def units(path, **keys):
    return gathered({"inputs.generators": {"file": path, **keys}}).case.units


def test_pypsas_limits_are_shares_of_its_rating(saved):
    text = "name,p_nom,p_nom_extendable,p_nom_min,p_min_pu,p_max_pu,carrier,marginal_cost\nB,200,False,0,0.1,0.9,gas,55"
    (unit,) = units(saved(text))
    assert (unit.min_mw, unit.max_mw) == approx((20, 180))
    with pytest.raises(InputError, match=r"line 2: 'carrier' is 'solar'.*\[\[plants\]\]"):
        units(saved(text.replace("gas", "solar")))


def test_named_columns_keep_their_units_and_overrule_the_usual_names(saved):
    path = saved('Anlage,Leistung (kW),capacity,Kosten\nA,12.000,7,"20,5"')
    (unit,) = units(path, columns={"name": "anlage", "max_mw": "Leistung", "cost_per_mwh": "Kosten"})
    assert (unit.name, unit.max_mw, unit.cost_per_mwh) == ("A", 12, 20.5)
