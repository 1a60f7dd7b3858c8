"""Which days stand for a year, and the scenario that runs each."""

import datetime
import numbers
from collections import Counter
from collections.abc import Iterable
from typing import Self

import numpy as np
from pydantic import BaseModel

from gridflock.abm import Scenario, Simulation
from gridflock.abm.event_days import event_days
from gridflock.abm.recovery import with_costs_recovered
from gridflock.common.errors import InputError
from gridflock.common.streams import stream

_SEASONS = 4
_MOST_WARM_UP_DAYS = 14
_SEEDS_APART = 10_000  # more than a run has days
_DAY = datetime.timedelta(days=1)

Stratum = tuple[int, bool]


def stratum(day: datetime.date) -> Stratum:
    """Its season, from 0 for December to February, and whether it is at a weekend."""
    return day.month % 12 // 3, day.weekday() >= 5


class Sampling(BaseModel, frozen=True):
    """The period that is estimated. `seed` draws its days, so that a larger sample holds every smaller one."""

    start: datetime.date
    days: int
    warm_up_days: int
    seed: int
    event_days: tuple[tuple[datetime.date, ...], ...] = ()  # of each demand-response programme

    @classmethod
    def of(cls, scenario: Scenario, warm_up_days: int | None = None) -> Self:
        """A scenario of four weeks or more is its own period. Any other stands for its calendar year."""
        warm_up_days = 1 if warm_up_days is None else warm_up_days
        if not (isinstance(warm_up_days, numbers.Integral) and 0 <= warm_up_days <= _MOST_WARM_UP_DAYS):
            raise InputError(f"warm-up days: {warm_up_days!r} is not a whole number from 0 to {_MOST_WARM_UP_DAYS}.")
        start, days = scenario.time.period
        return cls(
            start=start, days=days, warm_up_days=int(warm_up_days), seed=scenario.seed, event_days=event_days(scenario)
        )

    def __str__(self) -> str:
        return f"the {self.days} days from {self.start} to {self.dates[-1]}"

    @property
    def dates(self) -> list[datetime.date]:
        return [self.start + number * _DAY for number in range(self.days)]

    def _stratum(self, day: datetime.date) -> Stratum:
        """The days of each programme's events count as a season of their own."""
        number = next((number for number, days in enumerate(self.event_days) if day in days), None)
        return stratum(day) if number is None else (_SEASONS + number, False)

    def draw(self, count: int) -> list[datetime.date]:
        """Any day of each season, then two of each stratum, and then each stratum in proportion to its size."""
        if not (isinstance(count, numbers.Integral) and 2 <= count <= self.days):
            raise InputError(f"sample days: {count!r} is not a whole number from 2 to {self.days}.")
        if any(self.event_days) and count < (least := len({self._stratum(day)[0] for day in self.dates})):
            raise InputError(f"sample days: give at least {least}, for each season and each programme's events.")
        dates = self.dates
        left = [dates[place] for place in stream(self.seed, "sample days").permutation(self.days)]
        sizes, taken, seasons, drawn = Counter(map(self._stratum, dates)), Counter[Stratum](), Counter[int](), []

        def wait(day: datetime.date) -> tuple[float, ...]:
            held = taken[own := self._stratum(day)]
            return (held, seasons[own[0]]) if held < 2 else (2, (held + 0.5) / sizes[own])

        for _ in range(count):
            drawn.append(day := min(left, key=wait))
            left.remove(day)
            taken[self._stratum(day)] += 1
            seasons[self._stratum(day)[0]] += 1
        return drawn

    def weights(self, days: Iterable[datetime.date]) -> tuple[np.ndarray, np.ndarray]:
        """How many of the period's days each of these stands for, and the groups within which they were drawn.

        Strata are merged where the sample is too thin: for a weight if one has no day, and for a group if it has one.
        """
        strata, sizes = [self._stratum(day) for day in days], Counter(map(self._stratum, self.dates))
        taken = Counter(strata)

        def merged(least: int) -> dict[Stratum, tuple[int, ...]]:
            thin = {season for season, weekend in sizes if taken[season, weekend] < least}
            if any(taken[season, False] + taken[season, True] < least for season in thin):
                return dict.fromkeys(sizes, ())
            return {own: own[:1] if own[0] in thin else own for own in sizes}

        classes, groups = merged(1), merged(2)
        share = {
            own: sum(sizes[each] for each in alike) / sum(taken[each] for each in alike)
            for own in taken
            for alike in [[each for each in sizes if classes[each] == classes[own]]]
        }
        names = sorted(set(groups.values()))
        return np.array([share[own] for own in strata]), np.array([names.index(groups[own]) for own in strata])

    def day_seed(self, seed: int, day: datetime.date) -> int:
        """Each day has other homes and other noise, so that the spread between days includes that between seeds."""
        return (seed * _SEEDS_APART + (day - self.start).days) % 2**63

    def scenario_of(self, scenario: Scenario, seed: int, day: datetime.date) -> Scenario:
        """It ends with `day`. Nothing before the period is run, since a user's files may begin there."""
        scenario = with_costs_recovered(scenario, Simulation)
        if scenario.demand_response:
            scenario = scenario.with_values({"demand_response": _on_known_dates(scenario)})
        first = max(day - self.warm_up_days * _DAY, self.start)
        time = {"start": first, "days": (day - first).days + 1, "anchor": scenario.time.anchor or scenario.time.start}
        changes = {f"time.{key}": value for key, value in time.items()}
        return scenario.with_values(changes | {"seed": self.day_seed(seed, day), "output.detail": "full"})


def _on_known_dates(scenario: Scenario) -> list[dict[str, object]]:
    """A day alone cannot tell how many events its season has left, so it is given those of a whole run."""
    return [
        each.model_dump() | {"dates": dates if each.dates is None else each.dates}
        for each, dates in zip(scenario.demand_response, event_days(scenario), strict=True)
    ]


def refuse_what_days_cannot_show(scenario: Scenario) -> None:
    homes, tariff = scenario.households, scenario.tariff
    reasons = {
        "events": (bool(scenario.events), "an event happens once, and would strike every sampled day"),
        "households.outages.start_h": (homes.outages.start_h is not None, "that cut would strike every sampled day"),
        "households.adoption.review_share": (homes.adoption.review_share > 0, "who takes part depends on all days"),
        "tariff.billing_period": (
            tariff.has_period_charges and tariff.billing_period == "month",
            "a day cannot show a month's bill",
        ),
    }
    for key, (applies, reason) in reasons.items():
        if applies:
            raise InputError(f"{key}: {reason}. Leave it out, or run the whole period in place of sampled days.")
