"""Ties the linear network of a clearing to AC solutions of its schedule."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridflock.agents.iso.security.expansion import Expansion, Limits
from gridflock.agents.iso.security.flows import Watched, lost_together
from gridflock.agents.iso.security.operating_point import AcNetwork, OperatingPoint
from gridflock.common.arrays import Bools, Complexes, Floats, Ints
from gridflock.common.optimisation.programme import Blocks
from gridflock.grids.powerflow import Controlled, Machines
from gridflock.grids.topology import Topology
from gridflock.grids.units import Unit

_CURVED_DIRECTIONS = 6
_MOST_KEPT = 3  # voltage set points that still have room serve so many more periods
_LOSS_TOLERANCE, _LEAST_LOSS_TOLERANCE = 0.01, 1e-4  # of the losses, and of the load
_OVERLOAD_TOLERANCE, _VOLTAGE_TOLERANCE_PU = 0.004, 5e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Loading:
    """What a schedule puts on the network. Arrays have a column for each period."""

    units: Sequence[Unit]
    on: Bools
    available: Bools
    injection_mw: Floats
    load_mvar: Floats | None  # without it there is no AC solution
    ac_periods: int  # the first so many are solved in AC; the last of them stands for the later ones
    losses: bool
    margin_mva: Floats | float
    after_outages: bool


@dataclass(frozen=True, eq=False)
class Calibrated:
    expansion: Expansion  # with the AC limits alone
    points: tuple[OperatingPoint | None, ...]  # None where the power flow diverges


@dataclass(frozen=True, eq=False)
class Learnt:
    """What one clearing hands to the next on its network, so that it need not be found again."""

    watched: Watched | None = None
    local: frozenset[str] = frozenset()  # the slacks that were in use
    voltage_pu: Complexes | None = None  # of the last power flow
    setpoints_pu: Floats | None = None  # by bus: those last chosen, from which the next choice begins
    chosen_for: bytes = b""  # the buses of their machines
    kept: int = 0  # how often they have served since
    basis: Blocks | None = None  # of the last day's relaxation


class Calibration:
    """The network during one clearing."""

    def __init__(self, grid: Topology, learnt: Learnt) -> None:
        self.grid, self.ac, self.local = grid.dc, AcNetwork(grid, learnt.voltage_pu), learnt.local
        self._watched = learnt.watched or Watched.none(grid.dc)
        self._setpoints_pu = np.full(grid.network.size, np.nan) if learnt.setpoints_pu is None else learnt.setpoints_pu
        self._chosen_for, self._kept = learnt.chosen_for, learnt.kept
        self.basis = learnt.basis

    @property
    def learnt(self) -> Learnt:
        voltage_pu = self.ac.power_flow.start
        return Learnt(
            self._watched, self.local, voltage_pu, self._setpoints_pu, self._chosen_for, self._kept, self.basis
        )

    def watch(self, injection_mw: Floats, expansion: Expansion, after_outages: bool) -> bool:
        """Whether these injections break a limit that was not watched. It is watched from now on."""
        before, net_mw = self._watched, injection_mw - expansion.bus_loss_mw
        self._watched = before.and_those_broken(net_mw, expansion.margin_mw, after_outages)
        return self._watched is not before

    def expand(
        self,
        loading: Loading,
        loss_price: Floats,
        branch_price: Floats | None = None,
        solved: Sequence[Controlled | None] = (),
    ) -> Calibrated:
        """Expand around a loading, with its AC solutions if they are at hand.

        r·f² on DC flows misses what reactive flows lose, about a quarter on the 30-bus case. So the level and the
        slope of the losses come from the AC solution where there is one, and only their curvature from r·f².
        """
        grid, network, injection_mw = self.grid, self.grid.network, loading.injection_mw.copy()
        relief = None if branch_price is None else branch_price / loss_price
        points = tuple(
            self._point(
                loading, period, None if relief is None else relief[:, period], solved[period] if solved else None
            )
            for period in range(loading.ac_periods if loading.load_mvar is not None else 0)
        )
        bus_loss, factor = np.zeros((2, *injection_mw.shape))
        if loading.losses and (not points or len(points) < injection_mw.shape[1] or None in points):
            bus_loss = network.half_at_each_end(grid.dc_loss_mw(injection_mw))
            factor = grid.dc_loss_factors(injection_mw - bus_loss)
        limits = []
        for period, point in enumerate(points):
            if point is None:
                continue
            ac, later = point.solved.ac, slice(period, None if period + 1 == len(points) else period + 1)
            if point.near is not None and loading.load_mvar is not None:
                limits.append(point.near.limits(period, loading.load_mvar[:, later]))
            if loading.losses:  # a later period differs from this one as r·f² says
                injection_mw[:, period] = ac.injection_mva.real
                true_mw = network.half_at_each_end(ac.branch_loss_mw) + ac.shunt_loss_mw
                bus_loss[:, later] += (true_mw - bus_loss[:, period])[:, None]
                factor[:, later] += (point.loss_factor - factor[:, period])[:, None]
        unit_bus = np.array([unit.bus for unit in loading.units])
        expansion = Expansion(
            injection_mw=injection_mw,
            bus_loss_mw=bus_loss,
            loss_factor=factor,
            loss_price=loss_price,
            directions=self.directions(unit_bus)[: _CURVED_DIRECTIONS * loading.losses],
            curved_periods=loading.ac_periods or injection_mw.shape[1],
            grid=grid,
            margin_mw=0.0 if loading.losses else loading.margin_mva,
            limits=Limits.joined(limits, network.size),
            lost_together=lost_together(grid, unit_bus) if loading.after_outages else (),
        )
        return Calibrated(expansion, points)

    def directions(self, unit_bus: Ints) -> Floats:
        return self.grid.loss_directions(unit_bus, _CURVED_DIRECTIONS)

    def with_flow_limits(self, expansion: Expansion) -> Expansion:
        if not (watched := self._watched.limits(expansion.bus_loss_mw, expansion.margin_mw)):
            return expansion
        limits = Limits.joined([expansion.limits, *watched], self.grid.network.size)
        return dataclasses.replace(expansion, limits=limits, watched=self._watched.weights)

    def check(self, loading: Loading, calibrated: Calibrated) -> tuple[tuple[Controlled | None, ...], bool]:
        """The AC solutions of a schedule at its set points, and whether the linear model was true to them."""
        if loading.load_mvar is None:
            true_mw = self.grid.dc_loss_mw(loading.injection_mw).sum(axis=0) * loading.losses
            return (), self._losses_agree(loading.injection_mw.sum(axis=0), true_mw)
        solved = tuple(
            self._solve(loading, period, None if point is None else point.machines)
            for period, point in enumerate(calibrated.points)
        )
        pairs = enumerate(zip(solved, calibrated.points, strict=True))
        return solved, all(self._foreseen(loading, period, *pair) for period, pair in pairs)

    def _point(
        self, loading: Loading, period: int, relief: Floats | None, solved: Controlled | None
    ) -> OperatingPoint | None:
        if (solved := solved or self._solve(loading, period, None)) is None:
            return None
        limit_mva, buses = self._limit_mva(loading), solved.machines.bus.tobytes()
        self._kept += 1
        if buses == self._chosen_for and self._kept <= _MOST_KEPT and (point := self.ac.as_it_is(solved, limit_mva)):
            return point
        point = self.ac.settle(solved, self._injection_mva(loading, period), limit_mva, relief)
        self._chosen_for, self._kept = buses, 0
        self._setpoints_pu = point.solved.ac.vm_pu.copy()
        self._setpoints_pu[point.machines.bus] = point.machines.setpoint_pu
        return point

    def _solve(self, loading: Loading, period: int, machines: Machines | None) -> Controlled | None:
        """At the given set points, or else at those last chosen, or else at the units' own."""
        injection_mva = self._injection_mva(loading, period)
        if machines is not None and (solved := self.ac.solve(injection_mva, machines)) is not None:
            return solved
        own = Machines.of(loading.units, loading.on[:, period], loading.available[:, period]).within(self.grid.live)
        last_pu = self._setpoints_pu[own.bus]
        return self.ac.solve(injection_mva, own.at(np.where(last_pu > 0, last_pu, own.setpoint_pu))) or self.ac.solve(
            injection_mva, own
        )

    def _foreseen(self, loading: Loading, period: int, solved: Controlled | None, point: OperatingPoint | None) -> bool:
        if solved is None or point is None:
            return solved is None
        ac, network, limit_mva = solved.ac, self.grid.network, self._limit_mva(loading)
        if loading.losses and not self._losses_agree(loading.injection_mw[:, period].sum(), ac.loss_mw):
            return False
        allowed_mva = limit_mva * (1 + _OVERLOAD_TOLERANCE)
        outside_pu = np.maximum(network.min_vm_pu - ac.vm_pu, ac.vm_pu - network.max_vm_pu)[self.grid.live].max()
        voltages_hold = outside_pu < _VOLTAGE_TOLERANCE_PU
        if (near := point.near) is not None:
            moved_mw = loading.injection_mw[:, period] - near.injection_mw
            over = (moved_mw @ near.per_mw - near.room).clip(min=0)  # what the clearing chose to pay for
            allowed_mva[near.branch[near.branch >= 0]] += 1.5 * over[near.branch >= 0]
            voltages_hold |= over[near.branch < 0].any()
        reactive_holds = not solved.beyond_limits.any() or point.solved.beyond_limits.any()
        return bool((ac.current_mva <= allowed_mva).all() and voltages_hold and reactive_holds)

    def _losses_agree(self, scheduled_mw: Floats | float, true_mw: Floats | float) -> bool:
        least_mw = _LEAST_LOSS_TOLERANCE * self.grid.network.total_load_mw
        return bool((np.abs(scheduled_mw - true_mw) <= _LOSS_TOLERANCE * np.abs(true_mw) + least_mw).all())

    def _injection_mva(self, loading: Loading, period: int) -> Complexes:
        assert loading.load_mvar is not None
        return np.asarray(loading.injection_mw[:, period] - 1j * loading.load_mvar[:, period] * self.grid.live)

    def _limit_mva(self, loading: Loading) -> Floats:
        return self.grid.network.branches.limit_mva - loading.margin_mva
