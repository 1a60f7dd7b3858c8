"""The series of a scenario's `[[plants]]`."""

import math
from dataclasses import dataclass

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.recorded import Recorded
from gridflock.abm.inputs.simbench import simbench_on
from gridflock.abm.scenario.inputs.systems import PlantEntry
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.arrays import Floats, split_smoothly
from gridflock.common.errors import InputError
from gridflock.common.filters import lingering
from gridflock.common.streams import stream

BEFORE_H = 26  # the rehearsal of the day before, which may be long
_ERROR_MEMORY_H = 6.0


@dataclass(frozen=True)
class PlantInput:
    key: str  # of the scenario
    name: str
    bus: int  # its index
    fuel: str
    capacity_mw: float
    mw: Pool  # the forecast, and what is really available


def plants_of(scenario: Scenario, clock: Clock, notes: Notes) -> list[PlantInput]:
    found, before = [], BEFORE_H * clock.per_hour
    count = before + clock.intervals + (scenario.market.lookahead_h + 1) * clock.per_hour
    for index, entry in enumerate(scenario.plants):
        key, name = f"plants[{index}]", entry.name or f"{entry.kind} {index + 1}"
        shares = {
            part: Recorded.of(f"{key}.{part}", "household_solar", file, scenario, clock, notes)
            .plant_output(entry.capacity_mw)
            .window(-before, count)[0]
            for part, file in (("output", entry.output), ("forecast", entry.forecast))
            if file is not None
        }
        actual = shares["output"] if entry.output else _shipped(key, entry, clock, before, count)
        if (forecast := shares.get("forecast")) is None:
            rng = stream(scenario.seed, f"forecast of plant {name}")
            forecast = made_forecast(actual, clock.per_hour, entry.forecast_error, rng)
        mw = Pool.plain(entry.capacity_mw * np.column_stack([forecast, actual]), before)
        found.append(PlantInput(key, name, entry.bus, entry.kind, entry.capacity_mw, mw))
    return found


def made_forecast(actual: Floats, per_hour: int, spread: float, rng: np.random.Generator) -> Floats:
    """Each hour's mean, with an error that lingers for hours, and that vanishes at no output and at full output."""
    hourly, keep = actual.reshape(-1, per_hour).mean(axis=1), math.exp(-1 / _ERROR_MEMORY_H)
    shocks = rng.standard_normal(len(hourly))
    shocks[1:] *= math.sqrt(1 - keep**2)
    error = spread * lingering(shocks, keep) * 2 * np.sqrt((hourly * (1 - hourly)).clip(min=0))
    return split_smoothly((hourly + error).clip(0, 1), per_hour).clip(max=1)


def _shipped(key: str, entry: PlantEntry, clock: Clock, before: int, count: int) -> Floats:
    profiles = simbench_on(entry.kind, clock.start - before * clock.step, count, clock.settings.step_minutes)
    if entry.profile > profiles.shape[1]:
        raise InputError(f"{key}.profile: {entry.kind} has the profiles 1 to {profiles.shape[1]}. Choose one of them.")
    return profiles[:, entry.profile - 1].clip(max=1)
