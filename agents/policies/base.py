"""The interface of a policy, and the loop that runs one without a simulation."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.retailer.billing import Usage
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, one_for_each
from gridflock.common.errors import InputError
from gridflock.common.user_code import defined_at


@dataclass(frozen=True)
class Situation:
    """What the homes know at the start of an interval. A policy reads the batteries, and never moves them."""

    outlook: Outlook
    """The prices and forecasts of the day, as `plan` was given them."""
    step: int
    """The outlook's column for this interval."""
    batteries: Fleet
    """The batteries, with a row for each home."""
    net_kw: Floats
    """Each home's load less its solar, as measured."""
    _used: Usage | None = None  # in this billing period, if the tariff has a block or a demand charge

    @property
    def buy(self) -> Floats:
        """What each home pays for a kWh that it imports."""
        terms = self.outlook._terms
        return terms.buy[terms.place, self.step]

    @property
    def sell(self) -> Floats:
        """What each home earns for a kWh that it exports."""
        terms = self.outlook._terms
        return terms.sell[terms.place, self.step]


class Policy(ABC):
    """Decides the power of many home batteries at once. Subclass it, and write `decide`."""

    def plan(self, outlook: Outlook, batteries: Fleet) -> None:  # noqa: B027
        """Called as each day begins, with its final prices. The homes may differ from the day before."""

    @abstractmethod
    def decide(self, now: Situation) -> ArrayLike:
        """The power asked of each battery, in kW, positive when charging. It delivers as much as it can."""

    def rehearse(self, outlook: Outlook, batteries: Fleet) -> Iterable[Floats]:
        """Each interval's power if the forecast came true. It changes neither the policy nor the batteries."""
        forecast_kw = map(outlook._net.column, range(outlook.intervals))
        return _steps(copy.deepcopy(self), outlook, batteries.copy(), forecast_kw)


def ask(policy: Policy, now: Situation) -> Floats:
    """A policy's decision, checked."""
    return _checked(policy, "decide", policy.decide(now), len(now.batteries), now.step)


def rehearsed(policy: Policy, outlook: Outlook, batteries: Fleet) -> Iterator[Floats]:
    """A policy's rehearsal, checked."""
    answers = policy.rehearse(outlook, batteries)
    answers = iter(answers if isinstance(answers, Iterable) else ())
    for step in range(outlook.intervals):
        yield _checked(policy, "rehearse", next(answers, None), len(batteries), step)


def _checked(policy: Policy, method: str, answer: Any, homes: int, step: int) -> Floats:
    try:
        power_kw = one_for_each(answer, homes)
    except (TypeError, ValueError):
        power_kw = None
    if power_kw is None or not np.isfinite(power_kw).all():
        raise InputError(
            f"{type(policy).__name__}.{method} must return a finite power in kW, or one for each of its {homes} homes."
            f" In interval {step} it returned {answer!r:.80}.{defined_at(getattr(policy, method))}"
        )
    return power_kw


def operate(policy: Policy, outlook: Outlook, batteries: Fleet, net_kw: ArrayLike | None = None) -> Floats:
    """Run the batteries through a day whose net demand is `net_kw`, or else as forecast. Returns their power."""
    demand_kw = outlook.net_kw if net_kw is None else np.atleast_2d(np.asarray(net_kw, dtype=float))
    homes = len(outlook.net_kw)
    if not len(batteries) == len(demand_kw) == homes or demand_kw.shape[1] > outlook.intervals:
        raise InputError(
            f"operate: the outlook has {homes} homes and {outlook.intervals} intervals. Give a battery for each home"
            f" (there are {len(batteries)}), and a net_kw of that shape (it is {demand_kw.shape})."
        )
    return np.array(list(_steps(policy, outlook, batteries, demand_kw.T))).T


def _steps(policy: Policy, outlook: Outlook, batteries: Fleet, demand_kw: Iterable[Floats]) -> Iterator[Floats]:
    policy.plan(outlook, batteries)
    terms, used = outlook._terms, outlook._terms.used
    for step, net_kw in enumerate(demand_kw):
        if step and terms.period is not None and terms.period[step] != terms.period[step - 1]:
            used = None
        power_kw = batteries.step(ask(policy, Situation(outlook, step, batteries, net_kw, used)), outlook.dt_h)
        if terms.charges:
            used = (used or Usage.none(len(batteries))).after((net_kw + power_kw).clip(min=0)[:, None], outlook.dt_h)
        yield power_kw
