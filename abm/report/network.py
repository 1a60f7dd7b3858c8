"""The one-line diagram as a matplotlib figure."""

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from gridflock.abm.report.diagram import BAR_HEIGHT, Bar, Diagram, diagram_of
from gridflock.abm.report.style import GREY, INK, NARROW_IN, ORANGE, RED, new_figure, plain
from gridflock.abm.results.folder import Results

_PRICES = matplotlib.colormaps["Blues"].with_extremes(bad="white")
_LOADINGS = LinearSegmentedColormap.from_list(
    "loading", [(0, "#b4bac2"), (0.45, "#8b929c"), (0.75, ORANGE), (1, RED)]
).with_extremes(over="#8c1d00", bad="#e0e0e0")
_WIDTH_IN, _WIDEST_IN, _SCALES_IN = 10.0, 20.0, 1.45
_SMALLEST_FONT_PT = 3.5
_NARROW_FONT_PT, _MOST_GROWTH = 7.2, 2.6
_UNIT_RADIUS, _UNIT_LABEL = 10.0, 70.0


def network_chart(results: Results, latest: bool = False) -> Figure:
    """Mean prices and highest loadings over the run so far or, with `latest`, the last interval and its flows."""
    return _chart(results, latest, narrow=False)


def narrow_network_chart(results: Results) -> Figure:
    """For a phone. Units lose their labels, and buses keep theirs as far as there is room to read them."""
    return _chart(results, latest=False, narrow=True)


def _chart(results: Results, latest: bool, narrow: bool) -> Figure:
    diagram = diagram_of(results)
    price, branches, output_mw = _last_interval(results) if latest else _whole_run(results)
    left, top, width, height = diagram.box
    if narrow:
        left, width, width_in = left + _UNIT_LABEL, width - _UNIT_LABEL, NARROW_IN
    else:
        width_in = min(max(_WIDTH_IN, width / 130), _WIDEST_IN)  # a large network gets more pixels, to keep its labels
    inches = min(width_in / width, (2 if narrow else 0.8) * width_in / height, 0.013)  # for one unit of the diagram
    figure, panel = new_figure(height=height * inches + (_SCALES_IN if narrow else 0.9), width=width_in)
    panel.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
    panel.set_axis_off()
    if narrow:  # the scales hang below the panel, where the usual layout does not leave enough room
        figure.set_layout_engine("none")
        panel.set_position((0, _SCALES_IN / figure.get_figheight(), 1, height * inches / figure.get_figheight()))
    low, high = (price.min(), price.max()) if price.notna().any() else (0.0, 0.0)
    prices = ScalarMappable(Normalize(low, max(high, low + 0.5)), _PRICES)
    loadings = ScalarMappable(Normalize(0, 100), _LOADINGS)
    font_pt = 12 * 72 * inches
    _draw_branches(panel, diagram, branches, loadings, (1.6 if narrow else 1) * font_pt)
    _draw_buses(panel, diagram, price, prices, font_pt, narrow)
    bars = {bar.bus: bar for bar in diagram.bars}
    for bus, names in results.units.groupby("bus").generator:
        _draw_units(panel, bars[bus], list(names), float(output_mw.reindex(names).sum()), font_pt, narrow)
    currency = plain(results.scenario.tariff.currency)
    labels = (
        (f"real-time price at a bus, {currency}/MWh", "loading of a branch, % of its rating")
        if latest
        else (f"mean day-ahead price at a bus, {currency}/MWh", "highest loading of a branch, % of its rating")
    )
    places = [(0.06, 0.16, 0.88), (0.06, 0.8, 0.88)] if narrow else [(0.06, 0.16, 0.38), (0.56, 0.16, 0.38)]
    for scale, label, (start, below_in, length) in zip((prices, loadings), labels, places, strict=True):
        strip = panel.inset_axes((start, -below_in / (height * inches), length, 0.12 / (height * inches)))
        figure.colorbar(
            scale, cax=strip, orientation="horizontal", label=label, extend="max" if scale is loadings else "neither"
        )
        strip.spines[:].set_visible(False)
        strip.tick_params(labelsize=9)
        strip.xaxis.label.set_fontsize(9)
    return figure


