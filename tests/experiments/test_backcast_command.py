"""Worked by hand: two buses, whose line is full in the afternoon."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.experiments.backcast.matching import fuel_of
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch

CASE = """function mpc = case
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.2 0.8; 2 2 150 0 0 0 1 1 0 230 1 1.2 0.8];
mpc.gen = [1 0 0 999 -999 1 100 1 100 0; 2 0 0 999 -999 1 100 1 100 0];
mpc.branch = [1 2 0 0.01 0 100 0 0 0 0 1 -360 360];
"""
UNITS = "name,bus_index,max_mw,cost_per_mwh,fuel,ramp_mw_per_h\nA,0,300,10,lignite,6000\nB,1,300,50,CCGT,6000\n"
HOURS = pd.date_range("2016-03-16", periods=48, freq="h", tz="UTC")  # the run is the second day
LATE = HOURS.hour >= 12
SOUTH = np.where(LATE, 50.0, 10.0)
SYSTEM = 0.25 * 10 + 0.75 * SOUTH


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    home = tmp_path_factory.mktemp("backcast")
    (home / "case.m").write_text(CASE)
    (home / "units.csv").write_text(UNITS)
    pd.DataFrame({"time": HOURS, "load_mw": np.where(LATE, 1, 0.5)}).to_csv(home / "load.csv", index=False)
    files = {"grid.case": "case.m", "inputs.generators": "units.csv", "inputs.system_load.file": "load.csv"}
    changes = {key: str(home / name) for key, name in files.items()}
    changes |= {"grid.zones": {"North": [0], "S.O.": [1]}, "time.step_minutes": 30}
    Simulation(Scenario.load("five-bus", changes), home / "run").run()
    return home / "run"


@pytest.fixture
def backcast(run, tmp_path, capsys):
    def call(prices, *more, generation=None, hours=HOURS):
        arguments = ["backcast", str(run), "--json", *more]
        for name, columns in (("prices", prices), ("generation", generation)):
            if columns is not None:
                pd.DataFrame(columns, hours).to_csv(tmp_path / f"{name}.csv", index_label="time")
                arguments += [f"--{name}", str(tmp_path / f"{name}.csv")]
        with pytest.raises(SystemExit) as stop:
            launch(app, arguments)
        said = capsys.readouterr()
        assert stop.value.code in (0, 2)
        return said.err if stop.value.code else json.loads(said.out)

    return call


def test_the_errors_the_spread_and_the_battery(backcast):
    """The run has 10 and then 40. The record has 5 and then 65, and had 3 less the day before."""
    found = backcast({"price (ct/kWh)": (2 * SYSTEM - 15 - 3 * (HOURS.day == 16)) / 10})
    expected = {"mae": 15, "rmse": math.sqrt(325), "bias": -10, "r": 1, "spread_ratio": 0.5, "hours": 24, "days": 1}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-3)
    assert found["yesterday"] == pytest.approx({"mae": 3, "rmse": 3, "bias": -3, "r": 1, "hours": 24})
    ours, recorded = (2 * (high * 0.9**0.5 - low / 0.9**0.5) for low, high in ((10, 40), (5, 65)))
    earned = {"ours": ours, "recorded": recorded, "planned_on_ours": recorded, "ratio": ours / recorded}
    assert found["battery"] == pytest.approx(earned, abs=1e-2)


def test_zones_are_matched_by_name_and_weighted_by_load(backcast):
    found = backcast({"s.o. ($/MWh)": SOUTH + 4, "abroad ($/MWh)": 99, "NORTH ($/MWh)": 18})
    assert found["bias"] == pytest.approx(-(0.75 * 4 + 0.25 * 8), abs=1e-3)
    assert {name: each["mae"] for name, each in found["places"].items()} == pytest.approx(
        {"North": 8, "S.O.": 4}, abs=1e-3
    )
    assert found["places"]["North"]["r"] is found["places"]["North"]["spread_ratio"] is None
    assert "abroad" in " ".join(found["notes"])


def test_one_series_stands_for_its_zone_and_a_chosen_one_for_the_system(backcast):
    assert backcast({"S.O.": SOUTH})["mae"] < 1e-3
    assert backcast({"France": 1 + SYSTEM, "Spain": SYSTEM}, "--select", "Spain", "--real-time")["mae"] < 1e-3


def test_output_is_added_up_by_fuel_and_the_page_keeps_names_as_text(backcast, run):
    output = {"Fossil Brown coal/Lignite": 100, "Natural Gas": 20, "Dual Fuel": 30, "<b>tides</b>": 1}
    fuels = backcast({"price": SYSTEM}, generation=output)["fuels"]
    assert fuels["lignite"]["mwh"] == pytest.approx(12 * 100 + 12 * 150, abs=0.1)
    assert (fuels["gas"]["recorded_mwh"], fuels["gas"]["ratio"]) == pytest.approx((1200, 0.5), abs=1e-3)
    assert list(fuels)[:2] == ["lignite", "gas"]
    page = (run / "backcast.html").read_text("utf-8")
    assert page.count("<svg") >= 3 and "<b>tides" not in page


def test_a_record_of_part_of_a_day_is_scored_where_it_has_values(backcast):
    found = backcast({"price": SYSTEM[30:40] + 2}, hours=HOURS[30:40])
    assert (found["hours"], found["spread_ratio"], found["yesterday"]) == (10, None, None)
    assert found["mae"] == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("prices", "more", "words"),
    [
        ({"price": SYSTEM}, {"hours": HOURS + pd.Timedelta(days=9)}, "does not overlap the run"),
        ({"price": SYSTEM}, {"hours": HOURS.tz_localize(None)}, "Set --zone"),
        ({"price": SYSTEM / 1000}, {}, "could be per kWh or per MWh"),
        ({"load (MW)": SYSTEM}, {}, "is in MW"),
        ({"France": SYSTEM, "Spain": SYSTEM}, {}, "which has 'North', 'S.O.'"),
        ({"price": SYSTEM}, {"generation": {"tides": SYSTEM}}, "none of its series, 'tides'"),
    ],
)
def test_bad_records_are_refused_by_name(backcast, prices, more, words):
    message = backcast(prices, **more)
    assert words in message and ".csv" in message


def test_publishers_names_for_fuels():
    names = {
        "Fossil Hard coal - Actual Aggregated [MW]": "coal",
        "Fossil Coal-derived gas": "coal gas",
        "Hydro Pumped Storage": "pumped storage",
        "Hydro Run-of-river and poundage": "hydro",
        "Wind Offshore [MWh] Berechnete Auflösungen": "wind",
        "Biogas": "biomass",
        "NG": "gas",
        "Other Renewables (MW)": "other renewables",
    }
    assert {name: fuel_of(name) for name in names} == names
