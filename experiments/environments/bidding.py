"""One bidder's problem, as a Gymnasium environment."""

from typing import Any

from gridflock.experiments.environments.episodes import Copyable, Source
from gridflock.experiments.environments.extra import gymnasium
from gridflock.experiments.environments.learned import Observation
from gridflock.experiments.environments.market import Game, Owns

LEARNER = "learner"


class BiddingEnv(Copyable, gymnasium.Env[Observation, Observation]):
    """A step is one day's offers for the assets in `owns`, and its reward is that day's profit.

    The scenario's own `[[bidders]]` are the rivals. Everyone else offers the truth.
    """

    def __init__(
        self,
        scenario: Source,
        owns: Owns,
        *,
        episode_days: int | None = None,
        max_markup: float = 3.0,
        with_ticks: bool = False,
    ) -> None:
        self._game = Game(scenario, {LEARNER: owns}, episode_days, max_markup, with_ticks)
        self.observation_space, self.action_space = self._game.spaces(LEARNER)
        arguments = {"episode_days": episode_days, "max_markup": max_markup, "with_ticks": with_ticks}
        self.spec = gymnasium.envs.registration.EnvSpec(
            "gridflock/Bidding-v0", f"{__name__}:BiddingEnv", kwargs={"scenario": scenario, "owns": owns, **arguments}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        return self._game.reset(self.np_random, options)[LEARNER], {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observations, money = self._game.step({LEARNER: action})
        return observations[LEARNER], money[LEARNER]["profit"], False, not self._game.running, money[LEARNER]
