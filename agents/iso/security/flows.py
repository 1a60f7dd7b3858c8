"""Limits on active flows: as the network is and, under the n-1 rule, after the loss of any one branch."""

import functools
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridflock.agents.iso.security.expansion import Limits
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.sensitivities import DcModel

_WATCH_ABOVE = 0.8  # once any limit is broken, those this near to theirs are watched too, to save solving again
_OUTAGES_AT_ONCE = 200
_INTACT = -1
_DUST_MW = 1e-7
Key = tuple[int, int, int]  # a branch, the direction, and the branch that is lost


@dataclass(frozen=True, eq=False)
class Watched:
    """Most branches never come near their limits, so a limit enters the clearings only once it has been broken."""

    grid: DcModel
    keys: tuple[Key, ...]
    weights: Floats  # each watched flow, from those of the intact network: 1, and an LODF
    factors: Floats  # its PTDFs

    @classmethod
    def none(cls, grid: DcModel) -> "Watched":
        return cls(grid, (), np.zeros((len(grid.network.branches), 0)), np.zeros((grid.network.size, 0)))

    def limits(self, bus_loss_mw: Floats, margin_mw: Floats | float) -> list[Limits]:
        if not self.keys:
            return []
        (branch, way, lost), periods = np.array(self.keys).T, bus_loss_mw.shape[1]
        low_mw, high_mw = self.grid.limits_mw
        limit_mw = np.where(way > 0, (high_mw - margin_mw)[branch], -(low_mw + margin_mw)[branch])
        most = limit_mw[:, None] - self.weights.T @ self.grid.flows_mw(-bus_loss_mw)
        each, period = np.repeat(np.arange(len(branch)), periods), np.tile(np.arange(periods), len(branch))
        firm, mild = lost[each] == _INTACT, np.full(len(each), np.inf)
        return [Limits(self.factors[:, each], most.ravel(), period, branch[each], firm, mild)]

    def and_those_broken(self, injection_mw: Floats, margin_mw: Floats | float, after_outages: bool) -> "Watched":
        grid, flows_mw = self.grid, self.grid.flows_mw(injection_mw)
        found: dict[Key, float] = {}
        extremes = flows_mw.min(axis=1) - margin_mw, flows_mw.max(axis=1) + margin_mw
        low_mw, high_mw = grid.limits_mw
        if not (after_outages or ((extremes[0] < low_mw - _DUST_MW) | (extremes[1] > high_mw + _DUST_MW)).any()):
            return self
        for way, fullness in _fullness(grid, *extremes):
            found |= {(row, way, _INTACT): fullness[row] for row in np.flatnonzero(fullness > _WATCH_ABOVE).tolist()}
        if after_outages:
            found |= _after_outages(grid, flows_mw)
        new = {key: fullness for key, fullness in found.items() if key not in self.keys}
        if max(new.values(), default=0.0) <= 1 + 1e-6:
            return self
        weights = np.zeros((len(flows_mw), len(new)))
        for column, (branch, way, lost) in enumerate(new):
            weights[branch, column] = way
            if lost != _INTACT:
                weights[lost, column] = way * grid.outage_factors(np.array([lost]))[branch, 0]
        factors = np.hstack([self.factors, grid.shift_factors(weights)])
        return Watched(grid, (*self.keys, *new), np.hstack([self.weights, weights]), factors)


def lost_together(grid: DcModel, unit_bus: Ints) -> tuple[Ints, ...]:
    groups = (np.flatnonzero(np.isin(unit_bus, buses)) for buses in _spurs(grid))
    return tuple(units for units in groups if len(units) > 1)


@functools.lru_cache(maxsize=4)
def _spurs(grid: DcModel) -> list[Ints]:
    """The largest sets of buses that one branch joins to the best-meshed part of the network."""
    b, graph = grid.network.branches, nx.MultiGraph()
    graph.add_nodes_from(np.flatnonzero(grid.live).tolist())
    graph.add_edges_from(zip(*(end[b.susceptance_pu != 0].tolist() for end in (b.from_bus, b.to_bus)), strict=True))
    meshed = nx.Graph(graph)
    meshed.remove_edges_from(list(nx.bridges(graph)))
    graph.remove_nodes_from(max(nx.connected_components(meshed), key=lambda part: grid.load_weights[list(part)].sum()))
    return [np.array(sorted(part)) for part in nx.connected_components(graph)]


def _after_outages(grid: DcModel, flows_mw: Floats) -> dict[Key, float]:
    """For each branch and direction, the outage that is worst for it, if that overloads it."""
    found: dict[Key, float] = {}
    for first in range(0, len(flows_mw), _OUTAGES_AT_ONCE):
        lost = np.arange(first, min(first + _OUTAGES_AT_ONCE, len(flows_mw)))
        after_mw = flows_mw[:, None] + grid.outage_factors(lost)[:, :, None] * flows_mw[lost]
        for way, fullness in _fullness(grid, after_mw.min(axis=2).T, after_mw.max(axis=2).T):
            worst = fullness.argmax(axis=0)
            over = np.flatnonzero(fullness.max(axis=0) > 1).tolist()
            found |= {(row, way, int(lost[worst[row]])): float(fullness[worst[row], row]) for row in over}
    return found


def _fullness(grid: DcModel, lowest_mw: Floats, highest_mw: Floats) -> list[tuple[int, Floats]]:
    """In each direction. The last axis is that of the branches."""
    low_mw, high_mw = grid.limits_mw
    with np.errstate(invalid="ignore"):
        beyond = (low_mw - lowest_mw, -low_mw), (highest_mw - high_mw, high_mw)
        back, forth = (np.nan_to_num(1 + over / np.maximum(np.abs(limit), 1e-9)) for over, limit in beyond)
    return [(-1, back), (1, forth)]
