"""The time series, and the table that points to them. They have no time zone, and no clock changes."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.common.arrays import Floats, split_smoothly
from gridflock.common.errors import InputError
from gridflock.grids.formats.rts_gmlc.tables import Table, find

POINTERS = "timeseries_pointers.csv"
_DATE = ("Year", "Month", "Day")
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Series:
    """Whole days, with a row for each hour and a column for each period within it."""

    path: Path
    first: pd.Timestamp
    values: Floats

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
        if values.shape[1] == 1 and per_hour > 1:
            return split_smoothly(values[:, 0], per_hour)
        return np.asarray(values.repeat(per_hour, axis=1).reshape(len(hours) * per_hour, -1).mean(axis=1))


@dataclass(frozen=True)
class Pointer:
    path: Path
    column: str

    def read(self) -> Series:
        """The scaling factor is ignored, as the series are in MW already."""
        status = self.path.stat()
        table, first, periods, wide = _parsed(self.path, status.st_mtime_ns, status.st_size)
        columns = [str(period + 1) for period in range(periods)] if wide else [self.column]
        values = np.column_stack([table.numbers(column, low=0.0) for column in columns])
        return Series(self.path, first, values.reshape(-1, periods // 24))


@dataclass(frozen=True)
class Paired:
    """One quantity, as forecast a day ahead and as it turned out."""

    forecast: Pointer
    actual: Pointer


class Pointers:
    """Keeps count of the rows that were asked for, so that the others can be named as left out."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.table = folder, Table.needed(folder, POINTERS)
        self._files = self.table.texts("Data File")
        keys = zip(*map(self.table.texts, ("Simulation", "Category", "Object", "Parameter")), strict=True)
        self._rows = {
            (when, kind.replace("Region", "Area"), *rest): row for row, (when, kind, *rest) in enumerate(keys)
        }
        self._asked: set[tuple[str, ...]] = set()
        self.files: set[Path] = set()
        self.unpaired: list[str] = []  # those whose forecast or actuals stand in for the other

    def get(self, kind: str, name: str, parameter: str, paired: bool = True) -> Paired | None:
        self._asked.add((kind, name, parameter))
        rows = [self._rows.get((when, kind, name, parameter)) for when in ("DAY_AHEAD", "REAL_TIME")]
        found = [self._pointer(row, name) for row in rows if row is not None][: 2 if paired else 1]
        if len(found) == 1 and paired and name not in self.unpaired:
            self.unpaired.append(name)
        return Paired(found[0], found[-1]) if found else None

    def needed(self, kind: str, name: str, parameter: str, where: str) -> Paired:
        if (found := self.get(kind, name, parameter)) is None:
            raise InputError(f"{where}: {POINTERS} has no '{parameter}' for the {kind.lower()} '{name}'. Add its row.")
        return found

    def left_out(self) -> list[str]:
        return sorted({f"{key[3]} of {key[2]}" for key in self._rows if key[1:] not in self._asked})

    def _pointer(self, row: int, column: str) -> Pointer:
        if (path := find(self._folder, self._files[row])) is None:
            raise InputError(
                f"{self.table.where(row)}: there is no file '{self._files[row]}', seen from that folder."
                " Correct its 'Data File', or put the file there."
            )
        self.files.add(path)
        return Pointer(path, column)


@functools.lru_cache(maxsize=24)
def _parsed(path: Path, *_version: int) -> tuple[Table, pd.Timestamp, int, bool]:
    """The table, its first day, the periods in a day, and whether a day is one row."""
    table = Table(path, as_text=False)
    if not len(table):
        raise InputError(f"{path}: it has no rows. Download it again.")
    days = pd.to_datetime(pd.DataFrame({name: table.numbers(name, low=1) for name in _DATE}), errors="coerce")
    table.refuse(days.isna().to_numpy(), "its Year, Month and Day are no date. Correct them")
    wide = "Period" not in table and "24" in table
    period = np.ones(len(table)) if wide else table.numbers("Period", low=1)
    per_day, row = int(period.max()), np.arange(len(table))
    expected = (days - days[0]).dt.days.to_numpy() == row // per_day
    table.refuse(~expected | (period != row % per_day + 1), "a period is missing or repeated here. List each in order")
    periods = sum(name.isdigit() for name in table.rows) if wide else per_day
    if periods % 24 or len(table) % per_day:
        raise InputError(f"{table.where(-1)}: the file must hold whole days of 24 periods, or of a multiple of 24.")
    return table, days[0], periods, wide
