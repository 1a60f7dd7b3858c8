"""How far apart 25 drawn homes peak, beside 25 measured ones, over a year of half hours.

Run: python benchmarks/home_diversity.py DATA

DATA is the folder of reference data, with the Smart-Grid Smart-City homes under `households/`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Scenario
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.agents.household.population import draw_population
from gridflock.common.streams import stream

HOMES, GROUPS, PER_DAY = 25, 100, 48
NOISE = 0.27  # it gives a home the measured homes' mean peak


def figures(kw: np.ndarray) -> dict[str, float]:
    """`kw` has a row for each home."""
    joint_kw, days = kw.sum(axis=0), kw.reshape(len(kw), -1, PER_DAY)
    return {
        "joint peak over the sum of peaks": joint_kw.max() / kw.max(axis=1).sum(),
        "the same within a day": np.mean(days.sum(axis=0).max(axis=1) / days.max(axis=2).sum(axis=0)),
        "joint peak over joint mean": joint_kw.max() / joint_kw.mean(),
        "a home's peak, kW": kw.max(axis=1).mean(),
        "a home's mean, kW": kw.mean(),
        "correlation of two homes": np.corrcoef(kw)[np.triu_indices(len(kw), 1)].mean(),
    }


def drawn(noise: float) -> pd.DataFrame:
    """A row for each random group of the default homes."""
    scenario = Scenario(time={"start": "2016-01-01", "days": 365, "step_minutes": 30}, households={"load_noise": noise})
    clock = Clock(scenario.time, scenario.market.lookahead_h)
    pool, rng = gather_inputs(scenario, clock).home_load, np.random.default_rng(0)
    people = draw_population(scenario.households, np.ones(1), len(pool), 1, lambda purpose: stream(0, purpose))
    series = pool.window(0, clock.intervals)
    groups = (rng.choice(len(people), HOMES, replace=False) for _ in range(GROUPS))
    return pd.DataFrame(
        [figures(people.mean_load_kw[rows, None] * series[people.load_series[rows]]) for rows in groups]
    )


def main(data: Path) -> None:
    kwh = pd.read_csv(data / "households" / "sgsc_2013_33_homes.csv.gz", index_col=0).dropna(axis=1)
    columns = {"measured": pd.Series(figures(2 * kwh.to_numpy().T))}
    for noise in (0.0, NOISE):
        groups = drawn(noise)
        columns |= {f"noise {noise:g}": groups.mean(), f"its spread at {noise:g}": groups.std()}
    print(pd.DataFrame(columns).round(3).to_string())
    record(homes=pd.DataFrame(columns).reset_index())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
