"""The DC power flow: every voltage is 1 p.u., nothing is lost, and there is no reactive power."""

import functools
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Complexes, Floats
from gridflock.grids.powerflow import AcSolution, Controlled, Machines
from gridflock.grids.sensitivities import DcModel


@dataclass(frozen=True, eq=False)
class DcSolution(AcSolution):
    injection_mw: Floats
    flow_mw: Floats

    @functools.cached_property
    def injection_mva(self) -> Complexes:
        return self.injection_mw.astype(complex)

    @functools.cached_property
    def end_flows_mva(self) -> tuple[Complexes, Complexes]:
        return self.flow_mw.astype(complex), -self.flow_mw.astype(complex)

    @property
    def shunt_loss_mw(self) -> Floats:
        return np.zeros(self.network.size)

    @functools.cached_property
    def loss_mw(self) -> float:
        return 0.0

    @functools.cached_property
    def current_mva(self) -> Floats:
        return np.abs(self.flow_mw)


def dc_flow(grid: DcModel, injection_mw: Floats) -> Controlled:
    voltage_pu, flow_mw = np.exp(1j * grid.angles_rad(injection_mw)) * grid.live, grid.flows_mw(injection_mw[:, None])
    solution = DcSolution(grid.network, voltage_pu, grid.live, injection_mw, flow_mw[:, 0])
    return Controlled(solution, Machines.of((), np.zeros(0, dtype=bool)), np.zeros(0))
