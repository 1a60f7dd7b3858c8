"""The days of a run that one replay page holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.results.folder import Results
from gridflock.common.errors import InputError

_MOST_ROWS = 33_000  # of the three largest tables together; three days of the 30-bus case, and about 5 MB
_DECIMALS = 4


class Window:
    """`first_day` counts from 1. Without `days`, the window takes as many as keep the page small."""

    def __init__(self, results: Results, first_day: int = 1, days: int | None = None) -> None:
        self.results, self.first_day = results, first_day
        if (detail := results.scenario.output.detail) != "full":
            raise InputError(
                f"output.detail is {detail}, so this run keeps no messages or ticks to step through. Run the days that"
                " you want to see with output.detail=full."
            )
        if not results.scenario.time.with_ticks:
            raise InputError(
                "time.with_ticks is false, so this run has no messages or ticks to step through. Run the days that you"
                " want to see with time.with_ticks=true."
            )
        left = results.scenario.time.days - first_day + 1
        if first_day < 1 or left < 1:
            raise InputError(f"--day {first_day}: choose a day from 1 to {results.scenario.time.days}.")
        if days is not None and days < 1:
            raise InputError(f"--days {days}: show at least one day.")
        rows = sum(len(next(results.parts(table))) for table in ("messages", "buses", "branches"))
        self.days = min(days or max(_MOST_ROWS // rows, 1), left)
        self._days = slice(first_day - 1, first_day - 1 + self.days)
        self.times = pd.DatetimeIndex(pd.concat(day.time for day in results.parts("system", self._days)))
        self._tables: dict[str, pd.DataFrame] = {}

    def notes(self) -> list[str]:
        total, last = self.results.scenario.time.days, self.first_day + self.days - 1
        if self.days == total:
            return []
        shown = f"day {last}" if self.days == 1 else f"days {self.first_day} to {last}"
        return [f"This page holds {shown} of {total}. For others, use gridflock view with --day and --days."]

    def table(self, name: str) -> pd.DataFrame:
        """A table's rows in these days, with the `interval` of each."""
        if name not in self._tables:
            rows = pd.concat(self.results.parts(name, self._days), ignore_index=True)
            self._tables[name] = rows.assign(interval=self.times.searchsorted(rows.time, side="right") - 1)
        return self._tables[name]

    def groups(self, name: str, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
        return list(self.table(name).groupby(by, sort=False))

    def series(self, rows: pd.DataFrame, columns: Sequence[str]) -> dict[str, list[float | None]]:
        """Each column with a value or None for every interval."""
        values = np.full((len(self.times), len(columns)), np.nan)
        values[rows.interval] = rows[list(columns)].to_numpy(float)
        return dict(zip(columns, map(numbers, values.T), strict=True))


def numbers(values: Any, decimals: int = _DECIMALS) -> list[Any]:
    """Short in JSON, which has no NaN or infinity."""
    rounded = np.round(np.asarray(values, dtype=float), decimals)
    finite = np.isfinite(rounded).tolist()
    return [
        (int(value) if value.is_integer() else value) if known else None
        for value, known in zip(rounded.tolist(), finite, strict=True)
    ]
