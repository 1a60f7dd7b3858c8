"""A time series as it was read, and its values on another clock."""

import dataclasses
import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.inputs.series.calendar import HOUR, SECOND, TYPICAL
from gridflock.abm.inputs.series.times.instants import midnights
from gridflock.abm.scenario.inputs.units import parse_unit
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError


@dataclass(frozen=True)
class Gap:
    start: pd.Timestamp
    end: pd.Timestamp
    filled: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Series:
    """Values over intervals, in order of time. An energy is its interval's total; all else holds during it."""

    name: str
    source: str
    unit: str | None
    zone: datetime.tzinfo
    step_s: float
    """The usual length of an interval."""
    values: Floats
    starts_ns: Ints  # since 1970, UTC
    ends_ns: Ints
    filled: Bools
    """True for each interval that the file lacked."""
    detected: dict[str, str]
    """How the file was read, in words."""

    def __repr__(self) -> str:
        return f"Series('{self.name}', {len(self):,} values in {self.unit}, {self.first} to {self.end})"

    def __len__(self) -> int:
        return len(self.values)

    @property
    def index(self) -> pd.DatetimeIndex:
        """The start of each interval."""
        return pd.DatetimeIndex(self.starts_ns.view("M8[ns]"), tz="UTC").tz_convert(self.zone)

    @property
    def first(self) -> pd.Timestamp:
        """When the first interval starts."""
        return self.moment(self.starts_ns[0])

    @property
    def end(self) -> pd.Timestamp:
        """When the last interval ends."""
        return self.moment(self.ends_ns[-1])

    @property
    def kind(self) -> str | None:
        """`power`, `energy`, `price` or `relative`, if the unit is known."""
        unit = parse_unit(self.unit or "")
        return unit.kind if unit else None

    @property
    def typical(self) -> bool:
        """Whether the file has no year, and so serves for any."""
        return TYPICAL in self.detected

    @property
    def gaps(self) -> list[Gap]:
        """Each stretch that the file lacked, with its `start`, its `end` and whether it was `filled`."""
        edges = np.flatnonzero(np.diff(self.filled, prepend=False, append=False)).reshape(-1, 2)
        gaps = [(self.starts_ns[first], self.ends_ns[after - 1], True) for first, after in edges]
        open_after = np.flatnonzero(self.starts_ns[1:] > self.ends_ns[:-1])
        gaps += [(self.ends_ns[at], self.starts_ns[at + 1], False) for at in open_after]
        return [Gap(self.moment(start), self.moment(end), filled) for start, end, filled in sorted(gaps)]

    def moment(self, instant_ns: int) -> pd.Timestamp:
        return pd.Timestamp(int(instant_ns), tz="UTC").tz_convert(self.zone)

    def to_pandas(self) -> pd.Series:
        """The values, indexed by the start of each interval."""
        return pd.Series(self.values, self.index, name=self.name)

    def to(self, unit: str) -> "Series":
        """In another unit, such as `kW`, `MWh` or `per MWh`. Currencies are not converted."""
        old, new = parse_unit(self.unit or ""), parse_unit(unit)
        if old is None or new is None or (old.kind != new.kind and {old.kind, new.kind} != {"power", "energy"}):
            has = f"is in {self.unit}" if old else "has no stated unit"
            raise InputError(f"{self.source}: '{self.name}' {has}, so it cannot be given in {unit}. State its unit.")
        values = self.values * (old.scale / new.scale)
        if old.kind != new.kind:
            values = values * ((self.ends_ns - self.starts_ns) / HOUR) ** (1 if new.kind == "energy" else -1)
        return dataclasses.replace(self, values=values, unit=new.name)

    def on(self, start: pd.Timestamp | str, count: int, step_s: float) -> Floats:
        """The values of `count` intervals from `start`, with the energy kept. The file must cover them.

        A start without a zone is in the series' own.
        """
        first, step = pd.Timestamp(start), round(step_s * SECOND)
        starts = (first if first.tz else first.tz_localize(self.zone)).value + np.arange(count) * step
        values = self.over(starts, step)
        if np.isnan(values).any():
            raise InputError(self.lack(int(starts[np.argmax(np.isnan(values))]), step))
        return values

    def days(self, step_s: float | None = None) -> dict[datetime.date, Floats]:
        """The values of each local day that the file covers whole, at its own step or at another."""
        step = round((step_s or self.step_s) * SECOND)
        dates = pd.date_range(self.first.date(), self.end.date() + datetime.timedelta(days=1))
        edges = midnights(dates.as_unit("ns").asi8, self.zone)
        days = zip(dates.date, edges, edges[1:], strict=False)
        found = {date: self.over(np.arange(start, end, step), step) for date, start, end in days if start < end}
        return {date: values for date, values in found.items() if not np.isnan(values).any()}

    def over(self, starts_ns: Ints, step_ns: int) -> Floats:
        """The mean over each interval, or its share of the energy. NaN where the file does not cover all of it."""
        ends_ns = starts_ns + step_ns
        low = max(int(np.searchsorted(self.starts_ns, starts_ns.min(), "right")) - 1, 0)
        near = slice(low, max(int(np.searchsorted(self.starts_ns, ends_ns.max())), low + 1))
        begins, lengths = self.starts_ns[near], self.ends_ns[near] - self.starts_ns[near]
        rate = self.values[near] * (step_ns / lengths) if self.kind == "energy" else self.values[near]
        first = (np.searchsorted(begins, starts_ns, "right") - 1).clip(min=0)
        last = (np.searchsorted(begins, ends_ns) - 1).clip(min=0)
        before = (starts_ns - begins[first]).clip(0, lengths[first])
        within = (ends_ns - begins[last]).clip(0, lengths[last])
        covered = np.cumsum(lengths) - lengths
        whole = covered[last] + within - covered[first] - before == step_ns
        if (first == last).all():
            return np.where(whole, rate[first], np.nan)
        amounts = rate * (lengths / step_ns)
        total = np.cumsum(amounts) - amounts
        mean = total[last] - total[first] + (rate[last] * within - rate[first] * before) / step_ns
        return np.where(whole, np.where(first == last, rate[first], mean), np.nan)

    def lack(self, start_ns: int, step_ns: int) -> str:
        """Why an interval has no value."""
        wanted = f"{self.source}: there is no value for {self.moment(start_ns):%Y-%m-%d %H:%M %Z}"
        for gap in self.gaps:
            if not gap.filled and gap.start.value < start_ns + step_ns and start_ns < gap.end.value:
                return (
                    f"{wanted}, which lies in a long gap from {gap.start:%Y-%m-%d %H:%M} to {gap.end:%Y-%m-%d %H:%M}."
                )
        return f"{wanted}. The file's dates run from {self.first:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M %Z}."
