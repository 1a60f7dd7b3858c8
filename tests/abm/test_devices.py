"""Vehicles, heat pumps and users' devices inside a run."""

import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.results.figures_homes import net_cost
from gridflock.agents import Device

ROOT = Path(__file__).parents[2]
SMALL = Scenario(
    time={"start": "2016-04-20", "tick_seconds": 10, "step_minutes": 60},
    grid={"case": "ieee14"},
    households={"count": 60, "load_share": 0.1},
    market={"gap": 0.02, "lookahead_h": 2},
)
HEADER = "vehicle,arrival,departure,energy_kwh\n"
ALONE = {"households.participation": 0, "households.ces_share": 0}


def finished(simulation):
    results = simulation.run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def run(changes):
    return finished(Simulation(SMALL.with_values(changes)))


def each_kw(results):
    return (1000 * results.devices.home_mw / results.devices.homes).to_numpy()


def with_sessions(tmp_path, lines):
    (path := tmp_path / "sessions.csv").write_text(HEADER + lines, encoding="utf-8")
    return {"inputs.vehicle_sessions": path, "households.vehicles.share": 0.1}


def with_weather(tmp_path, values, **keys):
    times = pd.date_range("2016-04-20", periods=len(values), freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": times, "temperature": values}).to_csv(path := tmp_path / "weather.csv", index=False)
    return {"inputs.temperature": {"file": path, **keys}, "households.heat_pumps.share": 0.2}


def test_charging_at_once_adds_to_the_load_and_to_the_bill(tmp_path):
    flat = ALONE | {"tariff.kind": "flat", "households.solar_share": 0, "households.solar_battery.share": 0}
    lines = "a,2016-04-20 08:00,2016-04-20 12:00,10\na,2016-04-20 20:00,2016-04-20 21:00,30\na,2016-04-20 22:00,,5"
    results, before = run(flat | with_sessions(tmp_path, lines)), run(flat)
    expected_kw = np.zeros(24)
    expected_kw[[8, 9, 20]] = 7.2, 2.8, 7.2
    assert each_kw(results) == approx(expected_kw)
    assert (results.system.load_mw - before.system.load_mw).to_numpy() == approx(results.devices.home_mw, abs=1e-6)
    extra = (results.households.bill - before.households.bill)[results.sessions.household.unique()]
    assert extra.to_numpy() == approx(
        17.2 * results.retail.query("customer == 'homes'").buy_price.max() / 1000, abs=0.05
    )
    assert results.summary["vehicle_shortfall_mwh"] == approx(22.8 * results.devices.homes[0] / 1000)
    assert any("without a departure are left out: 1" in flag for flag in results.summary["flags"])


def test_smart_charging_waits_out_the_peak_and_spreads_over_equal_prices(tmp_path):
    tariff = {"tariff.kind": "time_of_use", "tariff.peak_hours": [10, 11, 12], "households.vehicles.charging": "smart"}
    results = run(ALONE | tariff | with_sessions(tmp_path, "a,2016-04-20 10:00,2016-04-20 18:00,10"))
    assert each_kw(results)[10:19] == approx([0, 0, 0, 2, 2, 2, 2, 2, 0])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            "a,2016-04-20 08:00,2016-04-20 09:00,1\na,2016-04-20 12:00,2016-04-20 11:00,1",
            "line 3: .*before the arrival",
        ),
        ("a,2016-04-20 08:00,2016-04-20 09:00,-1", "line 2: .*must be from 0"),
        ("a,2019-04-20 08:00,2019-04-21 09:00,1", "run from 2019-04-20 to 2019-04-21.*from_date"),
        ("a,2016-04-20 08:00,2016-04-20 09:00,1\na,soon,2016-04-20 11:00,1", "line 3: 'soon'"),
    ],
)
def test_a_bad_session_is_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        Simulation(SMALL.with_values(with_sessions(tmp_path, lines)))


def test_a_vehicle_is_the_same_however_its_name_is_capitalised(tmp_path):
    lines = "Blue,2016-04-20 08:00,2016-04-20 09:00,1\nBLUE,2016-04-20 12:00,2016-04-20 13:00,2"
    sessions = Simulation(SMALL.with_values(with_sessions(tmp_path, lines)))._inputs.sessions
    assert set(np.bincount(sessions.vehicle)) == {2}


