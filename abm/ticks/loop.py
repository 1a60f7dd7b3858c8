"""The compiled loop over an interval's ticks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np

from gridflock.agents.aggregator.split.following import LAST, Following, follow_signal
from gridflock.agents.generator.drives import Drives, follow, meter
from gridflock.agents.iso.regulation.agc import LAST_FAST, Agc, signals
from gridflock.agents.iso.regulation.deployment import Room, deploy
from gridflock.agents.iso.regulation.responders import Responders, respond
from gridflock.agents.iso.regulation.support import Support, share_support
from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import EXPORT_MW, SPEED, Areas, advance
from gridflock.grids.frequency_map import advanced_linearly, linear_map

_LONGEST_STEP_S = 0.1  # of the integration; a shorter time constant shortens it
Fleets = Any  # numba's list of `Following`. A tuple would need the loop compiled anew for each length.


class Paths(NamedTuple):
    """What is given for each tick."""

    demand_mw: Floats  # by area
    schedule_mw: Floats
    solar_mw: Floats  # all that can be curtailed, as it really is
    spilled_mw: float  # by the dispatch
    recorded: Floats  # the signal that is replayed, or nothing
    load_share: Floats  # by area
    tick_s: float


class Trace(NamedTuple):
    speed: Floats  # of the centre of inertia
    slow_signal: Floats
    fast_signal: Floats
    tie_mw: Floats  # from the first area to the second, beyond the schedule
    support_mw: Floats
    shed_mw: Floats
    solar_mw: Floats  # beyond its dispatch


def listed(fleets: Sequence[Following]) -> Fleets:
    """All members need one type, so if any fleet is large or has threads, all are given the types of such a fleet."""
    if any(fleet.threads for fleet in fleets):
        fleets = [fleet._replace(threads=fleet.threads or 1) for fleet in fleets]
    if any(fleet.splitter.large for fleet in fleets):
        fleets = [fleet._replace(splitter=fleet.splitter._replace(large=True)) for fleet in fleets]
    together = _list_of(fleets[0])
    for fleet in fleets[1:]:
        _append(together, fleet)
    return together


@kernel
def _list_of(fleet: Following) -> Fleets:
    fleets = numba.typed.List()
    fleets.append(fleet)
    return fleets


@kernel
def _append(fleets: Fleets, fleet: Following) -> None:
    fleets.append(fleet)


@kernel(_nrt=False)
def _draw(fleet: Following, store: int, support: Support, areas: Areas, tick: int, signal: float, tick_s: float) -> int:
    """Let a fleet follow, and take its power from the areas. Its groups begin at `store`; returns where they end."""
    follow_signal(fleet, tick, signal, tick_s)
    for group in range(len(fleet.base_mw)):
        areas[support.area[store + group]].surplus_mw -= fleet.tally_mw[LAST, group]
    return store + len(fleet.base_mw)


@kernel
def run_ticks(
    first: int,
    last: int,
    paths: Paths,
    areas: Areas,
    state: Floats,
    agc: Agc,
    drives: Drives,
    fleets: Fleets,
    base_mw: Floats,
    support: Support,
    room: Room,
    spare_share: Floats,
    responders: Responders,
    responder_area: Ints,
    trace: Trace,
) -> None:
    """`base_mw` and `support` run through the groups of all fleets, whose own `base_mw` are parts of the first.

    So does `spare_share`: each group's share of the stores' room, down and up. That room includes the responders'
    reserve. Batteries and responders hear a signal one tick after it is sent.
    """
    demand_mw, schedule_mw, solar_mw, spilled_mw, recorded, load_share, tick_s = paths
    linear = linear_map(areas, tick_s, _LONGEST_STEP_S)
    first_fleet = fleets[0]  # taking one from the list counts a reference to each of its arrays, which is slow
    for tick in range(first, last):
        momentum = inertia_mws = 0.0
        for a in range(len(areas)):
            momentum += areas[a].inertia_mws * state[a, SPEED]
            inertia_mws += areas[a].inertia_mws
            areas[a].surplus_mw = -demand_mw[a, tick] - areas[a].mean_store_mw  # last tick's support is repaid
        trace.speed[tick], trace.tie_mw[tick] = momentum / inertia_mws, state[0, EXPORT_MW]
        slow, fast = signals(agc, trace.speed[tick], tick_s)
        fast = recorded[tick] if len(recorded) else fast
        trace.slow_signal[tick], trace.fast_signal[tick] = slow, fast
        fast, agc.state[LAST_FAST] = agc.state[LAST_FAST], fast
        solar_room = max(solar_mw[tick] - spilled_mw, 0.0), spilled_mw
        units_mw, stores_mw, trace.solar_mw[tick] = deploy(room, solar_room, agc.state, schedule_mw[tick], tick_s)
        follow(drives, areas, tick, units_mw, slow, tick_s)
        share_support(support, areas, fast, base_mw)
        for store in range(len(base_mw)):
            base_mw[store] -= stores_mw * spare_share[int(stores_mw > 0), store]
        respond(
            responders, areas, responder_area, tick, fast, stores_mw / room.stores[1] if stores_mw > 0 else 0.0, tick_s
        )
        for a in range(len(areas)):
            areas[a].surplus_mw += trace.solar_mw[tick] * load_share[a]
        store = _draw(first_fleet, np.int64(0), support, areas, tick, fast, tick_s)  # type: ignore[arg-type]
        for number in range(1, len(fleets)):
            store = _draw(fleets[number], store, support, areas, tick, fast, tick_s)
        if not advanced_linearly(areas, state, linear):
            advance(areas, state, tick_s, _LONGEST_STEP_S)
        meter(drives, areas)
        for area in areas:
            trace.support_mw[tick] += area.mean_store_mw
            trace.shed_mw[tick] += max(area.mean_relief_mw, 0.0)
