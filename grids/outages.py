"""A network with branches out of service, and which of its buses are still supplied."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from gridflock.common.arrays import Bools, sum_by
from gridflock.grids.network import Network

_CARRYING = ("y_ff", "y_ft", "y_tf", "y_tt", "r_pu", "susceptance_pu")


def energised(network: Network) -> Bools:
    """The buses of the connected part with the most load. Protection shuts down any other part."""
    b, closed = network.branches, network.branches.y_ft != 0
    links = sparse.coo_matrix((np.ones(closed.sum()), (b.from_bus[closed], b.to_bus[closed])), (network.size,) * 2)
    count, part = connected_components(links, directed=False)
    return np.asarray(part == np.argmax(sum_by(part, network.load_mw.clip(min=0) + 1e-9, count)))


def without_branches(network: Network, out: Bools) -> Network:
    """The same buses and branches, but nothing flows in those that are `out`, nor in what they cut off."""
    live = energised(_opened(network, out))
    opened = _opened(network, out | ~live[network.branches.from_bus])
    return dataclasses.replace(opened, shunt_pu=network.shunt_pu * live, load_mw=network.load_mw * live)


def _opened(network: Network, out: Bools) -> Network:
    zeroed: dict[str, Any] = {name: getattr(network.branches, name) * ~out for name in _CARRYING}
    return dataclasses.replace(network, branches=dataclasses.replace(network.branches, **zeroed))
