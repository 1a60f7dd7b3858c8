"""The strategies that a scenario can name."""

import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridflock.agents.base.asset import TRUTH, Offer
from gridflock.agents.strategies.base import MarketView, Outcome, Strategy
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError

MARKUPS = (1.0, 1.1, 1.25, 1.5, 2.0, 3.0)
_MOST_CHOICES = 1000
_TIE = 1e-6  # of the best profit: a smaller gain is the solver's noise


class Fixed(Strategy):
    """The same offer every day."""

    def __init__(self, offer: Offer = TRUTH) -> None:
        self._offer = offer

    def offer(self, market: MarketView) -> Offer:
        return self._offer


def choices(markups: Sequence[float], withholds: Sequence[float], regulation_markups: Sequence[float]) -> list[Offer]:
    """Every combination."""
    lists = {"markups": markups, "withholds": withholds, "regulation_markups": regulation_markups}
    for name, values in lists.items():
        if not (isinstance(values, list | tuple | np.ndarray) and len(values)):
            raise InputError(f"{name} is {values!r:.40}, and must be a list of numbers.")
    if (count := len(markups) * len(withholds) * len(regulation_markups)) > _MOST_CHOICES:
        raise InputError(f"its lists make {count:,} choices, and {_MOST_CHOICES:,} is the most.")
    return [Offer(*each) for each in itertools.product(*lists.values())]


class RothErev(Strategy):
    """The modified Roth-Erev learner of Nicolaisen, Petrov and Tesfatsion (2001), with the Gibbs choice of AMES.

    A bidder cannot know what it might earn, so it first tries each choice once. All propensities then start where
    the best of those days would hold them, and `temperature` is a share of the largest profit or loss of those days.
    By default `recency` and `experimentation` leave the propensity of a choice alone while it is not drawn.
    """

    def __init__(
        self,
        markups: Sequence[float] = MARKUPS,
        withholds: Sequence[float] = (0.0,),
        regulation_markups: Sequence[float] = (1.0,),
        recency: float | None = None,
        experimentation: float | None = None,
        temperature: float = 0.03,
    ) -> None:
        self.choices = choices(markups, withholds, regulation_markups)
        count = len(self.choices)
        self._recency = _share("recency", 1 / count if recency is None else recency, zero=False)
        self._experimentation = _share(
            "experimentation", 1 - 1 / count if experimentation is None else experimentation, one=False
        )
        self._temperature = _share("temperature", temperature, zero=False)
        self.propensities: Floats = np.zeros(count)
        self._untried: list[int] | None = None
        self._first_profits: list[float] = []
        self._cooling, self._chosen = 0.0, 0

    @property
    def probabilities(self) -> Floats:
        weights = np.exp((self.propensities - self.propensities.max()) / (self._cooling or 1.0))
        return np.asarray(weights / weights.sum())

    def offer(self, market: MarketView) -> Offer:
        if self._untried is None:
            self._untried = market.rng.permutation(len(self.choices)).tolist()
        self._chosen = (
            self._untried.pop() if self._untried else market.rng.choice(len(self.choices), p=self.probabilities)
        )
        return self.choices[self._chosen]

    def learn(self, outcome: Outcome) -> None:
        r, e, count, q = self._recency, self._experimentation, len(self.choices), self.propensities
        if len(self._first_profits) < count or not self._cooling:
            self._first_profits.append(outcome.profit)
            q[:] = (1 - e) / r * max(self._first_profits)
            self._cooling = self._temperature * (1 - e) / r * max(map(abs, self._first_profits))
            return
        reinforcement = e * q / max(count - 1, 1)
        reinforcement[self._chosen] = (1 - e) * outcome.profit
        q[:] = (1 - r) * q + reinforcement


class BestResponse(Strategy):
    """It sees more than a real bidder can: it tries each choice on a copy of today's day-ahead clearing.

    That copy holds the network, the bids of demand, and every rival's offer as it stands. A bidder that is listed
    later still has yesterday's offer there. Of equal choices it keeps its last, or else takes the first.
    """

    profit_of: Callable[[Offer], float]  # its bidder sets this

    def __init__(
        self,
        markups: Sequence[float] = MARKUPS,
        withholds: Sequence[float] = (0.0,),
        regulation_markups: Sequence[float] = (1.0,),
    ) -> None:
        self.choices, self._chosen = choices(markups, withholds, regulation_markups), 0

    def offer(self, market: MarketView) -> Offer:
        profits = np.array([self.profit_of(choice) for choice in self.choices])
        best = profits >= profits.max() - _TIE * np.abs(profits).max() - 0.005
        self._chosen = self._chosen if best[self._chosen] else int(np.argmax(best))
        return self.choices[self._chosen]


def _truthful() -> Strategy:
    return Fixed()


def _markup(markup: float = 1.0, regulation_markup: float = 1.0) -> Strategy:
    return Fixed(Offer(markup=markup, regulation_markup=regulation_markup))


def _withhold(withhold: float = 0.0) -> Strategy:
    return Fixed(Offer(withhold=withhold))


def _share(name: str, value: Any, zero: bool = True, one: bool = True) -> float:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) <= 1 and (zero or value) and (one or value != 1)):
        limits = f"{'from' if zero else 'above'} 0 and {'up to' if one else 'below'} 1"
        raise InputError(f"{name} is {value!r:.40}, and must be a number {limits}.")
    return float(value)


BUILT_IN: dict[str, Callable[..., Strategy]] = {
    "truthful": _truthful,
    "markup": _markup,
    "withhold": _withhold,
    "roth-erev": RothErev,
    "best-response": BestResponse,
}
