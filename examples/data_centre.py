"""A data centre that puts off its batch jobs while energy is dear."""

from gridflock.abm import Scenario, Simulation
from gridflock.agents import Day, Interval, Resource


class DataCentre(Resource):
    full_mw = 12.0
    essential_mw = 4.0
    dear_share = 1.05  # of the day's mean price

    def schedule_mw(self, day: Day) -> float:
        return self.full_mw

    def power_mw(self, now: Interval) -> float:
        curtailed = self.day_ahead_price > self.dear_share * self.day_ahead_prices.mean()
        self.record("jobs", price=self.day_ahead_price, curtailed=curtailed)
        return self.essential_mw if curtailed else self.full_mw


if __name__ == "__main__":
    simulation = Simulation(Scenario.load("ieee14"))
    DataCentre(simulation, name="data centre", bus=3)
    results = simulation.run()

    ledger = results.ledger
    paid = ledger.amount[ledger.payer == "data centre"].sum() - ledger.amount[ledger.payee == "data centre"].sum()
    print(f"It curtailed in {results.jobs.curtailed.sum()} of {len(results.jobs)} intervals, and paid {paid:,.0f}.")
    print("The audit passed." if results.summary["audit"]["passed"] else "The audit failed.")
