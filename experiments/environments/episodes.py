"""Episodes: short runs within a scenario's days, which read its files once and record nothing."""

import dataclasses
import datetime
import gc
import os
import pickle
from typing import Any, Self

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import Inputs, gather_inputs
from gridflock.abm.inputs.plants import PlantInput
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.unused import refuse_unused, without_unused
from gridflock.abm.simulation import Simulation
from gridflock.agents.base.context import Context
from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.iso.requirements import Requirements
from gridflock.agents.retailer.load_shapes import LoadShapes, Shape
from gridflock.common.copying import copied, dumps
from gridflock.common.errors import InputError, suggestion

Source = Scenario | str | os.PathLike[str]
_COLLECTED_EVERY = 100  # episodes. Each leaves circles of references, for which Python by itself looks only seldom.


class Copyable:
    """An environment is copied as one graph with its episode, whose agents and arrays it shares."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin: Self = copied(self)
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        return pickle.loads, (dumps(self),)


class Episode(Simulation):
    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self._given = inputs
        super().__init__(scenario, seed=scenario.seed)
        self.datacollector = None

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Between two actions it waits within a step, and can be copied there."""
        if self._begun is None:
            self._refuse_half_a_step("copied")
        return object.__reduce_ex__(self, protocol)

    def _gather_inputs(self) -> Inputs:
        return self._given

    def _new_context(self) -> Context:
        context = super()._new_context()
        context.journal.close()
        return context

    def _close_day(self, day: Day) -> None:
        self._phases.do("close_day", day)
        self.running = day is not self._clock.days[-1]


class Episodes:
    """Without `days`, each lasts the whole scenario. With it, each begins on a day that is drawn at random."""

    def __init__(self, scenario: Source, days: int | None, with_ticks: bool) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        refuse_unused(scenario)
        self.scenario = scenario = without_unused(scenario.with_values({"time.with_ticks": with_ticks}))
        self._days = scenario.time.days if days is None else days
        if not (isinstance(self._days, int | np.integer) and 1 <= self._days <= scenario.time.days):
            raise InputError(
                f"episode_days is {days!r}, and must be from 1 to time.days, which is {scenario.time.days}."
            )
        self._clock = Clock(scenario.time, scenario.market.lookahead_h)
        self._inputs, self._drawn = gather_inputs(scenario, self._clock), 0

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> Episode:
        """`options` may fix the first `day`, counted from 0, and the `scenario_seed`."""
        last = self.scenario.time.days - self._days
        drawn = {"day": int(rng.integers(last + 1)), "scenario_seed": int(rng.integers(2**63))}
        for name in (name for name in options or {} if name not in drawn):
            raise InputError(f"reset has no option '{name}'. {suggestion(str(name), drawn)}")
        first, seed = ((options or {}).get(name, value) for name, value in drawn.items())
        if not (isinstance(first, int | np.integer) and 0 <= first <= last):
            raise InputError(f"The option day is {first!r}, and must be from 0 to {last}.")
        day = self._clock.days[int(first)]
        start = self.scenario.time.start + datetime.timedelta(days=day.index)
        scenario = self.scenario.with_values({"seed": seed, "time.start": start, "time.days": int(self._days)})
        self._drawn += 1
        if self._drawn % _COLLECTED_EVERY == 0:
            gc.collect()
        return Episode(scenario, _from(self._inputs, day))


def _from(inputs: Inputs, day: Day) -> Inputs:
    """For a run that begins on a later day."""
    changes = {name: _later(each, day.first) for name, each in vars(inputs).items() if name != "case"}
    hours = day.first * day.dt_h
    if (signal := inputs.agc_signal) is not None:
        changes["agc_signal"] = dataclasses.replace(signal, values=signal.values[round(hours * 3600 / signal.step_s) :])
    if (stays := inputs.sessions) is not None:
        changes["sessions"] = dataclasses.replace(
            stays, arrival_h=stays.arrival_h - hours, departure_h=stays.departure_h - hours
        )
    return dataclasses.replace(inputs, **changes)


def _later(thing: Any, intervals: int) -> Any:
    """With every pool in it moved on."""
    if isinstance(thing, Pool):
        return dataclasses.replace(thing, origin=thing.origin + intervals)
    if type(thing) in (list, tuple):
        return type(thing)(_later(each, intervals) for each in thing)
    if isinstance(thing, LoadShapes | Shape | PlantInput | Requirements):
        return dataclasses.replace(thing, **{name: _later(each, intervals) for name, each in vars(thing).items()})
    return thing
