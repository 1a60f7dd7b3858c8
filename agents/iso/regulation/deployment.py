"""Who follows the load within an interval, and supplies the reserve that the AGC deploys."""

from typing import NamedTuple

from gridflock.agents.iso.regulation.agc import DEPLOYED_MW, RAMPED_MW
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel


class Room(NamedTuple):
    """Each pair is in MW from the dispatch: down, and up."""

    units: tuple[float, float]
    units_freely: tuple[float, float]  # leaving their regulation and their governors' room
    ramp_per_s: tuple[float, float]  # of all running units
    stores: tuple[float, float]


@kernel(inline="always")
def _inside(value: float, room: tuple[float, float]) -> float:
    return min(max(value, -room[0]), room[1])


@kernel(_nrt=False)
def deploy(
    room: Room, solar: tuple[float, float], state: Floats, schedule_mw: float, tick_s: float
) -> tuple[float, float, float]:
    """What units, stores and solar each give beyond their dispatch. `solar` is what can be curtailed, and what is.

    Curtailed solar is free, and returns first. Then come the units, within their ramps. Stores take what is left,
    then solar is curtailed, and last the units give up the room that they keep for the frequency.
    """
    everything = room.units[0] + room.stores[0] + solar[0], room.units[1] + room.stores[1] + solar[1]
    wanted_mw = _inside(schedule_mw + state[DEPLOYED_MW], everything)
    state[DEPLOYED_MW] = wanted_mw - schedule_mw  # so that it cannot wind up
    solar_mw = _inside(wanted_mw, (0.0, solar[1]))
    step_mw = state[DEPLOYED_MW] - solar_mw - state[RAMPED_MW]
    ramp_mw = room.ramp_per_s[0] * tick_s, room.ramp_per_s[1] * tick_s
    reached_mw = _inside(schedule_mw + state[RAMPED_MW] + _inside(step_mw, ramp_mw), room.units)
    state[RAMPED_MW] = reached_mw - schedule_mw
    units_mw = _inside(reached_mw, room.units_freely)
    stores_mw = _inside(wanted_mw - solar_mw - units_mw, room.stores)
    solar_mw = _inside(wanted_mw - units_mw - stores_mw, solar)
    left_mw = wanted_mw - units_mw - stores_mw - solar_mw
    return (
        units_mw + _inside(left_mw, (max(units_mw - reached_mw, 0.0), max(reached_mw - units_mw, 0.0))),
        stores_mw,
        solar_mw,
    )
