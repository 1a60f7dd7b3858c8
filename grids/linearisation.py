"""How an AC solution moves with the injections and the machines' controls, from its Jacobian."""

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from gridflock.common.arrays import Complexes, Floats, Ints, ratio
from gridflock.grids.network import Network
from gridflock.grids.powerflow import AcSolution


class JacobianPattern:
    """Where the entries of a network's Jacobian lie. `weights` are the buses' shares in making up the balance.

    The unknowns are each bus's angle, the logarithm of its voltage, and the power that makes up the balance. The
    equations are each bus's active power, its reactive power or else its voltage, and the reference angle.
    """

    def __init__(self, network: Network, weights: Floats) -> None:
        y, size, buses = network.admittance, network.size, np.arange(network.size)
        self.weights, self.ends = weights, (y.indices, np.repeat(buses, np.diff(y.indptr)))
        row, column = (np.append(end, buses) for end in self.ends)
        last, diagonal = np.full(size, 2 * size), np.arange(2 * size)
        self.row = np.concatenate([row, row + size, row, row + size, buses, diagonal, [2 * size]])
        columns = np.concatenate([column, column, column + size, column + size, last, diagonal, [np.argmax(weights)]])
        self._order, self._dense = 2 * size + 1, network.is_small
        self._place = columns * self._order + self.row
        if not self._dense:
            places, self._place = np.unique(self._place, return_inverse=True)
            self._indices = (places % self._order).astype(np.int32)
            self._indptr = np.searchsorted(places // self._order, np.arange(self._order + 1)).astype(np.int32)

    def solver(self, values: Floats) -> Callable[[Floats, bool], Floats]:
        """For the matrix with these entries. It takes right-hand sides, and whether the matrix is transposed."""
        shape = self._order, self._order
        if self._dense:
            lu, pivots, _ = dgetrf(np.bincount(self._place, values, self._order**2).reshape(shape).T, overwrite_a=True)
            return lambda sides, transposed: np.asarray(dgetrs(lu, pivots, sides, trans=transposed)[0])
        factors = splu(sparse.csc_matrix((np.bincount(self._place, values), self._indices, self._indptr), shape))
        return lambda sides, transposed: np.asarray(factors.solve(sides, "T" if transposed else "N"))


class Linearisation:
    """A gradient has a row for each unknown of the pattern, and a column for each quantity."""

    def __init__(self, pattern: JacobianPattern, ac: AcSolution) -> None:
        self.ac, self._size, v = ac, ac.network.size, ac.voltage_pu
        mutual = v[pattern.ends[0]] * np.conj(ac.network.admittance.data * v[pattern.ends[1]]) * ac.network.base_mva
        p, q, own, self._live = mutual.real, mutual.imag, ac.injection_mva, v != 0
        pinned = np.concatenate([~self._live, ~self._live | ac.held])
        by_angle, by_voltage = (q, -own.imag, -p, own.real), (p, own.real, q, own.imag)
        values = np.concatenate([*by_angle, *by_voltage, -pattern.weights, pinned, [1.0]])
        powers = len(values) - len(pinned) - 1
        values[:powers] *= ~pinned[pattern.row[:powers]]
        self._solve = pattern.solver(values)

    def per_injection(self, gradient: Floats) -> tuple[Floats, Floats]:
        """By bus, what each quantity gains with one more MW there, and with one more of that bus's control.

        A bus's control is the logarithm of its voltage if that is held, and otherwise its Mvar.
        """
        found, live = self._solve(gradient, True), self._live[:, None]
        return found[: self._size] * live, found[self._size : -1] * live

    def voltage_changes(self, buses: Ints) -> Complexes:
        """How every bus's complex voltage moves with the control of each of these buses (columns)."""
        pushes = np.zeros((2 * self._size + 1, len(buses)))
        pushes[self._size + buses, np.arange(len(buses))] = 1.0
        moved = self._solve(pushes, False)
        return np.asarray(self.ac.voltage_pu[:, None] * (moved[self._size : -1] + 1j * moved[: self._size]))

    @functools.cached_property
    def loss_factors(self) -> Floats:
        """The MW lost for one more MW put in at each bus, and drawn at the buses by the pattern's weights."""
        gradient = np.zeros((2 * self._size + 1, 1))
        gradient[-1] = 1.0
        return np.asarray((1 + self._solve(gradient, True)[: self._size, 0]) * self._live)

    def voltage_gradient(self, buses: Ints) -> Floats:
        gradient = np.zeros((2 * self._size + 1, len(buses)))
        gradient[self._size + buses, np.arange(len(buses))] = np.abs(self.ac.voltage_pu[buses])
        return gradient

    def current_gradient(self, branches: Ints) -> Floats:
        """Of each branch's `current_mva`."""
        b, gradient, column = (
            self.ac.network.branches,
            np.zeros((2 * self._size + 1, len(branches))),
            np.arange(len(branches)),
        )
        for bus, factor in zip(
            (b.from_bus[branches], b.to_bus[branches]), self._current_factors(branches), strict=True
        ):
            change = factor * self.ac.voltage_pu[bus]
            gradient[bus, column] -= change.imag
            gradient[self._size + bus, column] += change.real
        return gradient

    def current_changes(self, branches: Ints, voltage_changes: Complexes) -> Floats:
        if not len(branches):
            return np.zeros((0, voltage_changes.shape[1]))
        b, (at_from, at_to) = self.ac.network.branches, self._current_factors(branches)
        moved = (
            at_from[:, None] * voltage_changes[b.from_bus[branches]]
            + at_to[:, None] * voltage_changes[b.to_bus[branches]]
        )
        return np.asarray(moved.real)

    def _current_factors(self, branches: Ints) -> tuple[Complexes, Complexes]:
        """A current's magnitude gains the real part of these times the changes of its two ends' voltages."""
        b, v = self.ac.network.branches, self.ac.voltage_pu
        ends = np.array([[b.y_ff[branches], b.y_ft[branches]], [b.y_tf[branches], b.y_tt[branches]]])
        currents = ends[:, 0] * v[b.from_bus[branches]] + ends[:, 1] * v[b.to_bus[branches]]
        if b.rated_in_mw:
            voltages = v[[b.from_bus[branches], b.to_bus[branches]]]
            powers = (voltages * np.conj(currents)).real
            larger, each = np.argmax(np.abs(powers), axis=0), np.arange(len(branches))
            factors = np.conj(voltages[larger, each]) * ends[larger, :, each].T
            factors[larger, each] += np.conj(currents[larger, each])
            at_from, at_to = factors * np.sign(powers[larger, each]) * self.ac.network.base_mva
            return at_from, at_to
        larger, each = np.argmax(np.abs(currents), axis=0), np.arange(len(branches))
        current = currents[larger, each]
        along = np.conj(current) * ratio(self.ac.network.base_mva, np.abs(current))
        return along * ends[larger, 0, each], along * ends[larger, 1, each]
