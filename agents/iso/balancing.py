"""Closes an interval: the AC power flow of its mean injections, with the losses shared among the units."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.agents.iso.security.operating_point import AcNetwork
from gridflock.agents.iso.topology import stranded
from gridflock.common.arrays import Bools, Complexes, Floats, Ints, ratio, sum_by
from gridflock.grids.powerflow import Controlled, Machines
from gridflock.grids.voltage_control import breach_mw, next_setpoints

MOST_CORRECTIONS = 5
_SLACK_SHARE, _MOST_SLACK_MW = 2e-7, 1e-4  # of the load: what the slack bus may be left with
_STUCK_SHARE = 0.8  # a correction that leaves this much of a breach is the last


@dataclass(frozen=True, kw_only=True)
class Flows:
    """Who put in and took out what. `unit_mw` is by unit and the rest by bus."""

    demand: Demand
    live: Bools
    store_mw: Floats
    unit_bus: Ints
    unit_mw: Floats
    unserved_mw: Floats
    spilled_mw: Floats
    surplus_mw: Floats

    @functools.cached_property
    def served(self) -> Floats:
        return 1 - ratio(self.unserved_mw, self.demand.load_mw)

    @functools.cached_property
    def solar_used(self) -> Floats:
        return 1 - ratio(self.spilled_mw, self.demand.free_mw)

    @functools.cached_property
    def generation_mw(self) -> Floats:
        return sum_by(self.unit_bus, self.unit_mw, len(self.store_mw))

    @functools.cached_property
    def demand_mw(self) -> Floats:
        return self.demand.net_mw - self.unserved_mw + self.spilled_mw + self.surplus_mw

    @functools.cached_property
    def injection_mva(self) -> Complexes:
        active_mw = self.generation_mw - self.demand_mw - self.store_mw
        return np.asarray(active_mw - 1j * self.demand.load_mvar * self.served * self.live, dtype=complex)


def as_metered(
    demand: Demand,
    dispatch: Schedule,
    auction: Auction,
    live: Bools,
    unit_mw: Floats,
    store_mw: Floats,
    ticks: Followed,
) -> Flows:
    """What was shed and curtailed by dispatch, and within the interval. The losses are not yet covered."""
    load_mw = demand.load_mw.clip(min=0)
    unserved_mw = np.minimum(dispatch.unserved_mw[:, 0], load_mw)
    served_mw = (load_mw - unserved_mw) * live
    unserved_mw += served_mw * min(float(ratio(ticks.shed_mw, float(served_mw.sum()))), 1.0)
    spilled_mw = np.minimum(dispatch.spilled_mw[:, 0], demand.free_mw)
    more_mw = ticks.curtailed_mw + float((dispatch.spilled_mw[:, 0] - spilled_mw) @ live)
    room_mw = (demand.free_mw - spilled_mw if more_mw > 0 else spilled_mw) * live
    spilled_mw = spilled_mw + room_mw * min(max(float(ratio(more_mw, float(room_mw.sum()))), -1.0), 1.0)
    surplus_mw = dispatch.surplus_mw[:, 0]
    if not live.all():
        unserved_mw, spilled_mw, surplus_mw = np.where(live, (unserved_mw, spilled_mw, surplus_mw), stranded(demand))
    return Flows(
        demand=demand,
        live=live,
        store_mw=sum_by(auction.store_bus, store_mw, len(live)),
        unit_bus=auction.unit_bus,
        unit_mw=unit_mw,
        unserved_mw=unserved_mw,
        spilled_mw=spilled_mw,
        surplus_mw=surplus_mw,
    )


def close_balance(
    metered: Flows,
    low_mw: Floats,
    high_mw: Floats,
    network: AcNetwork,
    machines: Machines,
    loss_guess_mw: float,
    corrections: int = MOST_CORRECTIONS,
) -> tuple[Flows, Controlled | None]:
    """Where the set points leave a limit broken, the control of voltage moves them within the interval.

    If the power flow diverges, the guess stands in for the losses, so that the books still balance.
    """

    covering = _Covering(metered, low_mw, high_mw)
    tolerance_mw = min(_SLACK_SHARE * network.network.total_load_mw, _MOST_SLACK_MW)

    def solve(machines: Machines) -> Controlled | None:
        return network.power_flow.solve_within_limits(covering.injection_mva, machines, loss_guess_mw, tolerance_mw)

    solved, limit_mva = solve(machines), network.network.branches.limit_mva
    for _ in range(corrections):
        if solved is None or not len(machines.bus) or not (breach := breach_mw(solved, limit_mva)):
            break
        moved = solve(machines.at(next_setpoints(solved, network.linearised(solved.ac), limit_mva)[0]))
        if moved is None or (left := breach_mw(moved, limit_mva)) >= breach:
            break
        solved = moved
        if left > _STUCK_SHARE * breach and not moved.beyond_limits.any():
            break
    return covering.flows(loss_guess_mw if solved is None else solved.ac.loss_mw), solved


class _Covering:
    """Who supplies a given loss. Nearly always the units alone do, which is much quicker to work out."""

    def __init__(self, metered: Flows, low_mw: Floats, high_mw: Floats) -> None:
        self._metered, self._limits_mw = metered, (low_mw, high_mw)
        self._spare_mw = float(metered.injection_mva.real.sum())
        self._room_mw = metered.unit_mw - low_mw, high_mw - metered.unit_mw
        slack = (metered.unserved_mw + metered.spilled_mw + metered.surplus_mw).any()
        self._total_mw = [0.0 if slack else float(room_mw.sum()) for room_mw in self._room_mw]

    def flows(self, loss_mw: float) -> Flows:
        if (more_mw := self._from_units_mw(loss_mw)) is None:
            return _cover(self._metered, *self._limits_mw, loss_mw)
        return dataclasses.replace(self._metered, unit_mw=self._metered.unit_mw + more_mw)

    def injection_mva(self, loss_mw: float) -> Complexes:
        if (more_mw := self._from_units_mw(loss_mw)) is None:
            return self.flows(loss_mw).injection_mva
        return self._metered.injection_mva + sum_by(self._metered.unit_bus, more_mw, len(self._metered.live))

    def _from_units_mw(self, loss_mw: float) -> Floats | None:
        missing_mw = float(loss_mw) - self._spare_mw
        room_mw, total_mw = self._room_mw[missing_mw > 0], self._total_mw[missing_mw > 0]
        return room_mw * (missing_mw / total_mw) if abs(missing_mw) < total_mw else None


def _cover(flows: Flows, low_mw: Floats, high_mw: Floats, loss_mw: float) -> Flows:
    """Make supply meet demand and `loss_mw`. Each remedy is used up, pro rata, before the next."""
    missing_mw = loss_mw - float(flows.injection_mva.real.sum())
    sign, left_mw = np.sign(missing_mw), abs(missing_mw)

    def draw(room_mw: Floats) -> Floats:
        nonlocal left_mw
        total_mw = float(room_mw.sum())
        taken_mw = min(left_mw, total_mw)
        left_mw -= taken_mw
        return sign * room_mw * (taken_mw / total_mw if total_mw > 0 else 0.0)

    demand, live = flows.demand, flows.live
    if missing_mw > 0:
        surplus, spilled = draw(flows.surplus_mw * live), draw(flows.spilled_mw * live)
        units = draw(high_mw - flows.unit_mw)
        unserved = draw((demand.load_mw - flows.unserved_mw).clip(min=0) * live)
        # With all load shed, what is left can only be a battery that charges from nothing.
        sinks_mw = (flows.store_mw + demand.battery_mw).clip(min=0) * live
        unserved = unserved + left_mw * ratio(sinks_mw, float(sinks_mw.sum()))
    else:
        unserved, units = draw(flows.unserved_mw * live), draw(flows.unit_mw - low_mw)
        spilled = draw((demand.free_mw - flows.spilled_mw) * live)
        sources_mw = (flows.generation_mw + (-flows.store_mw - demand.net_mw).clip(min=0)) * live
        surplus = -left_mw * ratio(sources_mw, float(sources_mw.sum()))
    return Flows(
        demand=demand,
        live=live,
        store_mw=flows.store_mw,
        unit_bus=flows.unit_bus,
        unit_mw=flows.unit_mw + units,
        unserved_mw=flows.unserved_mw + unserved,
        spilled_mw=flows.spilled_mw - spilled,
        surplus_mw=flows.surplus_mw - surplus,
    )
