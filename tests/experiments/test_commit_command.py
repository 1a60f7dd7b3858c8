import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gridflock.common.errors import InputError
from gridflock.experiments.commands.commit import command

EXAMPLE = Path(__file__).parents[1] / "examples" / "commitment-pglib.json"


def small_case():
    unit = {
        **dict.fromkeys(("must_run", "time_down_t0"), 0),
        **dict.fromkeys(("time_up_minimum", "time_down_minimum", "unit_on_t0", "time_up_t0"), 1),
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 100),
        "power_output_minimum": 10,
        "power_output_maximum": 100,
        "power_output_t0": 50,
        "startup": [{"lag": 1, "cost": 5}],
        "piecewise_production": [{"mw": 10, "cost": 100}, {"mw": 100, "cost": 1900}],
    }
    wind = {"power_output_minimum": [5, 0], "power_output_maximum": [20, 80]}
    return {
        "time_periods": 2,
        "demand": [60, 60],
        "reserves": [5, 5],
        "thermal_generators": {"coal": unit},
        "renewable_generators": {"wind": wind},
    }


def saved(tmp_path, case, encoding="utf-8"):
    (path := tmp_path / "case.json").write_text(case if isinstance(case, str) else json.dumps(case), encoding)
    return path


def test_the_example_has_the_reference_models_optimum(capsys):
    command(EXAMPLE, as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["cost"] == pytest.approx(316_171.48, abs=0.01)
    assert result["bound"] <= result["cost"] + 1e-3 and result["gap"] <= 1e-4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_wind_is_free_and_is_curtailed_to_keep_reserve_spinning(tmp_path, capsys, encoding):
    command(saved(tmp_path, small_case(), encoding))
    assert "## coal" in (out := capsys.readouterr().out) and " 800.00" in out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda case, unit: case.update(demand=[60]), "demand has 1 values, but time_periods is 2"),
        (lambda case, unit: case.update(demand=[60, 200]), "20 MW of demand unserved in hour 2"),
        (lambda case, unit: case.update(demand=[60, float("nan")]), "demand.1"),
        (lambda case, unit: case.update(demand=[2, 60], reserves=[0, 0]), "cannot be turned down in hour 1"),
        (lambda case, unit: unit.update(power_output_t0=5), r"power_output_t0 \(5\) is not 10 to 100"),
        (lambda case, unit: unit["startup"].append({"lag": 2, "cost": 1}), "must not fall with the hours off"),
        (lambda case, unit: unit["piecewise_production"].insert(1, {"mw": 10, "cost": 200}), "must rise"),
        (lambda case, unit: case["renewable_generators"]["wind"].update(power_output_maximum=[1, 1]), "is above"),
        (
            lambda case, unit: unit.update(must_run=1, unit_on_t0=0, time_down_t0=1, time_down_minimum=3),
            "only 1 of its 3 hours, so the case is infeasible",
        ),
        (lambda case, unit: unit.pop("startup"), "thermal_generators.coal.startup: this field is needed"),
        (lambda case, unit: unit.update(ramp_startup_limit=5), "could never start"),
        (lambda case, unit: unit.update(power_output_maximum=120), "runs from 10 to 100 MW, not 10 to 120"),
        (lambda case, unit: unit["piecewise_production"].insert(1, {"mw": 20, "cost": 1500}), "convex"),
    ],
)
def test_a_bad_case_is_refused_with_its_cause(tmp_path, change, words):
    change(case := small_case(), case["thermal_generators"]["coal"])
    with pytest.raises(InputError, match=f"case.json: .*{words}"):
        command(saved(tmp_path, case))


@pytest.mark.parametrize(("text", "words"), [("", "not valid JSON"), ("[]", "object"), ('{"a":1,"a":2}', "twice")])
def test_a_file_that_is_no_case_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        command(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [("none.json", {}, "cannot be read"), (EXAMPLE, {"gap": 5}, "--gap"), (EXAMPLE, {"time_limit": 0}, "--time-limit")],
)
def test_bad_arguments_are_named(tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        command(tmp_path / name, **options)


def test_a_unit_that_runs_throughout_needs_no_start_or_stop_ramp(tmp_path, capsys):
    (case := small_case())["thermal_generators"]["coal"].update(must_run=1, ramp_startup_limit=5, ramp_shutdown_limit=5)
    command(saved(tmp_path, case), as_json=True)
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(800)


@pytest.mark.slow
def test_ctrl_c_stops_a_long_search(tmp_path):
    rng, case = np.random.default_rng(0), small_case()
    coal, sizes = case["thermal_generators"].pop("coal"), rng.uniform(80, 120, 120)
    for number, mw in enumerate(sizes):
        costs = [{"mw": mw / 2, "cost": rng.uniform(14, 16) * mw}, {"mw": mw, "cost": rng.uniform(24, 26) * mw}]
        limits = {"power_output_minimum": mw / 2, "power_output_maximum": mw, "power_output_t0": mw / 2}
        times = {"time_up_minimum": 5, "time_down_minimum": 5, "time_up_t0": 5, "ramp_up_limit": 25}
        case["thermal_generators"][str(number)] = coal | limits | times | {"piecewise_production": costs}
    demand = sizes.sum() * (0.6 + 0.25 * np.sin(np.arange(48) / 4))
    case |= {"time_periods": 48, "demand": list(demand), "reserves": list(demand / 10), "renewable_generators": {}}
    # A shell's background job inherits an order to ignore Ctrl-C.
    program = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    program += "from gridflock.experiments.cli import main; print(flush=True); main()"
    arguments = [sys.executable, "-c", program, "commit", saved(tmp_path, case), "--gap", "1e-7"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            process.stdout.readline()
            time.sleep(12)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
