"""What operating envelopes do for a crowded feeder, and what they cost the fleet, on a day of each season.

Run: python benchmarks/envelopes.py

Four homes in five have an enrolled 8 kW battery, and all are on village feeders. Homes are a small part of the load.
"""

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation

CROWDED = Scenario(
    grid={"case": "ieee14"},
    households={
        "load_share": 0.02,
        "participation": 1,
        "solar_battery": {"share": 0.8, "power_kw": 8, "capacity_kwh": 16},
        "feeder": {"case": "low_voltage", "bus": [1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13]},
    },
)
STARTS = ("2016-01-12", "2016-04-12", "2016-07-12", "2016-10-11")
FIGURES = (
    "feeder_voltage_violation_intervals",
    "feeder_overloaded_intervals",
    "fleet_regulation_score",
    "aggregator_revenue",
)


def main() -> None:
    rows = {}
    for start in STARTS:
        for envelopes in (False, True):
            scenario = CROWDED.with_values({"time.start": start, "households.feeder.envelopes": envelopes})
            summary = Simulation(scenario).run().summary
            rows[start, envelopes] = {name: summary[name] for name in FIGURES}
    table = pd.DataFrame(rows).T.rename_axis(["start", "envelopes"])
    print(table.round(3).to_string())
    record(days=table.reset_index())


if __name__ == "__main__":
    main()
