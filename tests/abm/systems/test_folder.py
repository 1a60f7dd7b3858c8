import gzip
import io
import json
import re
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
from gridflock.grids.formats.rts_gmlc.series import Pointer, Resolution
from gridflock.grids.linearisation import JacobianPattern, Linearisation
from gridflock.grids.powerflow import AcSolution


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


def rewritten(folder, name, change):
    path = folder / "SourceData" / name
    path.write_text(change(path.read_text() if path.exists() else ""))
    return load_case(str(folder))


def in_german(text):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
    return re.sub(r"(?<=;)(\d\d?)(\d{3})(?=;)", r"\1.\2", text)


@pytest.mark.parametrize(
    "change",
    [
        in_german,
        lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
        lambda text: f"Our units\nsaved by,me\n\n{text}\nTotal,,,,,1\n",
    ],
)
def test_a_table_reads_as_a_series_file_does(tiny, folder, change):
    assert rewritten(folder, "gen.csv", change).units == load_case(tiny.grid.case).units


@pytest.mark.parametrize(
    ("cells", "costs"),
    [({"Start Heat Hot MBTU": 0}, [100, 1500, 1900]), ({"Start Time Cold Hr": np.nan}, [1100, 1500, 1500])],
)
def test_starts_cost_what_they_do_in_prescient(folder, cells, costs):
    case = rewritten(folder, "gen.csv", lambda text: pd.read_csv(io.StringIO(text)).assign(**cells).to_csv(index=False))
    assert [case.units[0].start_cost(hours) for hours in (4, 10, 24)] == costs


def test_a_type_that_is_not_known_is_thermal_and_a_plant_without_a_series_is_steady(tiny, folder):
    case = rewritten(folder, "gen.csv", lambda text: text.replace(",STEAM,", ",BIO,").replace("13_WIND_1", "NEW"))
    assert case.units[0] == load_case(tiny.grid.case).units[0]
    plant = case.system.plants[0]
    assert set(plant.most.actual.read().values.ravel()) == {plant.capacity_mw}
    assert "BIO" in str(case.unit_notes) and "at every hour: NEW" in str(case.notes)


def test_each_unit_has_its_own_inertia_and_outage_rate(folder):
    cells = {"Inertia MJ/MW": 2.8, "FOR": 0.1, "MTTR Hr": 50}
    case = rewritten(folder, "gen.csv", lambda text: pd.read_csv(io.StringIO(text)).assign(**cells).to_csv(index=False))
    assert (case.units[0].inertia_s, case.units[0].forced_outage_rate, case.units[0].repair_h) == (2.8, 0.1, 50)


def test_a_rating_limits_active_power_whatever_the_reactive_flow(tiny, folder):
    rewritten(folder, "branch.csv", lambda text: text.replace("0.05,0.02,50,0", "0.05,1.5,50,0"))
    tie = Simulation(tiny.with_values({"grid.case": folder})).run().branches.query("branch == 'TIE'")
    assert tie.q_from_mvar.abs().min() > 50
    assert tie.loading_percent.to_numpy() == pytest.approx(2 * tie[["p_from_mw", "p_to_mw"]].abs().max(axis=1))
    assert 85 < tie.loading_percent.max() < 103


def test_the_slopes_of_a_limit_in_mw_are_those_of_the_flows(tiny):
    network, rng = load_case(tiny.grid.case).network, np.random.default_rng(0)
    v, dv = (size * (rng.normal(size=4) + 1j * rng.normal(size=4)) for size in (0.03, 1e-8))
    before, after = (AcSolution(network, 1 + each, np.arange(4) == 0) for each in (v, v + dv))
    linear = Linearisation(JacobianPattern(network, np.ones(4) / 4), before)
    found = linear.current_changes(np.arange(4), dv[:, None])[:, 0]
    assert found == pytest.approx(after.current_mva - before.current_mva, rel=1e-5)


OBJECTS = "Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME\n"


