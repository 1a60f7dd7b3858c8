"""Where the buses of a network stand: as in the customary diagram if it has one, and otherwise by its graph."""

import functools
import itertools
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gridflock.abm.report.untangle import untangle
from gridflock.common.arrays import Floats

Point = tuple[float, float]
Pair = frozenset[int]

_CELL = np.array([190.0, 72.0])  # room for a bus, with a unit to its left and batteries to its right
_CELLS_PER_BUS, _ROWS_PER_COLUMN = 2.0, 1.55
_MOST_TO_TIDY = 400  # the time of the better methods grows with the square of the buses


@dataclass(frozen=True)
class Placement:
    """Buses are positions 0…n−1. The y axis points down."""

    centres: list[Point]
    bends: Mapping[Pair, list[Point]] = field(default_factory=dict)  # from the lower bus to the higher
    below: frozenset[Pair] = frozenset()


@functools.lru_cache(maxsize=4)
def place_buses(count: int, ends: tuple[tuple[int, int], ...]) -> Placement:
    arrangements = tomllib.loads((resources.files("gridflock.abm.report") / "arrangements.toml").read_text("utf-8"))
    for case in arrangements.values():
        if len(case["buses"]) == count and set(map(_pair, case["branches"].split())) == set(map(frozenset, ends)):
            return Placement(
                [tuple(case["buses"][str(bus + 1)]) for bus in range(count)],
                {_pair(name): list(map(tuple, points)) for name, points in case.get("bends", {}).items()},
                frozenset(map(_pair, case["below"])),
            )
    return Placement([(x, y) for x, y in _on_cells(_spread(count, ends), ends).tolist()])


def _pair(name: str) -> Pair:
    return frozenset(int(number) - 1 for number in name.split("-"))


def _spread(count: int, ends: tuple[tuple[int, int], ...]) -> Floats:
    """Points in the unit square, with neighbours close together and the longest extent lying level."""
    if count < 3:
        return np.linspace(0, 1, count)[:, None].repeat(2, axis=1)
    graph = nx.empty_graph(count)
    graph.add_edges_from(ends)
    graph.add_edges_from(itertools.pairwise([min(part) for part in nx.connected_components(graph)]))
    layout = nx.kamada_kawai_layout if count <= _MOST_TO_TIDY else nx.spectral_layout
    points = np.array(list(layout(graph).values()))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points.argsort(axis=0, kind="stable").argsort(axis=0) / (count - 1)  # ranks thin out the crowds


def _on_cells(points: Floats, ends: tuple[tuple[int, int], ...]) -> Floats:
    """Give each point a cell of its own in a brick pattern, moving all of them as little as possible."""
    rows = math.ceil(math.sqrt(_CELLS_PER_BUS * len(points) * _ROWS_PER_COLUMN))
    columns = math.ceil(_CELLS_PER_BUS * len(points) / rows)
    cells = np.array([(column + row % 2 / 2, row) for row in range(rows) for column in range(columns)])
    taken = linear_sum_assignment(cdist(points * cells.max(axis=0), cells, "sqeuclidean"))[1]
    if len(points) <= _MOST_TO_TIDY:
        taken = untangle(cells, taken, np.array(ends, dtype=np.int64).reshape(-1, 2))
    return _CELL * cells[taken]
