"""Closes an interval: the AC power flow of its mean injections, with the losses shared among the units."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.common.arrays import Bools, Complexes, Floats, Ints, ratio, sum_by
from gridflock.grids.powerflow import AcSolution, PowerFlow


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

    @property
    def served(self) -> Floats:
        return 1 - ratio(self.unserved_mw, self.demand.load_mw)

    @property
    def solar_used(self) -> Floats:
        return 1 - ratio(self.spilled_mw, self.demand.free_mw)

    @property
    def generation_mw(self) -> Floats:
        return sum_by(self.unit_bus, self.unit_mw, len(self.store_mw))

    @property
    def demand_mw(self) -> Floats:
        return self.demand.net_mw - self.unserved_mw + self.spilled_mw + self.surplus_mw

    @property
    def injection_mva(self) -> Complexes:
        active_mw = self.generation_mw - self.demand_mw - self.store_mw
        return np.asarray(active_mw - 1j * self.demand.load_mvar * self.served * self.live, dtype=complex)


def close_balance(
    metered: Flows,
    low_mw: Floats,
    high_mw: Floats,
    power_flow: PowerFlow,
    setpoints_pu: Floats,
    loss_guess_mw: float,
) -> tuple[Flows, AcSolution | None]:
    """If the power flow diverges, the guess stands in for the losses, so that the books still balance."""

    def covering(loss_mw: float) -> Flows:
        return _cover(metered, low_mw, high_mw, loss_mw)

    solution = power_flow.solve_shared(lambda loss_mw: covering(loss_mw).injection_mva, setpoints_pu, loss_guess_mw)
    return covering(loss_guess_mw if solution is None else solution.loss_mw), solution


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
