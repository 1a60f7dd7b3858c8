import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from gridflock.experiments.production_cost import study
from gridflock.experiments.support.study import StudyOutput

TINY = Path(__file__).parents[1] / "examples" / "tiny_system"


def studied(folder, **options):
    output = StudyOutput("Production cost", folder)
    study(output, **options)
    output.close()
    return {path.stem: pd.read_csv(path, index_col=0) for path in folder.glob("*.csv")}


def cheapest(north_mw, south_mw, free_mw, transfer_mw):
    """One hour of the tiny system with coal and gas on. Above the minimums come two steps of coal, and one of gas."""
    found = linprog(
        [19, 21, 30, 0],
        A_ub=[[0, 0, -1, 0]],
        b_ub=[16 + transfer_mw - south_mw],
        A_eq=[[1, 1, 1, 1]],
        b_eq=[north_mw + south_mw - 40 - 16],
        bounds=[(0, 80), (0, 80), (0, 64), (0, free_mw)],
    )
    return found.fun + 40 * (12 * 2 + 1) + 16 * 9 * 4


def test_a_day_on_actuals_costs_what_a_merit_order_says(tmp_path):
    rows = pd.read_csv(TINY / "timeseries_data_files" / "REAL_TIME_series.csv").query("Day == 1")
    hours = rows.groupby(np.arange(48) // 2).mean()
    expected = sum(cheapest(h.north, h.south, h["13_WIND_1"] + 6, 50 + 20) for _, h in hours.iterrows())
    tables = studied(tmp_path, system=TINY, days=1)
    assert tables["daily"].cost.to_dict() == pytest.approx({"2020-07-01": expected})
    assert list(tables["congestion"].index) == ["TIE"]


def test_a_published_solution_stands_beside_ours_and_gives_the_rules(tmp_path):
    system = shutil.copytree(TINY, tmp_path / "system")
    hours = pd.date_range("2020-07-02", periods=24, freq="h", name="time")
    units = {"11_STEAM_1": 100, "21_CC_1": 20}
    published = {
        "cost": {"all": 1000},
        "generation": units,
        "commitment": units,
        "price": {"11": 5},
        "flow": {"N1": 250},
    }
    for name, row in published.items():
        pd.DataFrame(row, hours).to_csv(system / f"PLEXOS_DA_solution_{name}.csv")
    tables = studied(tmp_path / "out", system=system, line_limits=False)
    assert tables["daily"].published_cost.to_dict() == {"2020-07-02": 24_000}
    assert tables["energy"].PLEXOS["coal"] == 2400
    assert tables["congestion"].PLEXOS["N1"] == 24
    assert "The rules are PLEXOS's" in (tmp_path / "out" / "finding.md").read_text()


def test_with_no_system_it_runs_a_built_in_case_and_says_so(tmp_path):
    assert len(studied(tmp_path, days=1)["daily"]) == 1
    assert "built-in case ieee14" in (tmp_path / "finding.md").read_text()


@pytest.mark.slow
def test_prescients_week(reference_data, tmp_path):
    totals = studied(tmp_path, system=reference_data / "systems" / "prescient")["totals"]
    assert totals.Prescient["cost"] == pytest.approx(4_509_902.54)
    assert totals.gridflock["cost"] == pytest.approx(4_509_902.54, rel=0.02)
    assert totals.gridflock["unserved, MWh"] == 0


@pytest.mark.slow
def test_the_fortnight_of_plexos(reference_data, tmp_path):
    system = reference_data / "systems" / "rts_gmlc"
    tables = studied(tmp_path, system=system, generators=system / "plexos" / "gen_as_of_2018-03-09.csv")
    assert abs(tables["totals"].difference_percent["cost"]) < 0.3
    assert tables["energy"].difference_percent[["coal", "gas, CC"]].abs().max() < 2
    assert abs(tables["totals"].difference_percent["mean price"]) < 3
    assert (tables["congestion"] > 0).all(axis=None)
