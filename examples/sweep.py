# %% [markdown]
# # A sweep
#
# One run cannot tell an effect from chance. This notebook runs a day at four rates of participation and three seeds,
# and asks what the lent batteries do to the system's cost and to the price of regulation.

# %%
import matplotlib.pyplot as plt

from gridflock.abm import Scenario
from gridflock.experiments.sweeps import run_sweep

# %% [markdown]
# ## Run it
#
# Few agents and coarse steps keep the twelve runs short. They use all of your cores, and each is stored in the folder
# as it ends. If you add a rate or a seed and run the cell again, only the new runs are done.

# %%
RATE = "households.participation"
scenario = Scenario.load("ieee14", {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 200})
sweep = run_sweep(scenario, {RATE: [0, 0.1, 0.3, 1]}, "runs/rates", seeds=3)

print("The audit passed in every run." if (sweep.runs.status == "ok").all() else "A run or its audit failed.")

# %% [markdown]
# ## Read the effects
#
# A seed gives the same homes and the same noise at every rate. So an effect is measured seed by seed, as the
# difference from the rate 0, and has a 95 % interval. The [verdict](../docs/sweeps.md#effects) says whether it stands
# out from the noise and from the solver's tolerance.

# %%
effects = sweep.effects.set_index(["figure", RATE]).sort_index()
effects.loc["system_cost", ["mean", "effect", "effect_low", "effect_high", "verdict"]].round()

# %%
figure, panels = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
for panel, name in zip(panels, ["system_cost", "regulation_price"], strict=True):
    rows = effects.loc[name]
    panel.plot(rows.index, rows.effect, marker="o")
    panel.fill_between(rows.index, rows.effect_low, rows.effect_high, alpha=0.2)
    panel.set(xlabel="share of battery owners who take part", ylabel=f"change in {name}")

# %% [markdown]
# ## Why the cost changed, and who gained
#
# The effect on the system's cost is [split twice](../docs/comparing.md#why-it-changed): by where the cost arises, and
# by the party that gains.

# %%
at_full_rate = sweep.splits[sweep.splits[RATE] == 1].set_index(["split", "part"]).effect
figure, panels = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
at_full_rate["cost"].plot.barh(ax=panels[0], title="Change in cost, by cause", ylabel="")
at_full_rate["gain"].plot.barh(ax=panels[1], title="Gain, by party", ylabel="")

# %% [markdown]
# All this holds for one day in March. The intervals cover the seeds, and not the choice of the day. For a finding,
# [estimate a year](../docs/year.md) by giving `run_sweep` a number of `sample_days`.
