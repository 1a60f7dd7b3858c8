"""The models that are fitted to measured cells: `lfp`, `nmc` and `lead-acid`. The manual's page on ageing has sources.

In each, a loss of capacity is a power of a dose, and doses add up. That is how a loss goes on when the stress changes:
with a power of one half, loss′ = √(loss² + k²·step).
"""

from abc import ABC, abstractmethod

import numpy as np

from gridflock.agents.storage.ageing.millner import END_OF_LIFE
from gridflock.common.arrays import Floats, ratio

HOURS_A_YEAR = 8760.0
_ZERO_C = 273.15
_NEWTON_STEPS = 6
Values = Floats | float


class Law(ABC):
    calendar_power: float
    cycle_power: float

    @abstractmethod
    def calendar_dose(self, soc: Floats, temperature_c: float) -> Floats:
        """Of one hour."""

    @abstractmethod
    def depth_stress(self, depth: Floats) -> Floats:
        """What cycles of this depth weigh, for each full cycle of their throughput."""

    def soc_stress(self, soc: Floats) -> Floats:
        """What it weighs to cycle at this state of charge."""
        return np.zeros_like(soc)

    @abstractmethod
    def cycle_dose(self, depth_stress: Floats, soc_stress: Floats, c_rate: Floats) -> Floats:
        """Of one full cycle. The arguments are means over the throughput."""

    def losses(self, calendar_dose: Values, cycle_dose: Values) -> tuple[Floats, Floats]:
        """As shares of the capacity when new."""
        return np.asarray(calendar_dose**self.calendar_power), np.asarray(cycle_dose**self.cycle_power)

    def life_used(self, calendar_dose: Values, cycle_dose: Values, end: float = END_OF_LIFE) -> Floats:
        """The share u of its life that a battery has had: the same use, 1/u times as long, makes it lose `end`."""
        (calendar, cycling), p, q = self.losses(calendar_dose, cycle_dose), self.calendar_power, self.cycle_power
        if p == q:
            return np.asarray(((calendar + cycling) / end) ** (1 / p))
        used = np.maximum((calendar / end) ** (1 / p), (cycling / end) ** (1 / q))  # too low, so Newton's steps rise
        for _ in range(_NEWTON_STEPS):
            by_time, by_use = ratio(calendar, used**p), ratio(cycling, used**q)
            used = used * np.exp(ratio(by_time + by_use - end, p * by_time + q * by_use))
        return np.asarray(used)

    def life_per_cycle_dose(self, calendar_dose: Floats, cycle_dose: Floats) -> Floats:
        """The slope of `life_used` in the cycle dose, which must be above 0. Under steady use it is so at any age."""
        used = self.life_used(calendar_dose, cycle_dose)
        by_time, by_use = self.losses(calendar_dose / used, cycle_dose / used)
        share = self.cycle_power * by_use / (self.calendar_power * by_time + self.cycle_power * by_use)
        return np.asarray(share * used / cycle_dose)


class Lfp(Law):
    """Lithium iron phosphate, by Naumann and others (2018, 2020)."""

    calendar_power = cycle_power = 0.5

    def calendar_dose(self, soc: Floats, temperature_c: float) -> Floats:
        heat = np.exp(-17126 / 8.31446 * (1 / (temperature_c + _ZERO_C) - 1 / 298.15))
        return np.asarray((1.2571e-5 * heat * (2.8575 * (soc - 0.5) ** 3 + 0.60225)) ** 2 * 3600)

    def depth_stress(self, depth: Floats) -> Floats:
        return (4.0253 * (depth - 0.6) ** 3 + 1.0923) ** 2

    def cycle_dose(self, depth_stress: Floats, soc_stress: Floats, c_rate: Floats) -> Floats:
        return ((0.0630 * c_rate + 0.0971) / 100) ** 2 * depth_stress


class Nmc(Law):
    """Nickel manganese cobalt oxide, by Schmalstieg and others (2014)."""

    calendar_power, cycle_power = 0.75, 0.5
    _AH_A_CYCLE = 2 * 2.15
    _VOLTS = (3.331, 3.491, 3.581, 3.627, 3.655, 3.697, 3.775, 3.869, 3.965, 4.073, 4.162)  # at 0, 10, … 100 %

    def calendar_dose(self, soc: Floats, temperature_c: float) -> Floats:
        a = (7.543 * self._volts(soc) - 23.75) * 1e6 * np.exp(-6976 / (temperature_c + _ZERO_C))
        return np.asarray(a ** (1 / self.calendar_power) / 24)

    def depth_stress(self, depth: Floats) -> Floats:
        return (7.6e-4 + 4.081e-3 * depth) ** 2

    def soc_stress(self, soc: Floats) -> Floats:
        return self._volts(soc) ** 2

    def cycle_dose(self, depth_stress: Floats, soc_stress: Floats, c_rate: Floats) -> Floats:
        b = 7.348e-3 * (np.sqrt(soc_stress) - 3.667) ** 2 + np.sqrt(depth_stress)
        return np.asarray(b**2 * self._AH_A_CYCLE)

    def _volts(self, soc: Floats) -> Floats:
        return np.asarray(np.interp(soc, np.linspace(0, 1, len(self._VOLTS)), self._VOLTS))


class LeadAcid(Law):
    """Cycles by the default table of NREL's System Advisor Model, and the float life of an AGM battery."""

    calendar_power = cycle_power = 1.0
    DEPTHS, CYCLES = (0.3, 0.5, 0.6, 1.0), (1353, 854, 714, 267)  # to the end of life
    _FLOAT_YEARS, _FLOAT_C, _HALVED_BY_K = 8.0, 20.0, 10.0

    def calendar_dose(self, soc: Floats, temperature_c: float) -> Floats:
        years = self._FLOAT_YEARS * 0.5 ** ((temperature_c - self._FLOAT_C) / self._HALVED_BY_K)
        return np.full_like(soc, END_OF_LIFE / (years * HOURS_A_YEAR))

    def depth_stress(self, depth: Floats) -> Floats:
        """A cycle's loss is linear in depth between the table's points, and from 0 to the first."""
        depth = np.maximum(depth, self.DEPTHS[0])
        return np.asarray(np.interp(depth, self.DEPTHS, END_OF_LIFE / np.array(self.CYCLES)) / depth)

    def cycle_dose(self, depth_stress: Floats, soc_stress: Floats, c_rate: Floats) -> Floats:
        return depth_stress


LAWS: dict[str, Law] = {"lfp": Lfp(), "nmc": Nmc(), "lead-acid": LeadAcid()}
