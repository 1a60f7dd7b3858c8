"""The time series, and the table that points to them. They have no time zone, and no clock changes."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.common.arrays import Floats, Ints, split_smoothly
from gridflock.common.errors import InputError
from gridflock.grids.formats.rts_gmlc.tables import Table, find, plain

POINTERS = "timeseries_pointers.csv"
MARKETS = ("DAY_AHEAD", "REAL_TIME")
_DATE = ("Year", "Month", "Day")
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Series:
    """Whole days, with a row for each hour and a column for each period within it."""

    path: Path
    first: pd.Timestamp
    values: Floats
    ahead: Floats  # the whole hours of a last day that is not whole
    note: str = ""

    @property
    def last(self) -> pd.Timestamp:
        """Its last day."""
        return self.first + (len(self.values) - 24) * _HOUR

    def check_days(self, first: pd.Timestamp, days: int, remedy: str) -> None:
        last = first + pd.Timedelta(days=days - 1)
        if first < self.first or last > self.last:
            raise InputError(
                f"{self.path}: its rows run from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}, and the run needs"
                f" {first:%Y-%m-%d} to {last:%Y-%m-%d}. Set {remedy} to fit them."
            )

    def over(self, hours: pd.DatetimeIndex, per_hour: int = 1) -> Floats:
        """Means over equal parts of these hours of the clock. Beyond its ends, its nearest day stands in."""
        day, hour = np.divmod(np.asarray((hours - self.first) // _HOUR), 24)
        values = self.values[day.clip(0, len(self.values) // 24 - 1) * 24 + hour]
        beyond = (day * 24 == len(self.values)) & (hour < len(self.ahead))
        values[beyond] = self.ahead[hour[beyond]]
        if values.shape[1] == 1 and per_hour > 1:
            return split_smoothly(values[:, 0], per_hour)
        return np.asarray(values.repeat(per_hour, axis=1).reshape(len(hours) * per_hour, -1).mean(axis=1))


@dataclass(frozen=True)
class Resolution:
    """What `simulation_objects.csv` says of the series of one market."""

    per_day: int
    ahead: int  # the periods that may follow a day's own


@dataclass(frozen=True)
class Pointer:
    path: Path
    column: str
    resolution: Resolution | None = None
    level_mw: float | None = None  # it stands in for every value

    def read(self) -> Series:
        """The scaling factor is ignored, as the series are in MW already."""
        status = self.path.stat()
        layout = _parsed(self.path, self.resolution, status.st_mtime_ns, status.st_size)
        cells = np.column_stack([layout.table.numbers(column, low=0.0) for column in layout.wide or [self.column]])
        values = cells.ravel()[layout.order].reshape(-1, layout.per_hour)
        if self.level_mw is not None:
            values = np.full(values.shape, self.level_mw)
        whole = len(values) // 24 * 24
        return Series(self.path, layout.first, values[:whole], values[whole:], layout.note)


@dataclass(frozen=True)
class Paired:
    """One quantity, as forecast a day ahead and as it turned out."""

    forecast: Pointer
    actual: Pointer


class Pointers:
    """Keeps count of the rows that were asked for, so that the others can be named as left out."""

    def __init__(self, folder: Path, resolutions: dict[str, Resolution]) -> None:
        self._folder, self._resolutions, self.table = folder, resolutions, Table.needed(folder, POINTERS)
        self._files = self.table.texts("Data File")
        self._keys = list(zip(*map(self.table.texts, ("Simulation", "Category", "Object", "Parameter")), strict=True))
        self._rows = {_folded(*key): row for row, key in enumerate(self._keys)}
        self._asked: set[tuple[str, ...]] = set()
        self.files: set[Path] = set()
        self.unpaired: list[str] = []  # those whose forecast or actuals stand in for the other

    def get(self, kind: str, name: str, parameter: str, paired: bool = True) -> Paired | None:
        self._asked.add(_folded("", kind, name, parameter)[1:])
        rows = [self._rows.get(_folded(when, kind, name, parameter)) for when in MARKETS]
        found = [self._pointer(row, name) for row in rows if row is not None][: 2 if paired else 1]
        if len(found) == 1 and paired and name not in self.unpaired:
            self.unpaired.append(name)
        return Paired(found[0], found[-1]) if found else None

    def needed(self, kind: str, name: str, parameter: str, where: str) -> Paired:
        if (found := self.get(kind, name, parameter)) is None:
            raise InputError(f"{where}: {POINTERS} has no '{parameter}' for the {kind.lower()} '{name}'. Add its row.")
        return found

    def left_out(self) -> list[str]:
        return sorted({f"{key[3]} of {key[2]}" for key in self._keys if _folded(*key)[1:] not in self._asked})

    def _pointer(self, row: int, column: str) -> Pointer:
        if (path := find(self._folder, self._files[row])) is None:
            raise InputError(
                f"{self.table.where(row)}: there is no file '{self._files[row]}', seen from that folder."
                " Correct its 'Data File', or put the file there."
            )
        self.files.add(path)
        return Pointer(path, column, self._resolutions.get(self._keys[row][0].upper()))


def _folded(when: str, kind: str, name: str, parameter: str) -> tuple[str, ...]:
    return when.lower(), plain(kind).replace("region", "area"), name.lower(), plain(parameter)


@dataclass(frozen=True, eq=False)
class _Layout:
    table: Table
    wide: list[str]  # the columns of the periods, if a day is one row
    first: pd.Timestamp
    per_hour: int
    order: Ints  # the cell of each period in turn
    note: str


@functools.lru_cache(maxsize=24)
def _parsed(path: Path, stated: Resolution | None, *_version: int) -> _Layout:
    """Periods beyond a day's own look ahead into the next day. That day's own rows overrule them."""
    table = Table(path, as_text=False)
    if not len(table):
        raise InputError(f"{path}: it has no rows. Download it again.")
    dates = pd.to_datetime(pd.DataFrame({name: table.numbers(name, low=1) for name in _DATE}), errors="coerce")
    table.refuse(dates.isna().to_numpy(), "its Year, Month and Day are no date. Correct them")
    wide = [name for name in table.rows if name.isdigit()] if "Period" not in table and "24" in table else []
    row = np.arange(len(table)).repeat(len(wide) or 1)
    period = (
        np.tile(np.array(wide, dtype=int), len(table)) if wide else table.numbers("Period", low=1).astype(int)
    ) - 1
    day = (dates - dates.min()).dt.days.to_numpy()[row]
    per_day, note = int(period[day == 0].max()) + 1, ""
    if stated and stated.per_day <= per_day <= stated.per_day + stated.ahead:
        per_day = stated.per_day
    elif stated:
        note = (
            f"{path.name} has {per_day} periods a day, and is read so, though Period_Resolution gives {stated.per_day}."
        )
    at = day * per_day + period
    order = np.lexsort((period, at))
    steps = np.diff(at[order], prepend=-1)
    repeated = (np.roll(steps, -1) == 0) & (np.roll(period[order], -1) == period[order])
    faulty = (steps > 1) | repeated | ((period[order] >= per_day) & (day[order] < day.max()) & (stated is None))
    table.refuse(
        np.isin(np.arange(len(table)), row[order][faulty]), "a period is missing or repeated here. List each once"
    )
    order = order[steps > 0]
    if per_day % 24 or len(order) < per_day:
        raise InputError(f"{table.where(-1)}: the file must hold whole days of 24 periods, or of a multiple of 24.")
    per_hour = per_day // 24
    return _Layout(table, wide, dates.min(), per_hour, order[: len(order) // per_hour * per_hour], note)
