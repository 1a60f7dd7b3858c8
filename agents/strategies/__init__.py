"""Owners that bid for profit, and their strategies."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.agents.base.asset import Holding, Offer
    from gridflock.agents.strategies.base import MarketView, Outcome, Strategy
    from gridflock.agents.strategies.bidder import Bidder

__all__ = ["Bidder", "Holding", "MarketView", "Offer", "Outcome", "Strategy"]

__getattr__, __dir__ = exported(
    __name__,
    {
        "Bidder": "gridflock.agents.strategies.bidder",
        "Holding": "gridflock.agents.base.asset",
        "Offer": "gridflock.agents.base.asset",
        "MarketView": "gridflock.agents.strategies.base",
        "Outcome": "gridflock.agents.strategies.base",
        "Strategy": "gridflock.agents.strategies.base",
    },
)
