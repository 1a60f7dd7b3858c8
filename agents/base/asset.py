"""What a bidder can own, and the offer by which it departs from an asset's true costs."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from gridflock.agents.base.agent import Agent
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day
from gridflock.common.errors import InputError

MOST_MARKUP = 1000.0


@dataclass(frozen=True)
class Offer:
    """Mark-ups multiply the true costs of energy and of regulation, so 1 is the truth.

    `withhold` is the share of the capacity that is kept from the market.
    """

    markup: float = 1.0
    withhold: float = 0.0
    regulation_markup: float = 1.0

    def __post_init__(self) -> None:
        for name, most in (("markup", MOST_MARKUP), ("withhold", 1.0), ("regulation_markup", MOST_MARKUP)):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and 0 <= float(value) <= most):
                raise InputError(f"{name} is {value!s:.40}, and must be a number from 0 to {most:g}.")
            object.__setattr__(self, name, float(value))


TRUTH = Offer()
Terms = Offer | Mapping[str, Any]  # a mapping is what an asset's own `offer` method may return


@dataclass(frozen=True)
class Holding:
    """An asset as its owner knows it. A battery's cost is its wear, and a unit's is its mean at full output."""

    kind: Literal["generator", "battery", "aggregator"]
    max_mw: float
    cost_per_mwh: float


@dataclass
class Tally:
    """Since the day began."""

    energy_mwh: float = 0.0  # given to the grid
    cost: float = 0.0  # the true one


class Asset(Agent):
    """Its owner's last terms stand until the owner restates them."""

    _owner: str | None = None
    _standing: Terms = TRUTH
    _tally: Tally  # only an owner starts it anew

    def _holding(self) -> Holding:
        raise NotImplementedError

    def _positions(self) -> list[int]:
        """Of its buses, in the network's arrays."""
        raise NotImplementedError

    def _restate(self, day: Day, terms: Terms) -> None:
        """Send the day's offer again. Terms that it cannot offer raise an `InputError`."""
        raise NotImplementedError

    def _as_offered(self) -> Offer:
        """How the offer that the ISO holds departs from the truth."""
        raise NotImplementedError


def capped(markup: float, cost: float, cap: float) -> float:
    """The mark-up that the offer cap leaves. A true cost above the cap may still be offered."""
    return min(markup, max(cap / cost, 1.0)) if cost > 0 else markup


def offered_store(store: Store, offer: Offer, cap: float = math.inf) -> Store:
    """A store that withholds offers less power, and less room around the level at which its day should end."""
    if offer == TRUTH:
        return store
    kept, wear = 1 - offer.withhold, store.wear_per_mwh
    per_mw = 2 * store.regulation_use * wear  # what an hour of regulation wears
    markup, regulation_markup = capped(offer.markup, wear, cap), capped(offer.regulation_markup, per_mw, cap)
    low, high = (store.end_mwh + kept * (limit - store.end_mwh) for limit in (store.min_mwh, store.max_mwh))
    return dataclasses.replace(
        store,
        charge_mw=kept * store.charge_mw,
        discharge_mw=kept * store.discharge_mw,
        regulation_mw=kept * store.regulation_mw,
        min_mwh=max(min(low, store.energy_mwh), store.min_mwh),
        max_mwh=min(max(high, store.energy_mwh), store.max_mwh),
        wear_per_mwh=markup * wear,
        regulation_premium=(regulation_markup - markup) * per_mw,
    )


def departure(true: tuple[Store, ...], offered: tuple[Store, ...]) -> Offer:
    """Of stores together, each by its power."""

    def totals(stores: tuple[Store, ...]) -> list[float]:
        rows = [(0.0, 0.0, 0.0)] + [
            (
                each.wear_per_mwh * real.discharge_mw,
                each.discharge_mw,
                (2 * each.regulation_use * each.wear_per_mwh + each.regulation_premium) * real.discharge_mw,
            )
            for each, real in zip(stores, true, strict=True)
        ]
        return [sum(column) for column in zip(*rows, strict=True)]

    return measured(totals(true), totals(offered))


def measured(true: list[float], offered: list[float]) -> Offer:
    """From a cost of energy, a capacity and a cost of regulation. What is not positive in truth counts as unchanged."""
    markup, kept, regulation = (
        min(max(ours / real, 0.0), MOST_MARKUP) if real > 0 else 1.0 for real, ours in zip(true, offered, strict=True)
    )
    return Offer(markup, max(1 - kept, 0.0), regulation)
