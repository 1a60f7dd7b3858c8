"""Distribution feeders: pandapower networks, solved from a source whose voltage a tap changer holds."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from gridflock.common.arrays import Floats, Ints, ratio
from gridflock.common.cache import kept_on_disk
from gridflock.grids.cases import load_case
from gridflock.grids.network import Network
from gridflock.grids.powerflow import AcSolution, PowerFlow

FeederName = Literal["case33bw", "low_voltage"]
VOLTAGE_LIMITS_PU = 0.95, 1.05
_NO_RATING_KA = 1e4  # case33bw gives its lines 99,999 kA


@dataclass(frozen=True, eq=False)
class Feeder:
    network: Network
    homes: float  # how many it is built for

    @property
    def load_nodes(self) -> Ints:
        return np.flatnonzero(self.network.load_mw > 0)

    @property
    def kvar_per_kw(self) -> Floats:
        return ratio(self.network.load_mvar, self.network.load_mw)

    @functools.cached_property
    def pu_per_kvar(self) -> Floats:
        """How each node's voltage rises with reactive power injected at each node, near the nominal voltage."""
        network = self.network
        free = np.ix_(*[np.arange(network.size) != network.reference_bus] * 2)
        reactance = np.zeros((network.size, network.size))
        turn = network.no_load_voltage_pu  # a transformer's vector group turns every angle behind it
        reactance[free] = np.linalg.inv((network.admittance.toarray() * np.outer(turn.conj(), turn))[free]).imag
        return reactance / (1000 * network.base_mva)


def pandapower_feeder(name: str) -> Any:
    """Baran and Wu's 12.66 kV feeder, or Kerber's 400 V village network of 57 houses behind 400 kVA."""
    import pandapower.networks  # it takes seconds, and most runs have no feeder

    net = pandapower.networks.case33bw() if name == "case33bw" else pandapower.networks.create_kerber_dorfnetz()
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = VOLTAGE_LIMITS_PU
    for line in net.line.index[net.line.std_type == "NAYY 4x50 SE"]:  # pandapower picks between the two at random
        pandapower.change_std_type(net, line, "NAYY 4x50")
    net.trafo["shift_degree"] = 0.0  # in a radial network it only turns every angle
    for table in (net.line, net.trafo):
        table["max_loading_percent"] = 100.0
    net.line.loc[net.line.max_i_ka > _NO_RATING_KA, "max_loading_percent"] = 0.0
    return net


@functools.cache
@kept_on_disk
def built_in_feeder(name: str) -> Feeder:
    """We take case33bw's 3,715 kW to be the peak of as many homes."""
    from gridflock.grids.formats.conversion import from_pandapower  # it imports pandapower

    net = pandapower_feeder(name)
    return Feeder(from_pandapower(net), 1000 * float(net.load.p_mw.sum()) if name == "case33bw" else len(net.load))


def load_feeder(source: str) -> Feeder:
    """A built-in feeder, or a network file with a home for each kW of its load. Its generators are left out."""
    if source in get_args(FeederName):
        return built_in_feeder(source)
    network = load_case(source).network
    low, high = (np.full(network.size, limit) for limit in VOLTAGE_LIMITS_PU)
    network = dataclasses.replace(network, min_vm_pu=low, max_vm_pu=high)
    return Feeder(network, 1000 * float(network.load_mw.clip(min=0).sum()))


class FeederFlow:
    def __init__(self, feeder: Feeder, source_vm_pu: float) -> None:
        self._flow = PowerFlow(feeder.network)
        self._setpoints = np.full(feeder.network.size, np.nan)
        self._setpoints[feeder.network.reference_bus] = source_vm_pu

    def solve(self, demand_kw: Floats, demand_kvar: Floats) -> AcSolution | None:
        """For a net demand at each node. None if the feeder cannot carry it."""
        return self._flow.solve(np.asarray(-(demand_kw + 1j * demand_kvar) / 1000, dtype=complex), self._setpoints)
