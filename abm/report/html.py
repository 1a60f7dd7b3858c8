"""A self-contained page of text, tables and figures. Runs, sweeps and studies all report through it."""

import base64
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from gridflock.abm.report.narrow import narrowed
from gridflock.abm.report.svg import inline_svg
from gridflock.common.spreadsheet import to_csv

_MOST_DIGITS, _MOST_DECIMALS = 9, 6
_LETTERS_ON_A_PHONE = 48


@dataclass(frozen=True)
class Block:
    """A heading, then whichever of the other parts are given."""

    title: str
    caption: str = ""
    points: Sequence[str] = ()
    links: Sequence[tuple[str, str]] = ()  # the text of each, and a file beside the page
    paragraphs: Sequence[str] = ()
    warnings: Sequence[str] = ()
    figure: Figure | None = None
    narrow_figure: Figure | None = None  # for a phone, where laying out `figure` again will not do
    table: pd.DataFrame | None = None
    numbers: pd.DataFrame | None = None  # what is saved as CSV, where `table` sets its numbers as text
    code: str = ""


def render_page(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    """The blocks' figures are left in their narrow layout."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(
        rows=format_rows,
        aligned=_aligned,
        across=_across,
        svg=inline_svg,
        narrowed=narrowed,
        csv=_csv,
        file_name=_file_name,
    )
    template = environment.from_string((resources.files("gridflock.abm.report") / "page.html").read_text("utf-8"))
    return template.render(title=title, subtitle=subtitle, blocks=blocks)


def format_cell(value: object) -> str:
    """For a number that stands alone."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "n/a"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value) + 0.0
        return f"{number:,.0f}" if abs(number) >= 1e5 else f"{number:,.2f}" if abs(number) >= 100 else f"{number:.4g}"
    return str(value)


def format_rows(table: pd.DataFrame) -> list[tuple[str, ...]]:
    """The fractions of a column all get the same decimals, so that their digits line up."""

    def column(values: list[object]) -> list[str]:
        places = decimals_for(value for value in values if isinstance(value, float))
        return [
            f"{each:z,.{places}f}" if isinstance(each, float) and math.isfinite(each) else format_cell(each)
            for each in values
        ]

    return list(zip(*(column(values.tolist()) for _, values in table.items()), strict=True))


def decimals_for(values: Iterable[float]) -> int:
    """Enough for four digits of the largest value and two of the smallest, but none that only adds zeros to all."""
    sizes = [abs(value) for value in values if math.isfinite(value) and abs(value) >= 10**-_MOST_DECIMALS]
    if not sizes:
        return 0
    least, most = (math.floor(math.log10(size)) for size in (min(sizes), max(sizes)))
    wanted = max(min(max(3 - most, 1 - least), _MOST_DIGITS - 1 - most, 3 if most > 1 else _MOST_DECIMALS), 0)
    exact = (places for places in range(wanted) if all(math.isclose(size, round(size, places)) for size in sizes))
    return next(exact, wanted)


def _aligned(table: pd.DataFrame) -> list[str]:
    """The class of each column. Figures are set right, also where they are text with an interval."""

    def is_words(value: object) -> bool:
        return isinstance(value, str) and not re.fullmatch(r"[-+−±\d.,e ]*|n/a", value)

    return ["text" if any(map(is_words, values)) else "number" for _, values in table.items()]


def _across(rows: list[tuple[str, ...]]) -> int:
    """How many cells after the first stand side by side on a phone, with no word or number broken."""
    longest = max((len(word) for row in rows for cell in row[1:] for word in cell.split()), default=0)
    return max(min(_LETTERS_ON_A_PHONE // (longest + 1), max(map(len, rows), default=2) - 1, 4), 1)


def _csv(table: pd.DataFrame) -> str:
    """With a byte order mark, without which a spreadsheet takes the text for another code page."""
    return "data:text/csv;base64," + base64.b64encode(to_csv(table).encode("utf-8-sig")).decode()


def _file_name(title: str) -> str:
    return "-".join(re.findall(r"\w+", title.lower()))[:60] or "table"
