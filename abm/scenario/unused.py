"""A key is unused where its condition fails. A run refuses an unused key that is not at its default.

A `Scenario` may hold such keys, so that a sweep can switch a mode under them, and an old run's folder always opens.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, TypeVar

from gridflock.abm.scenario.conditions import CONDITIONS, Condition
from gridflock.common.errors import InputError

# The schema uses this module, so it cannot be named here.
Scenario = TypeVar("Scenario", bound=Any)


def unused_keys(scenario: Scenario) -> dict[str, Condition]:
    """Each with the first of its conditions that fails.

    A key of `aggregator` is used if any aggregator that takes it from there uses it.
    """
    unused, aggregators = _failed(scenario), scenario._each_aggregator()
    if not scenario.aggregators:
        return unused
    views = [_failed(scenario.model_copy(update={"aggregator": each.settings})) for each in aggregators]
    unused = {key: condition for key, condition in views[0].items() if all(key in view for view in views)}
    for each, view in zip(aggregators, views, strict=True):
        unused |= {
            f"{each.key}.{name}": view[key] for name in sorted(each.own) if (key := f"aggregator.{name}") in view
        }
    return unused


def set_in_vain(scenario: Scenario) -> dict[str, Condition]:
    unused = unused_keys(scenario)
    return {key: unused[key] for key in unused if _in_list(key) or attrgetter(key)(scenario) != _default(scenario, key)}


def refuse_unused(scenario: Scenario) -> None:
    _refuse(set_in_vain(scenario))


def refuse_unused_in_all(scenarios: Sequence[Scenario]) -> None:
    """For the points of a sweep: a key must apply at one of them at least."""
    resets = [_reset(scenario) for scenario in scenarios]
    everywhere = {key: condition for _, dropped in resets for key, condition in dropped.items()}
    for scenario, _ in resets:
        unused = unused_keys(scenario) if everywhere else {}
        everywhere = {key: condition for key, condition in everywhere.items() if key in unused}
    _refuse(everywhere)


def without_unused(scenario: Scenario) -> Scenario:
    """With its unused keys back at their defaults, for whoever switches a mode and leaves the other keys alone."""
    return _reset(scenario)[0]


def _reset(scenario: Scenario) -> tuple[Scenario, dict[str, Condition]]:
    """One key at a time, since each that goes back to its default may change what the later ones need."""
    dropped: dict[str, Condition] = {}
    while vain := set_in_vain(scenario):
        key = next(iter(vain))
        dropped[key] = vain[key]
        scenario = scenario.with_values({key: _default(scenario, key)})
    return scenario, dropped


def _failed(scenario: Scenario) -> dict[str, Condition]:
    failed: dict[str, Condition] = {}
    for key, condition in CONDITIONS:
        if key not in failed and not condition.holds(scenario):
            failed[key] = condition
    return failed


def _in_list(key: str) -> bool:
    return "[" in key


def _default(scenario: Scenario, key: str) -> Any:
    if _in_list(key):
        return None
    section, _, rest = key.partition(".")
    return attrgetter(rest)(type(scenario).model_fields[section].default)


def _refuse(keys: dict[str, Condition]) -> None:
    lines = [
        f"{key}: it has no effect unless {condition.words.replace('`', '')}. Make that so, or leave this key out."
        for key, condition in keys.items()
    ]
    if lines:
        raise InputError("\n".join(lines))
