"""The physical grid. It takes set points and events, and gives flows, voltages and losses. It knows of no price."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Bools, Complexes, Floats, Ints, ratio, sum_by
from gridflock.grids.dc_flow import dc_flow
from gridflock.grids.network import Network
from gridflock.grids.powerflow import Controlled, Machines
from gridflock.grids.topology import Topology
from gridflock.grids.voltage_control import breach_mw, next_setpoints

_MOST_CORRECTIONS = 5
_SLACK_SHARE, _MOST_SLACK_MW = 2e-7, 1e-4  # of the load: what the slack bus may be left with
_STUCK_SHARE = 0.8  # a correction that leaves this much of a breach is the last


@dataclass(frozen=True, kw_only=True)
class SetPoints:
    """What the operator expects of an interval, and what it orders beside the power of units and stores."""

    load_mw: Floats  # by bus, as are the next five
    produced_mw: Floats  # by plants and resources
    unserved_mw: Floats
    spilled_mw: Floats
    surplus_mw: Floats
    dc_mw: Floats  # what DC lines take
    outline_mw: tuple[float, float, float]  # load less solar: in the last interval, this one and the next
    steady_mw: (
        float  # the demand that holds still: customers' batteries and the resources, less any drop, and DC losses
    )
    loss_mw: float
    governor_mw: float  # the room that the units keep for the frequency
    machines: Machines
    resources: dict[str, tuple[int, float]]  # the bus of each, and the power that it takes
    signal: Floats  # a recorded one for each tick, or nothing


@dataclass(frozen=True, kw_only=True)
class Meters:
    """The means of an interval, before anything is shed or any loss is covered. The first five are by bus."""

    load_mw: Floats
    load_mvar: Floats
    free_mw: Floats  # production that can be curtailed
    battery_mw: Floats  # customers' own
    store_mw: Floats
    unit_bus: Ints
    unit_mw: Floats
    low_mw: Floats  # the range within which each unit can also cover losses
    high_mw: Floats


@dataclass(frozen=True, kw_only=True)
class Flows:
    """Who put in and took out what. `unit_mw` is by unit and the rest by bus."""

    meters: Meters
    live: Bools
    dc_mw: Floats
    unit_mw: Floats
    unserved_mw: Floats
    spilled_mw: Floats
    surplus_mw: Floats
    solved: Controlled | None = None  # None if the power flow diverges

    @functools.cached_property
    def served(self) -> Floats:
        return 1 - ratio(self.unserved_mw, self.meters.load_mw)

    @functools.cached_property
    def solar_used(self) -> Floats:
        return 1 - ratio(self.spilled_mw, self.meters.free_mw)

    @functools.cached_property
    def generation_mw(self) -> Floats:
        return sum_by(self.meters.unit_bus, self.unit_mw, len(self.live))

    @functools.cached_property
    def demand_mw(self) -> Floats:
        m = self.meters
        return m.load_mw - m.free_mw + m.battery_mw - self.unserved_mw + self.spilled_mw + self.surplus_mw

    @functools.cached_property
    def traded_mw(self) -> Floats:
        """What each bus gives to the network, DC lines included."""
        return self.generation_mw - self.demand_mw - self.meters.store_mw

    @functools.cached_property
    def injection_mva(self) -> Complexes:
        return np.asarray(self.traded_mw - self.dc_mw - 1j * self.meters.load_mvar * self.served * self.live)


class PhysicalGrid:
    def __init__(self, network: Network, corrects_voltages: bool, in_ac: bool = True) -> None:
        self._network, self._corrections, self._in_ac = network, _MOST_CORRECTIONS * corrects_voltages, in_ac
        self._topologies: dict[bytes, Topology] = {}
        self.topology = self.without(np.zeros(len(network.branches), dtype=bool))
        self._power_flow = self.topology.power_flow.starting_at(None)

    def without(self, out: Bools) -> Topology:
        if out.tobytes() not in self._topologies:
            self._topologies[out.tobytes()] = Topology(self._network, out)
        return self._topologies[out.tobytes()]

    def switch(self, out: Bools) -> None:
        if (topology := self.without(out)) is not self.topology:
            self.topology, self._power_flow = topology, topology.power_flow.starting_at(None)

    def close(self, orders: SetPoints, meters: Meters, shed_mw: float, curtailed_mw: float) -> Flows:
        """The power flow of an interval's means, given what was shed and curtailed within it.

        Where the set points leave a limit broken, the control of voltage moves them. If the power flow diverges, the
        expected losses stand in, so that the books still balance.
        """
        metered, network = self._as_metered(orders, meters, shed_mw, curtailed_mw), self.topology.network
        covering = _Covering(metered if self._in_ac or not network.ties else _islands_balanced(metered, network))
        if not self._in_ac:
            flows = covering.flows(0.0)
            return dataclasses.replace(flows, solved=dc_flow(self.topology.dc, flows.injection_mva.real))
        tolerance_mw, limit_mva = min(_SLACK_SHARE * network.total_load_mw, _MOST_SLACK_MW), network.branches.limit_mva

        def solve(machines: Machines) -> Controlled | None:
            return self._power_flow.solve_within_limits(covering.injection_mva, machines, orders.loss_mw, tolerance_mw)

        solved = solve(machines := orders.machines)
        for _ in range(self._corrections):
            if solved is None or not len(machines.bus) or not (breach := breach_mw(solved, limit_mva)):
                break
            moved = solve(machines.at(next_setpoints(solved, self.topology.linearised(solved.ac), limit_mva)[0]))
            if moved is None or (left := breach_mw(moved, limit_mva)) >= breach:
                break
            solved = moved
            if left > _STUCK_SHARE * breach and not moved.beyond_limits.any():
                break
        flows = covering.flows(orders.loss_mw if solved is None else solved.ac.loss_mw)
        return dataclasses.replace(flows, solved=solved)

    def _as_metered(self, orders: SetPoints, m: Meters, shed_mw: float, curtailed_mw: float) -> Flows:
        """The losses are not yet covered."""
        load_mw, live = m.load_mw.clip(min=0), self.topology.live
        unserved_mw = np.minimum(orders.unserved_mw, load_mw)
        served_mw = (load_mw - unserved_mw) * live
        unserved_mw += served_mw * min(float(ratio(shed_mw, float(served_mw.sum()))), 1.0)
        spilled_mw = np.minimum(orders.spilled_mw, m.free_mw)
        more_mw = curtailed_mw + float((orders.spilled_mw - spilled_mw) @ live)
        room_mw = (m.free_mw - spilled_mw if more_mw > 0 else spilled_mw) * live
        spilled_mw = spilled_mw + room_mw * min(max(float(ratio(more_mw, float(room_mw.sum()))), -1.0), 1.0)
        surplus_mw = orders.surplus_mw
        if not live.all():
            cut_off = stranded(m.load_mw, m.free_mw, m.battery_mw)
            unserved_mw, spilled_mw, surplus_mw = np.where(live, (unserved_mw, spilled_mw, surplus_mw), cut_off)
        return Flows(
            meters=m,
            live=live,
            dc_mw=orders.dc_mw,
            unit_mw=m.unit_mw,
            unserved_mw=unserved_mw,
            spilled_mw=spilled_mw,
            surplus_mw=surplus_mw,
        )


def _islands_balanced(flows: Flows, network: Network) -> Flows:
    """An island's units cover its own errors as far as they can, and nobody else's. Its tie carries the rest."""
    m, island = flows.meters, network.islands
    of_unit, count = island[m.unit_bus], int(island.max()) + 1
    missing_mw = -sum_by(island, flows.injection_mva.real, count)[of_unit]
    room_mw = np.where(missing_mw > 0, m.high_mw, m.low_mw) - flows.unit_mw
    apart = of_unit != np.argmax(sum_by(island, network.load_mw, count))
    unit_mw = flows.unit_mw + apart * room_mw * ratio(
        np.abs(missing_mw), sum_by(of_unit, np.abs(room_mw), count)[of_unit]
    ).clip(max=1)
    held = {name: np.where(apart, unit_mw, getattr(m, name)) for name in ("low_mw", "high_mw")}
    return dataclasses.replace(flows, unit_mw=unit_mw, meters=dataclasses.replace(m, **held))


def stranded(load_mw: Floats, free_mw: Floats, battery_mw: Floats) -> tuple[Floats, Floats, Floats]:
    """Unserved load, spilled solar and dumped surplus, were each bus dead.

    Solar then only charges the customers' own batteries, and only those batteries serve load.
    """
    used_mw = np.clip(battery_mw, 0.0, free_mw)
    net_mw = load_mw + battery_mw - used_mw
    return net_mw.clip(min=0), free_mw - used_mw, (-net_mw).clip(min=0)


class _Covering:
    """Who supplies a given loss. Nearly always the units alone do, which is much quicker to work out."""

    def __init__(self, metered: Flows) -> None:
        self._metered, self._spare_mw = metered, float(metered.injection_mva.real.sum())
        self._room_mw = metered.unit_mw - metered.meters.low_mw, metered.meters.high_mw - metered.unit_mw
        slack = (metered.unserved_mw + metered.spilled_mw + metered.surplus_mw).any()
        self._total_mw = [0.0 if slack else float(room_mw.sum()) for room_mw in self._room_mw]

    def flows(self, loss_mw: float) -> Flows:
        if (more_mw := self._from_units_mw(loss_mw)) is None:
            return self._by_every_remedy(loss_mw)
        return dataclasses.replace(self._metered, unit_mw=self._metered.unit_mw + more_mw)

    def injection_mva(self, loss_mw: float) -> Complexes:
        if (more_mw := self._from_units_mw(loss_mw)) is None:
            return self.flows(loss_mw).injection_mva
        return self._metered.injection_mva + sum_by(self._metered.meters.unit_bus, more_mw, len(self._metered.live))

    def _from_units_mw(self, loss_mw: float) -> Floats | None:
        missing_mw = float(loss_mw) - self._spare_mw
        room_mw, total_mw = self._room_mw[missing_mw > 0], self._total_mw[missing_mw > 0]
        return room_mw * (missing_mw / total_mw) if abs(missing_mw) < total_mw else None

    def _by_every_remedy(self, loss_mw: float) -> Flows:
        """Each remedy is used up, pro rata, before the next."""
        flows, m, live, missing_mw = self._metered, self._metered.meters, self._metered.live, loss_mw - self._spare_mw
        sign, left_mw, steady_mw = np.sign(missing_mw), abs(missing_mw), m.store_mw + m.battery_mw + flows.dc_mw

        def draw(room_mw: Floats) -> Floats:
            nonlocal left_mw
            total_mw = float(room_mw.sum())
            taken_mw = min(left_mw, total_mw)
            left_mw -= taken_mw
            return sign * room_mw * (taken_mw / total_mw if total_mw > 0 else 0.0)

        if missing_mw > 0:
            surplus, spilled = draw(flows.surplus_mw * live), draw(flows.spilled_mw * live)
            units, unserved = draw(self._room_mw[1]), draw((m.load_mw - flows.unserved_mw).clip(min=0) * live)
            # With all load shed, what is left can only be a battery that charges from nothing.
            sinks_mw = steady_mw.clip(min=0) * live
            unserved = unserved + left_mw * ratio(sinks_mw, float(sinks_mw.sum()))
        else:
            unserved, units = draw(flows.unserved_mw * live), draw(self._room_mw[0])
            spilled = draw((m.free_mw - flows.spilled_mw) * live)
            sources_mw = (flows.generation_mw + (m.free_mw - m.load_mw - steady_mw).clip(min=0)) * live
            surplus = -left_mw * ratio(sources_mw, float(sources_mw.sum()))
        return dataclasses.replace(
            flows,
            unit_mw=flows.unit_mw + units,
            unserved_mw=flows.unserved_mw + unserved,
            spilled_mw=flows.spilled_mw - spilled,
            surplus_mw=flows.surplus_mw - surplus,
        )
