"""What the day-ahead search gains by its higher penalties on shortage, and by its margin for the losses.

Each is left out in turn, on days of all seasons, without a fleet and with one.
"""

from unittest import mock

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.agents.iso import design

DAYS = pd.date_range("2016-01-03", periods=40, freq="9D").strftime("%m-%d")
RULES = {"both": {}, "plain penalties": {"_CAUTION": 1.0}, "no margin": {"_LOSS_MARGIN": 0.0}}
RUNS = (("ieee30", 0.0), ("ieee30", 1.0), ("case24_ieee_rts", 0.0))


def cleared(case: str, participation: float, day: str) -> tuple[float, int, float]:
    changes = {"grid.case": case, "time.start": f"2016-{day}", "time.step_minutes": 60}
    changes |= {"households.count": 100, "households.participation": participation}
    simulation = Simulation(Scenario.load("ieee30", changes))
    simulation.step()
    results = simulation.results
    return results.commitments.cost[0], int((results.day_ahead.shortage_mw > 0).sum()), results.commitments.gap[0]


def main() -> None:
    rows = []
    for name, changes in RULES.items():
        with mock.patch.dict(vars(design), changes):
            cost, short, gap = zip(*(cleared(*run, day) for run in RUNS for day in DAYS), strict=True)
        rows.append((name, sum(cost), sum(short), 100 * max(gap)))
    table = pd.DataFrame(rows, columns=["rules", "cost", "hours_short", "largest_gap"])
    print(table.round(2).to_string(index=False))
    record(rules=table)


if __name__ == "__main__":
    main()
