"""The game behind both bidding environments: each day, some bidders are handed their offers from outside."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.base.asset import TRUTH, Offer
from gridflock.agents.strategies.base import MarketView, Strategy
from gridflock.agents.strategies.bidder import Bidder
from gridflock.common.errors import GridflockError, InputError
from gridflock.experiments.environments.episodes import Episode, Episodes, Source
from gridflock.experiments.environments.extra import gymnasium
from gridflock.experiments.environments.learned import (
    ASSET_ACTIONS,
    MARKET_VALUES,
    Observation,
    checked_markup,
    observe_market,
    offers_of,
)

Owns = str | Sequence[str]


class _Waiting(Strategy):
    """It keeps yesterday's offers, until the action replaces them."""

    def __init__(self) -> None:
        self.offers: dict[str, Offer] | Offer = TRUTH

    def offer(self, market: MarketView) -> dict[str, Offer] | Offer:
        return self.offers


class Game:
    def __init__(
        self, scenario: Source, owns: Mapping[str, Owns], episode_days: int | None, max_markup: float, with_ticks: bool
    ) -> None:
        self.owns = {name: [assets] if isinstance(assets, str) else list(assets) for name, assets in owns.items()}
        self._episodes, self._max_markup = Episodes(scenario, episode_days, with_ticks), checked_markup(max_markup)
        self._episode: Episode | None = None
        self._bidders = self._joined(self._episodes.draw(np.random.default_rng(0)))  # refuses a bad name at once

    def spaces(self, name: str) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        """Of observations and of actions."""
        count = len(self.owns[name])
        return gymnasium.spaces.Box(-1, 1, (MARKET_VALUES + count,)), gymnasium.spaces.Box(
            0, 1, (ASSET_ACTIONS * count,)
        )

    @property
    def running(self) -> bool:
        return self._episode is not None and self._episode.running

    def reset(self, rng: np.random.Generator, options: dict[str, Any] | None) -> dict[str, Observation]:
        self._episode = episode = self._episodes.draw(rng, options)
        self._bidders = self._joined(episode)
        return self._observed(episode)

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Observation], dict[str, dict[str, float]]]:
        """The next observations, and each bidder's revenue, cost and profit. A bad action changes nothing."""
        if (episode := self._episode) is None or not episode.running:
            raise GridflockError("No episode is under way. Call reset first.")
        for name in sorted(set(actions) ^ set(self.owns), key=str):
            raise InputError(f"Bidder '{name}' {'has no action' if name in self.owns else 'is not in this game'}.")
        offers = {name: self._offers(name, actions[name]) for name in self.owns}
        for name, bidder in self._bidders.items():
            assert isinstance(bidder.strategy, _Waiting)
            bidder.strategy.offers = offers[name]
            bidder._submit(offers[name])
        for _ in range(episode._context.day.intervals):
            episode.step()
        days = {name: bidder._yesterday for name, bidder in self._bidders.items() if bidder._yesterday}
        money = {name: {"revenue": day.revenue, "cost": day.cost, "profit": day.profit} for name, day in days.items()}
        return self._observed(episode), money

    def _offers(self, name: str, action: Any) -> dict[str, Offer]:
        try:
            return offers_of(action, self.owns[name], self._max_markup)
        except InputError as error:
            raise InputError(f"Bidder '{name}': {error}") from None

    def _joined(self, episode: Episode) -> dict[str, Bidder]:
        return {name: Bidder(episode, name, assets, _Waiting()) for name, assets in self.owns.items()}

    def _observed(self, episode: Episode) -> dict[str, Observation]:
        """After the last day the date moves on. There is no new forecast, so the old one stands."""
        if episode.running:
            episode._gather_bids()
        day = episode._context.day
        if not episode.running:
            day = dataclasses.replace(day, start=day.start + pd.Timedelta(hours=day.hours))
        return {name: observe_market(bidder._view(day)) for name, bidder in self._bidders.items()}
