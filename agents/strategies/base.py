"""The interface of a strategy: what it is shown before each day, and what it is told after."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.asset import Holding, Offer, Terms
from gridflock.agents.base.timeline import Day
from gridflock.common.arrays import Floats

Offers = Offer | Mapping[str, Terms]  # for all that a bidder owns, or by name


@dataclass(frozen=True)
class Outcome:
    """A bidder's day: what the ISO paid it, and its true costs, wear included."""

    revenue: float
    cost: float
    energy_mwh: Mapping[str, float]  # that each asset gave to the grid

    @property
    def profit(self) -> float:
        return self.revenue - self.cost


@dataclass(frozen=True, kw_only=True, eq=False)
class MarketView:
    """What a bidder knows at midnight. Arrays have a value for each hour of `day`, and prices are the day before's."""

    day: Day
    owns: Mapping[str, Holding]
    load_forecast_mw: Floats  # the ISO's, net of solar
    case_load_mw: float  # the load in the network's case, as a scale
    energy_prices: Mapping[str, Floats]  # a day ahead, at each asset's bus, or the mean of its buses
    regulation_prices: Floats
    offer_cap: float
    yesterday: Outcome | None
    rng: np.random.Generator  # the bidder's own, seeded from the scenario


class Strategy(ABC):
    @abstractmethod
    def offer(self, market: MarketView) -> Offers:
        """One `Offer` for all that the bidder owns, or a dictionary by name. What it leaves out offers the truth.

        In place of an `Offer`, a generator or a battery may be given the terms that its own `offer` could return.
        """

    def learn(self, outcome: Outcome) -> None:  # noqa: B027
        """Called as each day closes."""
