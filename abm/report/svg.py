"""A figure as SVG with real text, to stand inside a page."""

import io
import re

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

_RASTER_DPI = 150  # of colour scales, which stay pictures
_PREAMBLE = re.compile(r"\A.*?<svg [^>]*?(viewBox=\"[^\"]*\")[^>]*>", re.DOTALL)
# A style sheet in an inline picture would rule the whole page, and the names of groups repeat from figure to figure.
_NOT_FOR_A_PAGE = re.compile(r"<style.*?</style>|(?<=<g) id=\"[^\"]*\"", re.DOTALL)
_PATH = re.compile(r'(?<=<path d=")[^"]*')


def inline_svg(figure: Figure, name: str) -> str:
    """`name` must differ between the figures of a page, as it keeps their clipping paths and markers apart."""
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.set_dpi(_RASTER_DPI)
        # `savefig` would draw the figure twice.
        FigureCanvasSVG(figure).print_svg(buffer, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = _NOT_FOR_A_PAGE.sub("", _PREAMBLE.sub(r"<svg \1>", buffer.getvalue()))
    return _PATH.sub(lambda path: " ".join(re.sub(r"(?<=\.\d\d)\d+", "", path[0]).split()), text)
