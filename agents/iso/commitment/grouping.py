"""Takes units that are alike as one row, which counts how many of them run.

A search cannot tell like units apart, and would try each choice once for every way of naming them. Counts can always
be shared out again within the minimum times if ramps never bind (Knueven, Ostrowski and Watson 2018).
"""

import dataclasses

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.units import Unit


def group_units(auction: Auction) -> tuple[Auction, Ints]:
    """The auction with a row for each group, and the group of each unit."""
    a, shape = auction, (len(auction.units), auction.periods)
    available, committed = np.broadcast_to(a.available, shape), np.broadcast_to(a.committed, shape)
    apart = a.standing is not None or a.rules.contingency != "none"
    groups: dict[object, int] = {}
    group_of = np.zeros(len(a.units), dtype=np.int64)
    for row, unit in enumerate(a.units):
        alone = (
            apart or not _interchangeable(unit, float(a.hours[0])) or not available[row].all() or committed[row].any()
        )
        key = row if alone else tuple(value for name, value in vars(unit).items() if name not in ("name", "vm_pu"))
        group_of[row] = groups.setdefault(key, len(groups))
    if len(groups) == len(a.units):
        return a, group_of
    first = np.unique(group_of, return_index=True)[1]
    grouped = dataclasses.replace(
        a,
        units=tuple(a.units[row] for row in first),
        states=tuple(a.states[row] for row in first),
        members=tuple(tuple(a.states[row] for row in np.flatnonzero(group_of == group)) for group in range(len(first))),
        available=available[first],
        committed=committed[first],
    )
    return grouped, group_of


def shared_out(counts: Floats, auction: Auction, group_of: Ints) -> Bools:
    """Which units run. In each group, the one that has been off longest starts, and the one on longest stops."""
    counts = counts.round().astype(int)
    on = counts[group_of] > 0
    for group in np.flatnonzero(np.bincount(group_of) > 1):
        rows = np.flatnonzero(group_of == group)
        running, hours = (
            np.array([auction.states[row].on for row in rows]),
            np.array([1.0 * auction.states[row].hours for row in rows]),
        )
        for period, change in enumerate(np.diff(counts[group], prepend=running.sum())):
            able = np.flatnonzero(running == (change < 0))
            switched = able[np.argsort(-hours[able], kind="stable")[: abs(change)]]
            running[switched], hours[switched] = change > 0, 0.0
            on[rows, period], hours = running, hours + auction.hours[period]
    return on


def _interchangeable(unit: Unit, dt_h: float) -> bool:
    ramp_mw = min(unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h) * dt_h
    free = (
        ramp_mw >= unit.max_mw - unit.min_mw and min(unit.start_limit_mw(dt_h), unit.stop_limit_mw(dt_h)) >= unit.max_mw
    )
    return free and len(unit.start_costs) <= 1
