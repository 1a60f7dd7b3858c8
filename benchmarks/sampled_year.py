"""How often a sample's 95 % interval covers the effect in two whole runs, and what a warm start changes and costs.

Run: python benchmarks/sampled_year.py BASELINE_DIR OTHER_DIR [WARM_DAYS]

The folders are runs of the same year or more than four weeks, which keep their `storage` table. The coverage comes from
resampling their days, and takes seconds. With WARM_DAYS, so many days are also run again, cold and warm.
"""

import sys
import time

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Results, Simulation, load_results
from gridflock.abm.last_day import run_to_last_day
from gridflock.experiments.sweeps.sampling.design import Sampling
from gridflock.experiments.sweeps.sampling.estimates import Jackknife

DRAWS, COUNTS, TARGET = 1000, (16, 24, 48, 96), 0.1


def daily_costs(results: Results) -> pd.DataFrame:
    """`recorded` is the units' costs and the penalties. Wear and stored energy are known only for the whole run.

    So `total` shares the wear out by each day's scheduled throughput and regulation, and the rest evenly.
    """
    market, step_h, summary = results.scenario.market, results.scenario.time.step_minutes / 60, results.summary
    recorded, use = {}, {}
    for system, units, stores in zip(*map(results.parts, ("system", "generators", "storage")), strict=True):
        day = system.time.iloc[0].date()
        penalties = system.unserved_mw.sum() * market.unserved_price + system.dumped_mw.sum() * market.surplus_price
        recorded[day] = units[["running_cost", "switching_cost", "regulation_cost"]].sum().sum() + penalties * step_h
        use[day] = np.hypot(stores.power_mw, stores.regulation_mw / 3).sum()
    days = pd.DataFrame({"recorded": recorded, "use": use})
    days["total"] = days.recorded + summary["wear_cost"] * days.use / (days.use.sum() or 1)
    return days.assign(total=days.total + (summary["system_cost"] - days.total.sum()) / len(days))


def coverage(sampling: Sampling, effects: pd.Series, scale: float) -> pd.DataFrame:
    counts, rows = [count for count in COUNTS if count <= sampling.days], []
    for seed in range(DRAWS):
        drawn = sampling.model_copy(update={"seed": seed}).draw(max(counts))
        for count in counts:
            jackknife = Jackknife(sampling, drawn[:count])
            totals = jackknife.weights @ effects[drawn[:count]].to_numpy()[:, None]
            error, half = totals[0, 0] - effects.sum(), jackknife.half_width(totals)[0]
            rows.append((count, 100 * (abs(error) <= half), scale * half, scale * error))
    columns = ["days", "covered, %", "half-width, % of cost", "error, % of cost"]
    return pd.DataFrame(rows, columns=columns).groupby("days").mean()


def starts(sampling: Sampling, runs: list[Results], costs: list[pd.DataFrame], count: int) -> None:
    """In the whole runs' own seed, so that the homes are the same. The noise still differs."""
    days, seconds = sampling.draw(count), {}
    whole = (costs[1].recorded - costs[0].recorded)[days].to_numpy()
    effects = {}
    for warm_up in (0, 1):
        began, found = time.process_time(), []
        for day in days:
            for run in runs:
                scenario = sampling.model_copy(update={"warm_up_days": warm_up}).scenario_of(run.scenario, 0, day)
                summary = run_to_last_day(Simulation(scenario, seed=run.scenario.seed)).summary
                found.append((summary["system_cost"], summary["wear_cost"] + summary["stored_energy_cost"]))
        seconds[warm_up] = (time.process_time() - began) / count
        effects[warm_up], unrecorded = np.diff(np.reshape(found, (count, 2, 2)), axis=1)[:, 0].T
        _say(
            f"{warm_up} days of warm-up, less the whole runs, in recorded costs",
            effects[warm_up] - unrecorded - whole,
            costs,
        )
    _say("warm less cold, in system cost", effects[1] - effects[0], costs)
    began = time.process_time()
    for run in runs:  # a week stands for the whole, and is not even written to disk
        Simulation(run.scenario.with_values({"time.start": days[0], "time.days": 7})).run()
    week_s = time.process_time() - began
    for warm_up, each_s in seconds.items():
        ratio = 24 * each_s / (week_s * sampling.days / 7)
        print(f"24 days with {warm_up} of warm-up take {ratio:.3f} of the whole runs' time (target {TARGET})")


def _say(what: str, differences: np.ndarray, costs: list[pd.DataFrame]) -> None:
    shares = pd.Series(100 * differences / costs[0].total.mean())
    print(f"{what}: {shares.mean():+.2f} % of a day's cost, with a standard error of {shares.sem():.2f}")


def main(baseline: str, other: str, warm_days: str = "0") -> None:
    runs = [load_results(baseline), load_results(other)]
    sampling, costs = Sampling.of(runs[0].scenario), [daily_costs(run) for run in runs]
    if not all(list(each.index) == sampling.dates for each in costs):
        sys.exit(f"Both runs must cover {sampling}.")
    effects, scale = costs[1].total - costs[0].total, 100 / costs[0].total.sum()
    daily = 100 * effects / costs[0].total
    print(f"True effect: {scale * effects.sum():+.2f} %. Its days run from {daily.min():+.1f} to {daily.max():+.1f} %.")
    covered = coverage(sampling, effects, scale)
    print(covered.round(2).to_string())
    if int(warm_days):
        starts(sampling, runs, costs, int(warm_days))
    record(true_effect=scale * effects.sum(), coverage=covered.reset_index())


if __name__ == "__main__":
    main(*sys.argv[1:])
