"""The prices and the signal of a price-taker study: a user's files, or else those that a simulation makes."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm import Results, Scenario
from gridflock.abm.inputs.series.calendar import HOUR, SECOND
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.support.options import flag_of
from gridflock.experiments.support.study import StudyOutput, audited_run
from gridflock.experiments.support.user_files import WORDS, Days, UserFiles

# So few homes lend their batteries that generators set the regulation price, and take the signal's slow part.
_PARTICIPATION = 0.08
_SCORED_AN_HOUR = 360  # scores take a sample every 10 s


@dataclass(frozen=True)
class Signal:
    hours: Floats  # a row for each hour
    step_s: float

    def stretch(self, first: int, count: int) -> Floats:
        """`count` hours, going round again if need be."""
        return self.hours[(first + np.arange(count)) % len(self.hours)]


class MarketData:
    """The simulation runs once, and only if something is asked for that no file gives."""

    def __init__(self, out: StudyOutput, files: UserFiles, simulated_days: int) -> None:
        self._out, self._files, self._days = out, files, simulated_days

    def prices(self, *names: str) -> list[tuple[Floats, ...]]:
        """For every date that all have, the hours of each named price, and last those of mileage."""
        given = [name for name in (*names, "mileage_price") if name in self._files]
        missing = [name for name in names if name not in self._files]
        if given and missing:
            raise InputError(
                f"{flag_of(given[0])} needs {' and '.join(map(flag_of, missing))} too: all prices must be of the same"
                " market and dates."
            )
        if given:
            tables = [self._files.prices(name) for name in given]
        else:
            tables = [_by_date(self._own(name).day_ahead, name) for name in names]
        if "mileage_price" not in given:
            self._out.note("Mileage price: none, since no file gives one.")
            tables.append({date: np.zeros(len(hours)) for date, hours in tables[-1].items()})
        return _common_days(tables)

    def energy_prices_by_zone(self) -> dict[str, Days]:
        if "energy_price" in self._files:
            return self._files.prices_by_zone("energy_price")
        run = self._own("energy_price")
        names = run.bus_names.set_index("bus").name
        return {f"bus {names[bus]}": _by_date(rows, "price_day_ahead") for bus, rows in run.buses.groupby("bus")}

    def signal(self) -> Signal:
        if "agc_signal" in self._files:
            return recorded_signal(self._files)
        run = self._own("agc_signal")
        step_s = run.scenario.time.tick_seconds
        return Signal(run.ticks.fast_signal.to_numpy(dtype=float).reshape(-1, round(3600 / step_s)), step_s)

    def _own(self, name: str) -> Results:
        self._out.note(
            f"{WORDS[name]}: the simulation's own, from {self._days} days of ieee30 at {100 * _PARTICIPATION:g} %"
            " participation."
        )
        return self._run

    @functools.cached_property
    def _run(self) -> Results:
        changes = {"time.days": self._days, "time.step_minutes": 60, "market.gap": 0.005}
        scenario = Scenario.load("ieee30", changes | {"households.participation": _PARTICIPATION})
        self._out.status(f"Simulating {self._days} days on ieee30")
        return audited_run(scenario)


def recorded_signal(files: UserFiles) -> Signal:
    """The whole clock hours of the user's file."""
    series, path = files.series("agc_signal"), files.paths["agc_signal"]
    if series.kind == "relative":
        series = series.to("pu")
    if (peak := np.abs(series.values).max()) > 1.01:
        raise InputError(f"{path}: a signal must lie between -1 and 1, and this one reaches {peak:g}.")
    per_hour = max(round(3600 / series.step_s), _SCORED_AN_HOUR)
    step_ns = HOUR // per_hour
    starts_ns = np.unique(series.starts_ns // HOUR)[:, None] * HOUR + np.arange(per_hour) * step_ns
    hours = series.over(starts_ns.ravel(), step_ns).reshape(-1, per_hour)
    hours = hours[~np.isnan(hours).any(axis=1)]
    if not len(hours):
        raise InputError(f"{path}: the signal covers no whole clock hour, and scores are hourly.")
    return Signal(hours.clip(-1, 1), step_ns / SECOND)


def _by_date(hours: pd.DataFrame, column: str) -> Days:
    return {date: day[column].to_numpy() for date, day in hours.groupby(hours.time.dt.date)}


def _common_days(tables: list[Days]) -> list[tuple[Floats, ...]]:
    """Files in different time zones disagree on the length of a day when clocks change. Such a day is left out."""
    dates = sorted(set.intersection(*map(set, tables)))
    days = [tuple(table[date] for table in tables) for date in dates]
    days = [day for day in days if len(set(map(len, day))) == 1]
    if not days:
        spans = "; ".join(dict.fromkeys(f"{min(table)} to {max(table)}" for table in tables))
        raise InputError(f"The prices have no day in common ({spans}). Give files of the same dates for all of them.")
    return days
