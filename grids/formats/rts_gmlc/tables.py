"""The folder's CSV files, with refusals that name the file and the row."""

import copy
import csv
import gzip
import io
import lzma
import os
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import PADDING, Numerals, marks_of
from gridflock.common.text import as_utf8, check_size, read_bytes

_LARGEST_BYTES = 200_000_000
_BELOW = (".", "SourceData", "RTS_Data/SourceData", "input")  # where the tables are, from the folders that users name
_KNOWN = ("Bus ID", "GEN UID", "UID", "Simulation", "Reserve Product", "Year", "Simulation_Parameters")
_PACKINGS = {b"\x1f\x8b": gzip, b"\xfd7": lzma}
_LOOK_ROWS = 300
_ASIDE = r"#+( .*)?|```\w*|((grand|sub) ?)?(totals?|sum|summe|gesamt)\W*"


def tables_folder(named: Path) -> Path | None:
    """The folder of tables at or below this one. Any of the main tables marks it, so that a missing one is named."""
    marks = ("bus.csv", "gen.csv", "timeseries_pointers.csv")
    return next((named / part for part in _BELOW if any(find(named / part, mark) for mark in marks)), None)


def find(folder: Path, relative: str) -> Path | None:
    """Plain or packed, and whatever its capitals: RTS-GMLC's own pointers differ from its files in those."""
    path = Path(os.path.normpath(folder / relative.replace("\\", "/")))
    names = (Path(f"{path}{ending}") for ending in ("", ".gz", ".xz"))
    return next((file for name in names if (file := _any_case(name)) and file.is_file()), None)


def _any_case(path: Path) -> Path | None:
    if os.path.lexists(path):
        return path
    parent = _any_case(path.parent) if path.parent != path else None
    if parent is None or not os.access(parent, os.R_OK) or not parent.is_dir():
        return None
    return next((each for each in sorted(parent.iterdir()) if each.name.lower() == path.name.lower()), None)


def plain(column: str) -> str:
    """RTS-GMLC's tables say MBTU where its description of them says MMBTU."""
    return "".join(unicodedata.normalize("NFKC", column).lower().replace("mmbtu", "mbtu").replace("_", " ").split())