def test_days_and_vehicles_that_a_file_cannot_fill_are_flagged(tmp_path):
    lines = "\n".join(f"car {number},2016-04-20 08:00,2016-04-20 09:00,1" for number in range(7))
    simulation = Simulation(SMALL.with_values(with_sessions(tmp_path, lines) | {"time.days": 2}))
    flags = " ".join(simulation._inputs.account["inputs"]["inputs.vehicle_sessions"]["flags"])
    assert "Only 6 of its 7 vehicles" in flags
    assert "only a part of the run's days" in flags


def test_a_heat_pump_in_steady_weather_makes_up_the_heat_that_is_lost(tmp_path):
    results = run(ALONE | with_weather(tmp_path, [32.0] * 30, unit="F"))
    space_kw, water_kw = 0.2 * (20 - 5 - 0) / (0.4 * 313.15 / 40), 6 / 24 / (0.4 * 323.15 / 50)
    assert each_kw(results) == approx(space_kw + water_kw)
    assert results.heating.lowest_c.to_numpy() == approx(20)


def test_a_room_cools_through_a_power_cut_by_its_time_constant(tmp_path):
    cut = {"households.outages.start_h": 3, "households.outages.duration_h": 10}
    rooms = run(cut | ALONE | with_weather(tmp_path, [-5.0] * 30)).heating
    assert rooms.mean_c[12] == approx(20 * np.exp(-10 / 40))
    assert rooms.mean_c.iloc[-1] > rooms.mean_c[12]


def test_kelvins_are_not_taken_for_celsius(tmp_path):
    with pytest.raises(InputError, match=r"inputs\.temperature\.unit"):
        Simulation(SMALL.with_values(with_weather(tmp_path, [280.0] * 30)))