def test_reserve_products_follow_their_own_names_and_the_markets_lists(folder):
    rows = "Reserve Product,Requirement (MW)\nReg_Up_RDowntown,1\nSpin_Up_R1,2\nFlex_Up,3\nTotal,6\n"
    kinds = [each.kind for each in rewritten(folder, "reserves.csv", lambda _: rows).system.reserves]
    assert kinds == ["regulation up", "spinning", "flexible"]
    listing = OBJECTS + 'Reserve_Products,,"(Spin_Up, Reg_Up)",(Reg_Up)\n'
    case = rewritten(folder, "simulation_objects.csv", lambda _: listing)
    assert [each.kind for each in case.system.reserves] == ["regulation up", "flexible"]
    assert "does not list them: Flex_Up" in str(case.notes)


@pytest.mark.parametrize("days", [[(1, 24), (2, 24), (3, 2)], [(1, 24), (2, 26)], [(1, 26), (2, 26)]])
def test_periods_that_look_ahead_belong_to_the_next_day(folder, days):
    rows = [f"2020,7,{day},{p + 1},{24 * (day - 1) + p}" for day, periods in days for p in range(periods)]
    (path := folder / "ahead.csv").write_text("\n".join(["Year,Month,Day,Period,x", *rows]))
    series = Pointer(path, "x", Resolution(24, 2)).read()
    assert series.over(pd.date_range("2020-07-01", periods=51, freq="h")).tolist() == [*range(50), 26]


def test_a_resolution_that_a_series_does_not_have_is_flagged(tiny, folder):
    rewritten(folder, "simulation_objects.csv", lambda _: OBJECTS + "Period_Resolution,,300,300\n")
    flags = Simulation(tiny.with_values({"grid.case": folder}))._inputs.account["inputs"]["grid.case"]["flags"]
    assert any("has 24 periods a day, and is read so, though Period_Resolution gives 288" in flag for flag in flags)


def test_the_case_of_an_area_and_the_spaces_in_a_pointer_do_not_matter(folder):
    rewritten(folder, "bus.csv", lambda text: text.replace("north", "NORTH", 1))
    case = rewritten(folder, "timeseries_pointers.csv", lambda text: text.replace("MW Load", "MW\xa0Load", 1))
    assert case.system.area_of.tolist() == [0, 0, 0, 1] and "series are left out" not in str(case.notes)


SERIES = "../timeseries_data_files/DAY_AHEAD_series.csv"


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("branch.csv", None, None, r"branch\.csv: a system needs this table"),
        ("gen.csv", "PMin MW", "Least", r"gen\.csv, row 1: the column 'PMin MW' is missing"),
        ("gen.csv", "21_CC_1,21", "21_CC_1,99", r"gen\.csv, row 3: bus\.csv has no bus 99\. Correct"),
        ("gen.csv", "1.02,80,16", "1.02,lots,16", r"gen\.csv, row 3: 'lots' in the column 'PMax MW' is not a number"),
        ("gen.csv", "1.02,80,16", "1.02,8,16", r"gen\.csv, row 3: Unit '21_CC_1': max_mw"),
        ("gen.csv", "21_CT_1", "21_CC_1", r"gen\.csv, row 4: an earlier row has the same 'GEN UID'"),
        ("bus.csv", "south", "east", r"bus\.csv, row 5: timeseries_pointers\.csv has no 'MW Load'"),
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


def test_a_programme_calls_its_events_from_a_systems_own_past_load(tiny):
    """The forecast's peak is set beside those of the last four weeks, for which the first day stands in."""
    month = tiny.time.start.month
    programme = {"name": "peaks", "months": [month], "hours": list(range(24)), "event_h": 2, "events": 20}
    results = Simulation(tiny.with_values({"demand_response": [programme | {"price_per_kw": 100}]})).run()
    hourly = (hourly_means(tiny, each)[["north", "south"]].sum(axis=1) for each in ("DAY_AHEAD", "REAL_TIME"))
    forecast_mw, past_mw = (mw.rolling(2).mean().max() for mw in hourly)
    assert results.summary["audit"]["passed"]
    assert ("demand_response" in set(results.events.kind)) == (forecast_mw > past_mw)
