"""The effect of full participation on `ieee30`, at steps of 5, 15 and 60 minutes, on the 12th of each month."""

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation

STEPS, DAYS = (5, 15, 60), [f"2016-{month:02}-12" for month in range(1, 13)]


def costs(step: int, participation: float) -> pd.Series:
    settings = {"time.step_minutes": step, "households.participation": participation}
    runs = {day: Simulation(Scenario.load("ieee30", settings | {"time.start": day})).run() for day in DAYS}
    each = pd.Series({day: run.summary["system_cost"] for day, run in runs.items()})
    return pd.concat([each, pd.Series({"all": each.sum()})])


def main() -> None:
    effects = pd.DataFrame({f"{step} min": 100 * (costs(step, 1) / costs(step, 0) - 1) for step in STEPS})
    print(effects.assign(spread=effects.max(axis=1) - effects.min(axis=1)).round(2).to_string())
    print("In per cent of the cost. The target for the spread is at most one point.")
    record(effects=effects.reset_index(names="day"))


if __name__ == "__main__":
    main()
