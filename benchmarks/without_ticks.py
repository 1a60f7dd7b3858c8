"""The error in profit of a run without ticks, against the full run of the same days at 15 minutes.

One day in each season, on either network. The largest unit asks a fifth above its cost.
"""

import sys
import time

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.experiments.cases.bidding import SEASONS, largest_unit

MODES = {
    "full": {},
    "15 minutes": {"time.with_ticks": False},
    "60 minutes": {"time.with_ticks": False, "time.step_minutes": 60},
}


def measured(scenario: Scenario) -> dict[str, float]:
    start = time.process_time()
    results = Simulation(scenario).run()
    profit, summary = results.bidders.groupby("bidder").profit.sum(), results.summary
    assert summary["audit"]["passed"], summary["flags"]
    figures = {name: summary[name] for name in ("generator_profit", "system_cost", "price_day_ahead")}
    return {**profit, **figures, "seconds": time.process_time() - start}


def main(networks: list[str]) -> None:
    errors = {}
    for network in networks:
        scenario = Scenario.load(network)
        bidders = [
            {"name": "largest unit", "owns": [largest_unit(scenario)], "strategy": "markup", "markup": 1.2},
            {"name": "fleet", "owns": ["aggregator"]},
        ]
        runs = {
            (mode, season): measured(scenario.with_values({"time.start": start, "bidders": bidders, **changes}))
            for mode, changes in MODES.items()
            for season, start in SEASONS.items()
        }
        table = pd.DataFrame(runs).T
        full = table.loc["full"]
        print(f"{network}, the mean full day:\n{full.mean().round(1).to_string()}")
        for mode in list(MODES)[1:]:
            error = table.loc[mode] - full
            shares = {"bias %": error.mean(), "mean error %": error.abs().mean(), "largest %": error.abs().max()}
            errors[network, mode] = 100 * pd.DataFrame(shares).div(full.abs().mean(), axis=0)
            print(f"Without ticks at {mode}:\n{errors[network, mode].round(1)}")
    record(errors=pd.concat(errors, names=["network", "mode", "figure"]).reset_index())


if __name__ == "__main__":
    main(sys.argv[1:] or ["ieee14", "ieee30"])
