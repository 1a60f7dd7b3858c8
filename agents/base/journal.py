"""Where agents write the rows of the result tables."""

import itertools
import logging
import numbers
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from gridflock.common.errors import InputError

Rows = dict[str, Any]  # an array for each column
_SEQUENCES, _SCALARS = (np.ndarray, list, tuple), frozenset((str, float, int, bool))


class Journal:
    """Collects rows until they are drained to disk. Scalars are repeated along the arrays beside them."""

    def __init__(self, start: pd.Timestamp, built_in: Collection[str] = ()) -> None:
        """`built_in` names the tables that are not open to agents' own rows."""
        self.now, self._built_in = start, frozenset(built_in)
        self.own_tables: dict[str, dict[str, str]] = {}  # the kind of each column
        self.last: dict[str, dict[str, Any]] = {}  # the columns that were last added to each table
        # Pairs of these would be thousands more objects each day for the garbage collector to trace.
        self._chunks: dict[str, list[Rows]] = defaultdict(list)
        self._counts: dict[str, list[int]] = defaultdict(list)
        self._muted = self._closed = False
        self.flags: list[str] = []  # for the summary

    def add(self, table: str, **columns: Any) -> None:
        """Add rows stamped with the present interval's start."""
        if not self._muted:
            self._keep(table, {"time": self.now.value} | columns)

    def warn(self, sentence: str) -> None:
        """Tell the user now, and again among the run's flags. Each sentence is said once."""
        if sentence not in self.flags:
            self.flags.append(sentence)
            logging.getLogger("gridflock").warning("Warning: %s", sentence)

    def add_row(self, table: str, **values: float | str) -> None:
        """The same for one row, and quicker."""
        if not self._muted:
            values["time"] = self.now.value
            self._chunks[table].append(values)
            self._counts[table].append(1)

    def add_at(self, table: str, time_ns: Any, **columns: Any) -> None:
        """Add rows with stamps of their own, in nanoseconds since 1970."""
        if not self._muted:
            self._keep(table, {"time": time_ns} | columns)

    def add_untimed(self, table: str, /, **columns: Any) -> None:
        if not self._muted:
            self._keep(table, columns)

    def _keep(self, table: str, columns: dict[str, Any]) -> None:
        rows = 1
        for name, value in columns.items():
            if type(value) not in _SCALARS and isinstance(value, _SEQUENCES):
                columns[name] = np.array(value)  # a copy: agents go on changing their arrays in place
                rows = len(value)
        self._chunks[table].append(columns)
        self._counts[table].append(rows)
        self.last[table] = columns

    def add_own(self, table: str, agent: str, values: dict[str, Any]) -> None:
        """A row of a table that an agent makes. Its first row fixes the columns and their kinds."""
        if not (isinstance(table, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,63}", table)) or table in self._built_in:
            raise InputError(
                f"{table!r} cannot name its table. Use small letters, digits and _, and no name of a built-in table."
            )
        if taken := {"time", "agent"} & set(values):
            raise InputError(f"the column '{min(taken)}' of '{table}' is filled in for it. Leave it out.")
        kinds = {"time": "", "agent": "text"} | {name: _kind(table, name, value) for name, value in values.items()}
        if kinds != (first := self.own_tables.setdefault(table, kinds)):
            name = min(name for name, _ in set(kinds.items()) ^ set(first.items()))
            raise InputError(f"every row of '{table}' must have the same columns and kinds, and '{name}' differs.")
        plain = {name: value if kinds[name] else float(value) for name, value in values.items()}
        self.add_untimed(table, time=self.now.value, agent=agent, **plain)

    @property
    def is_muted(self) -> bool:
        return self._muted

    def close(self) -> None:
        """Keep no more rows, for a run whose tables nobody will read."""
        self._muted = self._closed = True

    @contextmanager
    def muted(self, muted: bool = True) -> Iterator[None]:
        before, self._muted = self._muted, muted or self._closed
        try:
            yield
        finally:
            self._muted = before

    def tables(self) -> dict[str, Rows]:
        """The rows collected since the last drain."""
        return {name: self._joined(chunks, self._counts[name]) for name, chunks in self._chunks.items()}

    def drain(self, table: str) -> Rows | None:
        chunks = self._chunks.pop(table, None)
        return None if chunks is None else self._joined(chunks, self._counts.pop(table))

    def _joined(self, chunks: list[Rows], counts: list[int]) -> Rows:
        if any(counts):  # an empty list has no type to contribute
            chunks, counts = list(itertools.compress(chunks, counts)), list(filter(None, counts))
        columns = {name: _column([each[name] for each in chunks], counts) for name in chunks[0]}
        if "time" in columns:
            instants = pd.DatetimeIndex(columns["time"].astype(np.int64, copy=False).view("M8[ns]"), tz="UTC")
            columns["time"] = instants.tz_convert(self.now.tz)
        return columns


def _kind(table: str, column: str, value: Any) -> str:
    for kind, types in (("bool", bool | np.bool_), ("text", str), ("", numbers.Real)):
        if isinstance(value, types):
            return kind
    raise InputError(f"the column '{column}' of '{table}' was given a {type(value).__name__}. Give a number or text.")


def _column(values: list[Any], counts: list[int]) -> Any:
    if np.ndarray not in (kinds := set(map(type, values))):
        return np.array(values, dtype=object if isinstance(values[0], str) else None).repeat(counts)
    if len(kinds) == 1 and list(map(len, values)) == counts:
        return np.concatenate(values)
    return np.concatenate(list(map(_spread, values, counts)))


def _spread(value: Any, rows: int) -> Any:
    """np.broadcast_to is slow, and nearly every value is a scalar or has its full length."""
    if not isinstance(value, np.ndarray):
        return np.array([value], dtype=object if isinstance(value, str) else None).repeat(rows)
    return value if value.shape == (rows,) else np.broadcast_to(value, rows)
