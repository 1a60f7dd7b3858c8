"""A network as arrays."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from gridflock.common.arrays import Complexes, Floats, Ints

MOST_BUSES = 5_000  # the most on which a day has been run
_SMALL_BUSES = 50


@dataclass(frozen=True, eq=False)
class Branches:
    """Lines and transformers. Each is a two-port: I_from = y_ff·V_from + y_ft·V_to, and likewise at `to`."""

    names: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    y_ff: Complexes
    y_ft: Complexes
    y_tf: Complexes
    y_tt: Complexes
    r_pu: Floats
    susceptance_pu: Floats  # 1/(x·tap), for DC flows
    shift_rad: Floats
    rating_mva: Floats  # inf where the case gives none
    usable_share: Floats | float = 1.0  # of the rating: what the operator may load a branch to
    min_angle_rad: Floats | float = -np.inf  # limits on the angle at `from` less that at `to`
    max_angle_rad: Floats | float = np.inf
    rated_in_mw: bool = False  # whether the ratings limit active power, and not current

    def __len__(self) -> int:
        return len(self.names)

    @functools.cached_property
    def name_array(self) -> Any:
        return np.array(self.names, dtype=object)

    @functools.cached_property
    def limit_mva(self) -> Floats:
        return self.rating_mva * self.usable_share


@dataclass(frozen=True)
class DcLine:
    """It takes what the ISO schedules at one end, and gives `efficiency` of that at the other."""

    name: str
    from_bus: int
    to_bus: int
    min_mw: float
    max_mw: float
    efficiency: float = 1.0
    cost_per_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class Network:
    """Buses are positions 0…n−1 in every array; `bus_ids` gives pandapower's index of each.

    An island that only DC lines reach has a tie beside one of them: a branch whose scheduled flow must be 0. That is
    the island's own balance. Within an interval the tie carries the island's errors, as its converter would.
    """

    base_mva: float
    bus_ids: Ints
    bus_names: tuple[str, ...]
    reference_bus: int
    load_mw: Floats
    load_mvar: Floats
    shunt_pu: Complexes
    min_vm_pu: Floats
    max_vm_pu: Floats
    branches: Branches
    dc_lines: tuple[DcLine, ...] = ()
    ties: tuple[int, ...] = ()  # the last branches are ties, beside these DC lines

    @functools.cached_property
    def size(self) -> int:
        return len(self.bus_ids)

    @property
    def is_small(self) -> bool:
        """So small that dense matrices are quicker than sparse ones, and LAPACK uses one thread for them."""
        return self.size < _SMALL_BUSES

    def currents_pu(self, voltage_pu: Complexes) -> Complexes:
        """What enters the network at each bus."""
        return np.asarray(self._quick_admittance @ voltage_pu)

    @functools.cached_property
    def total_load_mw(self) -> float:
        """A measure of the network's size, in which negative loads count as positive."""
        return float(np.abs(self.load_mw).sum())

    @functools.cached_property
    def _quick_admittance(self) -> Any:
        return self.admittance.toarray() if self.is_small else self.admittance

    @functools.cached_property
    def _halves(self) -> Any:
        b, each = self.branches, np.tile(np.arange(len(self.branches)), 2)
        entries = np.full(len(each), 0.5), (np.append(b.from_bus, b.to_bus), each)
        return sparse.csr_matrix(entries, (self.size, len(b)))  # a dense one would turn an infinite rating into NaN

    @functools.cached_property
    def admittance(self) -> Any:
        """The bus admittance matrix, sparse."""
        b, buses = self.branches, np.arange(self.size)
        rows = np.concatenate([b.from_bus, b.from_bus, b.to_bus, b.to_bus, buses])
        columns = np.concatenate([b.from_bus, b.to_bus, b.from_bus, b.to_bus, buses])
        values = np.concatenate([b.y_ff, b.y_ft, b.y_tf, b.y_tt, self.shunt_pu])
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.size, self.size))

    @functools.cached_property
    def no_load_voltage_pu(self) -> Complexes:
        """1 p.u. everywhere, turned by the transformers' vector groups. From a flat start, 150° does not converge."""
        b, angle = self.branches, np.zeros(self.size)
        if (turning := np.abs(b.shift_rad) > np.deg2rad(29)).any():
            shift = {
                (f, t): -rad
                for f, t, rad in zip(b.from_bus[turning], b.to_bus[turning], b.shift_rad[turning], strict=True)
            }
            order, parent = breadth_first_order(abs(self.admittance), self.reference_bus, directed=False)
            for bus in order[1:]:
                angle[bus] = angle[parent[bus]] + shift.get((parent[bus], bus), -shift.get((bus, parent[bus]), 0.0))
        return np.exp(1j * angle)

    @functools.cached_property
    def islands(self) -> Ints:
        """By bus: the number of its synchronous part."""
        b, own = self.branches, slice(len(self.branches) - len(self.ties))
        joined = sparse.coo_matrix((np.ones(own.stop), (b.from_bus[own], b.to_bus[own])), (self.size,) * 2)
        return np.asarray(connected_components(joined, directed=False)[1], dtype=np.int64)

    def sent_by_dc_mw(self, flow_mw: Floats) -> Floats:
        """By bus: what the DC lines take from it, given their flows."""
        return -dc_injections(self.dc_lines, self.size) @ flow_mw

    def half_at_each_end(self, branch_values: Floats) -> Floats:
        return np.asarray(self._halves @ branch_values)


def dc_injections(lines: Sequence[DcLine], buses: int) -> Floats:
    """By bus and DC line: the injection for a MW of its flow."""
    per_mw = np.zeros((buses, len(lines)))
    for column, line in enumerate(lines):
        per_mw[line.from_bus, column] -= 1.0
        per_mw[line.to_bus, column] += line.efficiency
    return per_mw
