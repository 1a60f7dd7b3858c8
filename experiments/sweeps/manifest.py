"""`sweep.json`: what a folder's runs have in common, so that runs of anything else are never mixed in."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from gridflock.abm import Scenario
from gridflock.abm.inputs.provenance import digest, input_paths
from gridflock.abm.scenario.implied import FOLLOWS, FORMER_DEFAULTS, left_out
from gridflock.common.errors import InputError
from gridflock.experiments.support.values import Label, describe, in_order, shown
from gridflock.experiments.sweeps.plan import Plan, flattened
from gridflock.experiments.sweeps.sampling.design import Sampling

FORMAT_VERSION = 1
_FOLLOWING = "left to the varied keys"


class Manifest(BaseModel, frozen=True):
    format_version: int = FORMAT_VERSION
    vary: dict[str, list[Label]]
    baseline: dict[str, Label] | None = None  # as the user named it
    settings: dict[str, Any]  # every key that is not varied
    inputs: dict[str, str] = {}  # the SHA-256 of each input file, by where the scenario names it
    sampling: Sampling | None = None

    @classmethod
    def of(cls, plan: Plan) -> "Manifest":
        vary, hashed, inputs = plan.vary, functools.cache(digest), {}
        settings = flattened(plan.points[0].scenario)
        fixed = {key: value for key, value in settings.items() if not _covering(key, [*vary, "seed"])}
        for key in FOLLOWS.keys() & fixed.keys() & set(left_out(plan.points[0].scenario)):
            if any(_covering(deciding, vary) for deciding in FOLLOWS[key]):
                fixed[key] = _FOLLOWING
        for point in plan.points:
            for key, path in input_paths(point.scenario).items():
                chosen = describe({varied: point.values[varied] for varied in _covering(key, vary)})
                inputs[f"{key} at {chosen}" if chosen else key] = hashed(path)
        return cls(vary=vary, baseline=plan.baseline, settings=fixed, inputs=inputs, sampling=plan.sampling)

    @property
    def following(self) -> list[str]:
        """The keys that are not varied, but whose default follows a key that is."""
        return [key for key, value in self.settings.items() if value == _FOLLOWING]

    def continued(self, scenario: Scenario) -> Scenario:
        """With this sweep's own value of each key whose default has changed, so that its command still extends it."""
        former = {key: FORMER_DEFAULTS[key] for key in left_out(scenario) if key in FORMER_DEFAULTS}
        return scenario.with_values({key: value for key, value in former.items() if self.settings.get(key) == value})

    def differences(self, asked: "Manifest") -> Iterator[str]:
        """Why the runs that are `asked` for cannot join these."""
        if set(self.vary) != set(asked.vary):
            yield f"it varies {' and '.join(self.vary) or 'only the seed'}"
            return
        if self.sampling is None or asked.sampling is None:
            if self.sampling != asked.sampling:
                yield "it samples days, so it needs --sample-days" if self.sampling else "it does not sample days"
        elif self.sampling.warm_up_days != asked.sampling.warm_up_days:
            yield f"its warm-up days were {self.sampling.warm_up_days} and are now {asked.sampling.warm_up_days}"
        for where in self.inputs.keys() & asked.inputs.keys():
            if self.inputs[where] != asked.inputs[where]:
                yield f"the content of {where} has changed"
        defaults = flattened(Scenario())  # stand in for keys that came with a later release
        for key in self.settings | asked.settings:
            old, new = self.settings.get(key, defaults.get(key)), asked.settings.get(key, defaults.get(key))
            if old != new:
                yield f"{key} was {_said(old)} and is now {_said(new)}"

    def extended(self, asked: "Manifest") -> "Manifest":
        vary = {key: in_order([*values, *asked.vary[key]]) for key, values in self.vary.items()}
        changes = {"vary": vary, "baseline": asked.baseline or self.baseline, "inputs": self.inputs | asked.inputs}
        return self.model_copy(update=changes)

    def check_baseline(self) -> None:
        for key, value in (self.baseline or {}).items():
            if value not in self.vary[key]:
                raise InputError(f"baseline: {describe({key: value})} is not among the values that are run. Add it.")


def _covering(key: str, varied: Iterable[str]) -> list[str]:
    """The varied keys that are this key, or a section or list that holds it."""
    return [name for name in varied if f"{key}.".startswith((f"{name}.", f"{name}["))]


def _said(value: Any) -> str:
    return "not set" if value is None else shown(value)
