"""A small learner in numpy finds a generator's mark-up for each level of load, and is tested on days it has not seen.

It needs the extra `learning`.
"""

import numpy as np

from gridflock.abm import Scenario, Simulation
from gridflock.agents.strategies import Bidder
from gridflock.experiments.environments import BiddingEnv, LearnedStrategy

five_bus = Scenario.load("five-bus", {"inputs.system_load": None})  # with the shipped year of measured load
spring = five_bus.with_values({"time.start": "2016-01-04", "time.days": 175})
autumn = five_bus.with_values({"time.start": "2016-10-03", "time.days": 14})


class Nearest(LearnedStrategy):
    """It remembers its days, and chooses the action near which days of a like load paid best."""

    def __init__(self) -> None:
        self.days: list[tuple[float, float, float]] = []  # the mean forecast load, the action and the profit

    def act(self, observation: np.ndarray) -> list[float]:
        load, tried, profit = np.array(self.days).T
        actions = np.linspace(0, 1, 41)[:, None]
        nearness = np.exp(-(((load - observation[:24].mean()) / load.std()) ** 2) - ((tried - actions) / 0.1) ** 2)
        return [actions[np.argmax(nearness @ profit / nearness.sum(axis=1)), 0], 0, 0]


env, learner, rng = BiddingEnv(spring, owns=["G5"], episode_days=5), Nearest(), np.random.default_rng(0)
for episode in range(24):
    (observation, _), over = env.reset(seed=episode), False
    while not over:
        load, action = observation[:24].mean(), rng.random()
        observation, profit, _, over, _ = env.step([action, 0, 0])
        learner.days.append((load, action, profit))

profits = {}
for name, strategy in (("truthful", "truthful"), ("learned", learner)):
    Bidder(simulation := Simulation(autumn), name="owner", owns=["G5"], strategy=strategy)
    days = simulation.run().bidders
    profits[name] = days.profit.mean()
    print(f"{name}: {profits[name]:,.0f} a day, at mark-ups of {days.markup.min():.2f} to {days.markup.max():.2f}")
assert profits["learned"] > profits["truthful"]
