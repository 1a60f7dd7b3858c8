"""Limits on active flows: as the network is and, under the n-1 rule, after the loss of any one branch."""

import functools

import networkx as nx
import numpy as np

from gridflock.agents.iso.security.expansion import Limits
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.sensitivities import DcModel

_WATCH_ABOVE = 0.8  # once any limit is broken, those this near to theirs are watched too, to save solving again
_OUTAGES_AT_ONCE = 200
_INTACT = -1
_DUST_MW = 1e-7


class FlowWatch:
    """Most branches never come near their limits, so a limit enters the clearings only once it has been broken."""

    def __init__(self, grid: DcModel) -> None:
        self._grid = grid
        self._watched: list[tuple[int, int, int]] = []  # a branch, the direction, and the branch that is lost
        self._weights = np.zeros((len(grid.network.branches), 0))  # each watched flow, from those of the intact network
        self._factors = np.zeros((grid.network.size, 0))
        self._first_outages: Floats | None = None

    def limits(self, bus_loss_mw: Floats) -> list[Limits]:
        if not self._watched:
            return []
        (branch, way, lost), periods = np.array(self._watched).T, bus_loss_mw.shape[1]
        low_mw, high_mw = self._grid.limits_mw
        limit_mw = np.where(way > 0, high_mw[branch], -low_mw[branch])
        most = limit_mw[:, None] - self._weights.T @ self._grid.flows_mw(-bus_loss_mw)
        each, period = np.repeat(np.arange(len(branch)), periods), np.tile(np.arange(periods), len(branch))
        firm, mild = lost[each] == _INTACT, np.full(len(each), np.inf)
        return [Limits(self._factors[:, each], most.ravel(), period, branch[each], firm, mild)]

    def broken(self, injection_mw: Floats, after_outages: bool) -> bool:
        """Whether these injections, net of losses, break a limit that was not watched. It is watched from now on."""
        flows_mw = self._grid.flows_mw(injection_mw)
        found: dict[tuple[int, int, int], float] = {}
        extremes, (low_mw, high_mw) = (flows_mw.min(axis=1), flows_mw.max(axis=1)), self._grid.limits_mw
        if not (after_outages or ((extremes[0] < low_mw - _DUST_MW) | (extremes[1] > high_mw + _DUST_MW)).any()):
            return False
        for way, fullness in self._fullness(*extremes):
            found |= {(row, way, _INTACT): fullness[row] for row in np.flatnonzero(fullness > _WATCH_ABOVE).tolist()}
        if after_outages:
            found |= self._after_outages(flows_mw)
        new = {key: fullness for key, fullness in found.items() if key not in self._watched}
        if max(new.values(), default=0.0) <= 1 + 1e-6:
            return False
        weights = np.zeros((len(flows_mw), len(new)))
        for column, (branch, way, lost) in enumerate(new):
            weights[branch, column] = way
            if lost != _INTACT:
                weights[lost, column] = way * self._grid.outage_factors(np.array([lost]))[branch, 0]
        self._watched += new
        self._weights = np.hstack([self._weights, weights])
        self._factors = np.hstack([self._factors, self._grid.shift_factors(weights)])
        return True

    def lost_together(self, unit_bus: Ints) -> tuple[Ints, ...]:
        groups = (np.flatnonzero(np.isin(unit_bus, buses)) for buses in self._spurs)
        return tuple(units for units in groups if len(units) > 1)

    @functools.cached_property
    def _spurs(self) -> list[Ints]:
        """The largest sets of buses that one branch joins to the best-meshed part of the network."""
        b, graph = self._grid.network.branches, nx.MultiGraph()
        graph.add_nodes_from(np.flatnonzero(self._grid.live).tolist())
        graph.add_edges_from(zip(*(end[b.susceptance_pu != 0].tolist() for end in (b.from_bus, b.to_bus)), strict=True))
        meshed = nx.Graph(graph)
        meshed.remove_edges_from(list(nx.bridges(graph)))
        graph.remove_nodes_from(
            max(nx.connected_components(meshed), key=lambda part: self._grid.load_weights[list(part)].sum())
        )
        return [np.array(sorted(part)) for part in nx.connected_components(graph)]

    def _after_outages(self, flows_mw: Floats) -> dict[tuple[int, int, int], float]:
        """For each branch and direction, the outage that is worst for it, if that overloads it."""
        count = len(flows_mw)
        found: dict[tuple[int, int, int], float] = {}
        for first in range(0, count, _OUTAGES_AT_ONCE):
            lost = np.arange(first, min(first + _OUTAGES_AT_ONCE, count))
            if self._first_outages is None:  # a small network has no others
                self._first_outages = self._grid.outage_factors(lost)
            factors = self._grid.outage_factors(lost) if first else self._first_outages
            after_mw = flows_mw[:, None] + factors[:, :, None] * flows_mw[lost]
            for way, fullness in self._fullness(after_mw.min(axis=2).T, after_mw.max(axis=2).T):
                worst = fullness.argmax(axis=0)
                over = np.flatnonzero(fullness.max(axis=0) > 1).tolist()
                found |= {(row, way, int(lost[worst[row]])): float(fullness[worst[row], row]) for row in over}
        return found

    def _fullness(self, lowest_mw: Floats, highest_mw: Floats) -> list[tuple[int, Floats]]:
        """In each direction. The last axis is that of the branches."""
        low_mw, high_mw = self._grid.limits_mw
        with np.errstate(invalid="ignore"):
            beyond = (low_mw - lowest_mw, -low_mw), (highest_mw - high_mw, high_mw)
            back, forth = (np.nan_to_num(1 + over / np.maximum(np.abs(limit), 1e-9)) for over, limit in beyond)
        return [(-1, back), (1, forth)]
