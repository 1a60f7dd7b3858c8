"""Bars for the parts of an effect, in a comparison of runs and in a sweep."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridflock.abm.report.style import INK, LINE_COLOURS, new_figure, plain
from gridflock.abm.results.incidence import TOTAL_PART

TITLES = {"cost": "Why the system's cost changed", "gain": "Who gains and who pays"}
CAPTIONS = {
    "cost": "The change in each part of the system cost. A bar to the left is a saving, and the parts add up to the"
    " total. Fuel is all that running the units costs.",
    "gain": "The change in what each group receives, less what it pays and its own costs. A bar to the right is a gain."
    " Homes count the worth of what they stored, as in their net cost. Payments cancel, so the total is the system's"
    " saving. The unpaid costs pass through nobody's account.",
}


def split_chart(effects: Mapping[str, pd.DataFrame], unit: str, first_colour: int = 0) -> Figure:
    """A colour for each entry. Its frame has a row for each part, with `effect` and perhaps `effect_high`."""
    parts = next(iter(effects.values())).index
    parts = [
        part for part in parts if part == TOTAL_PART or any(abs(rows.effect[part]) > 5e-3 for rows in effects.values())
    ]
    figure, panel = new_figure(height=1.2 + len(parts) * (0.18 + 0.12 * len(effects)))
    thickness, places = 0.8 / len(effects), np.arange(len(parts))
    for number, (name, rows) in enumerate(effects.items()):
        rows = rows.loc[parts]
        half = (rows.effect_high - rows.effect).fillna(0.0) if "effect_high" in rows else None
        panel.barh(
            places - 0.4 + (number + 0.5) * thickness,
            rows.effect,
            thickness,
            xerr=half,
            color=LINE_COLOURS[(first_colour + number) % len(LINE_COLOURS)],
            label=plain(name),
            error_kw={"ecolor": INK, "linewidth": 0.8},
        )
    panel.set_yticks(places, parts)
    panel.get_yticklabels()[-1].set_fontweight("bold")
    panel.axhline(len(parts) - 1.5, color=INK, linewidth=0.5)
    panel.axvline(0, color=INK, linewidth=0.8)
    panel.invert_yaxis()
    panel.grid(visible=False, axis="y")
    panel.xaxis.set_major_locator(MaxNLocator(7))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 6) + 0.0:,.10g}".replace("-", "−")))
    panel.set_xlabel(plain(unit))
    figure.legend(loc="outside upper left", ncols=2, frameon=False, fontsize=9)
    return figure
