"""Frequency support from the aggregator's fleet: how much room it has, and who delivers what was given.

Droop, synthetic inertia and damping act within a tick, in the frequency model, up to the room that the fleet's
offer leaves beside its base point and regulation. The energy of each tick is then drawn from the batteries in
the next, through the fleet's own split. Whatever they fail to deliver comes back as an imbalance.
"""

from typing import NamedTuple

from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import Areas


class Support(NamedTuple):
    """By store. Power is positive when charging."""

    area: Ints
    base_mw: Floats
    regulation_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats


@kernel(inline="always")
def _room_mw(support: Support, store: int, signal: float, injecting: bool) -> float:
    if support.charge_mw[store] == 0 and support.discharge_mw[store] == 0:  # it gives no support
        return 0.0
    asked_mw = support.base_mw[store] - signal * support.regulation_mw[store]
    return max(support.discharge_mw[store] + asked_mw if injecting else support.charge_mw[store] - asked_mw, 0.0)


@kernel(_nrt=False)
def share_support(support: Support, areas: Areas, signal: float, base_mw: Floats) -> None:
    """Set each area's room for this tick, and shift `base_mw` by last tick's support, in proportion to room."""
    for area in areas:
        area.store_up_mw = area.store_down_mw = 0.0
    for store in range(len(base_mw)):
        areas[support.area[store]].store_up_mw += _room_mw(support, store, signal, True)
        areas[support.area[store]].store_down_mw += _room_mw(support, store, signal, False)
    for store in range(len(base_mw)):
        area = areas[support.area[store]]
        injecting = area.mean_store_mw > 0
        room_mw = area.store_up_mw if injecting else area.store_down_mw
        share = _room_mw(support, store, signal, injecting) / room_mw if room_mw > 0 else 0.0
        base_mw[store] = support.base_mw[store] - share * min(max(area.mean_store_mw, -room_mw), room_mw)
