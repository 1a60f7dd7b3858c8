"""Days spread over the year, against the same days in release 0.1.0, which is taken from the git history.

Each release runs in a process of its own, and pays for its imports and compilation first. They take turns day by day,
so that a change in the machine's speed strikes both.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from recording import record

RELEASE, TARGET = "3659ce7", 1 / 3
DAYS = [{"time.start": f"2016-{month:02}-12", "households.participation": month % 3 / 2} for month in range(1, 13, 2)]
IN_A_ROW = {"time.start": "2016-10-10", "time.days": 5}
PROGRAM = """
import ast, sys, time
from gridflock.abm import Scenario, Simulation
for line in sys.stdin:
    start = time.process_time()
    Simulation(Scenario.load("ieee30", ast.literal_eval(line))).run()
    print(time.process_time() - start, flush=True)
"""


def seconds(process: subprocess.Popen[str], changes: dict[str, object]) -> float:
    assert process.stdin is not None and process.stdout is not None
    print(changes, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def started(**environment: str) -> subprocess.Popen[str]:
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], **pipes, text=True, env=os.environ | one_thread | environment
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (package := Path(folder, "gridflock")).mkdir()
        (package / "__init__.py").touch()
        root, folders = Path(__file__).parents[1], ("abm", "agents", "experiments", "grids")
        archive = subprocess.run(["git", "archive", RELEASE, *folders], cwd=root, check=True, capture_output=True)
        subprocess.run(["tar", "-x"], cwd=package, input=archive.stdout, check=True)
        with started() as ours, started(PYTHONPATH=folder, XDG_CACHE_HOME=folder) as theirs:
            for process in (ours, theirs):
                seconds(process, {"time.step_minutes": 60})
            shares = []
            for label, runs in (("Single days", DAYS), ("Five days in a row", [IN_A_ROW])):
                pairs = [(seconds(ours, run), seconds(theirs, run)) for run in runs]
                ours_s, theirs_s = map(sum, zip(*pairs, strict=True))
                shares.append(ours_s / theirs_s)
                print(
                    f"{label}: {ours_s:.1f} CPU-s against {theirs_s:.1f}, or {ours_s / theirs_s:.2f};"
                    f" the target is at most {TARGET:.2f}.",
                    flush=True,
                )
    record(single_days=shares[0], in_a_row=shares[1])


if __name__ == "__main__":
    main()
