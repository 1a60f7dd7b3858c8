"""Columns of numbers, with decimal points or commas and any thousands separator."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridflock.abm.inputs.tables.cells import MISSING
from gridflock.abm.inputs.tables.table import Column, Table, as_text, matches
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError

_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1.234 and 1,234
_TIDYING = (
    (r"[−–]", "-"),
    (r"^([-+(]?)\s*[$€£¥]\s*|\s*[$€£¥]$", r"\1"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (r"^\+", ""),
)
_ENOUGH = 5
_SPACERS = " '’\xa0\u202f\u2009"


def _pattern(decimal: str) -> str:
    group = f"[{_SPACERS}{'.' if decimal == ',' else ','}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d\d)*({group}\d{{3}})+)"
    return rf"^-?({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?$"


def read_numbers(
    table: Table,
    column: int,
    setting: str,
    decimal: str | None = None,
    usual: str | None = None,
    missing: Sequence[str] = (),
) -> Floats:
    """NaN where a cell is blank, and 0.5 for 50%.

    `usual` is the publisher's decimal mark, and `setting` names the key that sets one.
    """
    cells, scale = table.columns[column], np.ones(1)
    if not pa.types.is_floating(cells.type):
        cells = as_text(cells)
        markers = [form for text in (*MISSING, *missing) for form in (text, text.upper(), text.title())]
        cells = pc.if_else(pc.is_in(cells, pa.array([*markers, "NaN"])), None, cells)
        if any(cell.endswith("%") for cell in table.samples[column]):
            scale = np.where(matches(pc.fill_null(cells, ""), "%$"), 0.01, 1.0)
            cells = pc.utf8_rtrim(cells, "% \xa0")
        cells = _plain(cells, table, decimal) or _written(cells, table, column, setting, decimal, usual)
    values = np.asarray(cells.cast(pa.float64()).to_numpy(), dtype=float) * scale
    if np.isinf(values).any():
        raise _not_a_number(table, column, int(np.argmax(np.isinf(values))))
    codes = [float(text) for text in missing if re.fullmatch(_pattern("."), text) and "," not in text]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _plain(cells: Column, table: Table, decimal: str | None) -> Column | None:
    """The usual case, quickly: numbers as a program writes them, where a point can only be a decimal point."""
    if decimal == "," or (table.delimiter not in (",", "") and not decimal and _could_be_thousands(cells)):
        return None
    try:
        return cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _could_be_thousands(cells: Column) -> bool:
    return all(re.match(_EITHER, text) for text in cells[:1000].drop_null().to_pylist() if "." in text)


def _written(cells: Column, table: Table, column: int, setting: str, decimal: str | None, usual: str | None) -> Column:
    blank = np.asarray(cells.is_null())
    cells = pc.fill_null(cells, "0")
    if matches(cells, r"[^-\d.,]|\d-").any():
        for pattern, replacement in _TIDYING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    fits = {mark: matches(cells, _pattern(mark)) for mark in ".,"}
    if not (fits["."] | fits[","]).all():
        raise _not_a_number(table, column, int(np.argmin(fits["."] | fits[","])))
    if decimal is None and fits["."].all() and fits[","].all():
        decimal = _settled_elsewhere(cells, table, column, setting, usual)
    decimal = decimal or max(fits, key=lambda mark: int(fits[mark].sum()))
    if not fits[decimal].all():
        row = int(np.argmin(fits[decimal]))
        raise InputError(
            f"{table.where(row)}: '{table.cell(column, row)}' is not a number with the decimal mark '{decimal}', which"
            f" the rest of '{table.names[column]}' has or {setting} names. Write all numbers in one way."
        )
    for separator in _SPACERS + ("." if decimal == "," else ","):
        cells = pc.replace_substring(cells, separator, "")
    table.detected["decimal mark"] = "comma" if decimal == "," else "point"
    return pc.if_else(pa.array(blank), None, pc.replace_substring(cells, ",", "."))


def _settled_elsewhere(cells: Column, table: Table, column: int, setting: str, usual: str | None) -> str:
    """The decimal mark of a column that reads either way."""
    doubtful = matches(cells, _EITHER)
    if not doubtful.any():
        return "."
    others = [
        text for kind, cells in zip(table.kinds, table.samples, strict=True) if kind == "number" for text in cells
    ]
    marks = {found[0] for text in others if len(found := [m for m in ".," if re.match(_pattern(m), text)]) == 1}
    if len(marks) == 1:
        return marks.pop()
    row = int(np.argmax(doubtful))
    text = table.cell(column, row)
    mark, other = (".", ",") if "." in text else (",", ".")
    bare_hundreds = matches(cells, r"^-?\d{3}$").any()
    if usual:
        return usual
    if bare_hundreds and doubtful.sum() >= _ENOUGH:  # 987 beside many like 1,234, and none like 1,23
        return other
    if not bare_hundreds and (mark == ",") == (table.delimiter == ";"):  # semicolons go with decimal commas
        return mark
    raise InputError(
        f"{table.where(row)}: in '{text}' the mark may separate decimals or thousands, and no other number tells."
        f" Set {setting} to '.' or ','."
    )


def _not_a_number(table: Table, column: int, row: int) -> InputError:
    return InputError(
        f"{table.where(row)}: '{table.cell(column, row)[:60]}' in the column '{table.names[column]}' is not a number."
        " Correct it, or leave the cell empty."
    )
