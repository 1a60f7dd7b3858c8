"""A self-contained page of text, tables and figures. Runs, sweeps and studies all report through it."""

import base64
import io
import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from gridflock.common.spreadsheet import to_csv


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
    table: pd.DataFrame | None = None
    code: str = ""


def render_page(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(cell=format_cell, png=_png, csv=_csv, file_name=_file_name)
    template = environment.from_string((resources.files("gridflock.abm.report") / "page.html").read_text("utf-8"))
    return template.render(title=title, subtitle=subtitle, blocks=blocks)


def format_cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "n/a"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value) + 0.0
        return f"{number:,.0f}" if abs(number) >= 1e5 else f"{number:,.2f}" if abs(number) >= 100 else f"{number:.4g}"
    return str(value)


def _csv(table: pd.DataFrame) -> str:
    """With a byte order mark, without which a spreadsheet takes the text for another code page."""
    return "data:text/csv;base64," + base64.b64encode(to_csv(table).encode("utf-8-sig")).decode()


def _file_name(title: str) -> str:
    return "-".join(re.findall(r"\w+", title.lower()))[:60] or "table"


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
