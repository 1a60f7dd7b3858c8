"""Keys that take a number or a series, as values for each hour of a run."""

from dataclasses import dataclass

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.plants import BEFORE_H
from gridflock.abm.inputs.recorded import Recorded
from gridflock.abm.scenario.inputs.settings import SeriesFile
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.timeline import Hourly
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.errors import InputError


@dataclass
class HourlyReader:
    scenario: Scenario
    clock: Clock
    notes: Notes

    @property
    def hours(self) -> int:
        """From before the rehearsal to the end of the last look-ahead."""
        return BEFORE_H + self.clock.intervals // self.clock.per_hour + self.scenario.market.lookahead_h + 1

    def price(self, key: str, given: float | SeriesFile) -> Hourly:
        if not isinstance(given, SeriesFile):
            return Hourly(np.full(self.hours, given), BEFORE_H)
        pool = Recorded.of(key, "energy_price", given, self.scenario, self.clock, self.notes).price("energy_price")
        assert pool is not None
        return self.means(pool)

    def power(self, key: str, given: float | SeriesFile, least_mw: float = -np.inf, most_mw: float = np.inf) -> Hourly:
        hourly = Hourly(np.full(self.hours, 0.0 if isinstance(given, SeriesFile) else given), BEFORE_H)
        if isinstance(given, SeriesFile):
            hourly = self.means(
                Recorded.of(key, "system_load", given, self.scenario, self.clock, self.notes).power_mw()
            )
        for hour in np.flatnonzero((hourly.values < least_mw - 1e-6) | (hourly.values > most_mw + 1e-6))[-1:]:
            allowed = f"from {least_mw:g} to {most_mw:g}" if most_mw < np.inf else f"at least {least_mw:g}"
            raise InputError(
                f"{key}: {self.where(given, hour)} {hourly.values[hour]:g} MW, and it must be {allowed}. Correct it."
            )
        return Hourly(hourly.values.clip(least_mw, most_mw), BEFORE_H)

    def where(self, given: float | SeriesFile, hour: int) -> str:
        if not isinstance(given, SeriesFile):
            return "it is"
        moment = self.clock.start + (hour - BEFORE_H) * self.clock.per_hour * self.clock.step
        return f"for {moment:%Y-%m-%d %H:%M}, {given.file} gives"

    def means(self, pool: Pool, row: int = 0) -> Hourly:
        per_hour = self.clock.per_hour
        values = pool.window(-BEFORE_H * per_hour, self.hours * per_hour)[row]
        return Hourly(values.reshape(-1, per_hour).mean(axis=1), BEFORE_H)
