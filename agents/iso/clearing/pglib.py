"""Reads a unit-commitment case in the JSON format of the IEEE benchmark library pglib-uc."""

import json
import math
import os
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.tables import Units
from gridflock.common.errors import InputError
from gridflock.grids.units import Unit, UnitState

_Number = Annotated[float, Field(ge=-1e12, le=1e12)]
_Amount = Annotated[float, Field(ge=0, le=1e12)]
_MOST_FAULTS = 3


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Point(_Record):
    mw: _Amount
    cost: _Number


class _Start(_Record):
    lag: _Amount
    cost: _Amount


class _Thermal(_Record):
    must_run: bool
    power_output_minimum: _Amount
    power_output_maximum: _Amount
    ramp_up_limit: _Amount
    ramp_down_limit: _Amount
    ramp_startup_limit: _Amount
    ramp_shutdown_limit: _Amount
    time_up_minimum: _Amount
    time_down_minimum: _Amount
    power_output_t0: _Amount
    unit_on_t0: bool
    time_up_t0: _Amount
    time_down_t0: _Amount
    startup: list[_Start]
    piecewise_production: list[_Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        low, high = self.power_output_minimum, self.power_output_maximum
        first, last = self.piecewise_production[0].mw, self.piecewise_production[-1].mw
        if not (math.isclose(first, low, abs_tol=0.01) and math.isclose(last, high, abs_tol=0.01)):
            raise ValueError(f"piecewise_production runs from {first:g} to {last:g} MW, not {low:g} to {high:g}")
        if self.unit_on_t0 and not low - 1e-6 <= self.power_output_t0 <= high + 1e-6:
            raise ValueError(f"it is on, but power_output_t0 ({self.power_output_t0:g}) is not {low:g} to {high:g}")
        if self.must_run and not self.unit_on_t0 and self.time_down_t0 < self.time_down_minimum:
            rested = f"{self.time_down_t0:g} of its {self.time_down_minimum:g} hours"
            raise ValueError(f"it must run, but has rested for only {rested}, so the case is infeasible")
        return self

    def unit(self, name: str) -> Unit:
        return Unit(
            name=name,
            min_mw=self.power_output_minimum,
            max_mw=self.power_output_maximum,
            cost_points=tuple((point.mw, point.cost) for point in self.piecewise_production),
            start_costs=tuple((start.lag, start.cost) for start in self.startup),
            ramp_up_mw_per_h=max(self.ramp_up_limit, 1e-9),
            ramp_down_mw_per_h=max(self.ramp_down_limit, 1e-9),
            start_ramp_mw=None if self.must_run and self.unit_on_t0 else self.ramp_startup_limit,
            stop_ramp_mw=None if self.must_run else self.ramp_shutdown_limit,
            min_up_h=self.time_up_minimum,
            min_down_h=self.time_down_minimum,
            must_run=self.must_run,
        )

    def state(self) -> UnitState:
        on = self.unit_on_t0
        return UnitState(on, self.time_up_t0 if on else self.time_down_t0, self.power_output_t0 * on)


class _Renewable(_Record):
    power_output_minimum: list[_Number]
    power_output_maximum: list[_Number]


class _Case(_Record):
    time_periods: int = Field(ge=1)
    demand: list[_Number]
    reserves: list[_Amount]
    thermal_generators: dict[str, _Thermal] = Field(min_length=1)
    renewable_generators: dict[str, _Renewable] = {}

    @model_validator(mode="after")
    def _covers_every_period(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series |= {f"renewable_generators.{name}.{field}": values for field, values in unit}
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values, but time_periods is {self.time_periods}")
        for name, unit in self.renewable_generators.items():
            if np.any(np.greater(unit.power_output_minimum, unit.power_output_maximum)):
                raise ValueError(f"renewable_generators.{name}: power_output_minimum is above power_output_maximum")
        return self


def read_pglib(path: str | os.PathLike[str], **rules: Any) -> Auction:
    """One bus and hourly steps, with no slack: demand and reserve must be met. `rules` are those of `Rules`."""
    try:
        case = _Case.model_validate(json.loads(Path(path).read_bytes(), object_pairs_hook=_without_repeats))
        units = tuple(thermal.unit(name) for name, thermal in case.thermal_generators.items())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 or UTF-16 text. Save the file as UTF-8.") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    except ValidationError as error:
        raise InputError(f"{path}: not a valid pglib-uc case. {_faults(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    least_mw, most_mw = np.zeros((2, 1, case.time_periods))
    for renewable in case.renewable_generators.values():
        least_mw += renewable.power_output_minimum
        most_mw += renewable.power_output_maximum
    return Auction(
        units=Units(units),
        states=tuple(thermal.state() for thermal in case.thermal_generators.values()),
        load_mw=np.array([case.demand]),
        fixed_mw=-least_mw,
        solar_mw=most_mw - least_mw,
        reserve_mw=np.array(case.reserves),
        rules=Rules(slacks=False, **rules),
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would let the second of two units with one name silently replace the first."""
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"'{key}' appears twice in one object. Rename or remove one.")
        entries[key] = value
    return entries


def _faults(error: ValidationError) -> str:
    def sentence(fault: Any) -> str:
        words = {"missing": "this field is needed", "model_type": "a JSON object is needed"}.get(fault["type"])
        text = words or fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        return f"{'.'.join(map(str, fault['loc']))}: {text}.".removeprefix(": ")

    more = error.error_count() - _MOST_FAULTS
    return " ".join(map(sentence, error.errors()[:_MOST_FAULTS])) + f" And {more} more." * (more > 0)
