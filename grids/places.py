"""Places in a network: a bus that a user names, zones, interfaces, and two areas that swing against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigsh

from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, listed, suggestion
from gridflock.grids.network import Network

_MOST_DENSE = 300


def bus_position(network: Network, bus_id: int | str, key: str) -> int:
    """Where the bus of this index or name is in the arrays. `key` is the setting that named it."""
    if isinstance(bus_id, str):
        if bus_id not in network.bus_names:
            raise InputError(f"{key}: the network has no bus named '{bus_id}'. {suggestion(bus_id, network.bus_names)}")
        return network.bus_names.index(bus_id)
    if bus_id not in network.bus_ids:
        raise InputError(
            f"{key}: the network has no bus {bus_id}."
            f" Its buses run from {network.bus_ids.min()} to {network.bus_ids.max()}."
        )
    return int(np.flatnonzero(network.bus_ids == bus_id)[0])


class Zones(NamedTuple):
    names: tuple[str, ...]
    of_bus: Ints


def zones_of(network: Network, buses: Mapping[str, Sequence[int | str]], key: str) -> Zones:
    """`buses` has the indices or the names of each zone's. Every bus is in one zone."""
    names, of_bus = tuple(buses), np.full(network.size, -1)
    for zone, name in enumerate(names):
        if not buses[name]:
            raise InputError(f"{key}.{name}: the zone has no bus. List its buses, or leave it out.")
        for bus_id in buses[name]:
            bus = bus_position(network, bus_id, f"{key}.{name}")
            if of_bus[bus] not in (-1, zone):
                raise InputError(f"{key}: bus {bus_id} is in both '{names[of_bus[bus]]}' and '{name}'. Choose one.")
            of_bus[bus] = zone
    if (of_bus < 0).any():
        by_name = any(isinstance(bus, str) for each in buses.values() for bus in each)
        left_out = listed(np.array(network.bus_names if by_name else network.bus_ids, dtype=str)[of_bus < 0].tolist())
        raise InputError(f"{key}: every bus must be in a zone. Add these to one: {left_out}.")
    return Zones(names, of_bus)


@dataclass(frozen=True)
class Interface:
    """A sum of flows, each with its sign."""

    name: str
    branches: Floats
    dc_lines: Floats
    min_mw: float = -np.inf
    max_mw: float = np.inf


def interface_of(network: Network, name: str, members: Sequence[str], key: str) -> Interface:
    """A member with a minus before its name counts against its direction."""
    own = len(network.branches) - len(network.ties)
    names = [*network.branches.names[:own], *(line.name for line in network.dc_lines)]
    signs = np.zeros(len(names))
    for member in members:
        sign, plain = (-1.0, member[1:]) if member.startswith("-") and member not in names else (1.0, member)
        if plain not in names and (turned := "-".join(reversed(plain.split("-")))) in names:
            sign, plain = -sign, turned
        if plain not in names:
            raise InputError(f"{key}: the network has no branch '{plain}'. {suggestion(plain, names)}")
        if names.count(plain) > 1:
            raise InputError(f"{key}: several branches are named '{plain}'. Give each its own name in the network.")
        if signs[names.index(plain)]:
            raise InputError(f"{key}: '{plain}' is listed twice. List it once.")
        signs[names.index(plain)] = sign
    return Interface(name, np.append(signs[:own], signs[own:][list(network.ties)]), signs[own:])


def two_areas(network: Network, second: Sequence[int], key: str) -> Ints:
    """The area of each bus, 0 or 1. With no `second` area named, the network is cut where it is weakest.

    That cut is the sign of the Fiedler vector of the susceptance matrix. The reference bus is then in area 0.
    """
    area = np.zeros(network.size, dtype=np.int64)
    if second:
        area[[bus_position(network, bus_id, key) for bus_id in second]] = 1
    elif network.size > 1:
        b = network.branches
        links = sparse.coo_matrix((np.abs(b.susceptance_pu), (b.from_bus, b.to_bus)), (network.size,) * 2)
        laplacian = csgraph.laplacian((links + links.T).tocsr())
        if network.size <= _MOST_DENSE:
            vectors = np.linalg.eigh(laplacian.toarray())[1]
        else:
            values, vectors = eigsh(laplacian.tocsc(), 2, sigma=-1e-6, v0=np.cos(np.arange(network.size)))
            vectors = vectors[:, np.argsort(values)]
        side = vectors[:, 1] > 0
        area[side != side[network.reference_bus]] = 1
    if area.min() == area.max():
        raise InputError(f"{key}: each of the two areas needs at least one bus.")
    return area
