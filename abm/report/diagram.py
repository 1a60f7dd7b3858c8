"""The geometry of a run's one-line diagram. The report, the replay and the live view all draw from it.

A bus is a level bar. Branches leave from its top and bottom, which keeps its left end free for units and its right
end for batteries. The y axis points down.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.report.placement import Placement, Point, place_buses
from gridflock.abm.results.folder import Results

BAR_HEIGHT = 18.0
_STUB, _LEVEL_STUB, _TAP_GAP, _LEVEL_WITHIN = 21.0, 17.0, 11.0, 30.0
_UP, _DOWN = -1, 1
_MARGIN_BEFORE, _MARGIN_AFTER = (112.0, 30.0), (40.0, 34.0)
_MOST_LETTERS = 7


@dataclass(frozen=True)
class Bar:
    bus: int  # pandapower's index, as in the tables
    name: str  # the case's own number or name, as in the branches' names
    label: str  # the name, cut to fit
    x: float
    y: float
    width: float


@dataclass(frozen=True)
class Route:
    """From the branch's `from_bus` to its `to_bus`."""

    name: str
    points: list[Point]

    @property
    def middle(self) -> tuple[float, float, float]:
        """The middle of the longest stretch between the stubs, and its heading in degrees."""
        (x0, y0), (x1, y1) = max(itertools.pairwise(self.points[1:-1]), key=lambda ends: math.dist(*ends))
        return (x0 + x1) / 2, (y0 + y1) / 2, math.degrees(math.atan2(y1 - y0, x1 - x0))


@dataclass(frozen=True)
class Diagram:
    bars: list[Bar]  # by rising index
    routes: list[Route]  # in the order of each interval's rows in `branches`

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        points = np.array([(bar.x + side * bar.width / 2, bar.y) for bar in self.bars for side in (-1, 1)])
        low, high = points.min(axis=0) - _MARGIN_BEFORE, points.max(axis=0) + _MARGIN_AFTER
        return (*low.tolist(), *(high - low).tolist())


def diagram_of(results: Results) -> Diagram:
    branches = next(results.parts("branches"))
    return lay_out(results.bus_names.set_index("bus")["name"], branches[branches.time == branches.time.min()])


def lay_out(names: pd.Series, branches: pd.DataFrame) -> Diagram:
    """`names` is indexed by bus, and `branches` has the columns `branch`, `from_bus` and `to_bus`."""
    names = names.sort_index()
    starts, stops = (names.index.get_indexer(branches[end]).tolist() for end in ("from_bus", "to_bus"))
    ends = tuple(zip(starts, stops, strict=True))
    placement = place_buses(len(names), ends)
    courses = [_course(placement, *pair) for pair in ends]
    crowd = Counter((end.bus, end.side) for course in courses for end in course)
    bars = []
    for row, (bus, name) in enumerate(names.items()):
        label = name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…"
        width = max(44.0, 8.5 * len(label) + 10, min(_TAP_GAP * (max(crowd[row, _UP], crowd[row, _DOWN]) + 1), 70))
        bars.append(Bar(int(bus), name, label, *placement.centres[row], width))
    _tap(bars, courses)
    routes, parallel = [], Counter[frozenset[int]]()
    for name, pair, course in zip(branches.branch, map(frozenset, ends), courses, strict=True):
        routes.append(Route(name, _points(bars, *course, parallel[pair])))
        parallel[pair] += 1
    return Diagram(bars, routes)


@dataclass
class _End:
    bus: int
    side: int
    bends: list[Point]  # in order from this end
    toward: Point
    x: float = 0.0


def _course(placement: Placement, start: int, stop: int) -> tuple[_End, _End]:
    pair = frozenset((start, stop))
    bends = placement.bends.get(pair, [])[:: 1 if start < stop else -1]

    def end(bus: int, other: int, path: list[Point]) -> _End:
        toward = path[0] if path else placement.centres[other]
        drop = toward[1] - placement.centres[bus][1]
        level = not path and abs(drop) < _LEVEL_WITHIN
        down = pair in placement.below if level else drop > 0
        return _End(bus, _DOWN if down else _UP, path, toward, toward[0])

    return end(start, stop, bends), end(stop, start, bends[::-1])


def _tap(bars: list[Bar], courses: list[tuple[_End, _End]]) -> None:
    """Choose where each branch meets its bars: in an order that avoids crossings, and upright where it can be."""
    sides = defaultdict(list)
    for start, stop in courses:
        start.x = stop.x = (bars[start.bus].x + bars[stop.bus].x) / 2
        for end, other in ((start, stop), (stop, start)):
            sides[end.bus, end.side].append((end, other))
    for _ in range(2):
        for (bus, side), taps in sides.items():
            bar = bars[bus]
            taps.sort(key=lambda tap: math.atan2(tap[0].toward[0] - bar.x, side * (tap[0].toward[1] - bar.y)))
            reach = bar.width / 2 - _TAP_GAP
            gap = min(_TAP_GAP, 2 * reach / max(len(taps) - 1, 1))
            left = bar.x - reach
            for place, (end, other) in enumerate(taps):
                right = bar.x + reach - gap * (len(taps) - 1 - place)
                end.x = min(max(end.toward[0] if end.bends else other.x, left), right)
                left = end.x + gap


def _points(bars: list[Bar], start: _End, stop: _End, earlier_twins: int) -> list[Point]:
    first, last = bars[start.bus], bars[stop.bus]
    stub = _LEVEL_STUB + 5 * earlier_twins if start.side == stop.side else _STUB
    return [
        (start.x, first.y),
        (start.x, first.y + start.side * stub),
        *start.bends,
        (stop.x, last.y + stop.side * stub),
        (stop.x, last.y),
    ]
