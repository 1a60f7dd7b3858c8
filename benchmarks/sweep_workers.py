"""Two workers against one, on the same 12 runs and then 24: python benchmarks/sweep_workers.py [KEY=VALUE]...

It times the whole command. A second worker does not shorten the start-up or the report, so the gain grows with the
number of runs. The machine needs two idle cores.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from recording import record


def sweep_seconds(out: Path, workers: int, rates: str, seeds: int, changes: list[str]) -> float:
    options = [f"--vary=households.participation={rates}", f"--seeds={seeds}", f"--workers={workers}", f"--out={out}"]
    command = [sys.executable, "-m", "gridflock.experiments.cli", "sweep", *options, *(f"--set={c}" for c in changes)]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def compare(folder: Path, seeds: int, changes: list[str]) -> float:
    one, two = (sweep_seconds(folder / str(workers), workers, "0,0.1,0.5,1", seeds, changes) for workers in (1, 2))
    same = (folder / "1" / "runs.csv").read_bytes() == (folder / "2" / "runs.csv").read_bytes()
    print(
        f"{4 * seeds} runs: one worker {one:.1f} s, two workers {two:.1f} s, {one / two:.2f} times as fast"
        f" (target 1.7); runs.csv is {'the same' if same else 'DIFFERENT'}"
    )
    return one / two


def main(changes: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sweep_seconds(Path(scratch, "compile"), 1, "0.5", 1, changes)
        gains = [compare(Path(scratch, f"{seeds}-seeds"), seeds, changes) for seeds in (3, 6)]
    record(on_12_runs=gains[0], on_24_runs=gains[1])


if __name__ == "__main__":
    main(sys.argv[1:])
