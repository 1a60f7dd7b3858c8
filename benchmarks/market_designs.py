"""The time of a day under each market design, against the same day with nodal, marginal prices.

One day of `ieee30` in each season, at the default step of 15 minutes. The designs take turns.
"""

import time

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.experiments.cases.bidding import SEASONS

LIMIT = {"market.max_rocof_hz_per_s": 2}
DESIGNS = {
    "nodal": {},
    "single": {"market.network": "single"},
    "zonal": {"market.network": "zonal", "grid.zones": {"north": list(range(9)), "south": list(range(9, 30))}},
    "convex_hull": {"market.pricing": "convex-hull"},
    "pay_as_bid": {"market.pricing": "pay-as-bid"},
    "reserve_curve": {"market.reserve_demand_curve": True},
    "rocof": LIMIT,
    "synthetic_inertia": LIMIT | {"frequency.support.inertia_s": 10},
}


def seconds(changes: dict[str, object]) -> float:
    start = time.process_time()
    summary = Simulation(Scenario.load("ieee30", changes)).run().summary
    assert summary["audit"]["passed"], summary["flags"]
    return time.process_time() - start


def main() -> None:
    seconds({})  # loads the compiled loops
    times = pd.DataFrame(
        {
            season: {name: seconds(keys | {"time.start": start}) for name, keys in DESIGNS.items()}
            for season, start in SEASONS.items()
        }
    )
    ratios = times.sum(axis=1) / times.loc["nodal"].sum()
    print(times.assign(ratio=ratios).round(2))
    record(**ratios.drop("nodal"), slowest=float((times / times.loc["nodal"]).max(axis=None)))


if __name__ == "__main__":
    main()
