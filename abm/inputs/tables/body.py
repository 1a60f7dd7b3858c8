"""The rows of data below a header, without the comments, totals and summary tables among and below them."""

import dataclasses
import re
import unicodedata

import numpy as np
import pyarrow.compute as pc

from gridflock.abm.inputs.tables.cells import TIMES, kind_of
from gridflock.abm.inputs.tables.header import COMMENT, LOOK_ROWS, TOTAL, Header, Row, Shape, cell_at, width_of
from gridflock.abm.inputs.tables.table import Table
from gridflock.common.arrays import Bools, Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import matches

_STATISTIC = r"^(min|max|minimum|maximum|mittelwert|durchschnitt|count)\b"
_SUMMING = f"{TOTAL}|{_STATISTIC}"
_FAILED_FORMULA = r"#(N/A|[A-Z]+(/0)?[!?])"  # it begins as a comment does
_LONGEST_SUMMARY = 5_000  # rows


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
    kept = [column for column in range(len(filled)) if filled[column] or cell_at(header.names, column)]
    return dataclasses.replace(
        table,
        names=[
            " ".join(unicodedata.normalize("NFKC", cell_at(header.names, column)).split()) or f"column {column + 1}"
            for column in kept
        ],
        columns=[table.columns[column] for column in kept],
        preamble="\n".join(" ".join(filter(None, row)) for row in header.notes),
        notes=header.notes,
    )


def _without_asides(table: Table, header: Header) -> Table:
    """Drop empty rows, comments, totals and repeated headers anywhere, and notes below the last row of data."""
    shape, aside = header.shape, f"{COMMENT}|{_SUMMING}"
    drop = np.ones(len(table), dtype=bool)
    for column in table.columns:
        drop &= np.asarray(pc.equal(column, ""))
        if not drop.any():
            break
    suspect = matches(table.columns[shape.key], rf"^\D*$|{aside}")
    if shape.key:
        suspect = suspect | matches(table.columns[0], aside)
    names = _folded(header.names)
    skipped = _summary_table(table, np.flatnonzero(~drop), suspect, shape, names)
    if shape.times and len(filled := sorted((*shape.times, *shape.numbers))) > 2:  # a day's total, in its hour's place
        skipped += np.flatnonzero(matches(table.columns[filled[1]], _SUMMING)).tolist()
    drop[skipped] = True
    for row in np.flatnonzero(suspect & ~drop).tolist():
        cells = _row(table, row)
        labels = [cell for cell in cells[: shape.key + 2] if not re.fullmatch(_FAILED_FORMULA, cell)]
        labelled = any(re.match(aside, cell, re.IGNORECASE) for cell in labels)
        totalled = not shape.times and re.fullmatch(f"{TOTAL}\\W*", cells[0], re.IGNORECASE)
        if totalled or (labelled and not shape.keyed(cells)) or _folded(cells) == names:
            skipped.append(row)
    drop[skipped] = True
    for row in np.flatnonzero(~drop)[: -LOOK_ROWS - 1 : -1].tolist():
        cells = _row(table, row)
        if _may_be_data(cells, shape):
            break
        drop[row] = True
        skipped.append(row)
    if skipped:
        lines = [str(table.lines[row]) for row in sorted(set(skipped))]
        table.detected["lines that are not data"] = ", ".join(lines[:5]) + (", …" if len(lines) > 5 else "")
    kept = np.flatnonzero(~drop)
    return table if len(kept) == len(table) else table.take(kept)


def _row(table: Table, row: int) -> Row:
    return [table.cell(column, row) for column in range(len(table.columns))]


def _summary_table(table: Table, rows: Ints, wordy: Bools, shape: Shape, names: Row) -> list[int]:
    """The last rows, from a header of their own on, if they are unlike the data or that header says that they sum up.

    Only a `wordy` row can be such a header.
    """
    earliest = max(len(rows) // 2, len(rows) - _LONGEST_SUMMARY)
    if not wordy[rows[earliest:-1]].any():
        return []
    usual = [_row(table, row) for row in rows[: min(earliest, 10)].tolist()]
    kinds = {column: {kind_of(row[column]) for row in usual} | {"blank"} for column in (*shape.times, *shape.numbers)}
    start, alike = len(rows), 0
    for at in reversed(range(earliest, len(rows))):
        cells = _row(table, rows[at])
        if wordy[rows[at]] and all(kind_of(cell) in ("text", "blank") for cell in cells):
            sums = sum(map(bool, cells)) > 1 and any(re.search(f"{_SUMMING}|summary", c, re.IGNORECASE) for c in cells)
            if _folded(cells) == names or ((alike or not shape.times) and not sums):
                break
            start, alike = at, 0
        elif all(kind_of(cells[column]) in allowed for column, allowed in kinds.items()):
            alike += 1
            if alike > min(LOOK_ROWS, len(rows) // 8):
                break
    return [int(row) for row in rows[start:]]


def _folded(row: Row) -> Row:
    return [cell.casefold() for cell in row[: width_of(row)]]


def _may_be_data(row: Row, shape: Shape) -> bool:
    key, numbers = cell_at(row, shape.key), sum(kind_of(cell_at(row, column)) == "number" for column in shape.numbers)
    if not shape.times:
        return numbers > 0 and (len(shape.numbers) == 1 or sum(map(bool, row)) > 1)
    any_time = any(kind_of(cell_at(row, column)) in TIMES for column in shape.times)
    return any_time or bool(numbers and re.search(r"\d", key)) or (not key and numbers == len(shape.numbers) > 1)
