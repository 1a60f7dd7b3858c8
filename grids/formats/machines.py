"""Units from the machines of a power-flow case, which says little of how they are run."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridflock.grids.network import Network
from gridflock.grids.units import Unit

ASSUMED_RAMP_PER_H = 1.2  # 2 % of the rating a minute
ASSUMED_REGULATION_COST = 12.0  # for a MW held for an hour
EXTERNAL = "external grid"  # the fuel of one
_ASSUMED_COSTS = (20.0, 60.0)  # per MWh, from the largest unit to the smallest
_UNLIMITED_MW = 1e6
_UNLIMITED_LOADS = 2.0  # what a machine without a limit may give, in multiples of the case's load
Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Machine:
    """As a file gives it. NaN stands for what it does not give; `vm_pu` is NaN if it holds no voltage."""

    name: str
    bus: int
    min_mw: float
    max_mw: float
    vm_pu: float
    min_q_mvar: float
    max_q_mvar: float
    fixed: bool = False  # it is not dispatched, and always gives `max_mw`
    external: bool = False  # it takes exports, down to `min_mw`
    polynomial: tuple[float, ...] = ()  # the cost of an hour, constant term first
    points: Points = ()
    start_cost: float = 0.0
    stop_cost: float = 0.0
    ramp_mw_per_h: float = math.nan


def units_of(machines: Sequence[Machine], load_mw: float) -> tuple[tuple[Unit, ...], list[str]]:
    """The units, and a sentence for each assumption that they needed."""
    most_mw = _UNLIMITED_LOADS * load_mw
    unlimited = [m.name for m in machines if not m.max_mw < _UNLIMITED_MW]
    machines = [m if m.max_mw < _UNLIMITED_MW else dataclasses.replace(m, max_mw=most_mw) for m in machines]
    open_ended = [m.name for m in machines if m.external and not m.min_mw > -_UNLIMITED_MW]
    machines = [dataclasses.replace(m, min_mw=-most_mw) if m.name in open_ended else m for m in machines]
    free = sorted(
        (m for m in machines if m.max_mw > 0 and not (m.polynomial or m.points or m.fixed)), key=lambda m: -m.max_mw
    )
    costs = dict(zip((m.name for m in free), np.linspace(*_ASSUMED_COSTS, len(free)).tolist(), strict=True))
    exporting = [m.name for m in machines if m.external and m.min_mw < 0 and m.name in costs]
    if exporting:  # at two prices, one would sell to the other through the network
        costs |= dict.fromkeys(exporting, costs[exporting[0]])
    holding = [m for m in machines if not math.isnan(m.vm_pu)]
    held = {m.bus: m.vm_pu for m in holding}  # the last at a bus decides, as in MATPOWER's runpf
    units = tuple(_unit(m, costs.get(m.name), None if math.isnan(m.vm_pu) else held[m.bus]) for m in machines)
    assumed = {
        f"no upper limit, and may give {most_mw:.4g} MW": unlimited,
        f"no lower limit, and as external grids may take {most_mw:.4g} MW": open_ended,
        "no costs, and cost from {:g} to {:g} per MWh, the largest least".format(*_ASSUMED_COSTS): list(costs),
        "no ramps, and move by 2 % of their rating a minute": [
            m.name for m in machines if m.max_mw > 0 and not (m.ramp_mw_per_h > 0 or m.fixed)
        ],
        "a negative minimum output, taken as 0": [
            m.name for m in machines if -_UNLIMITED_MW < m.min_mw < 0 <= m.max_mw and not m.external
        ],
        "a negative maximum output, which is taken as load": [m.name for m in machines if m.max_mw < 0],
        "a fixed output, as they are not controllable": [m.name for m in machines if m.fixed],
        "another voltage set point than the last unit at their bus, and hold that unit's": [
            m.name for m in holding if m.vm_pu != held[m.bus]
        ],
        "a cost curve that is not convex or not quadratic, replaced by a convex one through its points": [
            m.name for m, unit in zip(machines, units, strict=True) if len(unit.cost_points) != len(m.points)
        ],
    }
    return units, [f"{len(names)} of {len(units)} units have {what}." for what, names in assumed.items() if names]


def with_consumers(network: Network, machines: Sequence[Machine]) -> Network:
    """What a machine must take even at its highest output, such as a pump's power, is load."""
    load_mw = network.load_mw.copy()
    for machine in machines:
        if -_UNLIMITED_MW < machine.max_mw < 0:
            load_mw[machine.bus] -= machine.max_mw
    return dataclasses.replace(network, load_mw=load_mw)


def _unit(machine: Machine, assumed_cost: float | None, vm_pu: float | None) -> Unit:
    low, high = machine.min_mw if machine.min_mw > 0 or machine.external else 0.0, max(machine.max_mw, 0.0)
    constant, linear, square, *higher = (*machine.polynomial, 0.0, 0.0, 0.0)
    points = machine.points
    if high > low and (any(higher) or square < 0):
        outputs = np.linspace(low, high, 11)
        points = tuple(zip(outputs.tolist(), np.polyval(machine.polynomial[::-1], outputs).tolist(), strict=True))
        constant = linear = square = 0.0
    ramp = machine.ramp_mw_per_h if machine.ramp_mw_per_h > 0 else ASSUMED_RAMP_PER_H * high or 1.0
    unit = Unit(
        name=machine.name,
        bus=machine.bus,
        min_mw=low,
        max_mw=high,
        no_load_cost_per_h=constant,
        cost_per_mwh=linear if assumed_cost is None else assumed_cost,
        cost_per_mw2h=max(square, 0.0),
        cost_points=lower_hull(points),
        start_costs=((0.0, machine.start_cost),) if machine.start_cost else (),
        stop_cost=machine.stop_cost,
        regulation_cost_per_mwh=ASSUMED_REGULATION_COST,
        ramp_up_mw_per_h=ramp,
        ramp_down_mw_per_h=ramp,
        must_run=low < 0,
        fuel=EXTERNAL if machine.external else "",
        condenser=True,  # a case's voltages count on every machine in it
        vm_pu=vm_pu,
        min_q_mvar=-math.inf if math.isnan(machine.min_q_mvar) else machine.min_q_mvar,
        max_q_mvar=math.inf if math.isnan(machine.max_q_mvar) else machine.max_q_mvar,
    )
    # A unit that can idle for nothing has no reason to stop.
    return dataclasses.replace(unit, must_run=machine.fixed or low < 0 or bool(low == 0 and unit.cost_per_h(0.0) <= 0))


def lower_hull(points: Points) -> Points:
    hull: list[tuple[float, float]] = []
    for mw, cost in sorted(points):
        if hull and mw - hull[-1][0] < 1e-9:
            continue
        while len(hull) > 1:
            (mw_0, cost_0), (mw_1, cost_1) = hull[-2:]
            if (cost_1 - cost_0) / (mw_1 - mw_0) <= (cost - cost_1) / (mw - mw_1) + 1e-9:
                break
            hull.pop()
        hull.append((mw, cost))
    return tuple(hull)
