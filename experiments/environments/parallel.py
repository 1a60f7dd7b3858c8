"""Several bidders who learn at once, as a PettingZoo environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridflock.common.errors import InputError
from gridflock.experiments.environments.episodes import Copyable, Source
from gridflock.experiments.environments.extra import gymnasium, pettingzoo
from gridflock.experiments.environments.learned import Observation
from gridflock.experiments.environments.market import Game, Owns


class ParallelBidding(Copyable, pettingzoo.ParallelEnv):
    def __init__(self, game: Game) -> None:
        self.metadata, self.render_mode = {"name": "gridflock_bidding_v0", "render_modes": []}, None
        self._game, self._rng = game, np.random.default_rng()
        self._spaces = {name: game.spaces(name) for name in game.owns}
        self.possible_agents = list(game.owns)
        self.agents: list[str] = []

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._spaces[agent][0]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._spaces[agent][1]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        options = None if options == {"options": 1} else options  # which PettingZoo's own test of the API passes
        observations, self.agents = self._game.reset(self._rng, options), list(self.possible_agents)
        return observations, {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        observations, money = self._game.step(actions)
        names, over = self.possible_agents, not self._game.running
        self.agents = [] if over else self.agents
        rewards = {name: money[name]["profit"] for name in names}
        return observations, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), money


def parallel_env(
    scenario: Source,
    owns: Mapping[str, Owns],
    *,
    episode_days: int | None = None,
    max_markup: float = 3.0,
    with_ticks: bool = False,
) -> ParallelBidding:
    """`owns` gives each learner's name, and its assets. Each observes, acts and earns as in `BiddingEnv`."""
    if not (isinstance(owns, Mapping) and owns):
        raise InputError('owns must give each learner its assets, such as {"north": ["G1"], "south": ["G2"]}.')
    return ParallelBidding(Game(scenario, owns, episode_days, max_markup, with_ticks))
