"""A table's column of numbers, with decimal points or commas and any thousands separator."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridflock.common.arrays import Bools, Floats
from gridflock.common.errors import InputError

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "n/e",
        "nd",
        "n.d.",
        "nan",
        "null",
        "none",
        "unavailable",
        "unknown",
        "#n/a",
        "#nv",
    }
)
PADDING = " \t\"'\xa0\u202f\u200b\ufeff"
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


def matches(cells: Any, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(cells, pattern, ignore_case=True))


def marks_of(texts: Iterable[str]) -> set[str]:
    """The decimal marks of those numbers that read in only one way."""
    return {found[0] for text in texts if len(found := [m for m in ".," if re.match(_pattern(m), text)]) == 1}


@dataclass
class Numerals:
    """A column as it is written, and what its table tells about it."""

    cells: Any  # a pyarrow ChunkedArray of trimmed text, or of floats
    name: str
    where: Callable[[int], str]  # the file and line of a row
    delimiter: str
    marks: Callable[[], set[str]]  # `marks_of` the table's numbers
    remedy: str  # for a number that reads in two ways
    found: str | None = None  # the decimal mark, once read, unless the numbers are as a program writes them

    def read(self, decimal: str | None = None, usual: str | None = None, missing: Sequence[str] = ()) -> Floats:
        """NaN where a cell is blank, and 0.5 for 50%. `decimal` is the user's mark, and `usual` the publisher's."""
        cells, scale = self.cells, np.ones(1)
        if not pa.types.is_floating(cells.type):
            markers = [form for text in (*MISSING, *missing) for form in (text, text.upper(), text.title())]
            cells = pc.if_else(pc.is_in(cells, pa.array([*markers, "NaN"])), None, cells)
            if pc.any(percent := pc.ends_with(self.cells, "%")).as_py():
                scale, cells = np.where(np.asarray(percent), 0.01, 1.0), pc.utf8_rtrim(cells, "% \xa0")
            cells = self._plain(cells, decimal) or self._written(cells, decimal, usual)
        values = np.asarray(cells.cast(pa.float64()).to_numpy(), dtype=float) * scale
        if np.isinf(values).any():
            raise self._not_a_number(int(np.argmax(np.isinf(values))))
        codes = [float(text) for text in missing if re.fullmatch(_pattern("."), text) and "," not in text]
        return np.where(np.isin(values, codes), np.nan, values) if codes else values

    def _plain(self, cells: Any, decimal: str | None) -> Any:
        """The usual case, quickly: numbers as a program writes them, where a point can only be a decimal point."""
        if decimal == "," or (not decimal and self._may_group_by_points(cells)):
            return None
        try:
            return cells.cast(pa.float64())
        except pa.ArrowInvalid:
            return None

    def _may_group_by_points(self, cells: Any) -> bool:
        pointed = (text for text in cells[:1000].drop_null().to_pylist() if "." in text)
        if not self.delimiter or not all(re.match(_EITHER, text) for text in pointed):
            return False
        return self.delimiter != "," or self.marks() == {","}

    def _written(self, cells: Any, decimal: str | None, usual: str | None) -> Any:
        blank = np.asarray(cells.is_null())
        cells = pc.fill_null(cells, "0")
        if matches(cells, r"[^-\d.,]|\d-").any():
            for pattern, replacement in _TIDYING:
                cells = pc.replace_substring_regex(cells, pattern, replacement)
        fits = {mark: matches(cells, _pattern(mark)) for mark in ".,"}
        if not (fits["."] | fits[","]).all():
            raise self._not_a_number(int(np.argmin(fits["."] | fits[","])))
        stated = decimal is not None
        if not stated and fits["."].all() and fits[","].all():
            decimal = self._settled_elsewhere(cells, usual)
        self.found = decimal = decimal or max(fits, key=lambda mark: int(fits[mark].sum()))
        if not fits[decimal].all():
            row, whose = int(np.argmin(fits[decimal])), "you named" if stated else f"the rest of '{self.name}' has"
            raise InputError(
                f"{self.where(row)}: '{self.cells[row]}' is not a number with the decimal mark '{decimal}', which"
                f" {whose}. Write all numbers in one way."
            )
        for separator in _SPACERS + ("." if decimal == "," else ","):
            cells = pc.replace_substring(cells, separator, "")
        return pc.if_else(pa.array(blank), None, pc.replace_substring(cells, ",", "."))

    def _settled_elsewhere(self, cells: Any, usual: str | None) -> str:
        """The decimal mark of a column that reads either way."""
        doubtful = matches(cells, _EITHER)
        if not doubtful.any():
            return "."
        if len(marks := self.marks()) == 1:
            return min(marks)
        row = int(np.argmax(doubtful))
        text = str(self.cells[row])
        mark, other = (".", ",") if "." in text else (",", ".")
        bare_hundreds = matches(cells, r"^-?\d{3}$").any()
        if usual:
            return usual
        if bare_hundreds and doubtful.sum() >= _ENOUGH:  # 987 beside many like 1,234, and none like 1,23
            return other
        if not bare_hundreds and (mark == ",") == (self.delimiter == ";"):  # semicolons go with decimal commas
            return mark
        raise InputError(
            f"{self.where(row)}: in '{text}' the mark may separate decimals or thousands, and no other number tells."
            f" {self.remedy}."
        )

    def _not_a_number(self, row: int) -> InputError:
        return InputError(
            f"{self.where(row)}: '{str(self.cells[row])[:60]}' in the column '{self.name}' is not a number."
            " Correct it, or leave the cell empty."
        )
