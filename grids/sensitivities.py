"""The DC view of a network: flows as linear functions of the injections. Nothing here grows with buses squared."""

import functools
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from gridflock.common.arrays import Floats, Ints, ratio
from gridflock.grids.network import Network
from gridflock.grids.outages import energised

_MOST_SAMPLED_BUSES = 60


class DcModel:
    """DC flows, taps and phase shifts included. Any surplus is drawn at the buses in proportion to their load."""

    def __init__(self, network: Network) -> None:
        self.network, b, self.live = network, network.branches, energised(network)
        weights = self.live * (np.maximum(network.load_mw, 0.0) if network.load_mw.max() > 0 else 1.0)
        self.load_weights: Floats = weights / weights.sum()
        ends = np.tile(np.arange(len(b)), 2), np.append(b.from_bus, b.to_bus)
        self._incidence = sparse.csr_matrix((np.repeat([1.0, -1.0], len(b)), ends), (len(b), network.size))
        self._free = np.flatnonzero(self.live)[1:]  # the first live bus is the angles' reference
        self._flow_per_angle = (sparse.diags(b.susceptance_pu) @ self._incidence)[:, self._free].tocsr()
        self._angle_per_flow = self._flow_per_angle.T.tocsr()
        self._shifts: Floats | None = None  # of a small network: each branch's flow for a MW at each bus
        if network.is_small:
            self._shifts = self._moved_mw(np.eye(network.size))
        shifted_mw = (-b.susceptance_pu * b.shift_rad * network.base_mva)[:, None]
        self._circulating_mw = shifted_mw - self._moved_mw(self._incidence.T @ shifted_mw)
        self._loss_per_mw2 = (np.maximum(b.r_pu, 0.0) / network.base_mva)[:, None]
        self._directions: dict[bytes, Floats] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    @functools.cached_property
    def _factors(self) -> Any:
        return splu((self._incidence[:, self._free].T @ self._flow_per_angle).tocsc())

    @functools.cached_property
    def limits_mw(self) -> tuple[Floats, Floats]:
        """The lowest and highest flow that each branch's rating and angle limits allow."""
        b, most_mw = self.network.branches, self.network.branches.limit_mva
        closed = b.susceptance_pu != 0
        per_rad = np.where(closed, b.susceptance_pu, 1.0) * self.network.base_mva
        low, high = np.sort([(angle - b.shift_rad) * per_rad for angle in (b.min_angle_rad, b.max_angle_rad)], axis=0)
        return np.where(closed, np.maximum(low, -most_mw), -np.inf), np.where(closed, np.minimum(high, most_mw), np.inf)

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """Here and below, arrays by bus or by branch have a column for each period."""
        return np.asarray(self._moved_mw(injection_mw) + self._circulating_mw)

    def per_angle(self, branch_weights: Floats) -> tuple[Any, Any]:
        """Sparse: what leaves each bus, and each of these sums of flows, for each angle but the reference's."""
        return self._incidence.T @ self._flow_per_angle, sparse.csr_matrix(branch_weights.T) @ self._flow_per_angle

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Of one period, from the reference bus."""
        b, base_mva, angles = self.network.branches, self.network.base_mva, np.zeros(self.network.size)
        shifted_mw = self._incidence.T @ (b.susceptance_pu * b.shift_rad * base_mva)
        angles[self._free] = self._solve((injection_mw + shifted_mw)[self._free]) / base_mva
        return angles - angles[self.network.reference_bus]

    def shift_factors(self, branch_weights: Floats) -> Floats:
        """By bus: how a weighted sum of the flows moves with one more MW there. Each column is one such sum."""
        if self._shifts is not None:
            return self._shifts.T @ branch_weights
        factors = np.zeros((self.network.size, branch_weights.shape[1]))
        factors[self._free] = self._solve(self._angle_per_flow @ branch_weights)
        return np.asarray((factors - self.load_weights @ factors) * self.live[:, None])

    def outage_factors(self, branches: Ints) -> Floats:
        """The share of each of these branches' flow (columns) that every branch takes over when it trips.

        A column is zero if that trip splits the network.
        """
        moved, own = self._moved_mw(self._incidence[branches].T.toarray()), (branches, np.arange(len(branches)))
        elsewhere = np.where(np.abs(1 - moved[own]) > 1e-7, 1 - moved[own], 0.0)
        factors = ratio(moved, elsewhere)
        factors[own] = -1.0 * (elsewhere != 0)
        return factors

    def dc_loss_mw(self, injection_mw: Floats) -> Floats:
        """r·f² in each branch."""
        return self._loss_per_mw2 * self.flows_mw(injection_mw) ** 2

    def dc_loss_factors(self, injection_mw: Floats) -> Floats:
        return self.shift_factors(2 * self._loss_per_mw2 * self.flows_mw(injection_mw))

    def loss_directions(self, buses: Ints, most: int) -> Floats:
        """Rows D, strongest first, such that Σ r·f² grows by about |D·Δinjection|² beyond its tangent.

        They are the directions that matter most when the injections at `buses` move.
        """
        if (key := np.append(buses, most).tobytes()) not in self._directions:
            sampled = np.unique(buses)
            sampled = sampled[:: max(-(-len(sampled) // _MOST_SAMPLED_BUSES), 1)]
            moves, root = np.zeros((self.network.size, len(sampled))), np.sqrt(self._loss_per_mw2)
            moves[sampled, np.arange(len(sampled))] = 1.0
            patterns, strength, _ = np.linalg.svd(root * self._moved_mw(moves), full_matrices=False)
            self._directions[key] = self.shift_factors(root * patterns[:, strength > 1e-9][:, :most]).T
        return self._directions[key]

    def _moved_mw(self, injection_mw: Floats) -> Floats:
        if self._shifts is not None:
            return self._shifts @ injection_mw
        balanced = injection_mw - np.outer(self.load_weights, self.live @ injection_mw)
        return np.asarray(self._flow_per_angle @ self._solve(balanced[self._free]))

    def _solve(self, by_free_bus: Floats) -> Floats:
        return np.asarray(self._factors.solve(by_free_bus)) if by_free_bus.size else by_free_bus
