"""The problem of the homes that run their own solar batteries, as a Gymnasium environment."""

from typing import Any

import numpy as np

from gridflock.agents.household.agent import Homes
from gridflock.agents.policies.base import Situation
from gridflock.agents.retailer.outlook import Outlook
from gridflock.common.arrays import Floats
from gridflock.common.errors import GridflockError, InputError
from gridflock.experiments.environments.episodes import Copyable, Episode, Episodes, Source
from gridflock.experiments.environments.extra import gymnasium
from gridflock.experiments.environments.learned import (
    HOME_VALUES,
    LearnedPolicy,
    Observation,
    observe_homes,
    powers_of,
)


class _Told(LearnedPolicy):
    action: Any = None

    def act(self, observation: Observation) -> Any:
        return self.action


class HomeEnv(Copyable, gymnasium.Env[Observation, Observation]):
    """A step is one interval's power for each solar battery that is not enrolled.

    The reward is minus what their homes were billed and their batteries wore, summed over one real home for each.
    Every episode has the scenario's own homes.
    """

    def __init__(self, scenario: Source, *, episode_days: int | None = None, with_ticks: bool = False) -> None:
        self._episodes, self._policy = Episodes(scenario, episode_days, with_ticks), _Told()
        self._episode: Episode | None = None
        households = self._episodes.scenario.households
        for key, unfit, why in (
            ("contract", households.contract != "whole", "a learner runs whole batteries"),
            ("adoption.review_share", households.adoption.review_share, "the batteries must be the same each day"),
            ("forecast", households.forecast == "perfect", "an observation must not hold the future"),
            ("vehicles.share", households.vehicles.share, "an observation holds no devices"),
            ("heat_pumps.share", households.heat_pumps.share, "an observation holds no devices"),
        ):
            if unfit:
                raise InputError(f"households.{key}: in HomeEnv {why}. Leave this key out.")
        if not (count := len(self._drawn(np.random.default_rng(0), None)._homes._working)):
            raise InputError(
                "HomeEnv: no home runs a solar battery of its own. Raise households.solar_battery.share, or lower"
                " households.participation."
            )
        self.observation_space = gymnasium.spaces.Box(-1, 1, (HOME_VALUES * count,))
        self.action_space = gymnasium.spaces.Box(-1, 1, (count,))
        arguments = {"scenario": scenario, "episode_days": episode_days, "with_ticks": with_ticks}
        self.spec = gymnasium.envs.registration.EnvSpec("gridflock/Home-v0", f"{__name__}:HomeEnv", kwargs=arguments)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._episode = episode = self._drawn(self.np_random, options)
        self._spent = _spent(episode._homes)
        return self._observed(episode), {"households": episode._homes._working.copy()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if (episode := self._episode) is None or not episode.running:
            raise GridflockError("No episode is under way. Call reset first.")
        try:
            powers_of(action, self._now.batteries)
        except InputError as error:
            raise InputError(f"HomeEnv: {error}") from None
        self._policy.action = action
        episode.step()
        before, self._spent = self._spent, _spent(episode._homes)
        bill, wear = self._spent - before
        info = {"bill": bill, "wear": wear}
        return self._observed(episode), -float(bill.sum() + wear.sum()), False, not episode.running, info

    def _drawn(self, rng: np.random.Generator, options: dict[str, Any] | None) -> Episode:
        episode = self._episodes.draw(rng, (options or {}) | {"scenario_seed": self._episodes.scenario.seed})
        episode._homes.policy = self._policy
        return episode

    def _observed(self, episode: Episode) -> Observation:
        """What the policy will be shown as the next interval begins. After the last, the old outlook serves."""
        homes = episode._homes
        if episode.running:
            now = episode._open_interval()[0]
            outlook: Outlook = homes._look_out(now.day) if now.starts_day else self._now.outlook
            index, step = now.index, now.position
        else:
            outlook, index = self._now.outlook, episode.intervals
            step = outlook.today % outlook.intervals
        batteries, forecast, people = homes.site.batteries, homes._forecast, homes.population
        load, solar = forecast.load.at(index), forecast.solar.at(index)
        net_kw = people.mean_load_kw * load[people.load_series] - people.solar_kw * solar[people.solar_series]
        self._now: Situation = Situation(outlook, step, batteries.fleet[batteries.working], net_kw[homes._working])
        return observe_homes(self._now)


def _spent(homes: Homes) -> Floats:
    """In two rows: each working home's bill so far, and its battery's wear."""
    batteries = homes.site.batteries
    return np.array([homes.accounts.bill[homes._working], batteries.ageing.wear_cost[batteries.working]])
