"""AC power flow: lightsim2grid's Newton-Raphson on the network's own admittance matrix."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from lightsim2grid.algorithm import NRSing_KLU

from gridflock.common.arrays import Bools, Complexes, Floats, ratio
from gridflock.grids.network import Network
from gridflock.grids.outages import energised
from gridflock.grids.units import Unit

_TOLERANCE_PU = 1e-10
_MAX_ITERATIONS = 20


@dataclass(frozen=True, eq=False)
class AcSolution:
    """Bus voltages and what follows from them. Angles are measured from the reference bus. Dead buses are at 0."""

    network: Network
    voltage_pu: Complexes
    held: Bools  # the buses whose voltage a machine holds

    @functools.cached_property
    def injection_mva(self) -> Complexes:
        return self.voltage_pu * np.conj(self.network.admittance @ self.voltage_pu) * self.network.base_mva

    @functools.cached_property
    def end_flows_mva(self) -> tuple[Complexes, Complexes]:
        """The power that enters each branch at its `from` end and at its `to` end."""
        b, base = self.network.branches, self.network.base_mva
        v_from, v_to = self.voltage_pu[b.from_bus], self.voltage_pu[b.to_bus]
        return (
            v_from * np.conj(b.y_ff * v_from + b.y_ft * v_to) * base,
            v_to * np.conj(b.y_tf * v_from + b.y_tt * v_to) * base,
        )

    @property
    def branch_loss_mw(self) -> Floats:
        return np.add(*self.end_flows_mva).real

    @property
    def shunt_loss_mw(self) -> Floats:
        return np.abs(self.voltage_pu) ** 2 * self.network.shunt_pu.real * self.network.base_mva

    @property
    def loss_mw(self) -> float:
        return float(self.injection_mva.real.sum())

    @property
    def loading(self) -> Floats:
        """Each branch's larger end current, as a share of its rating."""
        b, vm = self.network.branches, np.abs(self.voltage_pu)
        at_from, at_to = self.end_flows_mva
        return np.maximum(ratio(np.abs(at_from), vm[b.from_bus]), ratio(np.abs(at_to), vm[b.to_bus])) / b.rating_mva


def voltage_setpoints(network: Network, units: Sequence[Unit], on: Bools, available: Bools | bool = True) -> Floats:
    """The voltage held at each bus, NaN where none is."""
    setpoints = np.full(network.size, np.nan)
    for unit, running, sound in zip(units, on, np.broadcast_to(available, len(units)), strict=True):
        if unit.vm_pu is not None and (running or (unit.condenser and sound)):
            setpoints[unit.bus] = unit.vm_pu
    return setpoints


class PowerFlow:
    """Solves the energised part of one network again and again, each time from the last voltages that converged."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._live = np.flatnonzero(energised(network))
        self._admittance = network.admittance[self._live][:, self._live].tocsc()
        self._reference = int(np.argmax(self._live == network.reference_bus))
        self._start: Complexes | None = None
        self._setpoints = b""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}

    @functools.cached_property
    def _solver(self) -> Any:
        return NRSing_KLU()

    def solve(self, injection_mva: Complexes, setpoints_pu: Floats) -> AcSolution | None:
        """Solve with one slack: the reference bus if it holds a voltage, else the first that does.

        With no machine running, the reference bus holds 1 p.u. Returns None if the iteration diverges. That
        leaves nothing behind for the next call.
        """
        if setpoints_pu.tobytes() != self._setpoints:
            self._assign_bus_types(setpoints_pu)
        power_pu = injection_mva[self._live] / self.network.base_mva
        voltage = None if self._start is None else self._newton(self._start, power_pu)
        if voltage is None:
            voltage = self._newton(self._flat, power_pu)
        if voltage is None:
            return None
        reference = voltage[self._reference]
        self._start = voltage * (abs(reference) / reference)
        everywhere = np.zeros(self.network.size, dtype=complex)
        everywhere[self._live] = self._start
        return AcSolution(self.network, everywhere, self._held)

    def solve_shared(
        self,
        injection_for: Callable[[float], Complexes],
        setpoints_pu: Floats,
        loss_guess_mw: float,
        tolerance_mw: float = 1e-7,
    ) -> AcSolution | None:
        """Solve with no slack. `injection_for(loss_mw)` says who supplies a given loss, and must sum to it."""
        for _ in range(_MAX_ITERATIONS):
            solution = self.solve(injection_for(loss_guess_mw), setpoints_pu)
            if solution is None or abs(solution.loss_mw - loss_guess_mw) < tolerance_mw:
                return solution
            loss_guess_mw = solution.loss_mw
        return None

    def _assign_bus_types(self, setpoints_pu: Floats) -> None:
        self._setpoints = setpoints_pu.tobytes()
        wanted_pu = setpoints_pu[self._live]
        if np.isnan(wanted_pu).all():
            wanted_pu[self._reference] = 1.0
        holds = ~np.isnan(wanted_pu)
        held, pq = (np.flatnonzero(which).astype(np.int32) for which in (holds, ~holds))
        slack = self._reference if holds[self._reference] else held[0]
        weights = (np.arange(len(holds)) == slack).astype(float)
        self._bus_types = (np.array([slack], np.int32), weights, held[held != slack], pq)
        self._held = np.zeros(self.network.size, dtype=bool)
        self._held[self._live] = holds
        self._flat = np.where(holds, wanted_pu, 1.0) * self.network.no_load_voltage_pu[self._live]
        if self._start is not None:
            self._start = np.where(holds, wanted_pu * self._start / np.abs(self._start), self._start)

    def _newton(self, start: Complexes, power_pu: Complexes) -> Complexes | None:
        if len(start) == 1:
            return self._flat
        self._solver.reset()  # the pivots of an earlier solve would make a copy's results differ in the last digits
        if self._solver.solve(self._admittance, start, power_pu, *self._bus_types, _MAX_ITERATIONS, _TOLERANCE_PU):
            return np.array(self._solver.get_V())
        return None
