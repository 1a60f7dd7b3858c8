"""Units within an interval: they follow the schedule and the AGC, within their limits and ramps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import Areas
from gridflock.grids.units import Unit


@dataclass(eq=False, kw_only=True)
class Drive:
    """What one unit connects to the tick loop. The loop updates `regulating_mw`, and fills in what comes after it."""

    unit: Unit
    on: bool
    base_mw: float
    low_mw: float
    high_mw: float
    regulation_mw: float
    regulating_mw: float  # how far the AGC has moved it from its schedule
    mean_mw: float = 0.0
    response_mw: Floats = field(default_factory=lambda: np.zeros(0))
    tripped: bool = False


class Drives(NamedTuple):
    """All units through one interval, for the compiled tick loop."""

    area: Ints
    base_mw: Floats
    low_mw: Floats
    high_mw: Floats
    regulation_mw: Floats
    ramp_up_mw_per_s: Floats
    ramp_down_mw_per_s: Floats
    regulating_mw: Floats
    output_mw: Floats  # in this tick, before the governors' response
    total_mw: Floats  # summed over the ticks
    response_mw: Floats  # by unit and tick


def drives_of(units: Sequence[Drive], ticks: int, area: Ints) -> Drives:
    def column(name: str) -> Floats:
        return np.array([getattr(unit, name) for unit in units], dtype=float)

    return Drives(
        area=area,
        base_mw=np.clip(column("base_mw"), column("low_mw"), column("high_mw")),
        low_mw=column("low_mw"),
        high_mw=column("high_mw"),
        regulation_mw=column("regulation_mw"),
        ramp_up_mw_per_s=np.array([each.unit.ramp_up_mw_per_h / 3600 for each in units]),
        ramp_down_mw_per_s=np.array([each.unit.ramp_down_mw_per_h / 3600 for each in units]),
        regulating_mw=column("regulating_mw"),
        output_mw=np.zeros(len(units)),
        total_mw=np.zeros(len(units)),
        response_mw=np.zeros((len(units), ticks)),
    )


def hand_back(drives: Drives, units: Sequence[Drive], tripped: Bools) -> None:
    for row, unit in enumerate(units):
        unit.regulating_mw, unit.response_mw = float(drives.regulating_mw[row]), drives.response_mw[row]
        unit.mean_mw = max(float(drives.total_mw[row]) / drives.response_mw.shape[1], min(unit.unit.min_mw, 0.0))
        unit.tripped = unit.on and bool(tripped[row])


def trip(drives: Drives, out: Bools) -> None:
    for mw in (drives.base_mw, drives.low_mw, drives.high_mw, drives.regulation_mw):
        mw[out] = 0.0


@kernel(_nrt=False)
def _share_by_room(drives: Drives, position_mw: Floats, amount_mw: float, area: int) -> float:
    """The share of its room, above or below `position_mw`, that each unit gives so that all give `amount_mw`."""
    room_mw = 0.0
    for i in range(len(position_mw)):
        if drives.area[i] == area:
            room_mw += _room_mw(drives, i, position_mw[i], amount_mw)
    return min(amount_mw / room_mw, 1.0) if room_mw != 0 else 0.0


@kernel(inline="always")
def _room_mw(drives: Drives, i: int, position_mw: float, direction: float) -> float:
    return (drives.high_mw[i] if direction > 0 else drives.low_mw[i]) - position_mw


@kernel(_nrt=False)
def follow(drives: Drives, areas: Areas, tick: int, schedule_mw: float, signal: float, tick_s: float) -> None:
    """Move with the schedule's path and, within the ramps, toward the AGC signal.

    The path is shared by the units' room, and by the room that they hold for regulation only after that.
    The output is added to each area's surplus, and what is left below and above it is the governors' room.
    """
    free_mw = all_mw = 0.0
    for i in range(len(drives.base_mw)):
        room_mw = abs(_room_mw(drives, i, drives.base_mw[i], schedule_mw))
        free_mw, all_mw = free_mw + max(room_mw - drives.regulation_mw[i], 0.0), all_mw + room_mw
    of_free = min(abs(schedule_mw) / free_mw, 1.0) if free_mw > 0 else 0.0
    of_held = min(max(abs(schedule_mw) - free_mw, 0.0) / (all_mw - free_mw), 1.0) if all_mw > free_mw else 0.0
    for area in areas:
        area.down_mw = area.up_mw = 0.0
    for i in range(len(drives.base_mw)):
        low_mw, high_mw, area = drives.low_mw[i], drives.high_mw[i], areas[drives.area[i]]
        room_mw = abs(_room_mw(drives, i, drives.base_mw[i], schedule_mw))
        held_mw = min(room_mw, drives.regulation_mw[i])
        planned_mw = drives.base_mw[i] + math.copysign(of_free * (room_mw - held_mw) + of_held * held_mw, schedule_mw)
        step_mw = signal * drives.regulation_mw[i] - drives.regulating_mw[i]
        step_mw = min(max(step_mw, -drives.ramp_down_mw_per_s[i] * tick_s), drives.ramp_up_mw_per_s[i] * tick_s)
        output_mw = min(max(planned_mw + drives.regulating_mw[i] + step_mw, low_mw), high_mw)
        drives.output_mw[i] = output_mw
        drives.regulating_mw[i] = drives.response_mw[i, tick] = output_mw - planned_mw
        area.surplus_mw += output_mw
        area.down_mw += output_mw - low_mw
        area.up_mw += high_mw - output_mw


@kernel(_nrt=False)
def meter(drives: Drives, areas: Areas) -> None:
    """Add the tick's output, with each area's governor response shared in proportion to its units' room."""
    for a in range(len(areas)):
        primary_mw = areas[a].mean_primary_mw
        share = _share_by_room(drives, drives.output_mw, primary_mw, a)
        for i in range(len(drives.base_mw)):
            if drives.area[i] == a:
                drives.total_mw[i] += drives.output_mw[i] + share * _room_mw(drives, i, drives.output_mw[i], primary_mw)
