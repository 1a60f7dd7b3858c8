# %% [markdown]
# # An agent of your own
#
# This notebook adds a waterworks to the 14-bus network. It must pump a day's water into its reservoir, but may choose
# when. We let it pump in the hours that it expects to be cheapest, and see what that saves it and the system.

# %%
import numpy as np
import pandas as pd

from gridflock.abm import Results, Scenario, Simulation, compare_runs
from gridflock.agents import Day, Interval, Resource

# %% [markdown]
# ## Write the agent
#
# A `Resource` is anything at a bus that decides its own power. In `schedule_mw` it says what it buys a day ahead. The
# market has not cleared by then, so the prices that it reads are yesterday's. By default it then takes what it bought.
#
# `settle` is one of the [phases](../docs/agents.md#phases) of an interval. We use it to keep the reservoir's level,
# and to record that in a table of our own.


# %%
class Waterworks(Resource):
    daily_mwh = 240.0  # class attributes are its settings
    pumping_hours = 24
    level_mwh = 120.0  # the water in the reservoir, as the energy that it took to pump

    def schedule_mw(self, day: Day) -> np.ndarray:
        cheapest = np.argsort(self.day_ahead_prices)[: self.pumping_hours]
        power_mw = np.zeros(day.hours)
        power_mw[cheapest] = self.daily_mwh / len(cheapest)
        return power_mw

    def settle(self, now: Interval) -> None:
        super().settle(now)
        self.level_mwh += (self.metered_mw - self.daily_mwh / 24) * now.dt_h
        self.record("reservoir", level_mwh=self.level_mwh, pump_mw=self.metered_mw, price=self.day_ahead_price)


# %% [markdown]
# ## Put it into a simulation
#
# An agent joins the simulation that it is given. We run two days twice: with pumps that never stop, and with pumps
# that do the same work in eight hours.


# %%
def run(pumping_hours: int) -> Results:
    simulation = Simulation(Scenario.load("ieee14", {"time.days": 2, "time.step_minutes": 60, "households.count": 200}))
    Waterworks(simulation, name="waterworks", bus=3, pumping_hours=pumping_hours)
    return simulation.run()


runs = {"steady": run(24), "flexible": run(8)}
print("The audit passed." if all(each.summary["audit"]["passed"] for each in runs.values()) else "The audit failed.")

# %% [markdown]
# ## See what it did
#
# Its table is read like any other. The waterworks is large enough to move the price at its bus, so the hours into which
# it moves become dearer.

# %%
table = pd.concat({name: results.reservoir for name, results in runs.items()}, axis=1).swaplevel(axis=1)
table = table.rename_axis("hour")  # a row is a step, and a step is an hour
table.pump_mw.plot(ylabel="pumping, MW", drawstyle="steps-post", figsize=(10, 2.4))
table.level_mwh.plot(ylabel="reservoir, MWh", figsize=(10, 2.4))
table.price.plot(ylabel="day-ahead price per MWh", drawstyle="steps-post", figsize=(10, 2.4))

# %% [markdown]
# The system operator settled it like everyone else, so its payments are in the ledger.


# %%
def paid(results: Results) -> pd.Series:
    ledger = results.ledger
    sign = (ledger.payer == "waterworks").astype(int) - (ledger.payee == "waterworks")
    return (sign * ledger.amount)[sign != 0].groupby(ledger["item"]).sum()


pd.DataFrame({name: paid(results) for name, results in runs.items()}).round()

# %% [markdown]
# A [comparison](../docs/comparing.md) shows what the change did to the cost of the whole system.

# %%
compare_runs(runs).cost_split.round()
