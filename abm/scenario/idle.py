"""A key is idle where its condition fails. A run refuses an idle key that is not at its default.

A `Scenario` may hold such keys, so that a sweep can switch a mode under them, and an old run's folder always opens.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from gridflock.abm.scenario.conditions import CONDITIONS, Condition
from gridflock.grids.errors import InputError

if TYPE_CHECKING:
    from gridflock.abm.scenario.schema import Scenario


def idle_keys(scenario: "Scenario") -> dict[str, Condition]:
    """Each with the first of its conditions that fails."""
    idle: dict[str, Condition] = {}
    for key, condition in CONDITIONS:
        if key not in idle and not condition.holds(scenario):
            idle[key] = condition
    return idle


def set_in_vain(scenario: "Scenario") -> dict[str, Condition]:
    idle = idle_keys(scenario)
    return {key: idle[key] for key in idle if attrgetter(key)(scenario) != _default(scenario, key)}


def refuse_idle(scenario: "Scenario") -> None:
    _refuse(set_in_vain(scenario))


def refuse_idle_in_all(scenarios: Sequence["Scenario"]) -> None:
    """For the points of a sweep: a key must apply at one of them at least."""
    resets = [_reset(scenario) for scenario in scenarios]
    unused = {key: condition for _, dropped in resets for key, condition in dropped.items()}
    for scenario, _ in resets:
        idle = idle_keys(scenario) if unused else {}
        unused = {key: condition for key, condition in unused.items() if key in idle}
    _refuse(unused)


def without_idle(scenario: "Scenario") -> "Scenario":
    """With its idle keys back at their defaults, for whoever switches a mode and leaves the other keys as they are."""
    return _reset(scenario)[0]


def _reset(scenario: "Scenario") -> tuple["Scenario", dict[str, Condition]]:
    """One key at a time, since each that goes back to its default may change what the later ones need."""
    dropped: dict[str, Condition] = {}
    while vain := set_in_vain(scenario):
        key = next(iter(vain))
        dropped[key] = vain[key]
        scenario = scenario.with_values({key: _default(scenario, key)})
    return scenario, dropped


def _default(scenario: "Scenario", key: str) -> Any:
    section, _, rest = key.partition(".")
    return attrgetter(rest)(type(scenario).model_fields[section].default)


def _refuse(keys: dict[str, Condition]) -> None:
    lines = [
        f"{key}: it has no effect unless {condition.words.replace('`', '')}. Make that so, or leave this key out."
        for key, condition in keys.items()
    ]
    if lines:
        raise InputError("\n".join(lines))
