"""The one plotting style. Figures are made without pyplot, so they need no screen and leave no global state."""

import io
import warnings
from typing import Any

import matplotlib.dates
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, GREY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#777777",
)  # fmt: skip
LINE_COLOURS = tuple(colour for colour in COLOURS if colour != YELLOW)  # which is too faint for a line
INK = "#222222"
NARROW_IN = 3.7  # the width of a figure for a phone, on which text of 7 points is then over 9 px high


class _Figure(Figure):
    def draw(self, renderer: Any) -> None:
        """A letter that our font lacks, as in a Chinese name, is a box in a picture. On a page the browser draws it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure even if pyplot was never loaded."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.4, width: float = 10.0, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`."""
    figure = _Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for panel in figure.axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


def legend(panel: Axes, columns: int = 8) -> None:
    """Above the panel, where it hides no data."""
    if panel.get_legend_handles_labels()[0]:
        panel.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
        )


def time_axis(panel: Axes, times: pd.DatetimeIndex) -> None:
    locator = matplotlib.dates.AutoDateLocator(tz=times.tz, minticks=4)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, tz=times.tz, show_offset=False))
    panel.margins(x=0)


def plain(text: object) -> str:
    """A user's text as a label: matplotlib would read dollar signs as mathematics, and hide a leading underscore."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label
