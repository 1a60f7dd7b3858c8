"""PyPSA networks: `commit` against PyPSA itself, runs on them, and what is refused or flagged."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.inputs.inspection import inspected
from gridflock.agents.iso.clearing import system
from gridflock.agents.iso.clearing.pypsa_rules import read_pypsa
from gridflock.experiments.cli import app
from gridflock.grids.formats.pypsa.folder import quiet_pypsa

FOUR_BUSES = Path(__file__).parents[2] / "examples" / "pypsa-four-buses"
FOUR_BUSES_COST = 464_615.17  # by PyPSA 1.4.0
DAY = {
    "time": {"start": "2023-03-06", "step_minutes": 60, "with_ticks": False},
    "households.count": 60,
    "market.gap": 0.01,
    "grid.flow": "dc",
}


def run(folder, **changes):
    return Simulation(Scenario().with_values(DAY | {"grid.case": folder}).with_values(changes)).run()


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FOUR_BUSES, tmp_path / "region"))


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


def random_network(seed, commits):
    """Two meshed islands with links between them, and every attribute that is followed."""
    import pypsa

    rng, network, hours = np.random.default_rng(seed), pypsa.Network(), 8
    network.set_snapshots(pd.date_range("2023-01-01", periods=hours, freq="h"))
    if seed % 2:
        network.snapshot_weightings[:] = rng.uniform(0.5, 3, (hours, 3))

    def varying(low, high):
        return pd.Series(rng.uniform(low, high, hours), network.snapshots)

    for bus in range(7):
        network.add("Bus", f"b{bus}", v_nom=220 if bus == 3 else 380)
        network.add("Load", f"load {bus}", bus=f"b{bus}", p_set=varying(-10, 120))
        network.add("Generator", f"peak {bus}", bus=f"b{bus}", p_nom=300, marginal_cost=rng.uniform(150, 250))
        network.add("Generator", f"sink {bus}", bus=f"b{bus}", p_nom=300, sign=-1, marginal_cost=rng.uniform(40, 60))
    for line, (first, second) in enumerate([(0, 1), (1, 2), (2, 0), (4, 5), (5, 6), (6, 4)]):
        share = varying(0.5, 1) if line == 0 else 0.8
        ends = {"bus0": f"b{first}", "bus1": f"b{second}"}
        network.add("Line", f"l{line}", **ends, x=rng.uniform(5, 30), r=1, s_nom=rng.uniform(40, 120), s_max_pu=share)
    network.add("Line", "typed", bus0="b0", bus1="b1", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=90)
    network.add("Load", "off", bus="b2", p_set=500, active=False)
    network.add("Transformer", "t0", bus0="b2", bus1="b3", x=0.1, s_nom=90, tap_ratio=1.05)
    network.add("Transformer", "t1", bus0="b1", bus1="b3", type="160 MVA 380/110 kV", tap_position=2)
    network.add("Link", "lossy", bus0="b1", bus1="b4", p_nom=80, efficiency=0.93, marginal_cost=varying(0, 3))
    network.add("Link", "both", bus0="b5", bus1="b3", p_nom=50, p_min_pu=-1, p_max_pu=varying(0.3, 1))
    network.add("Generator", "wind", bus="b0", p_nom=400, p_max_pu=varying(0, 1), marginal_cost=-15)
    network.add("Generator", "trade", bus="b6", p_nom=50, p_min_pu=-1, p_set=varying(-40, 40))
    network.add("Generator", "dam", bus="b5", p_nom=150, marginal_cost=2, e_sum_max=400)
    for unit in range(4):
        terms = {"p_min_pu": varying(0, 0.3), "p_max_pu": varying(0.8, 1), "marginal_cost": varying(20, 80)}
        terms |= {"ramp_limit_up": 0.35, "ramp_limit_down": 0.4} if unit % 2 else {}
        if commits:
            terms |= {"committable": True, "start_up_cost": rng.uniform(0, 3000), "shut_down_cost": rng.uniform(0, 500)}
            terms |= {
                "min_up_time": rng.integers(5),
                "min_down_time": rng.integers(5),
                "stand_by_cost": varying(0, 900),
            }
            terms |= {"up_time_before": 2} if unit < 2 else {"up_time_before": 0, "down_time_before": 1}
            terms |= {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.6} if unit > 1 else {}
        network.add("Generator", f"unit {unit}", bus=f"b{rng.integers(7)}", p_nom=rng.uniform(100, 250), **terms)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.85, "standing_loss": 0.01}
    network.add("StorageUnit", "pumps", bus="b2", p_nom=60, max_hours=3, cyclic_state_of_charge=True, **losses)
    lake = {"p_min_pu": 0, "inflow": varying(0, 90), "state_of_charge_initial": 50, "marginal_cost": 4, "spill_cost": 1}
    network.add("StorageUnit", "lake", bus="b4", p_nom=40, max_hours=2, **lake)
    network.add("Bus", "cells", carrier="battery")
    network.add("Store", "cells", bus="cells", e_nom=120, e_initial=30, e_min_pu=0.1, marginal_cost=1)
    network.add("Link", "charger", bus0="b6", bus1="cells", p_nom=40, efficiency=0.95)
    network.add("Link", "inverter", bus0="cells", bus1="b6", p_nom=40, efficiency=0.95)
    return network


@pytest.mark.parametrize(
    ("seed", "commits"),
    [(0, False), (1, True), *(pytest.param(seed, seed % 4 > 1, marks=pytest.mark.slow) for seed in range(2, 9))],
)
def test_commit_gives_pypsas_objective_and_prices(tmp_path, seed, commits):
    with quiet_pypsa():
        network = random_network(seed, commits)
        network.export_to_csv_folder(tmp_path)
        assert network.optimize(solver_options={"mip_rel_gap": 1e-7, "output_flag": False})[1] == "optimal"
    case = read_pypsa(tmp_path)
    schedule = case.solve(gap=1e-6)
    assert schedule.cost == pytest.approx(network.objective, rel=2e-5)
    assert not case.notes
    if not commits:  # the store's own bus has no unique price while it idles
        theirs = network.buses_t.marginal_price.to_numpy().T[:7]
        assert (schedule.prices.nodal / case.weights)[:7] == pytest.approx(theirs, abs=0.02)


def test_squared_costs_meet_at_one_marginal_cost(tmp_path):
    """10 + 0.2·a = 20 + 0.1·b, and a + b = 200. A snapshot that weighs double costs double, at the same price."""
    files = {
        "buses": "name\nhere",
        "loads": "name,bus,p_set\nall,here,200",
        "generators": "name,bus,p_nom,marginal_cost,marginal_cost_quadratic\na,here,300,10,0.1\nb,here,300,20,0.05",
        "snapshots": "snapshot,objective\nnow,2",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    result = json.loads(CliRunner().invoke(app, ["commit", str(tmp_path), "--json"]).stdout)
    assert (result["cost"], result["prices"]) == (pytest.approx(2 * (2000 + 2500)), [pytest.approx(30)])


def test_angles_give_the_same_schedule_as_ptdfs(monkeypatch):
    case = read_pypsa(FOUR_BUSES)
    usual = case.solve(gap=1e-6)
    monkeypatch.setattr(system, "_ANGLES_PAY", 0)
    by_angles = case.solve(gap=1e-6)
    assert by_angles.cost == pytest.approx(FOUR_BUSES_COST, abs=0.02)
    assert by_angles.prices.nodal == pytest.approx(usual.prices.nodal, abs=0.01)


def test_the_command_solves_the_four_buses():
    result = json.loads(CliRunner().invoke(app, ["commit", str(FOUR_BUSES), "--json"]).stdout)
    assert result["cost"] == pytest.approx(FOUR_BUSES_COST, abs=0.02)
    assert list(result["bus_prices"]) == ["north", "middle", "south", "island"]


@pytest.mark.slow
def test_scigrid_gives_pypsas_objective_and_prices(reference_data):
    schedule = read_pypsa(reference_data / "pypsa" / "scigrid-de").solve()
    prices = schedule.prices.nodal
    assert schedule.cost == pytest.approx(6_684_817.32, abs=0.5)
    assert [prices.mean(), prices.min(), prices.max()] == pytest.approx([17.089, -10.50, 84.82], abs=0.006)


def test_a_solved_expansion_gives_its_sizes_and_names_what_is_not_followed(reference_data):
    case = read_pypsa(reference_data / "pypsa" / "ac-dc-meshed-results")
    assert {unit.name: unit.max_mw for unit in case.auction.units}["Manchester Wind"] > 3000
    assert any("co2_limit" in note for note in case.notes)
    assert any("Expansion is not followed" in note for note in case.notes)


def test_a_run_follows_the_series_and_the_islands_link():
    results = run(FOUR_BUSES)
    assert results.summary["audit"]["passed"]
    series = {
        name: pd.read_csv(FOUR_BUSES / f"generators-{name}.csv") for name in ("p_max_pu", "p_min_pu", "marginal_cost")
    }
    p_mw, cost = (
        results.generators.pivot(index="time", columns="generator", values=name) for name in ("p_mw", "running_cost")
    )
    assert (p_mw.wind.to_numpy() <= 900 * series["p_max_pu"].wind + 1e-6).all()
    assert (p_mw.coal.to_numpy() <= 420 * series["p_max_pu"].coal + 1e-6).all()
    assert (p_mw.heat.to_numpy() >= 90 * series["p_min_pu"].heat - 1e-6).all()
    assert cost.gas.to_numpy() == pytest.approx(p_mw.gas.to_numpy() * series["marginal_cost"].gas)
    assert results.buses.price_day_ahead.min() == pytest.approx(-12, abs=0.01)
    cable, island = results.branches.query("branch == 'cable'"), results.buses.query("bus == 3")
    assert -cable.p_to_mw.to_numpy() == pytest.approx(island.p_mw.to_numpy(), abs=1e-6)
    assert cable.p_from_mw.max() < 120 + 1e-3
    lake, inflow_mwh = (
        results.storage.query("owner == 'lake'"),
        pd.read_csv(FOUR_BUSES / "storage_units-inflow.csv").lake.sum(),
    )
    assert lake.power_mw.max() <= 0
    assert lake.energy_mwh.iloc[-1] - lake.power_mw.sum() == pytest.approx(300 + inflow_mwh)
    assert any("German weather" in flag for flag in results.summary["flags"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"time.with_ticks": True, "time.step_minutes": 15},
        {"time.with_ticks": True, "time.step_minutes": 15, "grid.flow": "ac"},
        {"market.network": "zonal", "grid.zones": {"n": ["north"], "s": ["middle", "south"], "i": ["island"]}},
        {"market.network": "single", "market.pricing": "convex-hull"},
        {"events": [{"kind": "line_trip", "branch": "cable", "at_h": 9, "duration_h": 2}]},
        {"events": [{"kind": "unit_trip", "unit": "wind", "at_h": 9.5, "duration_h": 2}], "time.with_ticks": True},
        {"bidders": [{"owns": ["gas", "pumps"], "strategy": "markup", "markup": 1.3}]},
        {"demand_response": [{"months": 3, "events": 30, "price_per_kw": 200}]},
    ],
)
def test_a_region_works_with_the_other_features(changes):
    summary = run(FOUR_BUSES, **changes).summary
    assert summary["audit"]["passed"], summary["flags"]
    assert "events" in changes or summary["unserved_mwh"] == 0


@pytest.mark.slow
def test_a_network_in_memory_and_its_nc_file_run_as_its_folder_does(tmp_path):
    import pypsa

    with quiet_pypsa():
        network = pypsa.Network(FOUR_BUSES)
        network.export_to_netcdf(tmp_path / "region.nc")
    costs = [run(case).summary["system_cost"] for case in (FOUR_BUSES, network, tmp_path / "region.nc")]
    assert costs == pytest.approx(costs[:1] * 3, rel=1e-9)


def test_snapshots_with_a_zone_are_instants_and_those_without_are_on_the_runs_clock(folder):
    def first_load_mw(zone):
        settings = DAY | {"grid.case": folder}
        inputs = Simulation(Scenario().with_values(settings).with_values({"time.zone": zone}))._inputs
        return inputs.load_shapes.window(0, 1)[0, 0] * inputs.case.network.load_mw[0]

    assert first_load_mw("Asia/Tokyo") == pytest.approx(143.0)
    snapshots = folder / "snapshots.csv"
    snapshots.write_text(snapshots.read_text().replace(":00:00,", ":00:00+09:00,"))
    assert first_load_mw("Asia/Tokyo") == pytest.approx(143.0)
    with pytest.raises(InputError, match=r"snapshots.csv: no snapshot covers 2023-03-06 15:00"):
        first_load_mw("UTC")


def test_a_folder_as_a_spreadsheet_saves_it_costs_the_same(folder):
    for file in folder.glob("*.csv"):
        table = pd.read_csv(file, index_col=0)
        if "snapshot" in table:
            table["snapshot"] = pd.to_datetime(table.snapshot).dt.strftime("%d.%m.%Y %H:%M")
        table.to_csv(file, sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n")
    assert read_pypsa(folder).solve(gap=1e-6).cost == pytest.approx(FOUR_BUSES_COST, abs=0.02)
    assert inspected(str(folder), {})["last"] == "2023-03-06T23:00:00"


def test_inspect_describes_it():
    report = inspected(str(FOUR_BUSES), {})
    counts = {
        name: report[name] for name in ("buses", "branches", "dc_lines", "units", "plants", "batteries", "snapshots")
    }
    assert counts == {
        "buses": 4,
        "branches": 3,
        "dc_lines": 1,
        "units": 6,
        "plants": 1,
        "batteries": 2,
        "snapshots": 24,
    }
    assert report["capacity_mw_by_fuel"]["gas"] == 380 + 90


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("generators", "coal,middle", "coal,midle", r"generators.csv, row 4: buses.csv has no bus 'midle'.*middle"),
        ("loads-p_set", "north load", "north lode", r"loads-p_set.csv, row 1: loads.csv has no 'north lode'"),
        ("loads-p_set", "0,143.0", "0,", r"loads-p_set.csv, row 2: 'north load' is empty"),
        ("snapshots", "23,2023-03-06 23:00:00,1,1,1\n", "", r"it has 24 rows, and there are 23 snapshots"),
        ("snapshots", "03-06 05:00", "03-06 02:00", r"snapshots.csv, row 7: it is earlier"),
        ("lines", "17.1", "0", r"lines.csv, row 2: its reactance is 0"),
        (
            "links",
            "p_min_pu\ncable,south,island,120.0,-1.0",
            "bus2\ncable,south,island,120.0,north",
            "row 2: it has a 'bus2'",
        ),
        ("buses", "v_nom\nnorth,380.0", "v_nom,carrier\nnorth,380.0,heat", r"loads.csv, row 2: .*other sectors"),
    ],
)
def test_bad_input_names_its_file_and_row(folder, name, old, new, said):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(InputError, match=said):
        run(folder)


def test_what_a_run_does_not_follow_is_flagged(folder):
    edit(folder / "storage_units.csv", "max_hours", "standing_loss,max_hours")
    edit(folder / "storage_units.csv", "300.0,", "300.0,0,")
    edit(folder / "storage_units.csv", "100.0,", "100.0,0.01,")
    shutil.copy(folder / "storage_units-inflow.csv", folder / "storage_units-state_of_charge_set.csv")
    said = "These attributes are not followed: storage_units: standing_loss, storage_units: state_of_charge_set"
    said += " by snapshot."
    assert said in inspected(str(folder), {})["notes"]
    assert read_pypsa(folder).notes == (said.replace("storage_units: standing_loss, ", ""),)
