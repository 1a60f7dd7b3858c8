"""The `time` section of a scenario."""

import datetime
import zoneinfo
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gridflock.common.errors import suggestion
from gridflock.common.settings import Section

SHORTEST_PERIOD = 28


class TimeSettings(Section):
    start: datetime.date = Field(datetime.date(2016, 3, 17), ge=datetime.date(1972, 1, 1), le=datetime.date(2200, 1, 1))
    """First market day. The run begins at its local midnight."""
    days: int = Field(1, ge=1, le=3660)
    """Number of market days."""
    step_minutes: Literal[5, 10, 15, 20, 30, 60] = 15
    """Length of an interval, which is one Mesa step."""
    tick_seconds: float = Field(2.0, ge=0.1, le=10)
    """Time between two AGC signals. It must divide the interval."""
    with_ticks: bool = True
    """`false` [leaves out the ticks](learning.md#runs-without-ticks) and the frequency, and clears on the DC network.
    It is many times as fast."""
    zone: str = "Europe/Berlin"
    """IANA time zone of the market's clock."""
    anchor: datetime.date | None = Field(None, ge=datetime.date(1972, 1, 1), le=datetime.date(2200, 1, 1))
    """The date on which the inputs' `from_date` is laid, and from which `repeat` counts. By default it is `start`.
    With it, a run of a few days gets the data that those days have in a longer run."""

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            zoneinfo.ZoneInfo(zone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            usual = "Use an IANA name, such as Europe/Berlin, America/New_York or UTC."
            hint = suggestion(zone, sorted(zoneinfo.available_timezones()), usual)
            raise ValueError(f"'{zone}' is not a time zone. {hint}") from None
        return zone

    @model_validator(mode="after")
    def _ticks_fill_an_interval(self) -> Self:
        if abs(self.ticks * self.tick_seconds - self.step_minutes * 60) > 1e-6:
            raise ValueError(
                f"tick_seconds ({self.tick_seconds:g}) must divide the interval of {self.step_minutes} minutes;"
                " 1, 2, 4, 5, 6 and 10 always do"
            )
        return self

    @property
    def period(self) -> tuple[datetime.date, int]:
        """The first of the days that a sample stands for, and their number: the run's own, or its calendar year's."""
        if self.days >= SHORTEST_PERIOD:
            return self.start, self.days
        start = self.start.replace(month=1, day=1)
        return start, (start.replace(year=start.year + 1) - start).days

    @property
    def over_period(self) -> dict[str, object]:
        """The keys of a run of that period, in which each day has the data that it has now."""
        return dict(zip(("start", "days"), self.period, strict=True), anchor=self.anchor or self.start)

    @property
    def ticks(self) -> int:
        """In each interval."""
        return round(self.step_minutes * 60 / self.tick_seconds)
