"""Where agents write the rows of the result tables."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

_SEQUENCES = (np.ndarray, list, tuple)


class Journal:
    """Collects rows until they are drained to disk. Scalars are repeated along the arrays beside them."""

    def __init__(self, start: pd.Timestamp) -> None:
        self.now = start
        self._chunks: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self._muted = False

    def add(self, table: str, **columns: Any) -> None:
        """Add rows stamped with the present interval's start."""
        self.add_at(table, self.now.value, **columns)

    def add_at(self, table: str, time_ns: Any, **columns: Any) -> None:
        """Add rows with stamps of their own, in nanoseconds since 1970."""
        self.add_untimed(table, time=time_ns, **columns)

    def add_untimed(self, table: str, **columns: Any) -> None:
        if self._muted:
            return
        rows = 1
        for name, value in columns.items():
            if isinstance(value, _SEQUENCES):
                columns[name] = np.array(value)  # a copy: agents go on changing their arrays in place
                rows = len(value)
        self._chunks[table].append((rows, columns))

    @contextmanager
    def muted(self) -> Iterator[None]:
        self._muted = True
        try:
            yield
        finally:
            self._muted = False

    def tables(self) -> dict[str, pd.DataFrame]:
        """The rows collected since the last drain."""
        return {name: self._frame(chunks) for name, chunks in self._chunks.items()}

    def drain(self) -> dict[str, pd.DataFrame]:
        tables = self.tables()
        self._chunks.clear()
        return tables

    def _frame(self, chunks: list[tuple[int, dict[str, Any]]]) -> pd.DataFrame:
        chunks = [chunk for chunk in chunks if chunk[0]] or chunks  # an empty list has no type to contribute
        columns = {name: _column(chunks, name) for name in chunks[0][1]}
        if "time" in columns:
            columns["time"] = pd.to_datetime(columns["time"], unit="ns", utc=True).tz_convert(self.now.tz)
        return pd.DataFrame(columns)


def _column(chunks: list[tuple[int, dict[str, Any]]], name: str) -> Any:
    values = [columns[name] for _, columns in chunks]
    if not any(isinstance(value, np.ndarray) for value in values):
        kind = object if isinstance(values[0], str) else None
        return np.repeat(np.array(values, dtype=kind), [rows for rows, _ in chunks])
    return np.concatenate([_spread(value, rows) for value, (rows, _) in zip(values, chunks, strict=True)])


def _spread(value: Any, rows: int) -> Any:
    """np.broadcast_to is slow, and nearly every value is a scalar or has its full length."""
    if not isinstance(value, np.ndarray):
        return np.array([value], dtype=object if isinstance(value, str) else None).repeat(rows)
    return value if value.shape == (rows,) else np.broadcast_to(value, rows)
