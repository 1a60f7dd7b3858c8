"""Where batteries stand in their lives under a `Law`, and what a day and a further cycle take of those lives.

Capacity falls fastest when a lithium-ion cell is new, but a day then shortens its life no more than a later one does.
So costs follow the share of the life that is used, and not the day's loss of capacity.
"""

from typing import NamedTuple

import numpy as np

from gridflock.agents.storage.ageing.laws import HOURS_A_YEAR, LAWS
from gridflock.agents.storage.ageing.settings import AgeingSettings
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, ratio

_TELLING_CYCLES = 0.1  # a day with fewer says little of how the battery is used


class Doses(NamedTuple):
    calendar: Floats
    cycling: Floats

    def plus(self, other: "Doses", times: Floats | float = 1.0) -> "Doses":
        return Doses(self.calendar + times * other.calendar, self.cycling + times * other.cycling)


class Past(NamedTuple):
    """The use that batteries are taken to have had: about the middle of their window, half as deep, at half power."""

    soc: Floats
    depth: Floats
    c_rate: Floats

    @classmethod
    def of(cls, fleet: Fleet) -> "Past":
        low, high = fleet.soc_min, fleet.soc_max
        return cls((low + high) / 2, (high - low) / 2, ratio(fleet.max_discharge_kw, 2 * fleet.capacity_kwh))


class Lives:
    """Of batteries of one kind. `run` is what they have had since the run began."""

    def __init__(self, settings: AgeingSettings, past: Past) -> None:
        self._law = law = LAWS[settings.model]
        self._usual_cycle = law.cycle_dose(law.depth_stress(past.depth), law.soc_stress(past.soc), past.c_rate)
        self._usual_year = Doses(
            law.calendar_dose(past.soc, settings.temperature_c) * HOURS_A_YEAR,
            self._usual_cycle * settings.past_cycles_per_day * 365,
        )
        self._age_years = np.minimum(settings.age_years, 1 / law.life_used(*self._usual_year))

    def damage(self, run: Doses) -> Floats:
        """The share of the capacity at the run's start that is gone."""
        then = np.add(*self._law.losses(*(self._age_years * dose for dose in self._usual_year)))
        return np.asarray((np.add(*self._law.losses(*self._whole(run))) - then) / (1 - then))

    def used_by(self, run: Doses, day: Doses) -> tuple[Floats, Floats]:
        """The shares of a life that a day's time and its cycles use. Over any life they add up to 1."""
        law, before = self._law, self._whole(run)
        after = before.plus(day)
        by_time, by_use = np.subtract(law.losses(*after), law.losses(*before))
        used = (law.life_used(*after) - law.life_used(*before)).clip(min=0)
        return used * ratio(by_time, by_time + by_use), used * ratio(by_use, by_time + by_use)

    def used_by_next_cycle(self, run: Doses, run_h: float, day: Doses, cycles: Floats) -> Floats:
        """If it is like the day's. A battery's first year is filled up with its past use, or the slope is unbounded."""
        lacking = (_TELLING_CYCLES - cycles).clip(min=0)
        dose = (day.cycling + lacking * self._usual_cycle) / (cycles + lacking)
        years = np.maximum(self._age_years, 1 - run_h / HOURS_A_YEAR).clip(min=1 / 12)
        return np.asarray(dose * self._law.life_per_cycle_dose(*run.plus(self._usual_year, years)))

    def _whole(self, run: Doses) -> Doses:
        return run.plus(self._usual_year, self._age_years)
