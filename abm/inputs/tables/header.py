"""Finds the table among title lines, comments, empty rows and totals."""

import dataclasses
import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gridflock.abm.inputs.tables.cells import TIMES, kind_of
from gridflock.abm.inputs.tables.table import Table, matches
from gridflock.abm.scenario.inputs.units import parse_unit, unit_in
from gridflock.common.errors import InputError

LOOK_ROWS = 300  # the header must lie within these
_WIDEST_LOOK = 40
_TOTAL = r"^\W*((grand|sub|daily|monthly)\W?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|average|avg|mean)\b"
_STATISTIC = r"^(min|max|minimum|maximum|mittelwert|durchschnitt|count)\b"
_COMMENT = r"^(#|//|%)"
_OTHER_UNIT = r"[-$€£%#]|h|s|hrs?|°.|[\[(].*[\])]|EUR|USD|GBP"
Row = list[str]


@dataclass(frozen=True)
class Shape:
    """Where a row of data has its times and its numbers."""

    times: tuple[int, ...]
    numbers: tuple[int, ...]

    @property
    def key(self) -> int:
        """A column that every row of data fills."""
        return (self.times or self.numbers)[0]

    def keyed(self, row: Row) -> bool:
        return kind_of(_at(row, self.key)) in (TIMES if self.times else ("number",))

    def fits(self, row: Row) -> bool:
        kinds = [kind_of(_at(row, column)) for column in self.numbers]
        enough = min(1, len(kinds)) if self.times else len(kinds) // 2 + 1
        return self.keyed(row) and kinds.count("number") >= enough


@dataclass(frozen=True)
class Header:
    names: Row  # empty if the file has none
    first_row: int  # of data
    preamble: str
    shape: Shape


def find_header(rows: list[Row]) -> Header | None:
    """None if there is no row of data."""
    shape = _commonest_shape(rows)
    first = next((index for index, row in enumerate(rows) if shape and shape.fits(row)), None)
    if shape is None or first is None:
        return None
    above = [index for index in range(first) if any(rows[index]) and not re.fullmatch(r"[-=_ ]+", "".join(rows[index]))]
    while above and _is_flawed_data(rows[above[-1]], shape):
        first = above.pop()
    used = _header_rows(rows, above, _width(rows[first]), shape)
    names = [name.lstrip("#% ") or name for name in rows[used[0]]] if used else []
    if len(used) == 2:
        names = [_joined(*pair) for pair in itertools.zip_longest(names, rows[used[1]], fillvalue="")]
    preamble = "\n".join(" ".join(filter(None, rows[index])) for index in above if index not in used)
    return Header(names[: _width(names)], first, preamble, shape)


def under_header(table: Table, header: Header) -> Table:
    """Name the columns of the rows below the header, and drop the rows that are not data."""
    table = _without_asides(table, header)
    filled = [pc.any(pc.not_equal(column, "")).as_py() for column in table.columns]
    for column in range(len(header.names), len(filled)) if header.names else ():
        if filled[column]:
            row = pc.index(pc.not_equal(table.columns[column], ""), True).as_py()
            raise InputError(
                f"{table.where(row)}: '{table.cell(column, row)}' lies beyond the header's {len(header.names)}"
                " columns. If the delimiter also occurs within values, put those in quotes; else name every column."
            )
    kept = [column for column in range(len(filled)) if filled[column] or _at(header.names, column)]
    return dataclasses.replace(
        table,
        names=[
            " ".join(unicodedata.normalize("NFKC", _at(header.names, column)).split()) or f"column {column + 1}"
            for column in kept
        ],
        columns=[table.columns[column] for column in kept],
        preamble=header.preamble,
    )


def _at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _width(row: Row) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)


def _commonest_shape(rows: list[Row]) -> Shape | None:
    """By the cells that it covers. Of equals the later wins, because a header of dates or hours comes first."""
    weights: Counter[Shape] = Counter()
    for row in reversed(rows):
        kinds = [kind_of(cell) for cell in row[:_WIDEST_LOOK]]
        times = tuple(column for column, kind in enumerate(kinds) if kind in TIMES)
        numbers = tuple(column for column, kind in enumerate(kinds) if kind == "number")
        if numbers and not re.match(f"{_COMMENT}\\D|{_TOTAL}", row[0], re.IGNORECASE):
            weights[Shape(times, numbers)] += len(times) + len(numbers)
    return weights.most_common(1)[0][0] if weights else None


