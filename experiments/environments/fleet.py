"""An aggregator's problem, as a Gymnasium environment."""

from typing import Any

import numpy as np

from gridflock.agents.aggregator.agent import Aggregator
from gridflock.agents.base.agent import AGGREGATOR
from gridflock.agents.base.messages.market import SystemForecast
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.strategies.bidder import Bidder
from gridflock.common.arrays import Floats
from gridflock.common.errors import GridflockError, InputError, suggestion
from gridflock.experiments.environments.episodes import Copyable, Episode, Episodes, Source
from gridflock.experiments.environments.extra import gymnasium
from gridflock.experiments.environments.learned import (
    FLEET_ACTIONS,
    FLEET_VALUES,
    Observation,
    checked_schedule,
    observe_fleet,
    schedule_of,
)


class _Told:
    """A scheduler that keeps what it was last shown. It repeats yesterday's action until it is told today's."""

    def __init__(self) -> None:
        self.observation: Observation = np.zeros(FLEET_VALUES, np.float32)
        self.action: Floats = np.zeros(FLEET_ACTIONS)

    def schedule(self, fleet: Fleet, price_per_kwh: Floats, event_pay_per_kwh: Floats) -> Floats:
        self.observation = observe_fleet(fleet, price_per_kwh, event_pay_per_kwh)
        return schedule_of(self.action, fleet, len(event_pay_per_kwh))


class FleetEnv(Copyable, gymnasium.Env[Observation, Observation]):
    """A step is one day's schedule for an aggregator's whole fleet.

    The reward is all that the aggregator earned that day, before it shares any, less the batteries' wear.
    """

    def __init__(
        self,
        scenario: Source,
        aggregator: str = AGGREGATOR,
        *,
        episode_days: int | None = None,
        with_ticks: bool = False,
    ) -> None:
        self._episodes, self._name = Episodes(scenario, episode_days, with_ticks), aggregator
        self._episode: Episode | None = None
        if self._episodes.scenario.market.storage_mode == "none":
            raise InputError("market.storage_mode: in FleetEnv the ISO must schedule storage. Leave this key out.")
        self._begin(np.random.default_rng(0), {"scenario_seed": self._episodes.scenario.seed})
        if not len(self._aggregator.fleet):
            raise InputError(f"FleetEnv: no home has enrolled with '{aggregator}'. Raise households.participation.")
        self._episode = None
        self.observation_space = gymnasium.spaces.Box(-1, 1, (FLEET_VALUES,))
        self.action_space = gymnasium.spaces.Box(-1, 1, (FLEET_ACTIONS,))
        arguments = {"aggregator": aggregator, "episode_days": episode_days, "with_ticks": with_ticks}
        self.spec = gymnasium.envs.registration.EnvSpec(
            "gridflock/Fleet-v0", f"{__name__}:FleetEnv", kwargs={"scenario": scenario, **arguments}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._begin(self.np_random, options)
        return self._told.observation.copy(), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if (episode := self._episode) is None or not episode.running:
            raise GridflockError("No episode is under way. Call reset first.")
        try:
            self._told.action = checked_schedule(action)
        except InputError as error:
            raise InputError(f"FleetEnv: {error}") from None
        aggregator, day = self._aggregator, episode._context.day
        aggregator._bid_plan(day)
        for _ in range(day.intervals):
            episode.step()
        assert self._owner._yesterday is not None
        revenue, cost = aggregator._revenue, self._owner._yesterday.cost
        if episode.running:
            episode._gather_bids()
        else:  # no further day has a bid, so only the charge and the expected prices are new
            system = aggregator.latest(SystemForecast)
            aggregator._planner.open_day(day, aggregator._for_a_day(), system, np.zeros(day.hours))
        info = {"revenue": revenue, "cost": cost, "profit": revenue - cost}
        return self._told.observation.copy(), info["profit"], False, not episode.running, info

    def _begin(self, rng: np.random.Generator, options: dict[str, Any] | None) -> None:
        episode, self._told = self._episodes.draw(rng, options), _Told()
        known = {each.name: each for each in episode.agents if isinstance(each, Aggregator)}
        if not isinstance(self._name, str) or self._name not in known:
            raise InputError(f"FleetEnv: there is no aggregator '{self._name}'. {suggestion(str(self._name), known)}")
        self._episode, self._aggregator = episode, known[self._name]
        self._aggregator._schedule_by(self._told.schedule)
        self._owner = Bidder(episode, "learner", self._name)  # it counts the wear
        episode._gather_bids()
