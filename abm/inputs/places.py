"""A scenario's `[[interfaces]]` and `[[zone_reserves]]`."""

import numpy as np

from gridflock.abm.inputs.hourly import HourlyReader
from gridflock.abm.inputs.plants import BEFORE_H
from gridflock.agents.base.timeline import Hourly
from gridflock.agents.iso.clearing.tables import Interfaces, ZoneReserve, ZoneReserves
from gridflock.agents.iso.requirements import Varying
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.network import Network
from gridflock.grids.places import Interface, interface_of, zones_of


def interfaces_of(network: Network, own: list[tuple[Interface, Floats]], reader: HourlyReader) -> Varying[Interfaces]:
    """`own` has the network's branches whose limits vary, each with that limit."""
    found = [(interface, -most_mw, most_mw) for interface, most_mw in own]
    for index, entry in enumerate(reader.scenario.interfaces):
        key = f"interfaces[{index}]"
        if any(entry.name == each.name for each, *_ in found):
            raise InputError(f"{key}.name: another interface is named '{entry.name}'. Give each its own name.")
        least_mw, most_mw = (
            reader.power(f"{key}.{name}", none if (given := getattr(entry, name)) is None else given).values
            for name, none in (("min_mw", -np.inf), ("max_mw", np.inf))
        )
        for hour in np.flatnonzero(least_mw > most_mw)[-1:]:
            said = f"{reader.where(entry.max_mw or 0.0, hour)} {most_mw[hour]:g} MW"
            raise InputError(f"{key}.max_mw: {said}, which is below the min_mw of {least_mw[hour]:g}. Correct either.")
        found.append((interface_of(network, entry.name, entry.branches, f"{key}.branches"), least_mw, most_mw))
    limits = {name: [each[at] for each in found] for at, name in enumerate(("min_mw", "max_mw"), 1) if found}
    return Varying(
        Interfaces(each[0] for each in found), {name: Hourly(np.array(mw), BEFORE_H) for name, mw in limits.items()}
    )


def zone_reserves_of(network: Network, reader: HourlyReader) -> Varying[ZoneReserves]:
    entries, buses = reader.scenario.zone_reserves, reader.scenario.grid.zones
    if not entries:
        return Varying(ZoneReserves())
    if buses is None:
        raise InputError("zone_reserves: there are no zones. List each one's buses in grid.zones.")
    zones, found, wanted_mw = zones_of(network, buses, "grid.zones"), [], []
    for index, entry in enumerate(entries):
        key = f"zone_reserves[{index}]"
        for name in (name for name in entry.zones if name not in zones.names):
            raise InputError(f"{key}.zones: grid.zones has no zone '{name}'. {suggestion(name, zones.names)}")
        wanted_mw.append(reader.power(f"{key}.reserve_mw", entry.reserve_mw, least_mw=0.0).values)
        found.append(ZoneReserve(np.isin(zones.of_bus, list(map(zones.names.index, entry.zones))).astype(float)))
    return Varying(ZoneReserves(found), {"reserve_mw": Hourly(np.array(wanted_mw), BEFORE_H)})
