import copy
import pickle
import runpy

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import GridflockError, InputError, Scenario, Simulation
from gridflock.agents.strategies import Bidder

pytest.importorskip("gymnasium")
pytest.importorskip("pettingzoo")

import gymnasium
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

from gridflock.experiments.environments import (
    BiddingEnv,
    FleetEnv,
    HomeEnv,
    LearnedPolicy,
    LearnedStrategy,
    parallel_env,
)

FIVE_BUS = Scenario.load("five-bus", {"time.days": 2})
MEASURED = FIVE_BUS.with_values({"inputs.system_load": None})
HOMES = MEASURED.with_values(
    {
        "time.days": 1,
        "households": {"count": 8, "participation": 0, "solar_share": 0.5, "solar_battery": {"share": 0.25}},
    }
)
FLEET = HOMES.with_values({"time.days": 2, "households.participation": 1, "households.load_share": 0.01})


def episode(env, act, **reset):
    (observation, _), over, seen = env.reset(**reset), False, []
    while not over:
        action, before = act(observation), observation
        observation, reward, _, over, _ = env.step(action)
        seen.append([*before, reward])
    return np.array(seen)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("Bidding", {"scenario": FIVE_BUS, "owns": ["G1"]}),
        ("Home", {"scenario": HOMES}),
        ("Fleet", {"scenario": FLEET}),
    ],
)
def test_gymnasium_makes_and_accepts_each_environment(name, arguments):
    env = gymnasium.make(f"gridflock/{name}-v0", **arguments).unwrapped
    assert type(env).__name__ == f"{name}Env"
    check_env(env)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Bidding", "Home", "Fleet"])
def test_a_registered_environment_needs_no_arguments(name):
    env = gymnasium.make(f"gridflock.experiments.environments:gridflock/{name}-v0")
    env.reset(seed=0)
    assert np.isfinite(env.step(env.action_space.sample())[1])


def test_pettingzoo_accepts_the_parallel_environment():
    parallel_api_test(parallel_env(FIVE_BUS, {"north": ["G1", "G2"], "south": "G5"}), num_cycles=3)


