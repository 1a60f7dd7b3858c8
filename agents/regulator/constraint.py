"""A user's own linear constraint on the market, such as a daily cap on CO₂."""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, Literal

import mesa
import numpy as np

from gridflock.agents.base.agent import ISO, Agent, context_of
from gridflock.agents.base.messages.designs import ConstraintMeter, ConstraintPrices, ConstraintTerms
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, suggestion

_BROKEN_SHARE = 0.01  # of a day's limit: regulation and the losses move the meters a little beyond any dispatch
_LARGEST = 1e9


class Constraint(Agent):
    """Keeps a weighted sum of powers within limits, in both markets, from the next day-ahead market on.

    `units`, `stores` and `flows` give a factor for each name. They weigh a generator's output, the power with which
    an owner's stores charge, and a branch's flow from its first bus to its second, all in MW. With `per="day"` the
    limits are on the sum over each day's hours. The market breaks a limit only where keeping it would cost more
    than `penalty`, for each unit of the sum and hour.
    """

    _role = "other"

    def __init__(
        self,
        simulation: mesa.Model,
        name: str,
        *,
        units: Mapping[str, float] | None = None,
        stores: Mapping[str, float] | None = None,
        flows: Mapping[str, float] | None = None,
        at_least: float = -math.inf,
        at_most: float = math.inf,
        per: Literal["interval", "day"] = "interval",
        penalty: float = 1000.0,
    ) -> None:
        context, roles = context_of(simulation), {}
        for agent in simulation.agents:
            if isinstance(agent, Agent):
                roles[agent.name] = agent._role
        branches = context.network.branches.names
        try:
            on_flows = _factors("flows", flows, branches)
            self._terms = ConstraintTerms(
                units=_factors("units", units, [each for each, role in roles.items() if role == "generator"]),
                stores=_factors("stores", stores, [each for each, role in roles.items() if role in _STORING]),
                flows=np.array([on_flows.get(branch, 0.0) for branch in branches]),
                at_least=at_least,
                at_most=at_most,
                per_day=per == "day",
                penalty=penalty,
            )
            _check(self._terms, per)
        except InputError as error:
            raise context.error(f"'{name}'", str(error)) from None
        super().__init__(simulation, name)
        self._today, self._at_penalty = 0.0, False

    @property
    def day_ahead_prices(self) -> Floats:
        """For each hour of the day: what the market would save if the limit were looser by one, for an hour."""
        prices = self.by_sender(ConstraintPrices).get(ISO)
        return np.zeros(self.context.day.hours) if prices is None else prices.hourly

    @property
    def real_time_price(self) -> float:
        """The same in the last interval that was metered."""
        meter = self.by_sender(ConstraintMeter).get(ISO)
        return 0.0 if meter is None else meter.price

    def bid(self, day: Day) -> None:
        self._today, self._at_penalty = 0.0, False
        self.take(ConstraintMeter)
        self.send(ISO, self._terms)

    def settle(self, now: Interval) -> None:
        if (meter := self.by_sender(ConstraintMeter).get(ISO)) is None:
            return
        self._today += meter.value * now.dt_h
        self._at_penalty |= meter.price > 0.999 * self._terms.penalty
        prices = {"price_day_ahead": float(self.day_ahead_prices[now.hour]), "price_real_time": meter.price}
        self.journal.add_row("constraints", constraint=self.name, value=meter.value, **prices)

    def close_day(self, day: Day) -> None:
        least, most = self._terms.at_least, self._terms.at_most
        beyond = max(least - self._today, self._today - most) > _BROKEN_SHARE * abs(self._today)
        if self.by_sender(ConstraintMeter) and (beyond if self._terms.per_day else self._at_penalty):
            self.journal.warn(f"The constraint '{self.name}' could not always be met: see the table constraints.")


_STORING = ("battery", "aggregator", "operator")


def _factors(key: str, given: Any, known: Collection[str]) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{key} must be a dictionary from names to factors, and is a {type(given).__name__}.")
    for name, factor in (given or {}).items():
        if name not in known:
            raise InputError(f"{key} names '{name}', which this run does not have. {suggestion(str(name), known)}")
        if not (isinstance(factor, numbers.Real) and abs(float(factor)) <= _LARGEST):
            raise InputError(f"{key}: the factor of '{name}' is {factor!r}, and must be a finite number.")
    return {name: float(factor) for name, factor in (given or {}).items()}


def _check(terms: ConstraintTerms, per: str) -> None:
    if per not in ("interval", "day"):
        raise InputError(f"per is {per!r}, and must be 'interval' or 'day'.")
    for key in ("at_least", "at_most", "penalty"):
        if not isinstance(value := getattr(terms, key), numbers.Real) or math.isnan(value):
            raise InputError(f"{key} is {value!r}, and must be a number.")
    if not (terms.units or terms.stores or terms.flows.any()):
        raise InputError("it constrains nothing. Give it units, stores or flows.")
    if not (math.isfinite(terms.at_least) or math.isfinite(terms.at_most)):
        raise InputError("it has no limit. Give it at_least or at_most.")
    if terms.at_least > terms.at_most:
        raise InputError(f"at_least ({terms.at_least:g}) is above at_most ({terms.at_most:g}).")
    if not 0 < terms.penalty <= _LARGEST:
        raise InputError(f"penalty is {terms.penalty:g}, and must be above 0 and finite.")
