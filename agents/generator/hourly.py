"""A unit's terms that vary from hour to hour: its true ones, and those of its offer."""

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.base.timeline import Day, Hourly
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.grids.units import Unit

COSTS = ("cost_per_mwh", "no_load_cost_per_h", "regulation_cost_per_mwh")
SEQUENCES = list, tuple, np.ndarray, pd.Series


@dataclass(frozen=True)
class HourlyTerms:
    """Over a day and its look-ahead. A unit's own costs are then that day's means, and its limits the widest."""

    swings: dict[str, Floats] = field(default_factory=dict)  # of true costs, around their means
    asked_swings: dict[str, Floats] = field(default_factory=dict)  # where those of the offer differ
    limits: dict[str, Floats] = field(default_factory=dict)  # `min_mw` and `max_mw`, or neither

    def true(self, unit: Unit) -> dict[str, Floats]:
        return {name: getattr(unit, name) + swing for name, swing in self.swings.items()} | self.limits

    def offered(self, unit: Unit, offer: Unit, cap: float) -> dict[str, Floats]:
        """No hour asks more than the cap, unless that is its true cost or the offer's mean."""
        terms = {name: getattr(offer, name) + swing for name, swing in (self.swings | self.asked_swings).items()}
        for name in self.asked_swings.keys() - {"no_load_cost_per_h"}:
            true = getattr(unit, name) + self.swings.get(name, 0.0)
            terms[name] = np.minimum(terms[name], np.maximum(true, max(cap, getattr(offer, name))))
        if self.limits:
            terms |= self.limits | {"max_mw": np.clip(offer.max_mw, self.limits["min_mw"], self.limits["max_mw"])}
        return terms


def on_day(rated: Unit, series: Mapping[str, Hourly], day: Day) -> tuple[Unit, HourlyTerms]:
    """A series of a cost is added to the unit's own. One of a limit takes its place."""
    today = {name: each.on(day) for name, each in series.items()}
    means = {name: float(today[name].mean()) for name in COSTS if name in today}
    costs: dict[str, Any] = {name: getattr(rated, name) + mean for name, mean in means.items()}
    swings = {name: today[name] - mean for name, mean in means.items()}
    limits = _limits(rated, today, day) if today.keys() - means.keys() else {}
    return dataclasses.replace(rated, **costs) if costs else rated, HourlyTerms(swings, {}, limits)


def with_offer(hourly: HourlyTerms, unit: Unit, changes: Any, day: Day) -> tuple[Any, HourlyTerms]:
    """Of the terms that an offer gives by the hour, a cost leaves its mean in the offer. Power is taken as declared."""
    if not isinstance(changes, Mapping):
        return changes, hourly
    plain, swings, limits = dict(changes), {}, hourly.limits
    for name in (name for name in (*COSTS, "max_mw") if isinstance(changes.get(name), SEQUENCES)):
        values = by_hour(name, plain.pop(name), day)
        if name in COSTS:
            plain[name], swings[name] = float(values.mean()), values - values.mean()
        elif not 0 <= values.min() <= values.max() <= unit.max_mw:
            raise InputError(f"it offers {values.min():g} to {values.max():g} MW, and has 0 to {unit.max_mw:g}.")
        else:
            limits = _limits(unit, limits | {name: np.minimum(values, limits.get(name, np.inf))}, day)
    return plain, HourlyTerms(hourly.swings, swings, limits)


def in_hour(unit: Unit, terms: Mapping[str, Floats], hour: int) -> Unit:
    if not terms:
        return unit
    now = copy.copy(unit)  # `replace` would check it all again
    vars(now).update({name: float(values[hour]) for name, values in terms.items()})
    return now


def _limits(unit: Unit, given: Mapping[str, Floats], day: Day) -> dict[str, Floats]:
    """With less available than its minimum, a unit is out. One that must run gives what it has."""
    least, most = (given.get(name, getattr(unit, name)) + np.zeros(day.horizon_h) for name in ("min_mw", "max_mw"))
    most = most if unit.must_run else np.where(most < least - 1e-9, 0.0, most)
    return {"min_mw": np.minimum(least, most), "max_mw": most}


def by_hour(name: str, given: Any, day: Day) -> Floats:
    values = np.asarray(given, dtype=object)
    if values.shape not in ((), (day.hours,), (24,), (day.horizon_h,)):
        raise InputError(f"{name} has the shape {values.shape}. Give one number, or one for each of {day.hours} hours.")
    numbers = pd.to_numeric(values.ravel(), errors="coerce").astype(float)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} has {values.ravel()[~np.isfinite(numbers)][0]!r}, and must have finite numbers.")
    return day._over_horizon(numbers)