class Table:
    """Capitals and spaces in a column's name do not matter. Its header is the first line that has one of `known`."""

    def __init__(self, path: Path, as_text: bool = True, known: Iterable[str] = _KNOWN) -> None:
        self.path, data = path, read_bytes(path, _LARGEST_BYTES)
        try:
            if packing := _PACKINGS.get(data[:2]):
                data = packing.open(io.BytesIO(data)).read(_LARGEST_BYTES + 1)
                check_size(str(path), len(data), _LARGEST_BYTES, "one file, unpacked")
            lines = as_utf8(data, str(path))[0].split(b"\n")
            self._header, self._delimiter, header = _header([line.decode() for line in lines[:_LOOK_ROWS]], known)
            body, mark = lines[self._header :], self._delimiter.encode()
            width = max(len(header), *(line.count(mark) + 1 for line in body), 1)
            data = b"\n".join([mark * (width - 1) + b"-", *body])
            rows = pd.read_csv(
                io.BytesIO(data),
                sep=self._delimiter,
                dtype=str if as_text or self._delimiter != "," or b'"' in data else None,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except InputError:
            raise
        except (ValueError, OSError, EOFError, zlib.error, lzma.LZMAError, csv.Error) as error:
            raise InputError(f"{path}: this is not a CSV table ({str(error).strip()}). Save it again.") from None
        self.rows = _data_rows(rows)
        named = max((at + 1 for at, name in enumerate(header) if name), default=0)
        self.refuse(self.rows.iloc[:, named:].notna().any(axis=1).to_numpy(), "it has more cells than the header")
        kept = {at: name for at, name in enumerate(header) if name}
        self.rows = self._whole = self.rows.iloc[:, list(kept)].set_axis(list(kept.values()), axis=1)
        self._names = {plain(name): name for name in self.rows}
        for name in self.rows.columns[self.rows.columns.map(plain).duplicated()]:
            raise InputError(f"{path}, row {self._header}: the column '{name}' is there twice. Keep one.")

    @classmethod
    def needed(cls, folder: Path, name: str) -> "Table":
        if (table := cls.optional(folder, name)) is None:
            raise InputError(f"{folder / name}: a system needs this table, and it is missing. Put it in that folder.")
        return table

    @classmethod
    def optional(cls, folder: Path, name: str, known: Iterable[str] = _KNOWN) -> "Table | None":
        return None if (path := find(folder, name)) is None else cls(path, known=known)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return plain(column) in self._names

    def only(self, rows: Bools) -> "Table":
        """Those rows, which keep their numbers."""
        part = copy.copy(self)
        part.rows = self.rows[rows]
        return part

    def where(self, row: int) -> str:
        return f"{self.path}, row {self.rows.index[row] + self._header + 1}"

    def refuse(self, bad: Bools, cause: str) -> None:
        if bad.any():
            raise InputError(f"{self.where(int(np.argmax(bad)))}: {cause}.")

    def texts(self, column: str, otherwise: str | None = None) -> list[str]:
        if otherwise is not None and column not in self:
            return [otherwise] * len(self)
        return [str(cell).strip(PADDING) for cell in self.cells(column).astype(object).where(pd.notna, "")]

    def names(self, column: str) -> list[str]:
        names = self.texts(column)
        self.refuse(np.array([not name for name in names]), f"its '{column}' is empty. Give it one")
        self.refuse(pd.Index(names).duplicated(), f"an earlier row has the same '{column}'. Give it another")
        return names

    def numbers(self, column: str, otherwise: float | None = None, low: float = -np.inf) -> Floats:
        """With `otherwise`, the column or its cells may be missing."""
        if otherwise is not None and column not in self:
            return np.full(len(self), otherwise)
        cells = self.cells(column)
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float)
        else:
            texts = pa.chunked_array([pa.array(self.texts(column), pa.string())])
            remedy = "Write the numbers without separators of thousands, and with more or fewer than three decimals"
            values = Numerals(texts, column, self.where, self._delimiter, self._marks, remedy).read()
        blank = np.isnan(values)
        self.refuse(blank & (otherwise is None), f"its '{column}' is empty. Give a number")
        self.refuse(~blank & ~(np.abs(values) < 1e12), f"its '{column}' is not a number of a usual size. Correct it")
        self.refuse(values < low, f"its '{column}' must be at least {low:g}. Correct it")
        return np.where(blank, otherwise or 0.0, values)

    def require(self, column: str) -> None:
        """For a column whose cells may be empty."""
        self.cells(column)

    def buses(self, column: str, bus_ids: Ints) -> Ints:
        """Positions in the network."""
        wanted = self.numbers(column)
        positions = pd.Index(bus_ids.astype(float)).get_indexer(wanted)
        unknown = wanted[positions < 0]
        if len(unknown):
            self.refuse(positions < 0, f"bus.csv has no bus {unknown[0]:g}. Correct '{column}', or add that bus")
        return np.asarray(positions, dtype=np.int64)

    def _marks(self) -> set[str]:
        return marks_of(str(cell).strip() for cell in pd.unique(self._whole.head(_LOOK_ROWS).to_numpy().ravel()))

    def cells(self, name: str) -> pd.Series:
        if name not in self:
            raise InputError(
                f"{self.path}, row {self._header}: the column '{name}' is missing. Add it, under just that name."
            )
        return self.rows[self._names[plain(name)]]


def _header(lines: list[str], known: Iterable[str]) -> tuple[int, str, list[str]]:
    """Its line, its delimiter and its names. Where no line has a known name, it is the first that is not empty."""
    wanted = set(map(plain, known))
    found = [
        (
            number,
            delimiter,
            [cell.strip(PADDING) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))],
        )
        for number, line in enumerate(lines, 1)
        for delimiter in sorted(",;\t|", key=line.count, reverse=True)
        if line.strip(" ,;\t|")
    ]
    if not found:
        raise ValueError("it is empty")
    return next((each for each in found if wanted.intersection(map(plain, each[2]))), found[0])


def _data_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Without empty rows, comments and totals."""
    first = rows.iloc[:, 0]
    if first.dtype.kind not in "iufb":
        rows = rows[~first.astype(str).str.fullmatch(_ASIDE, case=False)]
    return rows.dropna(how="all")
