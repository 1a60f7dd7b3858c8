"""A pandapower case in our terms, for setting the two power flows side by side."""

from typing import Any

import numpy as np

from gridflock.common.arrays import Complexes, Floats
from gridflock.grids.formats.conversion import from_pandapower
from gridflock.grids.network import Network


def power_flow_case(net: Any) -> tuple[Network, Complexes, Floats]:
    """The network, the injections and the voltage set points of a case whose buses are numbered from 0."""
    network = from_pandapower(net)
    injection_mva = -(network.load_mw + 1j * network.load_mvar)
    np.add.at(injection_mva, net.gen.bus, net.gen.p_mw)
    setpoints_pu = np.full(network.size, np.nan)
    for machines in (net.gen, net.ext_grid):
        setpoints_pu[machines.bus] = machines.vm_pu
    return network, np.asarray(injection_mva, dtype=complex), setpoints_pu


def solved_voltages(net: Any) -> Complexes:
    """Those of pandapower's last solution, with angles from the reference bus, and 0 at dead buses."""
    angle = np.deg2rad(net.res_bus.va_degree - net.ext_grid.va_degree.iloc[0])
    return np.asarray((net.res_bus.vm_pu * np.exp(1j * angle)).fillna(0), dtype=complex)
