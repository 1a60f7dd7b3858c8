"""Lays a user's series on a run's clock."""

import datetime

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.series import Series
from gridflock.abm.inputs.series.calendar import DAY, HOUR
from gridflock.abm.inputs.series.meaning import NO_CLOCK, STANDARD_TIME
from gridflock.abm.scenario.inputs.settings import SeriesFile
from gridflock.abm.scenario.inputs.zones import standard_time
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError


class Placing:
    """For each hour of a run, and of the hours around it, the file's hour that is used."""

    def __init__(
        self, key: str, series: Series, settings: SeriesFile, clock: Clock, before_h: int, after_h: int
    ) -> None:
        self._key, self._series, self._settings = key, series, settings
        self._run = slice(before_h, before_h + clock.intervals // clock.per_hour)
        hours = clock.start.value + np.arange(-before_h, self._run.stop - before_h + after_h) * HOUR
        self._hours = pd.DatetimeIndex(hours.view("M8[ns]"), tz="UTC").tz_convert(clock.start.tz)
        self._first_day = clock.settings.anchor or clock.settings.start
        # A file in UTC has no clock of its own to follow.
        in_utc = str(series.zone) == "UTC" and not series.typical and series.detected.get("zone") != STANDARD_TIME
        self._zone = clock.start.tz if in_utc else series.zone
        self._sources = self._source_hours()
        self.assumed_h = 0

    def values(self, step_ns: int) -> Floats:
        """The run must be covered. An hour around it that is not takes the mean of that hour on the other days."""
        within = np.arange(0, HOUR, step_ns)
        days = np.array_split(self._sources, max(len(self._sources) * len(within) // 500_000, 1))
        parts = [self._series.over((hours[:, None] + within).ravel(), step_ns) for hours in days]
        values = np.concatenate(parts).reshape(-1, len(within))
        if (missing := np.isnan(values[self._run])).any():
            hour, position = np.argwhere(missing)[0]
            raise self._not_covered(int(self._sources[self._run][hour] + within[position]), step_ns)
        self.assumed_h = int(np.isnan(values).any(axis=1).sum())
        if self.assumed_h:
            usual = pd.DataFrame(values).groupby(self._hours.hour).mean().reindex(range(24)).ffill().bfill()
            values = np.where(np.isnan(values), usual.to_numpy()[self._hours.hour], values)
        return values.ravel()

    def filled_in_run(self) -> tuple[int, float]:
        """How many filled gaps the run meets, and their hours."""
        hours = np.sort(self._sources[self._run])
        gaps = [(gap.start.value, gap.end.value) for gap in self._series.gaps if gap.filled]
        met = [
            end - start
            for start, end in gaps
            if np.searchsorted(hours, end) > np.searchsorted(hours, start - HOUR, "right")
        ]
        return len(met), sum(met) / HOUR

    def _source_hours(self) -> Ints:
        series, settings = self._series, self._settings
        floating = series.detected.get("zone") == STANDARD_TIME
        if not (settings.from_date or settings.repeat or series.typical or floating):
            return np.array(self._hours.asi8)
        if series.detected.get("zone") == NO_CLOCK:
            raise InputError(
                f"{self._key}: the UTC offsets in {series.source} change as those of no time zone do, so its days"
                f" cannot be laid on others by the clock. Set {self._key}.zone to the zone whose clock to follow."
            )
        wall = self._hours.tz_convert(self._followed_zone()).tz_localize(None)
        days = (wall.normalize() - pd.Timestamp(self._first_day)).days.to_numpy()
        if settings.repeat and not (whole := list(self._whole_days())):
            return self._hours_in_turn()
        dates = self._days_in_turn(whole, days) if settings.repeat else self._days_from(days)
        shifted = pd.DatetimeIndex(dates).as_unit("ns") + (wall - wall.normalize())
        placed = shifted.tz_localize(self._zone, ambiguous=~wall.duplicated(), nonexistent=pd.Timedelta(hours=1))
        return np.array(placed.asi8)

    def _followed_zone(self) -> datetime.tzinfo:
        """The run's clock, except for a typical year that is kept in standard time or in UTC, as the sun is."""
        series, stated = self._series, self._series.detected.get("zone", "")
        standard = standard_time(self._hours.tz, self._first_day.year)
        if stated == STANDARD_TIME or (series.typical and series.zone == standard):
            return standard
        in_utc = series.typical and stated in ("UTC, from the file", "UTC, from the publisher")
        followed: datetime.tzinfo = series.zone if in_utc else self._hours.tz
        return followed

    def _days_from(self, days: Ints) -> pd.DatetimeIndex:
        dates = pd.Timestamp(self._settings.from_date or self._first_day) + pd.to_timedelta(days, "D")
        if not self._series.typical:
            return dates
        year = self._series.first.year
        day = np.where((dates.month == 2) & (dates.day == 29) & bool(year % 4), 28, dates.day)
        return pd.DatetimeIndex(pd.to_datetime({"year": np.full(len(day), year), "month": dates.month, "day": day}))

    def _whole_days(self) -> list[datetime.date]:
        series = self._series
        dates = pd.date_range(series.first.tz_convert(self._zone).date(), series.end.tz_convert(self._zone).date())
        edges = (
            day.tz_localize(self._zone, ambiguous=True, nonexistent="shift_forward")
            for day in (dates, dates + pd.Timedelta(DAY))
        )
        spans = zip(dates.date, *(edge.as_unit("ns").asi8 for edge in edges), strict=True)
        return [date for date, start, end in spans if not np.isnan(series.over(np.array([start]), end - start)[0])]

    def _days_in_turn(self, whole: list[datetime.date], days: Ints) -> pd.DatetimeIndex:
        first = self._settings.from_date or (self._first_day if self._first_day in whole else whole[0])
        if first not in whole:
            raise InputError(
                f"{self._key}.from_date: {self._series.source} does not have all of {first}."
                f" Its whole days run from {whole[0]} to {whole[-1]}."
            )
        return pd.DatetimeIndex(whole)[(whole.index(first) + days) % len(whole)]

    def _hours_in_turn(self) -> Ints:
        """For a file without one whole day."""
        series = self._series
        hours = np.arange(series.starts_ns[0], series.ends_ns[-1], HOUR)
        hours = hours[~np.isnan(series.over(hours, HOUR))]
        if not len(hours) or self._settings.from_date:
            lack = "whole day to start from" if len(hours) else "whole hour to repeat"
            raise InputError(f"{self._key}.repeat: {series.source} has no {lack}.")
        return hours[(np.arange(len(self._hours)) - self._run.start) % len(hours)]

    def _not_covered(self, start_ns: int, step_ns: int) -> InputError:
        series, key = self._series, self._key
        inside = series.starts_ns[0] <= start_ns and start_ns + step_ns <= series.ends_ns[-1]
        dates = f"time.start, time.days and time.zone (now {self._hours.tz})"
        remedy = (
            f"Raise {key}.max_gap_h to fill it, set {key}.repeat to take only whole days, or change time.start"
            if inside
            else f"Set {dates} to fit them, or set {key}.from_date or {key}.repeat to use other dates"
        )
        return InputError(f"{key}: {series.lack(start_ns, step_ns)} {remedy}.")
