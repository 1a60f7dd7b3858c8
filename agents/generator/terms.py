"""Checks the terms that a user gives for a unit, and those in which an offer departs from them."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from gridflock.agents.base.asset import TRUTH, Offer, measured
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.units import Unit

_TERMS = [field.name for field in dataclasses.fields(Unit) if field.name not in ("name", "bus")]
_COSTS = [name for name in _TERMS if "cost" in name]
_LARGEST_COST = 1e9
_CHECKED = TypeAdapter(Unit)


def unit_from(name: str, terms: Mapping[str, Any], most_mw: float) -> Unit:
    """Unless it is given a voltage, the unit supplies no reactive power."""
    _refuse_others(terms, _TERMS, "a generator has no term")
    unit = _validated({"name": str(name), "vm_pu": None, **terms})
    if unit.max_mw > most_mw:
        raise InputError(f"max_mw is {unit.max_mw:g}, and this network takes {most_mw:,.0f} at most. Is it in kW?")
    return unit


def changed_unit(unit: Unit, changes: Any) -> Unit:
    """With an offer's changes, which are its terms or an `Offer`. A mark-up leaves the costs of switching alone."""
    if isinstance(changes, Offer):
        if changes == TRUTH:
            return unit
        return dataclasses.replace(
            _scaled(unit, changes.markup, changes.regulation_markup),
            max_mw=max((1 - changes.withhold) * unit.max_mw, unit.min_mw),
        )
    if not isinstance(changes, Mapping):
        raise InputError(f"offer returned a {type(changes).__name__}, and must return a dictionary of terms.")
    if not changes:
        return unit
    _refuse_others(changes, [*_COSTS, "max_mw"], "an offer cannot change")
    offered = _validated({**vars(unit), **changes})
    if offered.max_mw > unit.max_mw:
        raise InputError(f"it offers {offered.max_mw:g} MW, and has only {unit.max_mw:g}.")
    return offered


def admitted(true: Unit, offered: Unit, output_mw: float, dt_h: float, cap: float) -> Unit:
    """A unit cannot withhold more than it can shed in the day's first interval.

    A curve that passes the offer cap is scaled down until its dearest MWh asks the cap, or its true cost if higher.
    """
    if offered is true:
        return true
    offered = dataclasses.replace(offered, max_mw=max(offered.max_mw, output_mw - true.ramp_down_mw_per_h * dt_h))
    if math.isinf(cap):
        return offered
    asked, real = ((_dearest(each, offered.max_mw), each.regulation_cost_per_mwh) for each in (offered, true))
    return _scaled(offered, *(max(cap, cost) / max(ask, cap, cost) for ask, cost in zip(asked, real, strict=True)))


def unit_departure(true: Unit, offered: Unit) -> Offer:
    """The mark-up is that on an hour at the most output that is offered."""
    return measured(
        *(
            [float(each.cost_per_h(offered.max_mw)), each.max_mw, each.regulation_cost_per_mwh]
            for each in (true, offered)
        )
    )


def _dearest(unit: Unit, mw: float) -> float:
    """Per MWh: the last one up to this output, or their mean, so that no-load costs cannot dodge the cap."""
    return max(float(unit.marginal_cost(np.array(mw))), float(unit.cost_per_h(mw)) / mw if mw > 0 else 0.0)


def _scaled(unit: Unit, energy: float, regulation: float) -> Unit:
    return dataclasses.replace(
        unit,
        no_load_cost_per_h=energy * unit.no_load_cost_per_h,
        cost_per_mwh=energy * unit.cost_per_mwh,
        cost_per_mw2h=energy * unit.cost_per_mw2h,
        cost_points=tuple((mw, energy * cost) for mw, cost in unit.cost_points),
        regulation_cost_per_mwh=regulation * unit.regulation_cost_per_mwh,
    )


def _refuse_others(terms: Mapping[str, Any], known: Collection[str], words: str) -> None:
    for name in terms:
        if name not in known:
            raise InputError(f"{words} '{name}'. {suggestion(str(name), known)}")


def _validated(terms: dict[str, Any]) -> Unit:
    try:
        unit = _CHECKED.validate_python(terms)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{problem['loc'][0]}: {cause}." if problem["loc"] else f"{cause}.") from None
    for name in (name for name in _TERMS if name != "fuel"):
        values = np.asarray(getattr(unit, name) or 0.0, dtype=float)
        if np.isnan(values).any() or (name in _COSTS and np.abs(values).max() > _LARGEST_COST):
            raise InputError(f"{name} is {getattr(unit, name)}, and must be a number of a usual size.")
    return unit
