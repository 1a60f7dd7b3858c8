"""Whole days against the same days in release 0.2.0, which is taken from the git history.

Each release runs in a process of its own, and pays for its imports and compilation first. They take turns day by day,
so that a change in the machine's speed strikes both. RTS-GMLC needs `GRIDFLOCK_DATA`.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from recording import record

RELEASE, ROOT = "be671ee", Path(__file__).parents[1]
DAYS = [{"time.start": f"2016-{month:02}-12", "households.participation": month % 3 / 2} for month in range(1, 13, 2)]
MANY_UNITS = ROOT / "tests" / "examples" / "market" / "many-units" / "scenario.toml"
PROGRAM = """
import ast, sys, time
from gridflock.abm import Scenario, Simulation
for line in sys.stdin:
    start = time.process_time()
    Simulation(Scenario.load(*ast.literal_eval(line))).run()
    print(time.process_time() - start, flush=True)
"""


def seconds(process: subprocess.Popen[str], changes: dict[str, object], scenario: str = "ieee30") -> float:
    assert process.stdin is not None and process.stdout is not None
    print((scenario, changes), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def started(**environment: str) -> subprocess.Popen[str]:
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], **pipes, text=True, env=os.environ | one_thread | environment
    )


@contextlib.contextmanager
def released() -> Iterator[subprocess.Popen[str]]:
    with tempfile.TemporaryDirectory() as folder:
        (package := Path(folder, "gridflock")).mkdir()
        (package / "__init__.py").touch()
        folders = ("abm", "agents", "common", "experiments", "grids")
        archive = subprocess.run(["git", "archive", RELEASE, *folders], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x"], cwd=package, input=archive.stdout, check=True)
        with started(PYTHONPATH=folder) as process:
            yield process


def main() -> None:
    cases, results = {"default_days": DAYS}, {}
    if data := os.environ.get("GRIDFLOCK_DATA"):
        system = str(Path(data, "systems", "rts_gmlc"))
        cases["rts_gmlc"] = [{"grid.case": system, "time.start": f"2020-{month:02}-15"} for month in (1, 4, 7, 10)]
    with started() as ours, released() as theirs:
        for process in (ours, theirs):
            seconds(process, {"time.step_minutes": 60, "grid.case": "case9"})
            seconds(process, {"time.step_minutes": 60})
        for name, runs in cases.items():
            pairs = [(seconds(ours, run), seconds(theirs, run)) for run in runs]
            ours_s, theirs_s = map(sum, zip(*pairs, strict=True))
            results[name] = ours_s / theirs_s
            each = ", ".join(f"{first:.1f} against {second:.1f}" for first, second in pairs)
            print(f"{name}: {results[name]:.2f} of the time; the target is 0.5. CPU-s: {each}.", flush=True)
        before, many, after = seconds(theirs, {}), seconds(ours, {}, str(MANY_UNITS)), seconds(theirs, {})
    results["many_units"] = 2 * many / (before + after)
    print(f"250 units: {results['many_units']:.1f} of that release's default days; the target is 4.")
    record(**results)


if __name__ == "__main__":
    main()
