"""The linear view of a network that a market clears on, and its calibration from AC solutions."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.network import Network
from gridflock.grids.outages import energised
from gridflock.grids.powerflow import AcSolution

# Reactive flow can fill a line by itself. No dispatch cures that, so it never takes more than this of a rating.
_MOST_REACTIVE_MARGIN = 0.5
# Room for reactive flow is left only on a branch whose flow moves by at least this for each MW shifted between
# two units. Elsewhere it would set a high price and relieve next to nothing.
_LEAST_LEVERAGE = 0.2


@dataclass(frozen=True)
class Expansion:
    """Losses and branch limits around given injections. Every array has a column for each period."""

    injection_mw: Floats  # by bus
    bus_loss_mw: Floats  # by bus: half of each branch's loss at each end
    loss_factor: Floats  # by bus: MW lost for one more MW sent from there to the load
    room_mw: Floats  # by branch: the active flow that reactive flow leaves room for

    @property
    def loss_mw(self) -> Floats:
        return self.bus_loss_mw.sum(axis=0)


class DcModel:
    """DC flows, taps and phase shifts included. Any surplus is drawn at the buses in proportion to their load."""

    def __init__(self, network: Network) -> None:
        self.network = network
        b = network.branches
        incidence = np.zeros((len(b), network.size))
        incidence[np.arange(len(b)), b.from_bus] = 1.0
        incidence[np.arange(len(b)), b.to_bus] = -1.0
        flow_per_angle = b.susceptance_pu[:, None] * incidence
        ptdf = flow_per_angle @ np.linalg.pinv(incidence.T @ flow_per_angle, hermitian=True)
        live = energised(network)
        weights = live * (np.maximum(network.load_mw, 0.0) if network.load_mw.max() > 0 else 1.0)
        self.load_weights: Floats = weights / weights.sum()
        self.ptdf: Floats = (ptdf - (ptdf @ self.load_weights)[:, None]) * live
        self.ptdf[np.abs(self.ptdf) < 1e-10] = 0.0
        shifted_mw = -b.susceptance_pu * b.shift_rad * network.base_mva
        self.circulating_mw: Floats = shifted_mw - self.ptdf @ (incidence.T @ shifted_mw)
        self._loss_per_mw2 = np.maximum(b.r_pu, 0.0) / network.base_mva

    def flows_mw(self, injection_mw: Floats) -> Floats:
        return self.ptdf @ injection_mw + self.circulating_mw[:, None]

    def dc_loss_mw(self, injection_mw: Floats) -> Floats:
        """r·f² in each branch."""
        return self._loss_per_mw2[:, None] * self.flows_mw(injection_mw) ** 2

    @functools.cached_property
    def loss_directions(self) -> Floats:
        """Rows D, strongest first, such that Σ r·f² grows by |D·Δinjection|² beyond its tangent."""
        _, strength, directions = np.linalg.svd(np.sqrt(self._loss_per_mw2)[:, None] * self.ptdf, False)
        return (strength[:, None] * directions)[strength > 1e-9]

    def steerable(self, unit_bus: Ints) -> Bools:
        """The branches that units at these buses can relieve."""
        return np.asarray(np.ptp(self.ptdf[:, unit_bus], axis=1) >= _LEAST_LEVERAGE)

    def expand(
        self, injection_mw: Floats, solutions: Sequence[AcSolution | None], unit_bus: Ints, losses: bool = True
    ) -> Expansion:
        """Expand around injections, with the AC solution of each period where there is one.

        r·f² on DC flows misses what reactive flows lose, about a quarter on the 30-bus case. So the level and
        the slope of the losses come from the AC solution, and only their curvature from r·f².
        """
        network, rating = self.network, self.network.branches.rating_mva
        per_mw2, steerable = self._loss_per_mw2[:, None] * losses, self.steerable(unit_bus)
        bus_loss = network.half_at_each_end(losses * self.dc_loss_mw(injection_mw))
        loss_factor = self.ptdf.T @ (2 * per_mw2 * self.flows_mw(injection_mw - bus_loss))
        room, point_mw = np.repeat(rating[:, None], len(solutions), axis=1), injection_mw.copy()
        for period, solution in enumerate(solutions):
            if solution is None:
                continue
            room[steerable, period] = _active_room_mw(solution)[steerable]
            if losses:
                point_mw[:, period] = solution.injection_mva.real
                bus_loss[:, period] = network.half_at_each_end(solution.branch_loss_mw) + solution.shunt_loss_mw
                loss_factor[:, period] = loss_factors(solution, self.load_weights)
        return Expansion(point_mw, bus_loss, loss_factor, room)


def loss_factors(solution: AcSolution, weights: Floats) -> Floats:
    """The MW lost for one more MW put in at each bus and drawn at the buses by `weights`, with voltages held.

    The share that arrives, with a like term for reactive power, is the left null vector of the AC Jacobian.
    """
    y, v, size = solution.network.admittance, solution.voltage_pu, solution.network.size
    row = np.concatenate([y.indices, np.arange(size)])
    column = np.concatenate([np.repeat(np.arange(size), np.diff(y.indptr)), np.arange(size)])
    mutual = v[row[: y.nnz]] * np.conj(y.data * v[column[: y.nnz]])
    own = solution.injection_mva / solution.network.base_mva
    by_angle, by_magnitude = 1j * np.concatenate([-mutual, own]), np.concatenate([mutual, own])
    # The transposed Jacobian, in which the slack's angle, held voltages and dead buses get rows that pin the result.
    equation = np.concatenate([column, column, column + size, column + size])
    unknown = np.concatenate([row, row + size, row, row + size])
    values = np.concatenate([by_angle.real, by_angle.imag, by_magnitude.real, by_magnitude.imag])
    dead, slack = v == 0, np.argmax(solution.held)
    pinned = np.concatenate([dead | (np.arange(size) == slack), dead | solution.held])
    free, pins = ~pinned[equation], np.flatnonzero(pinned)
    entries = np.append(values[free], np.ones(len(pins)))
    matrix = sparse.csc_matrix((entries, (np.append(equation[free], pins), np.append(unknown[free], pins))))
    arrives = splu(matrix).solve((np.arange(2 * size) == slack).astype(float))[:size]
    return np.where(dead, 0.0, 1 - arrives / (arrives @ weights))


def _active_room_mw(solution: AcSolution) -> Floats:
    """√((V·rating)² − Q²) at the tighter end, less the half of the loss that the sending end carries."""
    b, vm = solution.network.branches, np.abs(solution.voltage_pu)
    at_from, at_to = solution.end_flows_mva
    vm = np.where(vm > 0, vm, 1.0)
    squared = np.minimum(
        (vm[b.from_bus] * b.rating_mva) ** 2 - at_from.imag**2,
        (vm[b.to_bus] * b.rating_mva) ** 2 - at_to.imag**2,
    )
    room = np.sqrt(np.maximum(squared, 0.0)) - solution.branch_loss_mw / 2
    return np.clip(room, (1 - _MOST_REACTIVE_MARGIN) * b.rating_mva, b.rating_mva)
