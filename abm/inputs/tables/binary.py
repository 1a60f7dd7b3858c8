"""Workbooks and Parquet files."""

import datetime
import io
import itertools
import warnings
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridflock.abm.inputs import limits
from gridflock.abm.inputs.tables.body import under_header
from gridflock.abm.inputs.tables.delimited import block_of, check_cells, joined
from gridflock.abm.inputs.tables.header import LOOK_ROWS, find_header
from gridflock.abm.inputs.tables.sources import DAMAGE
from gridflock.abm.inputs.tables.table import Column, Table, as_text, one_part
from gridflock.common.errors import InputError
from gridflock.common.numerals import PADDING
from gridflock.common.text import check_size

_BLOCK_ROWS = 10_000
_LAST_ROW = 1_048_576  # of a sheet
_TIME_ONLY = datetime.datetime(1900, 1, 2)  # a workbook holds 24:00 as the first day of 1900


def read_workbook(name: str, data: bytes) -> list[Table]:
    """A table for each visible sheet that has one. A formula counts as the value saved with it."""
    import openpyxl

    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    check_size(name, unpacked, limits.WORKBOOK_BYTES, "a workbook, unpacked")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = [_sheet(f"{name}, sheet {sheet.title}", sheet) for sheet in sheets]
    except InputError:
        raise
    except (*DAMAGE, KeyError, IndexError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{name}: this workbook is damaged ({error}). Download or save it again.") from None
    return [table for table in tables if table is not None]


def read_parquet(name: str, data: bytes) -> Table | None:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_cells(name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        unpacked = max(unpacked, 8 * about.num_rows * about.num_columns)
        check_size(name, unpacked, limits.UNPACKED_BYTES, "one input, unpacked")
        table = file.read()
        kept = [at for at, column in enumerate(table.columns) if not pa.types.is_nested(column.type)]
        columns = [_plain(table.column(at)) for at in kept]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: this Parquet file is damaged ({error}). Download or save it again.") from None
    names = [table.column_names[at].replace("__index_level_0__", "index") for at in kept]
    lines = np.arange(1, len(table) + 1)
    return one_part(name, names, columns, lines, detected={"format": "Parquet"}) if len(table) and kept else None


def _plain(column: Column) -> Column:
    if pa.types.is_floating(column.type) or pa.types.is_timestamp(column.type):
        return column
    return pc.utf8_trim(as_text(column), PADDING)


def _sheet(name: str, sheet: Any) -> Table | None:
    sheet.reset_dimensions()  # some programs declare a wrong size
    cells = itertools.islice(sheet.iter_rows(values_only=True), _LAST_ROW)
    rows = enumerate(([_text(value) for value in row] for row in cells), 1)
    top = list(itertools.islice(rows, LOOK_ROWS))
    header = find_header([row for _, row in top])
    if header is None:
        return None
    blocks, width = [block_of(name, top[header.first_row :])], len(header.names)
    while more := list(itertools.islice(rows, _BLOCK_ROWS)):
        blocks.append(block_of(name, more))
        check_cells(name, more[-1][0], len(blocks[-1][0]))
    detected = {"format": "xlsx workbook", "data from line": str(header.first_row + 1)}
    return under_header(one_part(name, [], *joined(name, blocks, width), detected=detected), header)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip(PADDING + "\n")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.datetime) and value < _TIME_ONLY:
        value = max(value - datetime.datetime(1899, 12, 31), datetime.timedelta(0))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(_snapped(value).total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, datetime.datetime):
        return str(_TIME_ONLY + _snapped(value - _TIME_ONLY))
    return "" if value is None else str(value)


def _snapped(span: datetime.timedelta) -> datetime.timedelta:
    """A workbook's times are fractions of a day, and a filled-down series drifts by some milliseconds."""
    whole = datetime.timedelta(seconds=round(span.total_seconds()))
    return whole if abs(span - whole) < datetime.timedelta(milliseconds=50) else span