def _is_flawed_data(row: Row, shape: Shape) -> bool:
    """A first row with a value missing or its stamp mistyped, which must not pass for the header."""
    kinds = {kind_of(_at(row, column)) for column in shape.numbers}
    if shape.times:
        return shape.keyed(row) or (kinds == {"number"} and _at(row, shape.key)[:1].isdigit())
    return "number" in kinds and (shape.keyed(row) or kinds <= {"number", "blank"})


def _header_rows(rows: list[Row], above: list[int], width: int, shape: Shape) -> list[int]:
    """The last row that is wide enough, and the one before it if the last holds only units."""
    wide = [index for index in above if _width(rows[index]) >= min(max(2, width // 2), width)]
    plain = [index for index in wide if not re.match(_COMMENT, rows[index][0])]
    if len(plain) > 1 and _is_second_row(rows[plain[-1]], rows[plain[-2]], shape):
        return plain[-2:]
    return plain[-1:] or [index for index in wide[-1:] if _width(rows[index]) == width]


def _is_second_row(row: Row, before: Row, shape: Shape) -> bool:
    if not all(_at(before, column) for column in shape.numbers) or before[0].endswith(":"):
        return False
    cells = [cell for column in shape.numbers if (cell := _at(row, column))]
    units = sum(bool(parse_unit(cell.strip("[]()")) or re.fullmatch(_OTHER_UNIT, cell)) for cell in cells)
    unnamed_key = not _at(row, shape.key) and _at(before, shape.key) and any(map(unit_in, cells))
    named_key = re.fullmatch(r"date|time|datetime|timestamp", _at(row, shape.key), re.IGNORECASE)
    return bool(unnamed_key) or len(set(cells)) < len(cells) or (2 * units >= len(cells) and not named_key)


def _joined(name: str, below: str) -> str:
    below = below if unit_in(below) and not parse_unit(below.strip("[]()")) else f"[{below.strip('[]()')}]"
    return name if below in ("[]", "[-]") else f"{name} {below}".strip()


def _without_asides(table: Table, header: Header) -> Table:
    """Drop empty rows, comments, totals and repeated headers anywhere, and notes below the last row of data."""
    shape, aside = header.shape, f"{_COMMENT}|{_TOTAL}|{_STATISTIC}"

    def row_at(row: int) -> Row:
        return [table.cell(column, row) for column in range(len(table.columns))]

    drop = np.ones(len(table), dtype=bool)
    for column in table.columns:
        drop &= np.asarray(pc.equal(column, ""))
        if not drop.any():
            break
    suspect = matches(table.columns[shape.key], rf"^\D*$|{aside}")
    if shape.key:
        suspect = suspect | matches(table.columns[0], aside)
    names, skipped = [name.casefold() for name in header.names], []
    for row in np.flatnonzero(suspect & ~drop).tolist():
        cells = row_at(row)
        labelled = any(re.match(aside, cell, re.IGNORECASE) for cell in cells[: shape.key + 2])
        totalled = not shape.times and re.fullmatch(f"{_TOTAL}\\W*", cells[0], re.IGNORECASE)
        if totalled or (labelled and not shape.keyed(cells)) or [c.casefold() for c in cells[: _width(cells)]] == names:
            skipped.append(row)
    drop[skipped] = True
    for row in np.flatnonzero(~drop)[: -LOOK_ROWS - 1 : -1].tolist():
        cells = row_at(row)
        if _may_be_data(cells, shape):
            break
        drop[row] = True
        skipped.append(row)
    if skipped:
        lines = [str(table.lines[row]) for row in sorted(skipped)]
        table.detected["lines that are not data"] = ", ".join(lines[:5]) + (", …" if len(lines) > 5 else "")
    kept = np.flatnonzero(~drop)
    return table if len(kept) == len(table) else table.take(kept)


def _may_be_data(row: Row, shape: Shape) -> bool:
    key, numbers = _at(row, shape.key), sum(kind_of(_at(row, column)) == "number" for column in shape.numbers)
    if not shape.times:
        return numbers > 0 and (len(shape.numbers) == 1 or sum(map(bool, row)) > 1)
    any_time = any(kind_of(_at(row, column)) in TIMES for column in shape.times)
    return any_time or bool(numbers and re.search(r"\d", key)) or (not key and numbers == len(shape.numbers) > 1)
