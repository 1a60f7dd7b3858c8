"""One period on the AC network: its voltage set points, and its losses and limits linearised."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.iso.security.expansion import Limits
from gridflock.common.arrays import Complexes, Floats, Ints
from gridflock.grids.linearisation import Linearisation
from gridflock.grids.powerflow import Controlled, Machines
from gridflock.grids.topology import Topology
from gridflock.grids.voltage_control import VOLTAGE_MARGIN_PU, has_room, next_setpoints

MILD_OVERLOAD = 0.02  # of a limit
_NEAR_SHARE = 0.85  # of its limit: a branch this full enters the clearing
_MOST_BRANCHES, _MOST_BUSES = 30, 3  # in one period; a bus's neighbours move with it
_SETTLED_PU = 0.01  # after a longer step of the set points, the network is linearised again
_STUCK_PU = 5e-4  # a step that moves no voltage further has run into the machines' limits
_MOST_STEPS = 6
_SLACK_SHARE = 3e-4  # of the load: so little left at the slack bus hardly moves the losses


@dataclass(frozen=True, eq=False, kw_only=True)
class NearLimits:
    """The limited quantities are branch currents in MVA, then voltages in the MW that would best move them."""

    injection_mw: Floats  # at which the lines are drawn
    per_mw: Floats  # by bus, with a column for each limited quantity
    per_mvar: Floats
    room: Floats  # what each may still gain at the new set points
    branch: Ints
    mild: Floats

    def limits(self, first: int, load_mvar: Floats) -> Limits:
        """For their own period, and for any later ones. `load_mvar` has a column for each."""
        centre = self.injection_mw @ self.per_mw + (load_mvar - load_mvar[:, :1]).T @ self.per_mvar
        later, each = np.divmod(np.arange(centre.size), len(self.room))
        most, firm = (self.room + centre).ravel(), np.zeros(centre.size, dtype=bool)
        return Limits(self.per_mw[:, each], most, first + later, self.branch[each], firm, self.mild[each])


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatingPoint:
    solved: Controlled  # before the last step of the set points
    machines: Machines  # after it
    loss_factor: Floats
    near: NearLimits | None = None


class AcNetwork:
    def __init__(self, grid: Topology, start_pu: Complexes | None) -> None:
        self._grid, self.network, self.power_flow = grid, grid.network, grid.power_flow.starting_at(start_pu)
        self._tolerance_mw = _SLACK_SHARE * grid.network.total_load_mw

    def solve(self, injection_mva: Complexes, machines: Machines) -> Controlled | None:
        """Loads give way to the losses, so that the result does not depend on which bus is the slack."""
        balance_mw = float(injection_mva.real.sum())

        def covering(loss_mw: float) -> Complexes:
            return np.asarray(injection_mva + self._grid.dc.load_weights * (loss_mw - balance_mw))

        return self.power_flow.solve_within_limits(covering, machines, max(balance_mw, 0.0), self._tolerance_mw)

    def settle(
        self, solved: Controlled, injection_mva: Complexes, limit_mva: Floats, relief_value: Floats | None = None
    ) -> OperatingPoint:
        """Move the set points until their step is short or has no effect, and linearise there."""
        for steps_left in reversed(range(_MOST_STEPS)):
            linear, machines, controls = self._grid.linearised(solved.ac), solved.machines, np.zeros(0)
            if len(machines.bus):
                setpoints_pu, controls = next_setpoints(solved, linear, limit_mva, relief_value)
                machines = machines.at(setpoints_pu)
            moved_pu = np.abs(machines.setpoint_pu - solved.ac.vm_pu[machines.bus]).max(initial=0.0)
            if moved_pu < _SETTLED_PU or not steps_left or (again := self.solve(injection_mva, machines)) is None:
                break
            if np.abs(again.ac.vm_pu - solved.ac.vm_pu).max() < _STUCK_PU:
                break
            solved = again
        return self._lines(solved, linear, machines, controls, limit_mva)

    def as_it_is(self, solved: Controlled, limit_mva: Floats) -> OperatingPoint | None:
        """With the set points left alone, if they keep every limit with room to spare."""
        if not has_room(solved, limit_mva):
            return None
        machines = solved.machines
        return self._lines(solved, self._grid.linearised(solved.ac), machines, np.zeros(len(machines.bus)), limit_mva)

    def _lines(
        self, solved: Controlled, linear: Linearisation, machines: Machines, controls: Floats, limit_mva: Floats
    ) -> OperatingPoint:
        ac, network, vm = solved.ac, self.network, solved.ac.vm_pu
        branches = _worst(ac.current_mva / limit_mva - _NEAR_SHARE, _MOST_BRANCHES)
        inside_pu = np.array([vm - network.min_vm_pu, network.max_vm_pu - vm])
        buses = _worst(np.where(ac.held | (vm == 0), -1.0, VOLTAGE_MARGIN_PU / 2 - inside_pu.min(axis=0)), _MOST_BUSES)
        if not (len(branches) or len(buses)):
            return OperatingPoint(solved=solved, machines=machines, loss_factor=linear.loss_factors)
        outward = np.where(inside_pu[0] < inside_pu[1], -1.0, 1.0)[buses]
        gradient = np.hstack([linear.current_gradient(branches), outward * linear.voltage_gradient(buses)])
        per_mw, per_control = linear.per_injection(gradient)
        scale = np.ones(len(branches) + len(buses))
        scale[len(branches) :] = 1 / max(np.abs(per_mw[:, len(branches) :].sum(axis=1)).max(), 1e-9)
        room = np.append((limit_mva - ac.current_mva)[branches], inside_pu.min(axis=0)[buses])
        near = NearLimits(
            injection_mw=ac.injection_mva.real,
            per_mw=per_mw * scale,
            per_mvar=per_control * scale * ~ac.held[:, None],
            room=(room - controls @ per_control[machines.bus]) * scale,
            branch=np.append(branches, np.full(len(buses), -1)),
            mild=np.append(MILD_OVERLOAD * limit_mva[branches], np.full(len(buses), np.inf)),
        )
        return OperatingPoint(solved=solved, machines=machines, loss_factor=linear.loss_factors, near=near)


def _worst(excess: Floats, most: int) -> Ints:
    (found,) = (excess > 0).nonzero()
    return found[np.argsort(-excess[found], kind="stable")[:most]] if len(found) > 1 else found
