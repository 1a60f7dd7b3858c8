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
    energy_mwh: Mapping[str, float]
    """The energy that each asset gave to the grid, by its name."""

    @property
    def profit(self) -> float:
        """The revenue less the cost."""
        return self.revenue - self.cost


@dataclass(frozen=True, kw_only=True, eq=False)
class MarketView:
    """What a bidder knows at midnight. Arrays have a value for each hour of `day`, and prices are the day before's."""

    day: Day
    """The day that is offered."""
    owns: Mapping[str, Holding]
    """The bidder's assets, by name."""
    load_forecast_mw: Floats
    """The ISO's forecast of load less solar."""
    case_load_mw: float
    """The load in the network's case, as a scale."""
    energy_prices: Mapping[str, Floats]
    """By asset: the day-ahead prices at its bus, or the mean of its buses."""
    regulation_prices: Floats
    """The prices of regulation, per MW and hour."""
    offer_cap: float
    """The most that an offer may ask per MWh. It is infinite if there is no cap."""
    yesterday: Outcome | None
    """What `learn` was last given, or None on the first day."""
    rng: np.random.Generator
    """The bidder's own random numbers, seeded from the scenario."""


class Strategy(ABC):
    """Chooses what a bidder offers each day. Subclass it, and write `offer` and perhaps `learn`."""

    @abstractmethod
    def offer(self, market: MarketView) -> Offers:
        """One `Offer` for all that the bidder owns, or a dictionary by name. What it leaves out offers the truth.

        In place of an `Offer`, a generator or a battery may be given the terms that its own `offer` could return.
        """

    def learn(self, outcome: Outcome) -> None:  # noqa: B027
        """Called as each day closes."""
