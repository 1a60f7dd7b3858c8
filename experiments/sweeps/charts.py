"""Curves with bands, and heat maps, from the rows of `Sweep.effects`."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridflock.abm.report.style import BLUE, GREY, INK, LINE_COLOURS, new_figure, plain
from gridflock.experiments.support.values import Label, describe, is_number, shown
from gridflock.experiments.sweeps.effects import NO_CHANGE, WITHIN_GAP, WITHIN_NOISE

_COLUMNS, _MOST_TICKS, _MOST_MARKED_CELLS = 3, 12, 300
_TITLE_LETTERS = 34
_NUMBERS = FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.9g}".replace("-", "−"))


def panels(effects: pd.DataFrame, titles: Mapping[str, str], draw: Callable[[Axes, pd.DataFrame], None]) -> Figure:
    """A panel for each figure in `titles`."""
    rows = math.ceil(len(titles) / _COLUMNS)
    figure, axes = new_figure(rows, _COLUMNS, height=2.7 * rows, squeeze=False)
    for panel, (name, title) in zip(axes.flat, titles.items(), strict=False):
        panel.set_title(plain(textwrap.fill(title, _TITLE_LETTERS)), fontsize=10, loc="left")
        draw(panel, effects[effects.figure == name])
    for panel in axes.flat[len(titles) :]:
        panel.set_axis_off()
    lines = {name: line for panel in axes.flat for line, name in zip(*panel.get_legend_handles_labels(), strict=True)}
    if lines:
        figure.legend(lines.values(), lines, loc="outside upper left", ncols=2, frameon=False, fontsize=9)
    return figure


def draw_curves(panel: Axes, rows: pd.DataFrame, vary: Mapping[str, Sequence[Label]]) -> None:
    """Along the first key, with a curve for each value of a second."""
    (key, values), *others = vary.items()
    numeric = all(map(is_number, values))
    positions: dict[Label, Any] = {value: value if numeric else place for place, value in enumerate(values)}
    curves = [({}, rows)] if not others else [({k: v}, rows[rows[k] == v]) for k, vs in others for v in vs]
    for (held, curve), colour in zip(curves, LINE_COLOURS, strict=False):
        draw_curve(panel, curve[key].map(positions), curve, colour, plain(describe(held)), joined=numeric)
    for base, same in rows.groupby("baseline") if len(curves) == 1 and (rows.pairs == rows.seeds).all() else ():
        panel.axhline(base, color=GREY, linewidth=0.8, linestyle="--")
        if same.figure.iloc[0] == "system_cost":
            panel.axhspan(base - same.gap.max(), base + same.gap.max(), color=GREY, alpha=0.15, linewidth=0)
    if numeric:
        margin = 0.04 * (positions[values[-1]] - positions[values[0]]) or 0.5
        panel.set_xlim(positions[values[0]] - margin, positions[values[-1]] + margin)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=isinstance(values[0], int)))
    else:
        _name_ticks(panel, "x", values)
        panel.set_xlim(-0.5, len(values) - 0.5)
    panel.set_xlabel(key, fontsize=9)


def draw_curve(panel: Axes, x: Any, rows: pd.DataFrame, colour: str, label: str = "", joined: bool = True) -> None:
    """The baseline plus the paired effect and its interval; where there is no baseline, the mean and its own."""
    paired = rows.pairs > 0
    centre, low, high = (
        (rows.baseline + rows[f"effect{end}"]).where(paired, rows[f"mean{end}"]) for end in ("", "_low", "_high")
    )
    if joined:
        panel.plot(x, centre, color=colour, linewidth=1.4)
        panel.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    panel.vlines(x, low, high, color=colour, linewidth=0.6 if joined else 1.4)
    hollow = rows.verdict == WITHIN_GAP
    panel.plot(x[~hollow], centre[~hollow], "o", color=colour, markersize=4.5, label=label)
    panel.plot(x[hollow], centre[hollow], "o", color=colour, markersize=5.5, markerfacecolor="white")
    panel.yaxis.set_major_formatter(_NUMBERS)


def step_chart(steps: pd.DataFrame, key: str, unit: str) -> Figure:
    """Each step's effect over its length, so that steps of different lengths compare. Its area is the effect."""
    figure, panel = new_figure(height=2.8)
    edges = steps[["from", "to"]].to_numpy(float)
    slopes = steps[["effect", "effect_low", "effect_high"]].to_numpy(float) / np.diff(edges)
    for ends, (slope, low, high) in zip(edges, slopes, strict=True):
        panel.fill_between(ends, low, high, color=BLUE, alpha=0.18, linewidth=0)
        panel.plot(ends, [slope, slope], color=BLUE, linewidth=1.8)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.yaxis.set_major_formatter(_NUMBERS)
    panel.set(xlabel=plain(key), ylabel=plain(f"slope of the cost, {unit}"))
    return figure


def draw_heat_map(panel: Axes, rows: pd.DataFrame, vary: Mapping[str, Sequence[Label]]) -> None:
    """Paired effects over two keys; the means themselves if some cell has no baseline."""
    (across, columns), (up, lines) = vary.items()
    paired = bool((rows.pairs > 0).all())
    numbers = rows["effect" if paired else "mean"]
    x, y = rows[across].map(columns.index).to_numpy(int), rows[up].map(lines.index).to_numpy(int)
    cells = np.full((len(lines), len(columns)), np.nan)
    cells[y, x] = numbers
    reach = float(numbers.abs().max()) or 1.0
    scale: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach} if paired else {"cmap": "Purples"}
    panel.patch.set(hatch="///", edgecolor="#cccccc")  # shows where a cell has no value
    image = panel.imshow(cells, origin="lower", aspect="auto", **scale)
    bar = panel.figure.colorbar(image, ax=panel, format=_NUMBERS, pad=0.02)
    bar.ax.tick_params(labelsize=8)
    bar.set_label("effect" if paired else "mean", fontsize=8)
    marks = rows.verdict.map({WITHIN_GAP: "○", WITHIN_NOISE: "~", NO_CHANGE: "="}).fillna("")
    for column, line, number, mark in zip(x, y, numbers, marks, strict=True) if paired else ():
        if mark and cells.size <= _MOST_MARKED_CELLS:
            colour = "white" if abs(number) > 0.6 * reach else INK
            panel.text(column, line, mark, ha="center", va="center", fontsize=9, color=colour)
    _name_ticks(panel, "x", columns)
    _name_ticks(panel, "y", lines)
    panel.set_xlabel(across, fontsize=9)
    panel.set_ylabel(up, fontsize=9)
    panel.grid(visible=False)


def _name_ticks(panel: Axes, axis: str, values: Sequence[Label]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    names = [_shortened(shown(values[place])) for place in places]
    slanted = axis == "x" and len(names) * (max(map(len, names)) + 1) > 26
    options = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    getattr(panel, f"set_{axis}ticks")(places, list(map(plain, names)), fontsize=8, **options)


def _shortened(name: str) -> str:
    """Files and tables tend to differ at their ends."""
    return name if len(name) <= 22 else f"…{name[-21:]}"
