"""The outdoor temperature: from a user's file, or a typical year of a model fitted to measurements in Lower Saxony."""

import functools
import json
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.recorded import Recorded
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.common.filters import lingering
from gridflock.common.streams import stream

_YEAR_DAYS = 366
_PLAUSIBLE_C = 60.0
_SCALES = {"C": (1.0, 0.0), "F": (5 / 9, 32.0), "K": (1.0, 273.15)}  # a degree in kelvin, and where water freezes


@functools.cache
def fitted() -> dict[str, Any]:
    """What `tools/fit_devices.py` wrote."""
    figures: dict[str, Any] = json.loads((resources.files("gridflock.abm") / "data" / "devices.json").read_bytes())
    return figures


def harmonics(local: pd.DatetimeIndex) -> Floats:
    """A yearly wave, times a daily wave, in nine columns."""
    day = np.asarray((local - local.normalize()) / pd.Timedelta(days=1))
    year = (local.dayofyear.to_numpy() - 1 + day) / _YEAR_DAYS
    yearly, daily = ([np.ones(len(x)), np.cos(2 * np.pi * x), np.sin(2 * np.pi * x)] for x in (year, day))
    return np.column_stack([one * other for one in daily for other in yearly])


def typical_c(local: pd.DatetimeIndex) -> Floats:
    """The waves, plus warm and cold spells. A date has the same weather in every year, zone and seed."""
    model = fitted()["weather"]
    shocks = np.tile(stream(0, "weather").standard_normal(_YEAR_DAYS), 2)  # twice, so that the year closes on itself
    spells = lingering(shocks, model["memory"])[_YEAR_DAYS:]
    spells = (spells - spells.mean()) / spells.std() * model["spread_c"]
    day = local.dayofyear.to_numpy() - 1 + np.asarray((local - local.normalize()) / pd.Timedelta(days=1))
    by_day = np.interp(day, np.arange(_YEAR_DAYS) + 0.5, spells, period=_YEAR_DAYS)
    return np.asarray(harmonics(local) @ model["waves_c"] + by_day)


def weather_of(scenario: Scenario, clock: Clock, notes: Notes) -> Pool | None:
    lookahead_h = scenario.market.lookahead_h
    if scenario.inputs.temperature:
        return _Weather(scenario.inputs, clock, lookahead_h, notes).outdoor_c()
    if not scenario.households.heat_pumps.share:
        return None
    count = clock.intervals + (lookahead_h + 1) * clock.per_hour
    middles = pd.date_range(clock.start + clock.step / 2, periods=count, freq=clock.step)
    return Pool.plain(typical_c(middles.tz_localize(None))[:, None], 0)


class _Weather(Recorded):
    def outdoor_c(self) -> Pool:
        assert self.settings.temperature is not None
        unit: str = self.settings.temperature.unit
        plain = self.settings.temperature.model_copy(update={"unit": None})
        self.settings = self.settings.model_copy(update={"temperature": plain})
        (series,) = self._read("temperature")
        stated = (series.unit or unit).lstrip("°")
        if stated not in _SCALES:
            raise InputError(
                f"inputs.temperature: '{series.name}' in {series.source} is in {series.unit}, and so is no temperature."
                " Name another column with inputs.temperature.column."
            )
        unit = stated if unit == "C" else unit  # a saved scenario has the default too
        factor, zero = _SCALES[unit]
        cause = f"that is no outdoor temperature in {unit}. Set inputs.temperature.unit to C, F or K, or name a column"
        self._refuse("temperature", series, np.abs((series.values - zero) * factor) > _PLAUSIBLE_C, cause)
        pool = Pool.plain((self._on_clock("temperature", [series]) - zero) * factor, self.origin)
        if unit != stated:
            self.notes["inputs.temperature"]["flags"].append(f"The file says {series.unit}, and is read in {unit}.")
        return pool
