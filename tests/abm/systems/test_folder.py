import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Simulation
from gridflock.abm.inputs.inspection import inspected
from gridflock.abm.inputs.provenance import input_files
from gridflock.common.arrays import split_smoothly
from gridflock.experiments.sweeps.running.inputs import Parcel, unpacked
from gridflock.grids.cases import load_case


@pytest.fixture(scope="module")
def run(tiny):
    return Simulation(tiny.with_values({"frequency.noise_share": 0})).run()


def hourly_means(scenario, name):
    rows = pd.read_csv(Path(scenario.grid.case) / "timeseries_data_files" / f"{name}_series.csv").query("Day == 1")
    return rows.groupby(np.arange(len(rows)) * 24 // len(rows)).mean()


def test_costs_and_emissions_follow_from_the_heat_rates(tiny):
    coal = load_case(tiny.grid.case).units[0]
    mmbtu = 40 * 12 + 80 * 9 + 30 * 10  # at 150 MW
    assert coal.cost_per_h(150) == pytest.approx(2 * mmbtu + 150)
    assert coal.co2_t_per_h(150) == pytest.approx(mmbtu * 200 / 2204.6226)
    assert [coal.start_cost(hours) for hours in (4, 10, 24)] == [1100, 1500, 1900]
    assert (coal.fuel, coal.ramp_up_mw_per_h) == ("coal", 180)


def test_a_day_passes_its_audit_and_names_what_is_left_out(run):
    assert run.summary["audit"]["passed"], run.summary["flags"]
    assert run.summary["unserved_mwh"] == 0
    assert any("12_CSP_1 (CSP)" in flag for flag in run.summary["flags"])


def test_each_bus_has_its_share_of_its_own_areas_load(run, tiny):
    load_mw, actual = run.buses.pivot(index="time", columns="bus", values="load_mw"), hourly_means(tiny, "REAL_TIME")
    assert load_mw[12].to_numpy() == pytest.approx(0.6 * actual.north.to_numpy())
    assert load_mw[21].to_numpy() == pytest.approx(actual.south.to_numpy())
    forecast = hourly_means(tiny, "DAY_AHEAD")
    assert run.day_ahead.load_mw.to_numpy() == pytest.approx((forecast.north + forecast.south).to_numpy())


def test_a_plant_sells_its_forecast_and_gives_its_actuals(run, tiny):
    wind = run.resources.query("resource == '13_WIND_1'")
    for column, name in (("day_ahead_mw", "DAY_AHEAD"), ("wanted_mw", "REAL_TIME")):
        assert -wind[column].to_numpy() == pytest.approx(hourly_means(tiny, name)["13_WIND_1"].to_numpy(), abs=1e-4)


def test_the_dc_line_is_full_towards_the_dearer_end(run):
    price = run.buses.pivot(index="time", columns="bus", values="price_real_time")
    flow_mw, dearer = run.branches.query("branch == 'DC1'").p_from_mw.to_numpy(), price[21] > price[11] + 1
    assert dearer.sum() > 5
    assert flow_mw[dearer] == pytest.approx(20, abs=1e-3)


def test_its_own_requirements_first_state_and_battery_apply(run, tiny):
    assert run.day_ahead.regulation_mw.to_numpy() == pytest.approx([2] * 6 + [4] * 18, abs=1e-3)
    units = run.units.set_index("generator").loc[["11_STEAM_1", "21_CT_1"]]
    assert units[["on_before", "hours_before"]].to_numpy().tolist() == [[True, 30], [False, 7]]
    battery = run.batteries.query("owner == '12_STORAGE_1'").iloc[0]
    assert (battery.capacity_kwh, battery.max_charge_kw, battery.eta_charge) == pytest.approx((20_000, 4000, 0.9))
    with pytest.raises(InputError, match=r"market\.reserve_share: .*grid\.reserves"):
        Simulation(tiny.with_values({"market.reserve_share": 0.2}))


def test_hours_keep_their_means_when_they_are_split():
    hourly = np.random.default_rng(0).random(48).round(1) * (np.arange(48) % 24 > 5)
    assert split_smoothly(hourly, 4).reshape(-1, 4).mean(axis=1) == pytest.approx(hourly)


def test_a_sweep_carries_the_series_that_lie_beside_the_tables(tiny, folder, tmp_path):
    plain = folder / "timeseries_data_files" / "REAL_TIME_series.csv"
    Path(f"{plain}.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    scenario = tiny.with_values({"grid.case": folder / "SourceData"})
    parcel = Parcel([scenario])
    moved, _ = unpacked(scenario, parcel.files_of(scenario), parcel.contents, tmp_path / "worker")
    assert len(input_files(moved)) == 11
    assert inspected(moved.grid.case, {})["actual_mwh"] == inspected(tiny.grid.case, {})["actual_mwh"]


def test_a_table_that_a_spreadsheet_saved_again_gives_the_same_units(tiny, folder):
    path = folder / "SourceData" / "gen.csv"
    rows = pd.read_csv(path).rename(columns=lambda name: name.upper().replace(" MBTU", " MMBTU"))
    rows.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    assert load_case(str(folder)).units == load_case(tiny.grid.case).units


SERIES = "../timeseries_data_files/DAY_AHEAD_series.csv"


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("branch.csv", None, None, r"branch\.csv: a system needs this table"),
        ("gen.csv", "PMin MW", "Least", r"gen\.csv, row 1: the column 'PMin MW' is missing"),
        ("gen.csv", "21_CC_1,21", "21_CC_1,99", r"gen\.csv, row 3: bus\.csv has no bus 99\. Correct"),
        ("gen.csv", "1.02,80,16", "1.02,lots,16", r"gen\.csv, row 3: its 'PMax MW' is not a number"),
        ("gen.csv", "1.02,80,16", "1.02,8,16", r"gen\.csv, row 3: Unit '21_CC_1': max_mw"),
        ("gen.csv", "21_CT_1", "21_CC_1", r"gen\.csv, row 4: an earlier row has the same 'GEN UID'"),
        ("gen.csv", "13_WIND_1", "13_WIND_2", r"gen\.csv, row 5: timeseries_pointers\.csv has no 'PMax MW'"),
        ("branch.csv", "TIE,13,21", "TIE,13,12", r"bus\.csv, row 5: no branch joins this bus"),
        ("storage.csv", "12_STORAGE_1", "other", r"gen\.csv, row 8: storage\.csv does not give the volume"),
        ("timeseries_pointers.csv", "AHEAD_Series", "AHEAD_gone", r"pointers\.csv, row 2: there is no file .* Correct"),
        (SERIES, "north", "nord", r"series\.csv, row 1: the column 'north' is missing"),
        (SERIES, "2020,7,1,3,", "2020,7,1,4,", r"series\.csv, row 4: a period is missing or repeated"),
        (SERIES, "2020,7,1,3,", "2020,13,1,3,", r"series\.csv, row 4: its Year, Month and Day are no date"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tiny, folder, name, old, new, said):
    path = folder / "SourceData" / name
    if old is None:
        path.unlink()
    else:
        path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=said):
        Simulation(tiny.with_values({"grid.case": folder}))


def test_dates_outside_the_series_are_refused(tiny):
    with pytest.raises(InputError, match=r"from 2020-07-01 to 2020-07-02, and .* 2020-07-03\. Set time\.start"):
        Simulation(tiny.with_values({"time.days": 3}))


@pytest.mark.slow
def test_rts_gmlc_is_read_as_published(reference_data):
    report = json.loads(json.dumps(inspected(str(reference_data / "systems" / "rts_gmlc"), {})))
    assert [report[name] for name in ("buses", "branches", "dc_lines", "units")] == [73, 120, 1, 73]
    published = {"load": 37_655_798.9, "wind": 7_149_382.4, "solar": 3_751_618.0 + 2_147_794.7, "hydro": 4_082_079.0}
    assert report["forecast_mwh"] == pytest.approx(published, abs=0.2)
    assert report["actual_mwh"]["wind"] == pytest.approx(6_843_552.2, abs=0.1)
