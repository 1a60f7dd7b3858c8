"""Cells under a header, each row with the place that it came from."""

import dataclasses
import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridflock.abm.inputs.tables.cells import Kind, kind_of
from gridflock.common.arrays import Ints

Column: TypeAlias = Any  # a pyarrow ChunkedArray: trimmed text, or the typed values of a Parquet file
_SAMPLE = 40


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    columns: list[Column]
    lines: Ints
    parts: list[str]  # the files or sheets that it was read from
    part: Ints  # of each row
    preamble: str = ""  # what stood above the header
    notes: Sequence[Sequence[str]] = ()  # the same, as rows of cells
    delimiter: str = ""
    detected: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        return f"{self.parts[self.part[row]]}, line {self.lines[row]}"

    def cell(self, column: int, row: int) -> str:
        value = self.columns[column][int(row)].as_py()
        return "" if value is None else str(value)

    def take(self, rows: Ints) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return dataclasses.replace(self, columns=columns, lines=self.lines[rows], part=self.part[rows])

    @functools.cached_property
    def samples(self) -> list[list[str]]:
        """Some filled cells of each column, from its start and from all over it."""
        return [_sample(column) for column in self.columns]

    @functools.cached_property
    def kinds(self) -> list[Kind]:
        """What most of each column's cells are."""
        counts = [Counter(kind for kind in map(kind_of, cells) if kind != "blank") for cells in self.samples]
        kinds: list[Kind] = [count.most_common(1)[0][0] if count else "blank" for count in counts]
        # Some programs write midnight as the date alone.
        return ["stamp" if kind == "date" and n["stamp"] else kind for kind, n in zip(kinds, counts, strict=True)]


def one_part(name: str, names: list[str], columns: list[Column], lines: Ints, **more: Any) -> Table:
    return Table(names, columns, lines, [name], np.broadcast_to(np.int64(0), len(lines)), **more)


def stacked(tables: Sequence[Table], positions: Sequence[Sequence[int]]) -> Table:
    """The tables' rows in turn. `positions` gives the columns to keep of each, in one order."""
    first, columns = tables[0], []
    for at in zip(*positions, strict=True):
        pieces = [table.columns[position] for table, position in zip(tables, at, strict=True)]
        pieces = pieces if len({piece.type for piece in pieces}) == 1 else [as_text(piece) for piece in pieces]
        columns.append(pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type))
    names = [first.names[position] for position in positions[0]]
    if len(tables) == 1:
        return dataclasses.replace(first, names=names, columns=columns)
    return dataclasses.replace(
        first,
        names=names,
        columns=columns,
        lines=np.concatenate([table.lines for table in tables]),
        parts=[table.parts[0] for table in tables],
        part=np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
    )


def as_text(column: Column) -> Column:
    return column if column.type == pa.string() else pc.fill_null(column.cast(pa.string()), "")


def distinct(column: Column) -> tuple[list[str], Ints]:
    """The different texts of a column, and which of them each row has."""
    coded = column if pa.types.is_dictionary(column.type) else as_text(column).dictionary_encode()
    whole = coded.unify_dictionaries().combine_chunks()
    return whole.dictionary.to_pylist(), whole.indices.to_numpy()


def folded(text: str) -> str:
    """For comparing names, whatever their case and however their accents are encoded."""
    return unicodedata.normalize("NFKC", text).casefold()


def words(name: str) -> str:
    """A name in lower case, with one space between its words: `HourEnding_UTC` is `hour ending utc`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|UTC|GMT|ID\b)|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def _sample(column: Column) -> list[str]:
    def spread(cells: Column) -> list[str]:
        rows = list(range(min(len(cells), _SAMPLE)))
        if len(cells) > _SAMPLE:
            rows += np.random.default_rng(0).integers(len(cells), size=_SAMPLE).tolist()
        values = (cells[int(row)].as_py() for row in rows)
        return [text for value in values if value is not None and kind_of(text := str(value)) != "blank"]

    return spread(column) or spread(as_text(column).unique())
