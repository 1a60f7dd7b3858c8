"""Checks the terms that a user gives for a unit, and those in which an offer departs from them."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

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


def offered_unit(unit: Unit, changes: Any, output_mw: float, dt_h: float) -> Unit:
    """A unit cannot withhold more than it can shed in the day's first interval."""
    if not isinstance(changes, Mapping):
        raise InputError(f"offer returned a {type(changes).__name__}, and must return a dictionary of terms.")
    if not changes:
        return unit
    _refuse_others(changes, [*_COSTS, "max_mw"], "an offer cannot change")
    offered = _validated({**vars(unit), **changes})
    if offered.max_mw > unit.max_mw:
        raise InputError(f"it offers {offered.max_mw:g} MW, and has only {unit.max_mw:g}.")
    return dataclasses.replace(offered, max_mw=max(offered.max_mw, output_mw - unit.ramp_down_mw_per_h * dt_h))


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
