"""AC power flow: lightsim2grid's Newton-Raphson on the network's own admittance matrix."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from lightsim2grid.algorithm import NRSing_KLU

from gridflock.common.arrays import Bools, Complexes, Floats, Ints
from gridflock.grids.network import Network
from gridflock.grids.outages import energised
from gridflock.grids.units import Unit

_TOLERANCE_PU = 1e-10
_MAX_ITERATIONS = 20
_SUSPECT_PU = 0.8  # from a far start, Newton can find one of the low-voltage solutions, at which no network runs
_MOST_SWITCHINGS = 12
_SLACK_MVAR = 1e-3


@dataclass(frozen=True, eq=False)
class AcSolution:
    """Bus voltages and what follows from them. Angles are measured from the reference bus. Dead buses are at 0."""

    network: Network
    voltage_pu: Complexes
    held: Bools  # the buses whose voltage a machine holds

    @functools.cached_property
    def vm_pu(self) -> Floats:
        return np.abs(self.voltage_pu)

    @functools.cached_property
    def injection_mva(self) -> Complexes:
        return self.voltage_pu * np.conj(self.network.currents_pu(self.voltage_pu)) * self.network.base_mva

    @functools.cached_property
    def end_flows_mva(self) -> tuple[Complexes, Complexes]:
        """The power that enters each branch at its `from` end and at its `to` end."""
        b, (at_from, at_to) = self.network.branches, self._end_currents_mva
        return self.voltage_pu[b.from_bus] * np.conj(at_from), self.voltage_pu[b.to_bus] * np.conj(at_to)

    @functools.cached_property
    def _end_currents_mva(self) -> tuple[Complexes, Complexes]:
        b, v = self.network.branches, self.voltage_pu * self.network.base_mva
        v_from, v_to = v[b.from_bus], v[b.to_bus]
        return b.y_ff * v_from + b.y_ft * v_to, b.y_tf * v_from + b.y_tt * v_to

    @property
    def branch_loss_mw(self) -> Floats:
        return np.add(*self.end_flows_mva).real

    @property
    def shunt_loss_mw(self) -> Floats:
        return self.vm_pu**2 * self.network.shunt_pu.real * self.network.base_mva

    @functools.cached_property
    def loss_mw(self) -> float:
        return float(self.injection_mva.real.sum())

    @functools.cached_property
    def current_mva(self) -> Floats:
        """Each branch's larger end current, as the MVA that it would carry at 1 p.u.

        Where the ratings are in MW, only the active power counts.
        """
        if self.network.branches.rated_in_mw:
            return np.maximum(*(np.abs(flow.real) for flow in self.end_flows_mva))
        return np.maximum(*map(np.abs, self._end_currents_mva))

    @property
    def loading(self) -> Floats:
        return self.current_mva / self.network.branches.rating_mva


@dataclass(frozen=True, eq=False)
class Machines:
    """The buses at which machines control the voltage: the set point of each, and its machines' limits together."""

    bus: Ints
    setpoint_pu: Floats
    min_mvar: Floats
    max_mvar: Floats

    @classmethod
    def of(cls, units: Sequence[Unit], on: Bools, available: Bools | bool = True) -> "Machines":
        """At the units' own set points. A unit that is off counts only if it runs as a condenser."""
        sound = [available] * len(units) if isinstance(available, bool) else available.tolist()
        return _machines(
            *[
                (unit.bus, unit.vm_pu, unit.min_q_mvar, unit.max_q_mvar)
                for unit, running, able in zip(units, on.tolist(), sound, strict=True)
                if unit.vm_pu is not None and not math.isnan(unit.vm_pu) and (running or (unit.condenser and able))
            ]
        )

    def within(self, live: Bools) -> "Machines":
        kept = live[self.bus]
        return self if kept.all() else Machines(*(values[kept] for values in vars(self).values()))

    def at(self, setpoint_pu: Floats) -> "Machines":
        return Machines(self.bus, setpoint_pu, self.min_mvar, self.max_mvar)


@functools.lru_cache(maxsize=64)
def _machines(*each: tuple[int, float, float, float]) -> Machines:
    found: dict[int, list[float]] = {}
    for bus, setpoint_pu, min_mvar, max_mvar in each:
        _, low, high = found.get(bus, (0.0, 0.0, 0.0))
        found[bus] = [setpoint_pu, low + min_mvar, high + max_mvar]
    buses = sorted(found)
    return Machines(np.array(buses, dtype=np.int64), *np.array([found[bus] for bus in buses]).reshape(-1, 3).T)


@dataclass(frozen=True, eq=False)
class Controlled:
    """An AC solution, with the machines that shaped it and the reactive power that each of their buses supplies."""

    ac: AcSolution
    machines: Machines
    mvar: Floats

    @functools.cached_property
    def beyond_limits(self) -> Bools:
        return np.asarray(
            np.maximum(self.machines.min_mvar - self.mvar, self.mvar - self.machines.max_mvar) > _SLACK_MVAR
        )


