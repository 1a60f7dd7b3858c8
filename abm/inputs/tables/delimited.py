"""Delimited text. Regular stretches go through Arrow's parser, and ragged ones through Python's."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridflock.abm.inputs import limits
from gridflock.abm.inputs.tables.body import under_header
from gridflock.abm.inputs.tables.cells import TIMES, kind_of
from gridflock.abm.inputs.tables.formats import refuse_other_formats, with_epw_header
from gridflock.abm.inputs.tables.header import LOOK_ROWS, WIDEST_LOOK, Row, find_header
from gridflock.abm.inputs.tables.table import Column, Table, one_part
from gridflock.common.arrays import Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import PADDING
from gridflock.common.text import as_utf8

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SEVERAL_NUMBERS = re.compile(r"\t|,\d[,.]\d|,\d\d\.\d")
_BLOCK_BYTES = 1 << 22
_BLOCK_BYTES_A_COLUMN = 2048  # each column of each block has a cost of its own
_LOOK_BYTES = 1 << 22
Block = tuple[list[Column], Ints]  # columns, and the line of each row


def read_delimited(name: str, data: bytes, encoding: str | None) -> Table | None:
    data, encoding = as_utf8(data, name, encoding)
    data = with_epw_header(data)
    start = data[:_LOOK_BYTES].split(b"\n", LOOK_ROWS)
    top = [
        line.decode(errors="ignore") + "\n" for line in (start[:-1] if len(data) > _LOOK_BYTES else start[:LOOK_ROWS])
    ]
    refuse_other_formats(name, "".join(top))
    delimiter = _delimiter(top)
    numbered = list(_rows(name, top, delimiter, 1, strict=False))
    header = find_header([row for _, row in numbered])
    if header is None:
        return None
    line, offset = numbered[header.first_row][0], 0
    for _ in range(line - 1):
        offset = data.index(b"\n", offset) + 1
    width = max(len(header.names), *(len(row) for _, row in numbered[header.first_row :]))
    check_cells(name, data.count(b"\n"), width)
    columns, lines = joined(name, _blocks(name, data, offset, line, delimiter, width), width)
    detected = {"format": f"{encoding} text, separated by {_DELIMITERS[delimiter]}", "data from line": str(line)}
    return under_header(one_part(name, [], columns, lines, delimiter=delimiter, detected=detected), header)


def check_cells(name: str, rows: int, width: int) -> None:
    if width > limits.COLUMNS or rows * width > limits.CELLS:
        raise InputError(
            f"{name}: {rows:,} rows of {width:,} columns are over the limit of {limits.COLUMNS:,} columns and"
            f" {limits.CELLS:,} cells. Cut it down to what the run needs."
        )
    limits.check_length(name, rows)


def block_of(name: str, numbered: Iterable[tuple[int, Row]]) -> Block:
    filled = [(line, row) for line, row in numbered if any(row)]
    check_cells(name, len(filled), max((len(row) for _, row in filled), default=0))
    cells = itertools.zip_longest(*(row for _, row in filled), fillvalue="")
    return [pa.array(column, pa.string()) for column in cells], np.array([line for line, _ in filled], dtype=np.int64)


def joined(name: str, blocks: Iterable[Block], width: int) -> Block:
    """One block of them all, at least `width` columns wide."""
    every = list(blocks)
    width = max([width, *(len(columns) for columns, _ in every)])
    check_cells(name, sum(len(lines) for _, lines in every), width)
    columns = [
        pa.chunked_array([cells[at] if at < len(cells) else pa.repeat("", len(lines)) for cells, lines in every])
        for at in range(width)
    ]
    return columns, np.concatenate([lines for _, lines in every])


def _delimiter(top: list[str]) -> str:
    """The one that makes the best table. Of equals a comma comes last, as it may lie within numbers."""
    if top and (stated := re.fullmatch(r'"?sep=([\t;|,])"?\W*', top[0], re.IGNORECASE)):
        return stated[1]
    return max(_DELIMITERS, key=lambda delimiter: (fit := _fit(top, delimiter), not fit and delimiter == ","))


def _fit(top: list[str], delimiter: str) -> int:
    """The characters that come out as times and numbers. They count more under a header that is as wide."""
    rows = [row for line in top if delimiter in line for _, row in _rows("", [line], delimiter, 1, strict=False)]
    rows = [row for row in rows if sum(map(bool, row)) > 1 or (len(row) > 1 and kind_of(row[0]) == "stamp")]

    def freed(row: Row) -> int:
        single = (cell for cell in row[:WIDEST_LOOK] if not _SEVERAL_NUMBERS.search(cell))
        return sum(len(cell) for cell in single if kind_of(cell) in (*TIMES, "number"))

    data = [(len(row), size) for row in rows[-40:] if (size := freed(row))]
    widths = {width for width, _ in data}
    headed = any(len(row) in widths and not freed(row) for row in rows[:40])
    return sum(size for _, size in data) * (3 if headed else 1)


def _rows(name: str, lines: Iterable[str], delimiter: str, first: int, strict: bool) -> Iterator[tuple[int, Row]]:
    # A quote within a comment opens nothing.
    uncommented = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    reader, line = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True), first
    try:
        for row in reader:
            runs_on = first + reader.line_num - line > 1
            if strict and runs_on and any(re.search(rf"\n.*\d.*{re.escape(delimiter)}.*\d", cell) for cell in row):
                raise csv.Error
            yield line, [cell.strip(PADDING + "\n") for cell in row]
            line = first + reader.line_num
    except csv.Error:
        raise InputError(f"{name}, line {line}: a quote is not closed, or a cell is far too long.") from None


def _blocks(name: str, data: bytes, offset: int, line: int, delimiter: str, width: int) -> Iterator[Block]:
    size_bytes = max(_BLOCK_BYTES, width * _BLOCK_BYTES_A_COLUMN)
    while offset < len(data):
        end = data.find(b"\n", offset + size_bytes) + 1 or len(data)
        for _ in range(20):  # do not cut within quotes
            if end < len(data) and data.count(b'"', offset, end) % 2:
                end = data.find(b"\n", end) + 1 or len(data)
            else:
                break
        text = data[offset:end]
        count = text.count(b"\n") + (not text.endswith(b"\n"))
        yield _regular(text, count, line, delimiter) or block_of(
            name, _rows(name, io.StringIO(text.decode()), delimiter, line, strict=True)
        )
        offset, line = end, line + count


def _regular(text: bytes, count: int, line: int, delimiter: str) -> Block | None:
    """None unless every line is one row, and all are equally long."""
    if b' "' in text:
        return None
    width = len(next(_rows("", [text.partition(b"\n")[0].decode()], delimiter, line, strict=False), (0, []))[1])
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != count or not width:
        return None
    return [pc.utf8_trim(column.combine_chunks(), PADDING) for column in table.columns], line + np.arange(count)
