"""From a scenario's files to what the agents are given."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.inputs.provenance import copy_name, input_files, input_paths, with_copies

ZONE = "Europe/Berlin"


def gathered(scenario):
    return gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h))


@pytest.fixture
def hours(saved):
    """Saves hourly values from the quick scenario's first midnight, or another."""

    def save(values, header="x", start="2016-04-20", zone=ZONE, freq="h", name="data.csv"):
        frame = pd.DataFrame(values if isinstance(values, dict) else {header: values})
        frame.index = pd.date_range(pd.Timestamp(start, tz=zone), periods=len(frame), freq=freq, name="time")
        return saved(frame.to_csv(), name)

    return save


@pytest.fixture(scope="module")
def replay(quick):
    return quick.with_values({"market.mode": "replay", "time.step_minutes": 60})


def test_paths_follow_the_scenario_file_and_survive_saving(saved, tmp_path, monkeypatch):
    text = "[grid]\ncase = 'nets\\a.m'\n[inputs]\nsystem_load = '../load.csv'\n[inputs.batteries]\nfile = 'b.csv'\n"
    path = saved(text.replace("\n", "\r\n"), "study/s.toml", "utf-16")
    monkeypatch.chdir(tmp_path)
    scenario = Scenario.load("study/s.toml", {"inputs.system_load.select": 12, "inputs.generators": "g.csv"})
    assert input_paths(scenario) == {
        "grid.case": str(path.parent / "nets" / "a.m"),
        "inputs.system_load.file": str(tmp_path / "load.csv"),
        "inputs.batteries.file": str(path.parent / "b.csv"),
        "inputs.generators.file": str(tmp_path / "g.csv"),
    }
    monkeypatch.chdir(path.parent)
    assert Scenario.load(saved(scenario.to_toml(), "elsewhere/deep/scenario.toml")) == scenario
    assert scenario.with_values({"inputs.system_load": "other.csv"}).inputs.system_load.select == "12"


def test_a_windows_path_in_double_quotes_gets_a_hint(saved):
    with pytest.raises(InputError, match=r"line 2.*forward slashes"):
        Scenario.load(saved('[inputs]\nsystem_load = "C:\\data\\load.csv"\n', "s.toml"))


@pytest.mark.parametrize("named", ["in", "in/*.csv"])
def test_a_scenario_runs_on_copies_of_its_files(quick, hours, tmp_path, named):
    for day in (20, 21):
        hours(np.arange(24.0) + day, start=f"2016-04-{day}", name=f"in/{day}.csv")
    scenario = quick.with_values({"inputs.system_load": tmp_path / named})
    files, before = input_files(scenario), gathered(scenario)
    assert files == {file: hashlib.sha256(file.read_bytes()).hexdigest() for file in (tmp_path / "in").iterdir()}
    copies = {file: tmp_path / "copies" / copy_name(file) for file in files}
    shutil.move(tmp_path / "in", next(iter(copies.values())).parent)
    after = gathered(with_copies(scenario, copies))
    assert after.account == before.account
    assert np.array_equal(after.system_load.values, before.system_load.values)


def test_prices_reach_the_clock_in_our_unit(replay, hours):
    path = hours(np.arange(48.0), "price (ct/kWh)", "2016-04-19", "UTC")
    inputs = gathered(replay.with_values({"inputs.energy_price": path, "time.step_minutes": 30}))
    assert inputs.energy_price.window(0, 4)[0] == pytest.approx([220, 220, 230, 230])


def test_missing_history_is_the_files_mean_day_and_is_flagged(replay, hours):
    inputs = gathered(replay.with_values({"inputs.energy_price": hours(np.arange(48.0), "$/MWh"), "time.days": 2}))
    assert inputs.energy_price.window(-24, 24)[0] == pytest.approx(np.arange(24) + 12)
    assert inputs.energy_price.window(47, 2)[0] == pytest.approx([47, 12])
    assert "mean day" in inputs.account["inputs"]["inputs.energy_price"]["flags"][0]


def test_another_years_days_keep_their_clock_time_across_a_clock_change(replay, hours):
    path = hours(np.arange(96.0), "$/MWh", "2021-07-01", "Asia/Tokyo")
    settings = {"file": path, "from_date": "2021-07-02"}
    scenario = replay.with_values({"inputs.energy_price": settings, "time.start": "2016-03-27", "time.days": 2})
    assert gathered(scenario).energy_price.window(0, 25)[0].tolist() == [24, 25, *range(27, 50)]


