"""A network as it stands after trips, with the models of it that never change."""

import functools

import numpy as np

from gridflock.common.arrays import Bools
from gridflock.grids.linearisation import JacobianPattern, Linearisation
from gridflock.grids.network import Network
from gridflock.grids.outages import without_branches
from gridflock.grids.powerflow import AcSolution, PowerFlow
from gridflock.grids.sensitivities import DcModel


class Topology:
    def __init__(self, network: Network, out: Bools | None = None) -> None:
        self.out: Bools = np.zeros(len(network.branches), dtype=bool) if out is None else out
        self.network = without_branches(network, self.out) if self.out.any() else network
        self.dc = DcModel(self.network)
        self.live = self.dc.live
        self.power_flow = PowerFlow(self.network)  # to be copied by `starting_at`

    def linearised(self, ac: AcSolution) -> Linearisation:
        return Linearisation(self._pattern, ac)

    @functools.cached_property
    def _pattern(self) -> JacobianPattern:
        return JacobianPattern(self.network, self.dc.load_weights)