def test_a_seed_repeats_an_episode_with_its_day_and_its_rivals():
    rival = {"owns": "G5", "strategy": "roth-erev"}
    env = BiddingEnv(MEASURED.with_values({"time.days": 30, "bidders": [rival]}), "G3", episode_days=1)
    first, other, again = (episode(env, lambda _: [0.2, 0, 0], seed=seed) for seed in (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_trained_strategy_earns_in_a_scenario_what_it_was_rewarded():
    class Trained(LearnedStrategy):
        def act(self, observation):
            return [observation[30], observation[-1] / 4, 0]

    env = BiddingEnv(MEASURED.with_values({"time.days": 9}), "G5", episode_days=2)
    rewards = episode(env, Trained().act, options={"day": 5, "scenario_seed": 0})[:, -1]
    Bidder(simulation := Simulation(MEASURED, **{"time.start": "2016-03-22"}), "learner", "G5", Trained())
    results = simulation.run()
    assert results.summary["audit"]["passed"]  # which sets the profit against the ledger
    assert rewards == pytest.approx(results.bidders.profit.to_numpy())


TRAINED = """
from gridflock.experiments.environments import learned_scheduler

def act(observation):
    return 9 * (observation[:24].mean() - observation[:24]) - 4 * observation[24:48] + 0.5 - observation[48]

trained = learned_scheduler(act)
"""
EVENTS = {"demand_response": [{"name": "peak", "months": [3], "hours": [17, 18], "event_h": 2, "events": 31}]}
EVENTS["demand_response"][0] |= {"price_per_kw": 100}


@pytest.mark.parametrize("changes", [{}, pytest.param(EVENTS | {"market.network": "single"}, marks=pytest.mark.slow)])
def test_a_trained_scheduler_earns_in_a_scenario_what_it_was_rewarded(tmp_path, changes):
    (file := tmp_path / "trained.py").write_text(TRAINED)
    env, scenario = FleetEnv(FLEET.with_values(changes)), FLEET.with_values(changes)
    rewards = episode(env, runpy.run_path(str(file))["act"], options={"scenario_seed": scenario.seed})[:, -1]
    keys = {"aggregator.scheduler_file": file, "aggregator.scheduler": "trained", "bidders": [{"owns": "aggregator"}]}
    results = Simulation(scenario.with_values(keys)).run()
    assert results.summary["audit"]["passed"] and results.bidders.cost.min() > 1
    assert (results.demand_response.payment.sum() > 0) == bool(changes)
    assert rewards == pytest.approx(results.fleet.revenue.to_numpy() - results.bidders.cost.to_numpy())


def test_a_fleet_does_as_the_action_says_and_a_bad_one_is_refused():
    env = FleetEnv(FLEET)
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"FleetEnv: its action has the shape \(2,\)"):
        env.step([0, 0])
    (full, _, _, _, bought), (empty, _, _, over, sold) = env.step(np.ones(24)), env.step(-np.ones(24))
    assert full[48] > 0.99 and bought["revenue"] < 0 and empty[48] < 0.01 and sold["revenue"] > 0 and over


def test_a_trained_policy_costs_its_homes_what_it_was_rewarded():
    class Trained(LearnedPolicy):
        def act(self, observation):
            rows = observation.reshape(2, -1)
            return rows[:, -2] - rows[:, 1] - rows[:, 0] / 2 + rows[:, 5] + rows[:, 12]

    rewards = episode(HomeEnv(HOMES), Trained().act)[:, -1]
    (simulation := Simulation(HOMES))._homes.policy = Trained()
    homes = simulation.run().households.query("battery == 'solar'")
    assert homes.wear_cost.min() > 0
    assert rewards.sum() == pytest.approx(-(homes.bill + homes.wear_cost).sum())


@pytest.mark.parametrize("kind", ["bidding", "homes"])
def test_an_observation_never_holds_the_future(kind):
    """Two worlds part at 06:00 of the day. Until then a learner must see the same in both."""
    hours = pd.date_range("2016-02-01", "2016-03-20", freq="h", tz="UTC")
    seen = []
    for order in (1, -1):
        load = pd.Series(2 + np.sin(hours.hour / 4), hours, name="kW")
        later = (hours >= "2016-03-17 06:00Z") & (hours < "2016-03-19 00:00Z")
        load[later] = load[later].to_numpy()[::order]
        files = {"inputs.system_load": {"file": load}, "inputs.household_load": {"file": load}}
        if kind == "bidding":
            seen.append(episode(BiddingEnv(MEASURED.with_values(files), "G3"), lambda _: [0, 0, 0], seed=0))
        else:
            seen.append(episode(HomeEnv(HOMES.with_values(files)), lambda _: [0, 0], seed=0))
    first = 1 if kind == "bidding" else 6
    assert np.array_equal(seen[0][:first, :-1], seen[1][:first, :-1])
    assert not np.array_equal(seen[0][first, :-1], seen[1][first, :-1])


def test_a_bad_action_is_refused_and_one_beyond_its_bounds_is_clipped():
    env = BiddingEnv(FIVE_BUS, "G3", episode_days=1)
    with pytest.raises(GridflockError, match="reset"):
        env.step([0, 0, 0])
    env.reset(seed=0)
    for action, cause in (([0, 0], r"shape \(2,\)"), ([0, np.nan, 0], "NaN"), ("high", "3 numbers")):
        with pytest.raises(InputError, match=f"Bidder 'learner'.*{cause}"):
            env.step(action)
    assert env.step([7, -1, np.inf])[1] == pytest.approx(505_229, rel=2e-3)  # at three times its cost


def test_what_cannot_be_an_environment_is_refused():
    with pytest.raises(InputError, match=r"'learner'.*'G9'"):
        BiddingEnv(FIVE_BUS, "G9")
    with pytest.raises(InputError, match=r"'b'.*already belongs to 'a'"):
        parallel_env(FIVE_BUS, {"a": "G1", "b": "G1"})
    with pytest.raises(InputError, match="episode_days"):
        BiddingEnv(FIVE_BUS, "G1", episode_days=3)
    with pytest.raises(InputError, match="no home runs a solar battery"):
        HomeEnv(FIVE_BUS)
    with pytest.raises(InputError, match="no home has enrolled with 'aggregator'"):
        FleetEnv(HOMES)
    with pytest.raises(InputError, match="no aggregator 'north'"):
        FleetEnv(FLEET, "north")
    with pytest.raises(InputError, match="must not hold the future"):
        HomeEnv(HOMES.with_values({"households.forecast": "perfect"}))


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("kind", ["bidding", "homes", "fleet", "parallel"])
def test_a_copy_goes_on_as_the_original_does(kind, twin_of):
    days = FIVE_BUS.with_values({"time.days": 4})
    env, action = {
        "bidding": lambda: (BiddingEnv(days, owns=["G5"]), lambda x: [x, 0, 0]),
        "homes": lambda: (HomeEnv(HOMES), lambda x: [-x, x]),
        "fleet": lambda: (FleetEnv(FLEET.with_values({"time.days": 3})), lambda x: np.linspace(x, -x, 24)),
        "parallel": lambda: (parallel_env(days, {"a": "G5"}), lambda x: {"a": [x, 0, 0]}),
    }[kind]()
    env.reset(seed=3)
    env.step(action(0.3))
    twin = twin_of(env)
    np.testing.assert_equal(*([each.step(action(x)) for x in (0.1, 0.6)] for each in (twin, env)))


def test_a_misspelt_option_is_refused():
    with pytest.raises(InputError, match=r"no option 'dya'\. Did you mean 'day'"):
        BiddingEnv(FIVE_BUS, owns=["G1"]).reset(options={"dya": 1})


def test_the_last_observation_has_the_next_days_clock():
    env = BiddingEnv(FIVE_BUS, owns=["G1"], episode_days=1)
    env.reset(options={"day": 0})
    assert env.step([0, 0, 0])[0][72] == pytest.approx((FIVE_BUS.time.start.weekday() + 1) % 7 / 6)
    (env := HomeEnv(HOMES)).reset()
    while not (step := env.step([0, 0]))[3]:
        pass
    assert step[0][-2:] == pytest.approx([0, 1], abs=1e-6)