def test_a_signal_keeps_its_step_and_its_days_repeat(replay, saved):
    times = pd.date_range("2020-01-01", periods=8640, freq="10s").strftime("%H:%M:%S")
    frame = pd.DataFrame({"2020-07-16": np.linspace(-1, 0, 8640), "2020-07-22": 0.5}, times)
    settings = {"file": saved(frame.to_csv()), "repeat": True, "scale": -1}
    scenario = replay.with_values({"inputs": {"agc_signal": settings, "zone": "UTC-5"}, "time.days": 3})
    signal = gathered(scenario).agc_signal
    assert signal.step_s == 10
    assert signal.values.tolist() == (-frame.iloc[:, [0, 1, 0]]).to_numpy().T.ravel().tolist()


def test_a_file_of_less_than_a_day_repeats_its_whole_hours(replay, hours):
    settings = {"file": hours([1.0, 3, 10, 30, 100], "$/MWh", "2021-07-01 09:00", freq="30min"), "repeat": True}
    prices = gathered(replay.with_values({"inputs.energy_price": settings})).energy_price
    assert prices.window(-1, 6)[0].tolist() == [20, 2, 20, 2, 20, 2]


def test_a_typical_year_is_in_the_runs_standard_time(quick, saved):
    year = pd.date_range("2001-01-01", periods=8760, freq="h")
    frame = pd.DataFrame({"Month": year.month, "Day": year.day, "Hour": year.hour, "AC System Output (W)": 0})
    frame.loc[year == "2001-04-20 12:00", "AC System Output (W)"] = 800
    settings = {"file": saved(frame.to_csv(index=False)), "rating_kw": 1}
    solar = gathered(quick.with_values({"inputs.household_solar": settings, "time.step_minutes": 60})).home_solar
    assert solar.window(0, 24)[0] == pytest.approx(0.8 * (np.arange(24) == 13))  # summer time


@pytest.mark.parametrize(
    ("key", "values", "more", "message"),
    [
        ("energy_price", [30.0] * 12, {}, r"no value for 2016-04-20 12:00.*dates run from.*time.start.*from_date"),
        ("energy_price", [30.0] * 9 + [np.nan] * 5 + [30.0] * 10, {}, r"long gap from 2016-04-20 09:00.*max_gap_h"),
        ("energy_price", [0.3] * 24, {}, r"inputs.energy_price.unit to per kWh or per MWh"),
        ("energy_price", [30.0] * 24, {"unit": "MW"}, "not a unit of price"),
        ("energy_price", [30.0] * 24, {"select": "*"}, "one series"),
        ("energy_price", [30.0] * 24, {"repeat": True, "from_date": "2016-05-01"}, "does not have all of"),
        ("energy_price", [30.0] * 3, {"repeat": True, "from_date": "2016-04-20"}, "no whole day to start from"),
        ("household_load", [0.0] * 24, {"unit": "kW"}, "all values .* are zero"),
        ("household_solar", [0.5] * 24, {"unit": "p.u.", "rating_kw": 1}, "already relative"),
        ("agc_signal", [30.0] * 24, {}, r"between -1 and 1.*agc_signal.scale"),
        ("household_load", [1.0] * 24, {}, r"inputs.household_load.unit to kW, kWh"),
        ("household_solar", [-1.0] * 24, {}, "must not be negative"),
        ("household_solar", [900.0] * 24, {"unit": "kW", "rating_kw": 1}, "far above"),
        ("system_load", [1.0] * 23 + [0], {}, "must be above 0"),
    ],
)
def test_a_series_that_does_not_fit_its_use(replay, hours, key, values, more, message):
    with pytest.raises(InputError, match=message):
        gathered(replay.with_values({f"inputs.{key}": {"file": hours(values), **more}}))


def test_a_long_gap_outside_the_run_does_no_harm(replay, hours):
    path = hours([30.0] * 30 + [np.nan] * 9 + [30.0] * 9)
    assert gathered(replay.with_values({"inputs.energy_price": path})).account["input_gaps_filled"] == 0


def test_a_yearly_consumption_beside_metered_homes_is_refused(quick, hours):
    changes = {"inputs.household_load": hours([1.0] * 24, "kW"), "households.annual_kwh": 3000}
    with pytest.raises(InputError, match=r"households\.annual_kwh"):
        gathered(quick.with_values(changes))


GENERATORS = """Fleet of 2024
Unit;Bus number;PMax (MW);PMin [kW];Marginal cost (€/MWh);Ramp (MW/min);Min up time;\
Hot start;Cold start ($);Cold start (h);Status;Owner
Coal;1;300;50000;20,5;5;4;1000;2000;3;1;X
Gas;2;100;;45;;;;;;;Y
Old;3;100;;5;;;;;;0;Z
Total;;500
"""
BATTERIES = "id,Capacity (Wh),Power (kW),Min SOC (%),Round trip efficiency,kind,count,bus_name\n"
BATTERIES += "a,10000,5,20,81%,solar,3,3\nb,2000,0.8,,,ups,2,2\n"


