import json
import subprocess
import sys

import pytest

from gridflock.experiments.cli import app
from gridflock.experiments.support.console import launch

METER = "meter,time,[bold]use (kWh)\n" + "".join(
    f"{meter},2024-04-13 0{hour}:00,{hour + meter}\n" for meter in (1, 2) for hour in (0, 1, 3, 4)
)


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(text, *arguments):
        (tmp_path / "a.csv").write_text(text)
        with pytest.raises(SystemExit) as stop:
            launch(app, ["inspect", str(tmp_path / "a.csv"), *arguments])
        return stop.value.code, capsys.readouterr()

    return run


def test_json(inspect):
    code, output = inspect(METER, "--select", "2", "--zone", "Europe/Berlin", "--json")
    report = json.loads(output.out)
    assert code == 0
    assert {key: report[key] for key in ("rows", "first", "last", "step_s", "unit", "mean", "min", "max")} == {
        **{"rows": 4, "first": "2024-04-13T00:00:00+02:00", "last": "2024-04-13T04:00:00+02:00"},
        **{"step_s": 3600, "unit": "kWh", "mean": 4, "min": 2, "max": 6},
    }
    assert report["gaps"] == [
        {"start": "2024-04-13T02:00:00+02:00", "end": "2024-04-13T03:00:00+02:00", "filled": True}
    ]


def test_the_report_for_people(inspect):
    _, output = inspect(METER, "--select", "1", "--zone", "UTC")
    for text in ("[bold]use (kWh)", "meter = 1", "2024-04-13T01:00:00+00:00  2", "12.000 kWh", "Gaps: 1"):
        assert text in output.out


def test_a_refusal_exits_with_2_and_names_the_flag(inspect):
    code, output = inspect(METER, "--zone", "UTC", "--json")
    assert (code, output.out) == (2, "")
    assert "a.csv, line 6" in output.err and "--select" in output.err


def test_a_table_of_equipment(inspect):
    _, output = inspect("Capacity (MWh),Power (kW),colour\n0.01,5,red\n0.02,6,blue\n", "--json")
    report = json.loads(output.out)
    assert (report["holds"], report["unused"]) == ("batteries", ["colour"])
    assert report["totals"] == pytest.approx({"capacity_kwh": 30, "power_kw": 11})


def test_the_solvers_are_not_imported():
    code = "import sys, gridflock.experiments.cli, gridflock.abm.inputs.inspection; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandapower", "cvxpy", "mesa", "numba", "matplotlib"}.intersection(loaded)


def test_a_table_of_equipment_for_people(inspect):
    _, output = inspect("Name,Bus number,PMax (MW),Marginal cost ($/MWh),[red]Owner\nA,1,30,20,x\nB,2,12.5,40,y\n")
    for text in ("Read as generators", "PMax (MW) max_mw", "max_mw 42.5", "Unused [red]Owner"):
        assert text in " ".join(output.out.split())


def test_a_network_by_name(capsys):
    with pytest.raises(SystemExit):
        launch(app, ["inspect", "case9", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert [report[key] for key in ("holds", "buses", "branches", "load_mw", "units")] == ["network", 9, 9, 315, 3]
    with pytest.raises(SystemExit):
        launch(app, ["inspect", "case9", "--step-s", "2"])
    assert "--step-s: this is for time series" in capsys.readouterr().err
