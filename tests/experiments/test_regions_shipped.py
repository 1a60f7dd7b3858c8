"""New York and Germany. Their scores against the records are in `benchmarks/backcasts.py`."""

import json
from importlib import resources
from pathlib import Path

import extract_new_york
import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario, Simulation, load_results
from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch

NEW_YORK = Path(str(resources.files("gridflock.abm") / "data" / "new-york"))
ZONES = "WEST,GENESE,CENTRL,NORTH,MHK VL,CAPITL,HUD VL,MILLWD,DUNWOD,N.Y.C.,LONGIL".split(",")  # noqa: SIM905
UNITS = """name,technology,fuel_type,emission_factor,max_power,min_power,efficiency,ramp_up,additional_cost,\
warm_start_cost,min_operating_time,min_down_time,max_heat_extraction
Wind Onshore,wind_onshore,renewable,0,60000,0,1,,0,0,0,0,0
Solar,solar,renewable,0,2000,0,1,,0,0,0,0,0
Reactor,nuclear,uranium,0,10000,4000,0.33,6000,10,140,72,10,0
Turbine,open cycle gas turbine,natural gas,0.2,40000,0,0.4,40000,5,16,0,0,0
"""
STORES = """name,max_power_charge,max_power_discharge,efficiency_charge,efficiency_discharge,capacity,\
additional_cost_discharge
Lake,30,30,0.85,0.9,100,0.3
"""


def gridflock(*arguments):
    with pytest.raises(SystemExit) as stop:
        launch(app, list(map(str, arguments)))
    return stop.value.code


@pytest.fixture
def germany(tmp_path):
    """Three days in quarter hours, on the publishers' clock. A gale blows from noon, which is 13:00 in summer."""
    times = pd.date_range("2019-06-01", periods=3 * 96, freq="15min", name="datetime")
    series = {
        "assume/demand_df": {"demand_EOM": 40_000},
        "assume/availability_df": {"Wind Onshore": np.where(times.hour >= 12, 0.6, 0.1), "Solar": 0.01},
        "assume/fuel_prices_df": {"uranium": 1, "natural gas": 20, "co2": 25},
        "flexable/exchanges_mw": {"Import": 1000, "Export": 3000},
        "flexable/unit_available_mw": {"Reactor": 5000, "Closed": 0},
    }
    for name, columns in series.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        pd.DataFrame(columns, times).to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "assume/powerplant_units.csv").write_text(UNITS)
    (tmp_path / "assume/storage_units.csv").write_text(STORES)
    return tmp_path


def test_a_small_germany_has_the_prices_worked_by_hand(germany):
    out = germany / "out"
    assert gridflock("study", "germany", "--data", germany, "--start", "2019-06-02", "--days", 1, "--out", out) == 0
    run = load_results(out / "run")
    price = run.day_ahead.energy_price
    assert price[12] == pytest.approx((0.85 * 20 + 0.2 * 25) / 0.4 + 5 + 16 / 8, abs=0.01)
    assert price[13] == pytest.approx(-10, abs=0.01)  # the first step of the wind is curtailed
    output = run.generators.pivot(index="time", columns="generator", values="day_ahead_mw")
    assert output.Reactor.iloc[6] == pytest.approx(0.9 * 5000, abs=1)
    assert output.trade.to_numpy() == pytest.approx(-2000)
    assert "participant" not in set(run.households.role)
    assert (out / "report.html").is_file()


@pytest.mark.parametrize(
    ("file", "old", "new", "start", "words"),
    [
        ("", "", "", "2019-06-05", "Choose days within them"),
        ("", "", "", "2.6.2019", "YYYY-MM-DD"),
        ("assume/powerplant_units", "uranium", "thorium", "2019-06-02", "powerplant_units.csv, row 4: its 'fuel_type'"),
        ("assume/powerplant_units", "0.33", "33", "2019-06-02", "row 4: its 'efficiency'"),
        ("assume/fuel_prices_df", "co2", "carbon", "2019-06-02", "fuel_prices_df.csv: it has no column 'co2'"),
        ("flexable/exchanges_mw", "2019-", "2018-", "2019-06-02", "exchanges_mw.csv: there is no value for 2019-06-01"),
    ],
)
def test_bad_inputs_of_germany_are_named_and_leave_nothing(germany, capsys, file, old, new, start, words):
    if file:
        path = germany / f"{file}.csv"
        path.write_text(path.read_text().replace(old, new))
    assert gridflock("study", "germany", "--data", germany, "--start", start, "--out", germany / "out") == 2
    assert words in capsys.readouterr().err
    assert not (germany / "out").exists()


def test_new_york_is_small_and_has_its_notices():
    assert sum(path.stat().st_size for path in NEW_YORK.rglob("*")) < 2_000_000
    notices = (NEW_YORK / "LICENSE.txt").read_text("utf-8")
    assert all(name in notices for name in ("MIT License", "BSD 3-Clause License", "Public Domain Dedication"))


@pytest.mark.slow
def test_the_extract_is_what_its_script_makes_without_any_record(reference_data, tmp_path):
    read = []

    class Watched(extract_new_york.Sources):
        def table(self, name):
            read.append(name)
            return super().table(name)

    extract_new_york.write(Watched(reference_data / "regions" / "new_york_2019"), extract_new_york.Fit(), tmp_path)
    assert read and not [name for name in read if name.startswith(("recorded", "fuel/hub", "reserve"))]
    for path in tmp_path.rglob("*.csv*"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(NEW_YORK / path.relative_to(tmp_path)))


@pytest.mark.slow
def test_new_york_serves_nyisos_load_on_the_day_that_the_clocks_go_back(reference_data):
    run = Simulation(Scenario.load("new-york", {"time.start": "2019-11-03"})).run()
    assert run.summary["audit"]["passed"] and run.system.unserved_mw.sum() < 0.01
    assert list(run.zones.zone[:11]) == ZONES and len(run.system) == 25
    record = pd.read_csv(reference_data / "regions/new_york_2019/nygrid/loadHourly_2019.csv.gz")
    noon = record[record.TimeStamp == "11/03/2019 12:00:00"].set_index("ZoneName").Load
    net_mw = (run.system.load_mw - run.system.solar_mw)[run.system.time.dt.hour == 12]
    assert net_mw.item() == pytest.approx(noon.sum(), rel=0.003)
    ours = run.zones[run.zones.time.dt.hour == 5].set_index("zone").load_mw
    dawn = record[record.TimeStamp == "11/03/2019 05:00:00"].set_index("ZoneName").Load
    assert ours[ZONES].to_numpy() == pytest.approx(dawn[ZONES].to_numpy(), rel=0.01)


@pytest.mark.slow
def test_new_yorks_firm_capacity_is_below_its_batteries_power(tmp_path, capsys):
    quick = ("--years", 50, "--sample-days", 1, "--replays", 0)
    assert gridflock("adequacy", "new-york", *quick, "--json", "--out", tmp_path / "out") == 0
    assert 0 < json.loads(capsys.readouterr().out)["elcc_mw"] < 340
