"""How far the system cost moves with 0.001 % more load, which should move it by next to nothing.

That is the noise of any comparison of two runs. The days are spread over the year, at hourly steps and with nobody
enrolled. RTS-GMLC needs `GRIDFLOCK_DATA`.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation

SETTINGS = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 200, "households.participation": 0}
DAYS = ("01-20", "02-16", "04-15", "05-28", "07-10", "09-07", "10-20", "12-03")
WEEKS = ("03-07", "08-08")


def moved_percent(case: str, start: str, days: int) -> tuple[float, list[float]]:
    """And the gap of each day of both runs, in per cent."""
    changes = SETTINGS | {"grid.case": case, "time.start": start, "time.days": days}
    runs = [Simulation(Scenario.load("ieee30", changes | {"grid.load_scale": scale})).run() for scale in (1.0, 1.00001)]
    moved = 100 * (runs[1].summary["system_cost"] / runs[0].summary["system_cost"] - 1)
    gaps = [100 * gap for run in runs for gap in run.commitments.gap]
    print(f"{Path(case).name}, {days} from {start}: {moved:+.3f} %, at gaps of up to {max(gaps):.2f} %", flush=True)
    return moved, gaps


def main() -> None:
    cases, rows = dict.fromkeys(("ieee14", "ieee30", "case24_ieee_rts"), 2016), []
    if data := os.environ.get("GRIDFLOCK_DATA"):
        cases[str(Path(data, "systems", "rts_gmlc"))] = 2020
    for case, year in cases.items():
        days = [moved_percent(case, f"{year}-{start}", 1) for start in DAYS]
        weeks = [moved_percent(case, f"{year}-{start}", 7) for start in WEEKS]
        day, week = (float(np.sqrt(np.mean([moved**2 for moved, _ in each]))) for each in (days, weeks))
        gaps = [gap for _, each in days + weeks for gap in each]
        rows.append((Path(case).name, day, week, float(np.median(gaps)), max(gaps)))
    table = pd.DataFrame(rows, columns=["case", "day_rms", "week_rms", "median_gap", "largest_gap"])
    print(table.round(3).to_string(index=False))
    print("The targets are 0.5 % for a day, 0.25 % for a week, and gaps of 0.5 % in the median and 1.5 % at most.")
    record(cases=table)


if __name__ == "__main__":
    main()
