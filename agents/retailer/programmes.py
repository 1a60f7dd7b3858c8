"""The `demand_response` list of a scenario, and the days on which each programme calls an event."""

import datetime
import math
from typing import Annotated, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from gridflock.agents.base.messages.programmes import Call
from gridflock.agents.base.timeline import Day
from gridflock.agents.retailer.system_load import SystemLoad
from gridflock.common.arrays import Floats, Ints
from gridflock.common.settings import ListOf, Section

_RECENT_DAYS = 28


class ProgrammeSettings(Section):
    name: str = Field("demand response", min_length=1, max_length=100)
    """Its name in the tables. Several programmes need a name each."""
    months: ListOf[Annotated[int, Field(ge=1, le=12)]] = (6, 7, 8, 9)
    """The months of a season, which may run over the new year."""
    hours: ListOf[Annotated[int, Field(ge=0, le=23)]] = (15, 16, 17, 18, 19)
    """The hours of the local clock in which an event may fall."""
    event_h: int = Field(3, ge=1, le=24)
    """The length of an event."""
    events: int = Field(40, ge=1, le=366)
    """The number of events that a season aims at, and never exceeds."""
    price_per_kw: float = Field(0.0, ge=0, le=1e6)
    """Paid for a season, on the mean power that was delivered in its events."""
    price_per_kwh: float = Field(0.0, ge=0, le=1e4)
    """Paid for energy that is delivered in an event."""
    dates: ListOf[datetime.date] | None = None
    """The days of the events, if they are known. By default the retailer calls them by its forecast."""

    @model_validator(mode="after")
    def _events_fit(self) -> Self:
        if not self.months:
            raise ValueError("months is empty. List the season's months, from 1 to 12")
        if not any(set(range(hour, hour + self.event_h)) <= set(self.hours) for hour in self.hours):
            raise ValueError(
                f"an event_h of {self.event_h} does not fit into hours {list(self.hours)}, which need that many in a"
                " row before midnight. Lower event_h, or list more hours"
            )
        for date in self.dates or ():
            if date.month not in self.months:
                raise ValueError(f"dates has {date}, which is outside months. Add its month, or remove it")
            if len(set(self.dates or ()) & set(self.season_of(date))) > self.events:
                raise ValueError(f"dates has more than {self.events} days in the season of {date}. Raise events")
        return self

    @property
    def pay_per_kwh(self) -> float:
        return self.price_per_kwh + self.price_per_kw / (self.events * self.event_h)

    def season_of(self, date: datetime.date) -> list[datetime.date]:
        """Its days. A season begins after the longest gap between the months."""
        months = sorted(set(self.months))
        first = months[int(np.argmax(np.diff(months, prepend=months[-1] - 12)))]
        start = datetime.date(date.year - (date.month < first), first, 1)
        days = (start + datetime.timedelta(days=number) for number in range(366))
        return [day for day in days if day.month in months and day < start.replace(year=start.year + 1)]


class Caller:
    """It calls an event when the forecast passes the load of so many recent days as leaves it the events that it has.

    A run that begins within a season takes the days before it to have had their share of the events.
    """

    def __init__(self, settings: ProgrammeSettings, load: SystemLoad) -> None:
        self.settings, self._load = settings, load
        self._season: list[datetime.date] = []
        self._called = 0.0

    @property
    def season_events(self) -> int:
        """So far or, where the dates are given, in all."""
        dates = self.settings.dates
        return math.floor(self._called + 1e-9) if dates is None else len(set(dates) & set(self._season))

    def ends_season(self, day: Day) -> bool:
        return self._season[-1:] == [day.start.date()]

    def call(self, day: Day) -> Call | None:
        """Asked once for each day, in order."""
        settings, date = self.settings, day.start.date()
        if date.month not in settings.months:
            return None
        if date not in self._season:
            self._season = settings.season_of(date)
            self._called = self._season.index(date) * min(settings.events / len(self._season), 1.0)
        times = pd.date_range(day.start, periods=day.hours, freq="h")
        forecast_mw = self._in_events(self._load.expected_mw(day)[: day.intervals], day, times.hour.to_numpy())
        if not np.isfinite(highest_mw := float(forecast_mw.max(initial=-np.inf))):  # the clocks skip one of its hours
            return None
        if not (self._is_high(day, highest_mw) if settings.dates is None else date in settings.dates):
            return None
        self._called, first = self._called + 1, int(forecast_mw.argmax())
        return Call(settings.name, first, settings.event_h, f"{times[first]:%H:%M}", settings.pay_per_kwh, highest_mw)

    def _is_high(self, day: Day, forecast_mw: float) -> bool:
        days_left = len(self._season) - self._season.index(day.start.date())
        share = (self.settings.events - self._called) / days_left
        if self.season_events >= self.settings.events or share > 1 - 1e-9:
            return self.season_events < self.settings.events
        past_mw = self._load.past_mw(day, _RECENT_DAYS).reshape(_RECENT_DAYS, -1)
        return bool(forecast_mw > np.quantile(self._in_events(past_mw, day, np.arange(24)).max(axis=1), 1 - share))

    def _in_events(self, load_mw: Floats, day: Day, clock: Ints) -> Floats:
        """The mean load of an event that begins in each hour, or −∞ where none may."""
        hourly_mw = np.where(np.isin(clock, self.settings.hours), day.by_hour(load_mw).mean(axis=-1), -np.inf)
        if hourly_mw.shape[-1] < self.settings.event_h:
            return np.zeros(0)
        return np.asarray(sliding_window_view(hourly_mw, self.settings.event_h, axis=-1).mean(axis=-1))
