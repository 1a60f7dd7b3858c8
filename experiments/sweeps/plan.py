"""What a sweep is asked to do: every combination of the varied values, at every seed."""

import datetime
import hashlib
import itertools
import json
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gridflock.abm import Scenario, Simulation
from gridflock.abm.scenario.files import leaves
from gridflock.abm.scenario.time import SHORTEST_PERIOD
from gridflock.abm.scenario.unused import refuse_unused_in_all, without_unused
from gridflock.common.errors import InputError, suggestion
from gridflock.common.paths import with_paths
from gridflock.common.problems import keys_of
from gridflock.experiments.support.values import MOST_RUNS, Label, describe, in_order, label, ordinary
from gridflock.experiments.sweeps.sampling.design import Sampling, refuse_what_days_cannot_show

DEFAULT_SEEDS = 3
_PERIOD = ("start", "days")


@dataclass(frozen=True)
class Point:
    """One combination of the varied values."""

    values: dict[str, Label]
    scenario: Scenario


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int
    day: datetime.date | None = None  # if days are sampled

    def __str__(self) -> str:
        return describe({**self.point.values, **({"day": str(self.day)} if self.day else {}), "seed": self.seed})

    @property
    def name(self) -> str:
        """Of its files. It does not depend on the other runs, so a sweep can grow."""
        values = json.dumps(self.point.values, sort_keys=True)
        return f"{hashlib.sha256(values.encode()).hexdigest()[:16]}-seed{self.seed}" + f"-{self.day}" * bool(self.day)


@dataclass(frozen=True)
class Plan:
    points: list[Point]
    seeds: list[int]
    baseline: dict[str, Label] | None  # None leaves the choice to the folder
    sampling: Sampling | None = None
    days: tuple[datetime.date, ...] = ()

    @property
    def vary(self) -> dict[str, list[Label]]:
        return {key: in_order(point.values[key] for point in self.points) for key in self.points[0].values}

    @property
    def runs(self) -> list[Run]:
        """Seed by seed and day by day, so that a sweep that is cut short holds whole pairs."""
        days: Iterable[datetime.date | None] = self.days or [None]
        return [Run(point, seed, day) for seed in self.seeds for day in days for point in self.points]

    def scenario_of(self, run: Run) -> Scenario:
        if self.sampling is None or run.day is None:
            return run.point.scenario.with_values({"seed": run.seed})
        return self.sampling.scenario_of(run.point.scenario, run.seed, run.day)

    def sampled(self, sampling: Sampling, count: int) -> "Plan":
        for point in self.points:
            if any(getattr(point.scenario.time, key) != getattr(self.points[0].scenario.time, key) for key in _PERIOD):
                raise InputError("time.start and time.days cannot be varied when days are sampled. Set them instead.")
            refuse_what_days_cannot_show(without_unused(point.scenario))
        plan = replace(self, sampling=sampling, days=tuple(sampling.draw(count)))
        _refuse_too_many(len(self.runs) * count)
        return plan


def make_plan(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    seeds: int | Iterable[int] | None,
    baseline: Mapping[str, Any] | None = None,
) -> Plan:
    """Every combination passes the schema here. `check_buildable` then tries it on its network and data."""
    lists = {key: _listed(key, values) for key, values in vary.items()}
    if "seed" in lists and seeds is not None:
        raise InputError("seed: it is varied, and a number of seeds is given too. Give only one of them.")
    chosen = _seeds(scenario, lists.pop("seed", DEFAULT_SEEDS if seeds is None else seeds))
    _refuse_overlap(list(lists))
    _refuse_too_many(len(chosen) * math.prod(map(len, lists.values())))
    combinations = [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]
    points = {describe(point.values): point for point in (_point(scenario, each) for each in combinations)}
    refuse_unused_in_all([point.scenario for point in points.values()])
    return Plan(list(points.values()), chosen, _baseline(scenario, combinations[0], baseline) if baseline else None)


def listed_plan(
    scenario: Scenario, sampling: Sampling, wanted: Iterable[tuple[dict[str, Any], datetime.date]]
) -> tuple[Plan, list[Run]]:
    """For settings that form no grid, each on one day."""
    runs = [Run(_point(scenario, changes), scenario.seed, day) for changes, day in wanted]
    refuse_unused_in_all([run.point.scenario for run in runs])
    for run in runs:
        refuse_what_days_cannot_show(without_unused(run.point.scenario))
    return Plan([run.point for run in runs], [scenario.seed], None, sampling), runs


def check_buildable(plan: Plan, runs: list[Run]) -> None:
    """Some mistakes show only against the network or the data, such as a bus or a date that is not there."""
    of_points = {id(run.point): run for run in reversed(runs)}.values()
    of_days = {run.day: run for run in reversed(runs) if run.day}.values()
    for run in {run.name: run for run in [*of_points, *of_days]}.values():
        try:
            Simulation(without_unused(plan.scenario_of(run)))
        except InputError as error:
            period = (
                f" The day {run.day} was drawn from {plan.sampling}. To sample another period, set time.start and"
                f" time.days to {SHORTEST_PERIOD} days or more."
            ) * bool(run.day and str(error).startswith("inputs."))
            raise _at(run.point.values, InputError(f"{error}{period}")) from None


def flattened(scenario: Scenario) -> dict[str, Any]:
    """Every setting under its dotted key, as JSON holds it. A file counts by its content, not by where it is."""
    return dict(leaves(with_paths(Scenario, scenario.model_dump(mode="json"), lambda key, path: "a file")))


def _refuse_too_many(count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(f"This sweep has {count:,} runs, and {MOST_RUNS:,} is the most. Vary less, or split it.")


def _listed(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values to vary it over, not {values!r}.")
    listed = [ordinary(value) for value in values]
    if not listed:
        raise InputError(f"{key}: the list of its values is empty.")
    return listed


def _seeds(scenario: Scenario, seeds: Any) -> list[int]:
    if isinstance(seeds, numbers.Integral):
        if not 1 <= int(seeds) <= MOST_RUNS:
            raise InputError(f"seeds: {seeds} is out of range. It must be at least 1 and at most {MOST_RUNS:,}.")
        seeds = range(scenario.seed, scenario.seed + int(seeds))
    return sorted({scenario.with_values({"seed": seed}).seed for seed in _listed("seed", seeds)})


def _refuse_overlap(keys: list[str]) -> None:
    for section, key in itertools.permutations(keys, 2):
        if key.startswith(f"{section}."):
            raise InputError(f"{key}: its whole section, {section}, is varied too. Vary only one of them.")


def _point(scenario: Scenario, changes: dict[str, Any]) -> Point:
    try:
        changed = scenario.with_values(changes)
    except InputError as error:
        known = dict(keys_of(Scenario))
        raise (_at(changes, error) if all(key in known for key in changes) else error) from None
    settings = flattened(changed)
    return Point({key: label(value, settings.get(key)) for key, value in changes.items()}, changed)


def _baseline(scenario: Scenario, first: dict[str, Any], baseline: Mapping[str, Any]) -> dict[str, Label]:
    for key in baseline:
        if key not in first:
            raise InputError(f"baseline: {key} is not varied. {suggestion(key, first)}")
    values = _point(scenario, first | {key: ordinary(value) for key, value in baseline.items()}).values
    return {key: values[key] for key in baseline}


def _at(values: Mapping[str, Any], error: InputError) -> InputError:
    return InputError(f"With {describe(values)}: {error}") if values else error
