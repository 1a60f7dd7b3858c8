import mesa
import numpy as np
import pytest

from gridflock.abm import GridflockError, InputError, Scenario, Simulation
from gridflock.agents import Household


def test_a_plain_mesa_agent_is_stepped_once_an_interval_until_it_is_removed(small):
    class Counter(mesa.Agent):
        count = 0

        def step(self):
            self.count += 1
            if self.count == self.lasts:
                self.remove()

    simulation = Simulation(small)
    brief, lasting = Counter(simulation), Counter(simulation)
    brief.lasts, lasting.lasts = 5, 99
    simulation.run()
    assert (brief.count, lasting.count) == (5, 24)


def test_seed_and_rng_replace_the_scenarios_seed(small):
    assert [Simulation(small, **way).settings.seed for way in ({}, {"seed": 7}, {"rng": np.int64(7)})] == [0, 7, 7]
    drawn = [Simulation(small, rng=np.random.default_rng(seed)).settings.seed for seed in (1, 1, 2)]
    assert drawn[0] == drawn[1] != drawn[2]
    with pytest.raises(InputError, match="only one"):
        Simulation(small, seed=1, rng=1)


def test_the_collector_has_the_history_of_the_tables(small):
    simulation = Simulation(small)
    results = simulation.run()
    collected = simulation.datacollector.get_model_vars_dataframe()
    assert collected.time.tolist() == results.system.time.tolist()
    assert collected.price_real_time.tolist() == results.system.price_real_time.tolist()
    assert collected.system_cost.dropna().tolist() == [results.summary["system_cost"]]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_users_collector_records_each_steps_own_value_once(small, by_hand):
    simulation, socs = Simulation(small), []
    home = [home for home in simulation.households if home.role == "participant"][-1]
    reporters = {Household: {"soc": lambda agent: agent.battery and agent.battery.soc}}
    simulation.datacollector = mesa.DataCollector({"step": "steps"}, agenttype_reporters=reporters)
    while simulation.running:
        simulation.step()
        socs.append(float(home.battery.soc[0]))
        if by_hand:
            simulation.datacollector.collect(simulation)
    recorded = simulation.datacollector.get_agenttype_vars_dataframe(Household).xs(home.unique_id, level="AgentID")
    assert [soc[0] for soc in recorded.soc] == socs
    assert len(set(socs)) > 5
    assert simulation.datacollector.model_vars["step"] == list(range(1, 25))


def test_a_change_to_a_homes_battery_reaches_the_battery(small):
    home = next(home for home in Simulation(small).households if home.battery)
    home.battery.soc_min[:] = 0.05
    home.battery.soc_max = 0.9
    assert home.battery.step(1.0, 0.25) == pytest.approx([1.0])
    home.battery.copy().soc_min[:] = 0.5
    assert [*home.battery.soc_min, *home.battery.soc_max, *home.battery.charged_kwh] == pytest.approx([0.05, 0.9, 0.25])


@pytest.mark.filterwarnings("ignore:The `iterations` keyword")  # Mesa 3.5 prefers `rng`, which 3.3 lacks
def test_a_batch_varies_scenario_keys_and_its_iterations_differ_in_pairs(small):
    parameters = {"scenario": [small], "households.participation": [0.0, 1.0]}
    rows = mesa.batch_run(Simulation, parameters, iterations=2, display_progress=False)
    load = {(row["iteration"], row["households.participation"]): row["load_mw"] for row in rows}
    assert load[0, 0] == pytest.approx(load[0, 1])
    assert load[0, 0] != pytest.approx(load[1, 0])
    assert len({row["system_cost"] for row in rows}) == 4


def test_a_batch_over_seeds_gives_different_runs(small):
    rows = mesa.batch_run(Simulation, {"scenario": [small], "seed": [1, 2]}, max_steps=1, display_progress=False)
    assert [row["seed"] for row in rows] == [1, 2]
    assert rows[0]["load_mw"] != rows[1]["load_mw"]


def test_a_batch_pairs_the_model_and_the_agents_of_one_step_though_a_subclass_collects_too(small):
    class Collecting(Simulation):
        def __init__(self, **keys):
            super().__init__(small, **keys)
            self.datacollector = mesa.DataCollector({"model": "steps"}, {"agent": lambda agent: agent.model.steps})

        def step(self):
            super().step()
            self.datacollector.collect(self)

    rows = mesa.batch_run(Collecting, {}, max_steps=3, data_collection_period=1, display_progress=False)
    pairs = {(row["model"], row["agent"]) for row in rows}
    assert {(1, 1), (2, 2), (3, 3)} <= pairs <= {(step, step) for step in range(1, 5)}


@pytest.mark.parametrize("name", ["iso", "retailer", "homes", "aggregator", "ces", "G1", None])
def test_what_cannot_be_removed_says_why(small, name):
    simulation = Simulation(small)
    agent = simulation.agent(name) if name else simulation.households[0]
    with pytest.raises(GridflockError, match=r"cannot be removed: \w+"):
        agent.remove()
    assert agent in simulation.agents


def test_a_scenario_and_results_show_a_short_summary(quick_run):
    scenario = Scenario(seed=3, tariff={"currency": "<i>"})
    assert repr(scenario) == "Scenario(seed=3, tariff.currency='<i>')"
    assert "&lt;i&gt;" in scenario._repr_html_()
    assert f"{quick_run.summary['system_cost']:,.0f}" in quick_run._repr_html_()
    assert "not finished" in Simulation(quick_run.scenario).results._repr_html_()
