# %% [markdown]
# # A real system
#
# This notebook runs a day of [RTS-GMLC](https://github.com/GridMod/RTS-GMLC), NREL's test system of 73 buses with wind,
# solar and hydro plants. Its data are not part of gridflock. Clone them into the folder in which you run the notebook:
#
# ```sh
# git clone https://github.com/GridMod/RTS-GMLC
# ```
#
# Without them, the notebook runs a tiny system of our own that has the same layout.

# %%
import os
from pathlib import Path

import pandas as pd

from gridflock.abm import Scenario, Simulation
from gridflock.abm.report import dispatch_chart, price_chart

# %% [markdown]
# ## Find the system
#
# A system is a folder of tables, and a scenario names it in `grid.case`. The first of these that exists is used.

# %%
examples = Path(__file__).resolve().parent if "__file__" in globals() else Path.cwd()
first_days = {
    Path("RTS-GMLC").resolve(): "2020-07-10",
    Path(os.environ.get("GRIDFLOCK_DATA", "."), "systems", "rts_gmlc"): "2020-07-10",
    examples.parent / "tests" / "examples" / "tiny_system": "2020-07-01",
}
system = next(folder for folder in first_days if folder.is_dir())
print(f"The system is {system.name}.")

# %% [markdown]
# ## Run a day
#
# Hourly steps [without ticks](../docs/learning.md#runs-without-ticks) and a wide gap for the solver keep this short.
# Leave those three keys out to simulate the frequency and the AC limits too. Read the flags: they name what the folder
# holds that the run left out or assumed.

# %%
quick = {"time.step_minutes": 60, "time.with_ticks": False, "market.gap": 0.01}
scenario = Scenario().with_values({"grid.case": str(system), "time.start": first_days[system], **quick})
results = Simulation(scenario).run()

print("The audit passed." if results.summary["audit"]["passed"] else "The audit failed.")
results

# %% [markdown]
# ## Who supplied the load

# %%
dispatch_chart(results)

# %% [markdown]
# The table `generators` has each unit's output and emissions, and `units` its fuel. A step is an hour here, so the
# megawatts add up to megawatt-hours.

# %%
by_fuel = results.generators.query("p_mw > 0").merge(results.units[["generator", "fuel"]]).groupby("fuel")
by_fuel.agg(energy_mwh=("p_mw", "sum"), co2_t=("co2_t", "sum"), starts=("started", "sum")).round()

# %% [markdown]
# Wind, solar and hydro plants sell their forecast a day ahead, and then give what the weather and the operator allow.
# Their power is in the table `resources`, where production is negative.

# %%
plants = results.resources.merge(results.plants, left_on="resource", right_on="plant").groupby("fuel")
columns = {"day_ahead_mw": "sold_mwh", "wanted_mw": "available_mwh", "power_mw": "given_mwh"}
plants[list(columns)].sum().abs().rename(columns=columns).round()

# %% [markdown]
# ## Prices and congestion
#
# Where a line is full, the prices on its two sides part. The band shows the range from the cheapest bus to the dearest.

# %%
price_chart(results)

# %% [markdown]
# These are the branches that came nearest to their ratings, in the AC power flow that closes each step.

# %%
loading = results.branches.groupby("branch").loading_percent
pd.DataFrame({"highest": loading.max(), "mean": loading.mean()}).nlargest(5, "highest").round()
