"""Finds the marked figures of a Markdown page, and writes their present values in.

A number is marked by a comment straight after it, `1.4<!--ageing.lfp_error-->`. A table is marked by a comment on the
line above it, `<!-- table: ageing.errors -->`. A name is that of a view and one of its entries, or else that of a file
of results and one of its results.
"""

import math
import numbers
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from figures.measured import FigureError, NotMeasuredError

Lookup = Callable[[str], Any]
_NAME = r"\w+\.\w+"
_NUMBER = r"(?<![\w.,])[−+]?\d+(?:,\d{3})*(?:\.\d+)?"
_MARKED = re.compile(
    r"(?P<code>^```.*?^```|`[^`\n]*`)"
    rf"|(?P<number>{_NUMBER})<!--(?P<name>{_NAME})-->"
    rf"|(?P<head>^<!-- table: (?P<table>{_NAME}) -->\n\|[^\n]*\n\|[-:| ]*\n)(?P<rows>(?:\|[^\n]*\n)*)"
    rf"|(?P<stray><!-- ?(?:table: ?)?{_NAME} ?-->)",
    re.DOTALL | re.MULTILINE,
)


def renewed(text: str, look_up: Lookup) -> str:
    """A figure whose file has no results yet stays as it is written."""

    def renew(found: re.Match[str]) -> str:
        try:
            if found["number"]:
                return f"{as_written(look_up(found['name']), found['number'])}<!--{found['name']}-->"
            if found["table"]:
                return found["head"] + _rows(look_up(found["table"]), found["head"], found["rows"])
            if found["stray"]:
                raise FigureError(f"{found['stray']} is neither straight after a number nor straight above a table")
        except NotMeasuredError:
            pass
        except FigureError as error:
            line = text.count("\n", 0, found.start()) + 1
            raise FigureError(f"line {line}: {error}") from None
        return found[0]

    return _MARKED.sub(renew, text)


def as_written(value: object, written: str) -> str:
    """With the decimals of the number that it replaces, and with a plus sign if that had one."""
    if not (isinstance(value, numbers.Real) and math.isfinite(value)):
        raise FigureError(f"{value} is not a number")
    decimals = len(written.partition(".")[2])
    return f"{float(value):{'+' if written.startswith('+') else ''}z,.{decimals}f}".replace("-", "−")


def _rows(table: Any, head: str, written: str) -> str:
    """The header stays. A number is set like the first that its column holds now, and text stands as it is."""
    rows = table.to_dict("split")["data"] if isinstance(table, pd.DataFrame) else [list(row) for row in table]
    width = head.splitlines()[-1].count("|") - 1
    if wrong := {len(row) for row in rows} - {width}:
        raise FigureError(f"the table has {width} columns, and its results have {wrong.pop()}")
    old = [line.split("|")[1:-1] for line in written.splitlines()]
    samples = [re.search(_NUMBER, " ".join(row[column] for row in old)) for column in range(width)]

    def cell(value: Any, sample: re.Match[str] | None) -> str:
        if isinstance(value, str):
            return re.sub(r"(?<![\w`])-(?=\d)", "−", value)
        return "" if pd.isna(value) else as_written(value, sample[0] if sample else "0.00")

    return "".join(
        "|" + "".join(f" {text} |" if text else " |" for text in map(cell, row, samples)) + "\n" for row in rows
    )