class PowerFlow:
    """Solves the energised part of one network again and again, each time from the last voltages that converged."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._live = np.flatnonzero(energised(network))
        self._admittance = network.admittance[self._live][:, self._live].tocsc()
        self._reference = int(np.argmax(self._live == network.reference_bus))
        # Across a branch of almost no impedance, rounding alone leaves a larger mismatch than the usual tolerance.
        self._tolerance_pu = max(_TOLERANCE_PU, 20 * np.finfo(float).eps * float(abs(self._admittance).max()))
        self.start: Complexes | None = None
        self._setpoints = self._holding = b""

    def starting_at(self, voltage_pu: Complexes | None) -> "PowerFlow":
        """A copy that begins at the `start` of another, and leaves this one as it is."""
        twin = object.__new__(PowerFlow)
        vars(twin).update(vars(self), start=voltage_pu, _setpoints=b"", _solver=self._solver)
        return twin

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
            self._take(setpoints_pu)
        power_pu = injection_mva[self._live] / self.network.base_mva
        voltage = None if self.start is None else self._newton(self.start, power_pu)
        if voltage is None or np.abs(voltage).min() < _SUSPECT_PU:
            voltage = voltage if (flat := self._newton(self._flat(), power_pu)) is None else flat
        if voltage is None:
            return None
        reference = voltage[self._reference]
        self.start = voltage * (abs(reference) / reference)
        everywhere = np.zeros(self.network.size, dtype=complex)
        everywhere[self._live] = self.start
        return AcSolution(self.network, everywhere, self._held)

    def solve_shared(
        self,
        injection_for: Callable[[float], Complexes],
        setpoints_pu: Floats,
        loss_guess_mw: float,
        tolerance_mw: float = 1e-7,
    ) -> AcSolution | None:
        """Solve with no slack. `injection_for(loss_mw)` says who supplies a given loss, and must sum to it."""
        tolerance_mw, before = max(tolerance_mw, self._tolerance_pu * self.network.base_mva), None
        for _ in range(_MAX_ITERATIONS):
            solution = self.solve(injection_for(loss_guess_mw), setpoints_pu)
            if solution is None or abs(error_mw := solution.loss_mw - loss_guess_mw) < tolerance_mw:
                return solution
            slope = 1.0 if before is None else (before[1] - error_mw) / (loss_guess_mw - before[0])
            before = loss_guess_mw, error_mw
            loss_guess_mw += error_mw / min(max(slope, 0.3), 3.0)
        return None

    def solve_within_limits(
        self,
        injection_for: Callable[[float], Complexes],
        machines: Machines,
        loss_guess_mw: float,
        tolerance_mw: float = 1e-7,
    ) -> Controlled | None:
        """As `solve_shared`, but machines at a reactive limit stay there, and their bus's voltage goes free.

        Some bus must hold its voltage, so the last one does so whatever that takes. If the network collapses under
        the limits, the last solution that was found is returned. In both cases some machines are `beyond_limits`.
        """
        m, found = machines, None
        side = np.zeros(len(m.bus))  # +1 at the upper limit, −1 at the lower
        for turn in range(_MOST_SWITCHINGS):
            setpoints, supplied = np.full(self.network.size, np.nan), injection_for
            setpoints[m.bus] = m.setpoint_pu
            if turn:
                setpoints[m.bus[side != 0]], limited_mva = np.nan, np.zeros(self.network.size, dtype=complex)
                limited_mva.imag[m.bus] = np.where(side > 0, m.max_mvar, np.where(side < 0, m.min_mvar, 0.0))
                supplied = functools.partial(_plus, injection_for, limited_mva)
            if (ac := self.solve_shared(supplied, setpoints, loss_guess_mw, tolerance_mw)) is None:
                break
            loss_guess_mw = ac.loss_mw
            found = Controlled(ac, m, (ac.injection_mva - injection_for(loss_guess_mw)).imag[m.bus])
            if not (turn or found.beyond_limits.any()):
                break
            wanted = np.where(found.beyond_limits, np.sign(found.mvar - m.max_mvar), side)
            if turn < _MOST_SWITCHINGS // 2:  # later ones only add limits, so that the switching ends
                wanted[side * (ac.vm_pu[m.bus] - m.setpoint_pu) > 1e-6] = 0
            if len(wanted) and wanted.all():
                wanted[np.argmax(np.where(side == 0, m.max_mvar - m.min_mvar, -1.0))] = 0
            if (wanted == side).all():
                break
            side = wanted
        return found

    def _take(self, setpoints_pu: Floats) -> None:
        self._setpoints = setpoints_pu.tobytes()
        self._wanted_pu = wanted_pu = setpoints_pu[self._live]
        if not (holds := ~np.isnan(wanted_pu)).any():
            wanted_pu[self._reference], holds[self._reference] = 1.0, True
        if holds.tobytes() != self._holding:
            self._assign_bus_types(holds)
        if self.start is not None:
            self.start = np.where(holds, wanted_pu / np.abs(self.start), 1.0) * self.start

    def _assign_bus_types(self, holds: Bools) -> None:
        self._holding = holds.tobytes()
        held, pq = (np.flatnonzero(which).astype(np.int32) for which in (holds, ~holds))
        slack = self._reference if holds[self._reference] else held[0]
        weights = (np.arange(len(holds)) == slack).astype(float)
        self._bus_types = np.array([slack], np.int32), weights, held[held != slack], pq
        self._held = np.zeros(self.network.size, dtype=bool)
        self._held[self._live] = holds

    def _flat(self) -> Complexes:
        return np.asarray(np.nan_to_num(self._wanted_pu, nan=1.0) * self.network.no_load_voltage_pu[self._live])

    def _newton(self, start: Complexes, power_pu: Complexes) -> Complexes | None:
        if len(start) == 1:
            return self._flat()
        self._solver.reset()  # the pivots of an earlier solve would make a copy's results differ in the last digits
        if self._solver.solve(self._admittance, start, power_pu, *self._bus_types, _MAX_ITERATIONS, self._tolerance_pu):
            return np.array(self._solver.get_V())
        return None


def _plus(injection_for: Callable[[float], Complexes], more_mva: Complexes, loss_mw: float) -> Complexes:
    return injection_for(loss_mw) + more_mva