def test_a_table_of_generators(quick, saved):
    inputs = gathered(quick.with_values({"inputs.generators": saved(GENERATORS, encoding="cp1252")}))
    coal, gas = inputs.case.units
    assert (coal.name, coal.bus, coal.min_mw, coal.cost_per_mwh, coal.ramp_up_mw_per_h) == ("Coal", 0, 50, 20.5, 300)
    assert (coal.min_up_h, coal.start_cost(3), coal.start_cost(4), coal.vm_pu) == (4, 1000, 2000, 1.06)
    assert (gas.bus, gas.min_mw, gas.ramp_down_mw_per_h) == (1, 0, 120)
    assert inputs.account["inputs"]["inputs.generators"]["flags"] == ["These columns are not used: 'Owner'."]


@pytest.mark.parametrize(
    ("key", "old", "new", "message"),
    [
        ("generators", "Bus number", "Bus", r"line 3: .*name in the case, or its index.*inputs.generators.buses"),
        ("generators", "Gas;2", "Gas;99", r"line 4: 'Bus number' is '99', and the network has no bus"),
        ("generators", "Gas;2;100", "Gas;2;", r"line 4: max_mw is empty"),
        ("generators", "50000", "500000", r"line 3: Unit 'Coal': max_mw"),
        ("generators", "Gas", "Coal", r"line 4: an earlier unit has the same name"),
        ("generators", "Gas", "iso", "another party"),
        ("generators", "Ramp (MW/min)", "Ramp", "MW/h or MW/min"),
        ("generators", "Owner", "min_dwn_h", "Did you mean 'min_down_h'"),
        ("generators", "Marginal cost", "Fuel", "'cost_per_mwh' is needed"),
        ("generators", "Owner", "max_mw", "all give max_mw"),
        ("generators", "(€/MWh)", "(MW)", "is in MW, and must be in"),
        ("batteries", " (%)", "", r"line 2: 'Min SOC' is '20', and must be from 0 to 1"),
        ("batteries", "(Wh)", "(Ah)", "unit that is not known"),
        ("batteries", "solar,3", "solar,300", "households.count is 200"),
        ("batteries", "solar,3,3", "solar,3,1", "bus 1 has 3 batteries and 0 homes"),
        ("batteries", "ups", "car", r"line 3: .*solar or ups"),
    ],
)
def test_a_faulty_table(quick, saved, key, old, new, message):
    text = {"generators": GENERATORS, "batteries": BATTERIES}[key].replace(old, new)
    with pytest.raises(InputError, match=message):
        gathered(quick.with_values({f"inputs.{key}": saved(text)}))


def test_a_run_on_the_users_homes_batteries_generators_and_load(quick, saved, hours):
    shape = 100 + 5 * np.arange(24.0)
    files = {
        "generators": saved(GENERATORS, "g.csv"),
        "batteries": saved(BATTERIES, "b.csv"),
        "system_load": hours(np.where(np.arange(24) == 5, np.nan, shape), "MW", name="s.csv"),
        "household_load": {"file": hours({"a (kWh)": [0.25] * 48, "b (kWh)": [0.5] * 48}, freq="30min"), "select": "*"},
    }
    changes = {"inputs": files, "time.step_minutes": 60, "households.count": 20, "households.homes_per_agent": 1}
    simulation = Simulation(quick.with_values(changes))
    homes = simulation._homes
    fleet, owner = homes.site.batteries.fleet, homes.site.batteries.owner
    rows = np.column_stack([homes.population.bus[owner], fleet.capacity_kwh, fleet.soc_min, fleet.eta_charge])
    assert np.array(sorted(rows.tolist())) == pytest.approx(np.array([[1, 2, 0.5, 0.93]] * 2 + [[2, 10, 0.2, 0.9]] * 3))
    assert sorted(homes.population.mean_load_kw) == pytest.approx([0.5] * 10 + [1] * 10)

    results = simulation.run()
    summary = results.summary
    assert summary["audit"]["passed"]
    assert set(results.generators.generator) == {"Coal", "Gas"}
    assert results.system.load_mw.to_numpy() == pytest.approx(259 * shape / shape.max(), rel=0.02)
    assert summary["input_gaps_filled"] == 1
    assert any(flag.startswith("inputs.system_load: Short gaps") for flag in summary["flags"])
    assert summary["inputs"]["inputs.batteries"]["sha256"] == hashlib.sha256(BATTERIES.encode()).hexdigest()
    assert summary["inputs"]["inputs.batteries"]["file"] == Path(files["batteries"]).name
