# %% [markdown]
# # A first run
#
# This notebook simulates one day on the IEEE 14-bus network, and looks at the day from three sides: the system
# operator's, the battery aggregator's and a home's. The very first run on a machine also compiles the model's inner
# loops, so it takes longer.

# %%
from gridflock.abm import Scenario, Simulation
from gridflock.abm.report import dispatch_chart, network_chart, price_chart, regulation_chart, storage_chart

# %% [markdown]
# ## Run a scenario
#
# A scenario is the set of all settings. We load a built-in one, and change two of its [keys](../docs/scenario.md): the
# day, and the share of battery owners who lend their battery to the aggregator. Every run audits its own energy and
# money, and its flags say what you should know before you trust its figures.

# %%
scenario = Scenario.load("ieee14", {"time.start": "2016-04-20", "households.participation": 0.3})
results = Simulation(scenario).run()

print("The audit passed." if results.summary["audit"]["passed"] else "The audit failed.")
results

# %% [markdown]
# ## The system
#
# The system operator chooses which generators run, and how much each one gives.

# %%
dispatch_chart(results)

# %% [markdown]
# Energy is traded twice: for each hour a day ahead, and again for each quarter of an hour in real time. The two prices
# differ because the forecast was not exact.

# %%
price_chart(results)

# %% [markdown]
# Each bus has a price of its own, because the lines have losses and limits.

# %%
network_chart(results)

# %% [markdown]
# ## The batteries
#
# Some home batteries are lent to the aggregator, some stay with their owners, and some homes rent space in a shared
# battery.

# %%
storage_chart(results)

# %% [markdown]
# The aggregator also sells regulation, which means that its batteries follow a signal that changes every two seconds.

# %%
regulation_chart(results)

# %% [markdown]
# ## The homes
#
# Every [table](../docs/results.md) of the results is a pandas frame. This is what the mean home of each role paid and
# earned in the day. The roles differ in load and solar, so set each bill against the same row's bill without storage.

# %%
results.households.groupby("role")[["bill_without_storage", "bill", "earnings", "wear_cost"]].mean().round(2)

# %% [markdown]
# The table `home_samples` follows a few homes through the day. Here is the one whose own battery worked hardest.

# %%
kept = results.home_samples.query("role == 'non-participant'")
busiest = kept.battery_kw.abs().groupby(kept.household).sum().idxmax()
home = kept[kept.household == busiest]
home = home.assign(hour=home.time.dt.hour + home.time.dt.minute / 60)
home.plot("hour", ["load_kw", "solar_kw", "battery_kw"], ylabel="kW; + is charging", figsize=(10, 3))

# %% [markdown]
# ## What the agents said
#
# Agents deal with each other through messages, and each is recorded as a sentence. These are the aggregator's first.

# %%
for message in results.messages.query("sender == 'aggregator' or recipient == 'aggregator'").head(6).itertuples():
    print(f"{message.sender} to {message.recipient}: {message.text}")
