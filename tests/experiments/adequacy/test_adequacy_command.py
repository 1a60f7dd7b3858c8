import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Scenario, Simulation, load_results
from gridflock.abm.breakdowns import drawn_outages
from gridflock.experiments.adequacy import assess
from gridflock.experiments.adequacy.firm import enrolment_gains_mw, firm_capacity
from gridflock.experiments.commands.adequacy import command

LOAD_MW = pd.Series(
    np.tile([60.0] * 17 + [100] * 2 + [60] * 5, 28), pd.date_range("2016-02-01", periods=672, freq="h", tz="UTC")
)
UNITS = pd.DataFrame(
    {"name": list("abcde"), "max_mw": 30.0, "cost_per_mwh": 30.0, "forced_outage_rate": 0.05, "repair_h": 20.0}
).assign(must_run=True, ramp_mw_per_h=6000.0)
# 10,000 backup batteries of 1 kW and 2 kWh, at a flat price that gives the aggregator no reason to move them.
BACKUP = {"share": 1, "capacity_kwh": 2, "power_kw": 1, "efficiency": 1, "reserve": 0.5, "initial_soc": 1}


@pytest.fixture(scope="module")
def scenario():
    return Scenario.load("five-bus").with_values(
        {
            "time": {"start": "2016-02-01", "days": 28},
            "grid": {"case": "ieee14", "load_scale": 100 / 259},
            "inputs": {"generators": UNITS, "system_load": {"file": LOAD_MW, "from_date": None, "repeat": False}},
            "households": {"count": 20, "load_share": 0.3, "homes_per_agent": 500, "participation": 1, "ups": BACKUP},
        }
    )


def store_mw(mw, mwh):
    stores = {"power_mw": mw, "energy_mwh": mwh, "round_trip_efficiency": 1}
    return assess(UNITS, LOAD_MW, stores, years=500).elcc_mw


def test_full_idle_batteries_are_a_store_less_their_reserve_and_time_offline(scenario):
    firm = firm_capacity(scenario.with_values({"aggregator.offline_share": 0.2}), 500, 1, 0.1)
    by_limit = firm.by_limit.elcc_mw.tolist()
    assert by_limit[:3] == approx([store_mw(10, 20), store_mw(10, 10), store_mw(10, 10)], rel=2e-3)
    assert firm.figures["elcc_mw"] == approx(store_mw(8, 8), rel=0.02)
    assert firm.figures["lole_h_without"] == approx(assess(UNITS, LOAD_MW).lole_h, rel=1e-4)
    assert (firm.load_factor, firm.by_participation.elcc_mw[0]) == (1, 0)
    assert firm.by_participation.all_homes_mw[2] == approx(store_mw(4, 4), rel=0.02)


def test_enrolling_idle_batteries_gains_what_a_store_of_their_usable_part_would(scenario):
    gains = enrolment_gains_mw(scenario, [0.5, 1], 500, 1, 0.1)
    assert gains == approx([store_mw(5, 5), store_mw(10, 10)], rel=0.02)


def test_a_programme_that_misses_the_peak_leaves_little(scenario):
    programme = {"months": [2], "hours": [3, 4], "event_h": 1, "events": 1, "dates": []}
    by_limit = firm_capacity(scenario.with_values({"demand_response": [programme]}), 200, 1, 0.1).by_limit.elcc_mw
    assert by_limit[5] < 0.05 * by_limit[4]


def test_a_safe_system_is_scaled_and_its_worst_day_replays(scenario, tmp_path, capsys):
    (path := tmp_path / "s.toml").write_text(scenario.with_values({"grid.load_scale": 0.1}).to_toml(), "utf-8")
    command(str(path), out=tmp_path / "out", years=400, sample_days=1, replays=1, as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["peak_load_mw"] == approx(90, abs=0.01)  # two units out then make a day short: 28 × 2.3 % of days
    assert "was scaled" in result["notes"][0] and "no network" in (tmp_path / "out" / "report.html").read_text("utf-8")
    (worst,) = result["replays"]
    assert worst["full_mwh"] == approx(worst["fast_mwh"], rel=0.1)
    written = Scenario.load(tmp_path / "out" / worst["scenario"])
    assert Simulation(written).settings.events == load_results(tmp_path / "out" / "worst-day-1").scenario.events != ()


def test_a_unit_without_a_rate_is_named_or_takes_the_scenarios(scenario):
    bare = scenario.with_values({"inputs.generators": UNITS.assign(forced_outage_rate=[0.1, None, 0, 0, 0])})
    with pytest.raises(InputError, match=r"Unit 'b' has no forced_outage_rate.*grid\.forced_outage_rate"):
        firm_capacity(bare, 10, 1, 0.1)
    drawing = bare.with_values({"grid.draw_outages": True, "grid.forced_outage_rate": 0.3})
    events = pd.DataFrame(map(dict, drawn_outages(Simulation(drawing), drawing, 400_000)))
    assert (events.groupby("unit").duration_h.sum() / 400_000).to_dict() == approx({"a": 0.1, "b": 0.3}, rel=0.08)
    assert events.duration_h.mean() == approx(20, rel=0.05)


def test_a_run_keeps_its_drawn_units_off(scenario):
    units = UNITS.assign(forced_outage_rate=[1, 0.5, 0, 0, 0], repair_h=4.0, must_run=False)
    results = Simulation(
        scenario.with_values({"inputs.generators": units, "grid.draw_outages": True, "time.days": 1})
    ).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    assert not results.generators.query("generator == 'a'").p_mw.any()
    assert set(results.events.query("kind == 'unit_trip'").target) == {"b"}


def test_heat_pumps_add_risk_and_give_some_of_it_back_only_if_they_are_enrolled(scenario):
    heating = scenario.with_values({"households.ups.share": 0, "households.heat_pumps.share": 1})
    nobody, everybody = (
        firm_capacity(heating.with_values({"households.participation": rate}), 100, 1, 0.1).figures for rate in (0, 1)
    )
    assert nobody["eue_mwh"] > 1.2 * assess(UNITS, LOAD_MW).eue_mwh
    assert nobody["elcc_mw"] == 0 < everybody["elcc_mw"] < 10 * 3  # 10,000 heat pumps of less than 3 kW
    assert everybody["eue_mwh"] < nobody["eue_mwh"]
