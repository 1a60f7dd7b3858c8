"""Homes on a distribution feeder, and the inverters that answer its voltage."""

import math
from dataclasses import dataclass

import numpy as np

from gridflock.agents.household.site_settings import FeederSettings
from gridflock.agents.services import inverter
from gridflock.common.arrays import Floats, Ints, ratio, sum_by
from gridflock.common.errors import InputError
from gridflock.common.placing import apportion
from gridflock.grids.feeders import Feeder, FeederFlow
from gridflock.grids.powerflow import AcSolution

_SETTLED = 1e-5  # of an inverter's rating
_MOST_ROUNDS = 300
_FIRST_ROUND_S = 2.0


@dataclass(frozen=True, kw_only=True)
class Converted:
    """What passed each home's inverter."""

    solar_kw: Floats
    battery_kw: Floats
    kvar: Floats  # into the grid
    settled: bool = True


class HomeFeeder:
    """Home agents spread over one feeder's nodes. Each stands for `weight` homes on it. Arrays are by agent."""

    def __init__(self, settings: FeederSettings, feeder: Feeder, node: Ints, weight: Floats) -> None:
        self.settings, self.feeder, self.node, self.weight = settings, feeder, node, weight
        self.flow = FeederFlow(feeder, settings.source_vm_pu)
        self._kvar_per_kw = feeder.kvar_per_kw[node]
        self._last_vm_pu: Floats | None = None
        self._q, self._most_p = np.zeros(len(node)), np.ones(len(node))  # per unit of each inverter's rating

    @classmethod
    def spread(cls, settings: FeederSettings, feeder: Feeder, agents: int) -> "HomeFeeder":
        """Equal agents, placed along the feeder in proportion to its nodes' loads."""
        nodes, homes = feeder.load_nodes, settings.homes or feeder.homes
        node = nodes[apportion(agents, feeder.network.load_mw[nodes])]
        return cls(settings, feeder, node, np.full(agents, homes / agents))

    def relieve(self, net_kw: Floats, battery_kw: Floats, lowest_kw: Floats) -> Floats:
        """Battery power that keeps the feeder under its cap: each gives the same share of the room it has left."""
        if self.settings.cap_kw is None:
            return battery_kw
        over_kw = max(float(self.weight @ (net_kw + battery_kw)) - self.settings.cap_kw, 0.0)
        room_kw = (battery_kw - lowest_kw).clip(min=0)
        return battery_kw - room_kw * min(float(ratio(over_kw, float(self.weight @ room_kw))), 1.0)

    def control(
        self, load_kw: Floats, other_kw: Floats, solar_kw: Floats, battery_kw: Floats, kva: Floats
    ) -> Converted:
        """Let the inverters settle against the voltage. `other_kw` is drawn by batteries that do not share them."""

        def converted(q: Floats, most_p: Floats, settled: bool = True) -> Converted:
            rated_kw = kva * inverter.active_limit(q)
            solar, battery = inverter.convert(solar_kw, battery_kw, np.minimum(rated_kw, kva * most_p), rated_kw)
            return Converted(solar_kw=solar, battery_kw=battery, kvar=q * kva, settled=settled)

        def voltage(passed: Converted) -> Floats:
            return np.abs(self.solve(load_kw, other_kw, passed).voltage_pu)[self.node]

        if self.settings.control == "none" and not self.settings.volt_watt:
            return converted(self._q, self._most_p)
        if self.settings.control == "sensitivity":
            self._q = self._by_sensitivity(voltage(converted(0 * self._q, self._most_p)), kva)
        round_s, last_gap = _FIRST_ROUND_S, math.inf
        for _ in range(_MOST_ROUNDS):
            vm_pu = voltage(passed := converted(self._q, self._most_p))
            q = self._reactive(vm_pu, ratio(passed.solar_kw - passed.battery_kw, kva))
            most_p = inverter.volt_watt(vm_pu) if self.settings.volt_watt else self._most_p
            gap = float(np.maximum(np.abs(q - self._q), np.abs(most_p - self._most_p)).max())
            if gap < _SETTLED:
                break
            round_s, last_gap = round_s / 2 if gap > last_gap else round_s, gap  # shorter steps damp a swing
            self._q = inverter.lagged(self._q, q, round_s, inverter.VOLT_VAR_RESPONSE_S)
            self._most_p = inverter.lagged(self._most_p, most_p, round_s, inverter.VOLT_WATT_RESPONSE_S)
        self._last_vm_pu = vm_pu
        return converted(self._q, self._most_p, gap < _SETTLED)

    def solve(self, load_kw: Floats, other_kw: Floats, passed: Converted) -> AcSolution:
        kw, kvar = self.by_node(load_kw, other_kw, passed)
        solution = self.flow.solve(kw, kvar)
        if solution is None:
            raise InputError(
                f"households.feeder: the voltage collapses under a net load of {kw.sum():,.0f} kW on one feeder."
                " Lower households.feeder.homes, or the homes' load or solar."
            )
        return solution

    def by_node(self, load_kw: Floats, other_kw: Floats, passed: Converted) -> tuple[Floats, Floats]:
        """The net demand at each node, in kW and kvar."""
        kw, size = load_kw + other_kw + passed.battery_kw - passed.solar_kw, self.feeder.network.size
        kvar = load_kw * self._kvar_per_kw - passed.kvar
        return sum_by(self.node, kw * self.weight, size), sum_by(self.node, kvar * self.weight, size)

    def _reactive(self, vm_pu: Floats, p: Floats) -> Floats:
        settings = self.settings
        match settings.control:
            case "volt_var":
                return inverter.volt_var(vm_pu)
            case "power_factor":
                return inverter.fixed_power_factor(p, settings.power_factor)
            case "proportional":
                return inverter.proportional(vm_pu, 1.0, settings.gain, settings.deadband_pu)
            case "dynamic_current" if self._last_vm_pu is not None:
                return inverter.dynamic_reactive_current(vm_pu, self._last_vm_pu, settings.gain, settings.deadband_pu)
        return self._q

    def _by_sensitivity(self, vm_pu: Floats, kva: Floats) -> Floats:
        """Steer the nodes that have inverters back to the source's voltage. A node's inverters share by rating."""
        size = self.feeder.network.size
        node_kva, error_pu, q = sum_by(self.node, kva * self.weight, size), np.zeros(size), np.zeros(size)
        error_pu[self.node] = self.settings.source_vm_pu - vm_pu
        if len(at := np.flatnonzero(node_kva)):
            sensitivity = self.feeder.pu_per_kvar[np.ix_(at, at)]
            q[at] = inverter.by_sensitivity(sensitivity, error_pu[at], inverter.MOST_Q * node_kva[at]) / node_kva[at]
        return q[self.node]