def _whole_run(results: Results) -> tuple[pd.Series, pd.DataFrame, pd.Series]:
    def mean(table: str, key: str, column: str) -> pd.Series:
        days = pd.concat(part.groupby(key)[column].agg(["sum", "count"]) for part in results.parts(table))
        totals = days.groupby(level=0).sum()
        return totals["sum"] / totals["count"]

    days = pd.concat(part.groupby("branch", sort=False).loading_percent.max() for part in results.parts("branches"))
    highest = days.groupby(level=0, sort=False).max().to_frame()
    return mean("buses", "bus", "price_day_ahead"), highest, mean("generators", "generator", "p_mw")


def _last_interval(results: Results) -> tuple[pd.Series, pd.DataFrame, pd.Series]:
    def last(table: str) -> pd.DataFrame:
        return results[table][results[table].time == results[table].time.max()]

    output_mw = last("generators").set_index("generator").p_mw
    return last("buses").set_index("bus").price_real_time, last("branches"), output_mw


def _draw_branches(
    panel: Axes, diagram: Diagram, branches: pd.DataFrame, scale: ScalarMappable, font_pt: float
) -> None:
    loading = branches.loading_percent.to_numpy()
    colours = scale.to_rgba(np.ma.masked_invalid(loading))
    widths = font_pt / 9 * (1.1 + np.nan_to_num(loading).clip(max=120) / 50)
    lines = [route.points for route in diagram.routes]
    panel.add_collection(LineCollection(lines, colors=colours, linewidths=widths, joinstyle="round", zorder=1))
    if "p_from_mw" not in branches:
        return
    for route, flow_mw, colour in zip(diagram.routes, branches.p_from_mw, colours, strict=True):
        x, y, heading = route.middle
        if abs(flow_mw) > 0.005:
            turn = -heading - np.copysign(90, flow_mw)
            panel.plot(x, y, marker=(3, 0, turn), color=colour, markersize=font_pt, zorder=2)


def _draw_buses(
    panel: Axes, diagram: Diagram, price: pd.Series, scale: ScalarMappable, font_pt: float, narrow: bool
) -> None:
    """On a narrow figure the bars grow, up to twice their height, to hold a label that can be read."""
    label_pt = max(font_pt, _NARROW_FONT_PT) if narrow else font_pt
    labelled = label_pt <= _MOST_GROWTH * font_pt if narrow else font_pt >= _SMALLEST_FONT_PT
    tall = max(BAR_HEIGHT, 14 * label_pt / font_pt) if labelled else BAR_HEIGHT
    values = np.ma.masked_invalid(price.reindex([bar.bus for bar in diagram.bars]).to_numpy())
    boxes = [Rectangle((bar.x - bar.width / 2, bar.y - tall / 2), bar.width, tall) for bar in diagram.bars]
    panel.add_collection(
        PatchCollection(boxes, facecolors=scale.to_rgba(values), edgecolors=INK, linewidths=font_pt / 14, zorder=3)
    )
    if not labelled:
        return
    for bar, shade in zip(diagram.bars, np.ma.filled(scale.norm(values), 0.0), strict=True):
        colour = "white" if shade > 0.55 else INK
        panel.text(bar.x, bar.y + 1, plain(bar.label), ha="center", va="center", fontsize=label_pt, color=colour)


def _draw_units(panel: Axes, bar: Bar, names: list[str], output_mw: float, font_pt: float, narrow: bool) -> None:
    """All the units of a bus, as one machine."""
    edge, colour = bar.x - bar.width / 2, INK if output_mw > 0 else GREY
    x = edge - 8 - _UNIT_RADIUS
    panel.plot([x, edge], [bar.y, bar.y], color=colour, linewidth=font_pt / 9, zorder=2)
    face = INK if narrow and output_mw > 0 else "white"
    panel.add_patch(Circle((x, bar.y), _UNIT_RADIUS, fc=face, ec=colour, linewidth=font_pt / 8, zorder=3))
    if narrow or font_pt < _SMALLEST_FONT_PT:
        return
    name = names[0][:8] if len(names) == 1 else f"{len(names)} units"
    state = f"{output_mw:.0f} MW" if output_mw > 0 else "off"
    panel.text(x, bar.y, "~", ha="center", va="center", fontsize=1.3 * font_pt, color=colour)
    panel.text(x - 14, bar.y - 2, plain(name), ha="right", fontsize=0.9 * font_pt, color=colour, weight="bold")
    panel.text(x - 14, bar.y + 2, state, ha="right", va="top", fontsize=0.9 * font_pt, color=colour)