def random_settings(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    return {
        "seed": seed,
        "time.start": pick("2016-01-20", "2016-03-26", "2016-05-20", "2016-10-29"),
        "time.days": 2,
        "households.participation": 0.8,
        "households.contract": pick("whole", "stacked"),
        "households.vehicles": {"share": 0.6, "charging": ("v2g", "smart", "at-once")[seed % 3]},
        "households.vehicles.charger_kw": pick(2.3, 11),
        "households.heat_pumps": {"share": 0.4, "band_c": pick(0.2, 2), "time_constant_h": pick(5, 60)},
        "households.outages.per_day": pick(0, 1),
        "households.adoption.review_share": pick(0, 0.7),
        "households.feeder.case": pick(None, "low_voltage"),
        "aggregators": [
            {"weighting": pick("priority", "hiems", "soc", "master-spill"), "revenue_share": pick(0, 0.8)},
            {"bidding": pick("offer", "hiems", "arbitrage"), "offline_share": pick(0, 0.2)},
        ],
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_departures_comfort_and_the_guarantee_hold_at_random_settings(seed):
    simulation = Simulation(SMALL.with_values(settings := random_settings(seed)))
    for _ in range(42):
        simulation.step()
    twin, results = pickle.loads(pickle.dumps(simulation)), finished(simulation)
    assert (results.devices.fleet_mw.abs().groupby(results.devices.device).max() > 0).all()
    sessions, homes = results.sessions.query("not interrupted"), results.households.dropna(subset="cost_not_enrolled")
    assert len(sessions) > 5
    assert sessions.delivered_kwh.to_numpy() == approx(sessions.possible_kwh.to_numpy(), abs=1e-6)
    assert (net_cost(homes) <= homes.cost_not_enrolled + 1e-9).all()
    if not settings["households.outages.per_day"]:
        assert results.heating.lowest_c.min() >= 20 - settings["households.heat_pumps"]["band_c"] - 1e-6
    assert twin.run().households.equals(results.households)


class Lamp(Device):
    kw = 0.1

    def power_kw(self, now):
        return self.kw


@pytest.mark.slow
def test_a_device_that_is_added_in_a_run_begins_with_the_next_day():
    simulation = Simulation(SMALL.with_values({"time.days": 2}))
    simulation.step()
    Lamp(simulation, "lamps", share=0.5, kw=0.2)
    results = finished(simulation)
    assert each_kw(results) == approx([0.2] * 24)
    assert results.summary["guarantee_paid"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("kw", [np.nan, [1, 2], "much"])
def test_a_devices_bad_answer_is_named(kw):
    Lamp(simulation := Simulation(SMALL), "lamps", kw=kw)
    with pytest.raises(InputError, match=r"'lamps'.*its power_kw failed"):
        simulation.step()


def test_the_manuals_device_joins_the_fleet_from_a_scenario(tmp_path):
    code = re.search(r"```python.*?\n(.*?)```", (ROOT / "docs/how-to/device.md").read_text("utf-8"), re.DOTALL)[1]
    (path := tmp_path / "mine.py").write_text(code, encoding="utf-8")
    simulation = Simulation(
        SMALL.with_values({"agents": [{"file": path, "type": "Boiler", "settings": {"share": 0.4}}]})
    )
    results, heat_kwh = finished(simulation), simulation.agent("Boiler").heat_kwh
    assert results.devices.fleet_mw.abs().max() > 0
    assert len(heat_kwh) == 24
    assert ((heat_kwh > 2 - 1e-9) & (heat_kwh < 8 + 1e-9)).all()


@pytest.mark.slow
def test_the_norwegian_file_is_read_as_published(reference_data):
    path = reference_data / "households" / "norway_apartment_sessions.csv.gz"
    results = run(
        {"inputs.vehicle_sessions": {"file": path, "from_date": "2019-11-13"}, "households.vehicles.share": 1}
    )
    assert results.summary["inputs"]["inputs.vehicle_sessions"]["rows"] == 6878 - 34
    assert results.summary["vehicle_mwh"] > 0


@pytest.mark.slow
def test_drawn_sessions_resemble_those_that_they_were_fitted_to(reference_data, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    table = runpy.run_path(str(ROOT / "benchmarks" / "devices.py"))["sessions_beside"](reference_data)
    rows = table.drop(["median stay, h", "median kWh"])
    assert rows.ours.to_numpy() == approx(rows.measured.to_numpy(), rel=0.1)


def steady_weather(tmp_path, outdoor_c):
    hours = pd.date_range("2016-04-19", periods=120, freq="h", tz="Europe/Berlin")
    pd.Series(float(outdoor_c), hours, name="temperature").to_csv(path := tmp_path / "weather.csv", index_label="time")
    return {"inputs.temperature": path, "households.heat_pumps": {"share": 0.5, "hot_water_kwh_per_day": 0}}


COOLING = {"households.heat_pumps.cooling_setpoint_c": 25}
DEAR_EVENINGS = {"tariff.kind": "time_of_use", "tariff.peak_price_per_kwh": 1.0}


def test_cooling_takes_out_the_heat_that_comes_in(tmp_path):
    """200 W/K × (32 + 5 − 25) K, at 40 % of the ideal COP from 7 to 42 °C."""
    results = run(steady_weather(tmp_path, 32) | COOLING | ALONE)
    assert each_kw(results) == approx(2.4 / (0.4 * 280.15 / 35))
    assert results.heating.mean_c.to_numpy() == approx(25)


@pytest.mark.parametrize(("outdoor_c", "setpoint_c"), [(0, 20), (32, 25)])
def test_heat_pumps_that_answer_prices_rest_in_dear_hours_within_their_band(tmp_path, outdoor_c, setpoint_c):
    keys = steady_weather(tmp_path, outdoor_c) | COOLING | ALONE | DEAR_EVENINGS
    held, answering = (run(keys | {"households.heat_pumps.control": each}) for each in ("thermostat", "price"))
    assert each_kw(answering)[17:21] == approx(0, abs=1e-9) and each_kw(held)[17:21].min() > 0.5
    assert 0.9 < abs(answering.heating.mean_c - setpoint_c).max() <= 1 + 1e-9
    assert answering.heating.mean_c[:12].to_numpy() == approx(setpoint_c)  # storing so early would only add losses
    assert answering.households.bill.sum() < held.households.bill.sum()


def test_one_price_in_steady_weather_leaves_the_thermostat_alone(tmp_path):
    results = run(
        steady_weather(tmp_path, 0) | ALONE | {"tariff.kind": "flat", "households.heat_pumps.control": "price"}
    )
    assert results.heating.mean_c.to_numpy() == approx(20)


@pytest.mark.parametrize("control", ["thermostat", "price"])
def test_an_aggregator_moves_cooling_only_within_the_band(tmp_path, control):
    keys = {"households.participation": 1, "households.heat_pumps.control": control}
    results = run(steady_weather(tmp_path, 32) | COOLING | DEAR_EVENINGS | keys)
    assert results.devices.fleet_mw.abs().max() > 0.01
    assert results.heating.lowest_c.min() >= 24 - 1e-6 and results.heating.highest_c.max() <= 26 + 1e-6


def test_cooling_must_begin_above_the_band_for_heating():
    with pytest.raises(InputError, match="cooling_setpoint_c must be at least twice band_c above"):
        SMALL.with_values({"households.heat_pumps.cooling_setpoint_c": 21})
