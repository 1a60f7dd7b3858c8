"""What enrolment brings an owner under each contract, on two days of each season, and what a stacked day costs.

Run: python benchmarks/stacked_contract.py
"""

import time

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.abm.results.figures_homes import net_cost

TARGET = 1.5
STARTS = ("2016-01-12", "2016-04-12", "2016-07-12", "2016-10-11")
DAYS = 2


def timed(changes: dict[str, object]) -> tuple[Simulation, float]:
    start, simulation = time.process_time(), Simulation(Scenario().with_values(changes))
    simulation.run()
    return simulation, time.process_time() - start


def main() -> None:
    timed({"grid.case": "ieee14", "households.count": 50, "time.step_minutes": 60})  # load the compiled loops
    rows = []
    for start in STARTS:
        runs = {
            contract: timed({"time.start": start, "time.days": DAYS, "households.contract": contract})
            for contract in ("whole", "stacked")
        }
        reference = runs["stacked"][0].results.households.cost_not_enrolled
        for contract, (simulation, seconds) in runs.items():
            homes, summary = simulation.results.households, simulation.results.summary
            gain = (reference - net_cost(homes)).groupby(homes.battery).mean() / DAYS
            figures = ("fleet_regulation_mwh", "fleet_regulation_score", "aggregator_profit", "guarantee_paid")
            row = {"start": start, "contract": contract, "solar": gain["solar"], "ups": gain["ups"], "cpu_s": seconds}
            rows.append(row | {name: summary[name] for name in figures})
    table = pd.DataFrame(rows)
    print(table.round(3).to_string(index=False))
    seconds = table.groupby("contract").cpu_s.sum()
    print(f"stacked takes {seconds['stacked'] / seconds['whole']:.2f} times as long (target {TARGET:g})")
    record(days=table, time=seconds["stacked"] / seconds["whole"])


if __name__ == "__main__":
    main()
