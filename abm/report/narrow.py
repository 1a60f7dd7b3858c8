"""Lays any figure out again for a phone: its panels in one column, and its legends and labels on shorter lines."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

from gridflock.abm.report.style import NARROW_IN

_LINE, _SIDE_LINE, _TICK_LINE = 40, 26, 16  # letters across the figure, up a panel, and in a row's label
_PANEL_IN, _LEAST_PANEL_IN, _LINE_IN = 2.3, 1.6, 0.2
_MOST_TICKS = 4


def narrowed(figure: Figure) -> Figure:
    """Changes the figure, since a copy would take as long as drawing it."""
    panels = [panel for panel in figure.axes if panel.get_subplotspec() and panel.get_label() != "<colorbar>"]
    if panels[0].get_gridspec().ncols > 1:  # type: ignore[union-attr]
        panels = _stack(figure, panels)
        height = _PANEL_IN * len(panels)
    else:
        height = max(0.85 * figure.get_figheight(), _LEAST_PANEL_IN * sum(panel.axison for panel in panels))
    for panel in panels:
        height += _LINE_IN * _shorten(panel)
        if legend := panel.get_legend():
            height += _LINE_IN * _rewrap(legend, panel, loc="lower left", bbox_to_anchor=(-0.15, 1), borderaxespad=0.4)
    for legend in list(figure.legends):
        height += _LINE_IN * _rewrap(legend, figure, loc="outside upper left")
    figure.set_size_inches(NARROW_IN, height)
    return figure


def _stack(figure: Figure, panels: list[Axes]) -> list[Axes]:
    """Panels that shared an axis with a neighbour now need its numbers and its label themselves."""
    for blank in (panel for panel in panels if not panel.axison):
        figure.delaxes(blank)
    panels = [panel for panel in panels if panel.axison]
    grid = figure.add_gridspec(len(panels), 1)
    for row, panel in enumerate(panels):
        panel.set_subplotspec(grid[row])
        for scale in filter(None, (image.colorbar for image in panel.images)):  # the layout starts from where it is
            scale.ax.set_position(panel.get_position())
        panel.tick_params(labelbottom=True, labelleft=True)
        for other in panel.get_shared_x_axes().get_siblings(panel):
            panel.xaxis.label.set_text(panel.get_xlabel() or other.get_xlabel())
        for other in panel.get_shared_y_axes().get_siblings(panel):
            panel.yaxis.label.set_text(panel.get_ylabel() or other.get_ylabel())
    return panels


def _shorten(panel: Axes) -> int:
    """Returns the lines of height that this adds."""
    added = _wrap(panel.xaxis.label, _LINE - 8) + sum(
        _wrap(text, _LINE - 4) for text in panel.get_children() if isinstance(text, Text)
    )
    _wrap(panel.yaxis.label, _SIDE_LINE)
    if isinstance(panel.yaxis.get_major_locator(), FixedLocator):
        labels = [_wrapped(label.get_text(), _TICK_LINE) for label in panel.get_yticklabels()]
        panel.set_yticks(panel.get_yticks(), labels)
        added += sum(label.count("\n") for label in labels)
    locator = panel.xaxis.get_major_locator()
    if isinstance(locator, AutoDateLocator):
        locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, _MOST_TICKS + 1)
    elif isinstance(locator, MaxNLocator):
        beside_labels = isinstance(panel.yaxis.get_major_locator(), FixedLocator)
        locator.set_params(nbins=_MOST_TICKS - beside_labels, steps=[1, 2, 2.5, 5, 10])
    if panel.get_xscale() == "log":  # an exponent would be too small to read
        panel.xaxis.set_major_formatter("{x:,g}")
    return added


def _rewrap(legend: Legend, owner: Any, **place: Any) -> int:
    """In as many columns as fit. Returns the lines that it takes."""
    labels = [_wrapped(text.get_text(), _LINE - 4) for text in legend.get_texts()]
    columns = max((_LINE + 10) // (max(map(len, labels), default=0) + 6), 1)
    legend.remove()
    owner.legend(
        legend.legend_handles,
        labels,
        ncols=columns,
        frameon=False,
        fontsize=8,
        columnspacing=1,
        handlelength=1.5,
        **place,
    )
    return -(-len(labels) // columns) + sum(label.count("\n") for label in labels) - 1


def _wrap(text: Text, letters: int) -> int:
    before = text.get_text()
    text.set_text(_wrapped(before, letters))
    return text.get_text().count("\n") - before.count("\n")


def _wrapped(text: str, letters: int) -> str:
    return "\n".join(textwrap.fill(line, letters) for line in text.splitlines())
