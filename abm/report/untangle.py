"""Tidies an automatic layout, by moving one bus at a time to a free cell nearby."""

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints

_SWEEPS, _REACH_CELLS = 6, 2.1
_CLEARANCE_CELLS = 0.36
# In cells of line length. A line that passes behind a bus seems to end there, which is worse than a crossing.
_THROUGH_A_BUS, _CROSSING = 8.0, 2.5


def untangle(cells: Floats, taken: Ints, ends: Ints) -> Ints:
    """`taken` gives each bus's row in `cells`, whose unit is one cell. Returns better rows."""
    taken = taken.copy()
    for _ in range(_SWEEPS):
        before = taken.copy()
        for bus in range(len(taken)):
            near = np.linalg.norm(cells - cells[taken[bus]], axis=1) <= _REACH_CELLS
            near[taken] = False
            choices = np.append(taken[bus], np.flatnonzero(near))  # staying wins a tie
            taken[bus] = choices[np.argmin(_clutter(bus, cells[choices], cells[taken], ends).round(6))]
        if (taken == before).all():
            break
    return taken


def _clutter(bus: int, places: Floats, centres: Floats, ends: Ints) -> Floats:
    """For each place that the bus could take. Axes are place, the bus's own line, and another line or bus."""
    own = (ends == bus).any(axis=1)
    neighbours = ends[own].sum(axis=1) - bus
    here, there = places[:, None, None], centres[neighbours][None, :, None]
    starts, stops = centres[ends[~own, 0]], centres[ends[~own, 1]]
    others = np.arange(len(centres))
    bystander = (others != bus) & (others != neighbours[:, None])
    through = (_passes(here, there, centres) & bystander).sum(axis=(1, 2)) + _passes(starts, stops, here).sum(
        axis=(1, 2)
    )
    crossings = (_parts(here, there, starts, stops) & _parts(starts, stops, here, there)).sum(axis=(1, 2))
    return np.linalg.norm(there - here, axis=-1).sum(axis=(1, 2)) + _THROUGH_A_BUS * through + _CROSSING * crossings


def _passes(start: Floats, stop: Floats, point: Floats) -> Bools:
    line, offset = stop - start, point - start
    along = ((offset * line).sum(axis=-1) / np.maximum((line * line).sum(axis=-1), 1e-9)).clip(0, 1)
    return np.linalg.norm(offset - along[..., None] * line, axis=-1) < _CLEARANCE_CELLS


def _parts(start: Floats, stop: Floats, first: Floats, second: Floats) -> Bools:
    """Whether two points lie on opposite sides of a line."""
    line = stop - start

    def side(point: Floats) -> Floats:
        return line[..., 0] * (point - start)[..., 1] - line[..., 1] * (point - start)[..., 0]

    return side(first) * side(second) < 0
