"""What full participation changes in New York and in Germany over 2019, from sampled days, beside a placebo.

The placebo is 0.001 % more load, which should change next to nothing. In both places 2 % of the homes own a battery.
Germany needs `GRIDFLOCK_DATA`. A folder, if one is named, keeps the sweeps, so that they can be resumed and read.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Scenario
from gridflock.experiments.cases.regions import germany
from gridflock.experiments.cases.regions.germany_inputs import read_inputs
from gridflock.experiments.sweeps import run_sweep

SAMPLE_DAYS, RATE, LOAD = 16, "households.participation", "grid.load_scale"
FIGURES = (
    "system_cost",
    "co2_t",
    "starts",
    "price_day_ahead",
    "regulation_price",
    "unserved_mwh",
    "no_battery_net_cost",
    "enrolment_gain",
)
FLEET = {"households.solar_share": 0.02, "households.solar_battery.share": 0.02}


def effects(scenario: Scenario, folder: Path) -> pd.DataFrame:
    for vary in ({RATE: [0, 1], LOAD: [1]}, {RATE: [0], LOAD: [1, 1.00001]}):
        sweep = run_sweep(
            scenario, vary, folder, baseline={RATE: 0, LOAD: 1}, workers=1, sample_days=SAMPLE_DAYS, warm_up_days=0
        )
    if len(sweep.failed):
        sys.exit(f"Some runs failed: {sweep.failed.reason.iloc[0]}")
    table = sweep.effects[sweep.effects.figure.isin(FIGURES)]
    table = table.assign(change=np.select([table[RATE] > 0, table[LOAD] > 1], ["participation", "placebo"], ""))
    table = table.loc[table.change != "", ["figure", "change", "baseline", "effect", "effect_low", "effect_high"]]
    print(table.to_string(index=False), flush=True)
    return table


def main(folder: Path) -> None:
    scenarios = {"new_york": Scenario.load("new-york", FLEET)}
    if data := os.environ.get("GRIDFLOCK_DATA"):
        inputs = read_inputs(Path(data, "regions", "germany_2019"))
        scenarios["germany"] = germany.prepare(
            inputs, germany.Fit(), folder / "inputs", FLEET | {"time.start": "2019-01-01"}
        )
    record(**{name: effects(scenario, folder / name) for name, scenario in scenarios.items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
