"""Two aggregators share the participants, and split their requests over the batteries in different ways."""

from gridflock.abm import Scenario, Simulation

aggregators = [
    {"name": "Levellers", "share": 0.6, "weighting": "priority"},
    {"name": "Proportional", "share": 0.4, "weighting": "capacity"},
]
results = Simulation(Scenario.load("ieee14", {"aggregators": aggregators})).run()

fleets = results.fleet.set_index("aggregator")[["batteries", "revenue", "jain_within_bus"]]
print(fleets.assign(score=results.regulation.groupby("resource").score.mean()).round(3))
print("The audit passed." if results.summary["audit"]["passed"] else "The audit failed.")
