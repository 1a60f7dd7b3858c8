"""Reads a tenth of a year and a year of 2 s signal, as stamped rows and as a column for each day.

Each read runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm.inputs.series import read_series

DAYS = (36, 365)
TARGET = 1.5  # time and memory for each value in the year, against the tenth
TIMES = pd.date_range("2000-01-01", periods=43_200, freq="2s").strftime("%H:%M:%S")
CELLS = [f"{value:.6f}" for value in np.random.default_rng(0).uniform(-1, 1, len(TIMES))]


def write(path: Path, days: int, layout: str) -> None:
    dates = pd.date_range("2023-01-01", periods=days).strftime("%m/%d/%Y")
    with path.open("w") as file:
        if layout == "rows":
            day = "".join(f"DATE {clock},{cell}\n" for clock, cell in zip(TIMES, CELLS, strict=True))
            file.write("time,signal\n")
            file.writelines(day.replace("DATE", date) for date in dates)
        else:
            file.write(",".join(["time", *dates]) + "\n")
            file.writelines(clock + f",{cell}" * days + "\n" for clock, cell in zip(TIMES, CELLS, strict=True))


def read(path: Path) -> tuple[int, float, float]:
    start = time.process_time()
    count = len(read_series(path, zone="UTC-5"))
    return count, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    years = []
    for layout in ("rows", "columns"):
        each = []
        for days in DAYS:
            with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
                write(path := Path(folder, "signal.csv"), days, layout)
                count, seconds, peak_gb = pool.apply(read, (path,))
                print(f"{layout}, {days} days, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, {peak_gb:.2f} GB")
            each.append(np.array([seconds, peak_gb]) / count)
        years.append((seconds, peak_gb))
        slower, larger = each[1] / each[0]
        print(f"  for each value: {slower:.2f} times the time, {larger:.2f} times the memory (target {TARGET:g})")
    (least_s, _), (most_s, most_gb) = np.min(years, axis=0), np.max(years, axis=0)
    record(least_s=least_s, most_s=most_s, gb=most_gb)


if __name__ == "__main__":
    main()
