"""A generating unit's fixed data, and its state between two decisions."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Unit:
    """What a thermal unit can do, and what that costs.

    Running cost per hour is `no_load_cost_per_h + cost_per_mwh·P + cost_per_mw2h·P²`, plus the convex curve
    through `cost_points` (MW, cost per hour) if there is one. `start_costs` lists (hours off, cost), hottest
    first: a start pays the last entry whose hours have passed, and at least the first.

    It emits `co2_t_per_mwh·P` an hour, plus the curve through `co2_points` (MW, tonnes per hour), and `start_co2_t`
    is listed as `start_costs` is. A unit that must run may have a negative `min_mw`, as an external grid has.
    """

    name: str
    bus: int = 0  # position in the network's arrays
    min_mw: float = 0.0
    max_mw: float
    no_load_cost_per_h: float = 0.0
    cost_per_mwh: float = 0.0
    cost_per_mw2h: float = 0.0
    cost_points: tuple[tuple[float, float], ...] = ()
    start_costs: tuple[tuple[float, float], ...] = ()
    stop_cost: float = 0.0
    regulation_cost_per_mwh: float = 0.0  # for each MW held for an hour
    ramp_up_mw_per_h: float = math.inf
    ramp_down_mw_per_h: float = math.inf
    start_ramp_mw: float | None = None  # most output in the first period on
    stop_ramp_mw: float | None = None  # most output in the last period on
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    must_run: bool = False
    quick_start: bool = False  # can be called in real time, outside the day-ahead commitment
    condenser: bool = False  # holds its bus's voltage even when off
    passive: bool = False  # as wind or trade: it keeps its set point, gives no service, and is not made whole
    inertia_s: float | None = None  # the constant H on `max_mw`; by default the scenario's `frequency.inertia_s`
    vm_pu: float | None = 1.0  # None for a unit that does not hold its bus's voltage
    min_q_mvar: float = -math.inf
    max_q_mvar: float = math.inf
    fuel: str = ""
    co2_t_per_mwh: float | None = None  # with no points either, its emissions are unknown
    co2_points: tuple[tuple[float, float], ...] = ()
    start_co2_t: tuple[tuple[float, float], ...] = ()
    forced_outage_rate: float | None = None  # the share of the time for which it is broken down
    repair_h: float | None = None  # the mean length of such an outage

    def __post_init__(self) -> None:
        for fault in self._faults():
            raise InputError(f"Unit '{self.name}': {fault}.")

    def _faults(self) -> list[str]:
        faults = [
            f"{name} is {getattr(self, name):g}, and must not be negative"
            for name in ("min_mw", "cost_per_mw2h", "stop_cost", "min_up_h", "min_down_h")
            if not (getattr(self, name) >= 0 or (name == "min_mw" and self.must_run and self.min_mw > -math.inf))
        ]
        if not 0 <= (self.co2_t_per_mwh or 0.0) < math.inf:
            faults.append(f"co2_t_per_mwh is {self.co2_t_per_mwh:g}, and must be finite and not negative")
        if not 0 <= (self.inertia_s or 0.0) < math.inf:
            faults.append(f"inertia_s is {self.inertia_s:g}, and must be finite and not negative")
        faults += outage_faults(self.forced_outage_rate, self.repair_h)
        if not self.min_mw <= self.max_mw < math.inf:
            faults.append(f"max_mw ({self.max_mw:g}) must be finite and at least min_mw ({self.min_mw:g})")
        if not (self.ramp_up_mw_per_h > 0 and self.ramp_down_mw_per_h > 0):
            faults.append("its ramps must be above 0")
        for name, verb in (("start_ramp_mw", "start"), ("stop_ramp_mw", "stop")):
            limit = getattr(self, name)
            if limit is not None and limit < self.min_mw:
                faults.append(f"{name} ({limit:g}) is below min_mw ({self.min_mw:g}), so it could never {verb}")
        for name, points in (("cost_points", self.cost_points), ("co2_points", self.co2_points)):
            if np.any(np.diff([mw for mw, _ in points]) <= 0):
                faults.append(f"the outputs of its {name} must rise")
            elif np.any(np.diff([slope for slope, _ in _lines(points)]) < -1e-6):
                faults.append(f"its {name} must be convex: each segment at least as steep as the one before")
        for name, steps in (("start_costs", self.start_costs), ("start_co2_t", self.start_co2_t)):
            if len(steps) > 1 and np.any(np.diff(steps, axis=0) < 0):
                faults.append(f"its {name} must be listed hottest first, and must not fall with the hours off")
        return faults

    def cost_lines(self) -> list[tuple[float, float]]:
        """The (slope, intercept) of each segment of `cost_points`."""
        return _lines(self.cost_points)

    def cost_per_h(self, p_mw: Floats | float) -> Floats:
        """The cost of an hour on at this output."""
        p = p_mw if isinstance(p_mw, float) else np.asarray(p_mw, dtype=float)
        cost = self.no_load_cost_per_h + self.cost_per_mwh * p + self.cost_per_mw2h * p**2
        if self.cost_points:
            cost = cost + np.max([slope * p + intercept for slope, intercept in self.cost_lines()], axis=0)
        return np.asarray(cost)

    @property
    def full_load_cost_per_mwh(self) -> float:
        return float(self.cost_per_h(self.max_mw)) / max(self.max_mw, 1e-9)

    def marginal_cost(self, p_mw: Floats) -> Floats:
        """Of the last MW up to this output."""
        return self.marginal_costs(p_mw, 1e-6)[0]

    def marginal_costs(self, p_mw: Floats, within_mw: float) -> tuple[Floats, Floats]:
        """Of the last MW and of the next. They differ where a corner of the curve lies `within_mw`."""
        cost = self.cost_per_mwh + 2 * self.cost_per_mw2h * p_mw
        if not self.cost_points:
            return cost, cost
        slopes, corners = np.array([slope for slope, _ in self.cost_lines()]), [mw for mw, _ in self.cost_points[1:-1]]
        last, following = (cost + slopes[np.searchsorted(corners, p_mw + way * within_mw)] for way in (-1, 1))
        return last, following

    def kinetic_mws(self, usual_s: float) -> float:
        """The energy of its rotor while it runs, given the inertia constant of a unit that states none."""
        return 0.0 if self.passive else self.max_mw * (usual_s if self.inertia_s is None else self.inertia_s)

    def start_cost(self, hours_off: float) -> float:
        return _step(self.start_costs, hours_off)

    @property
    def emissions_known(self) -> bool:
        return self.co2_t_per_mwh is not None or bool(self.co2_points) or self.min_mw == self.max_mw == 0

    def co2_t_per_h(self, p_mw: Floats | float) -> Floats:
        p = np.asarray(p_mw, dtype=float)
        lines = [slope * p + intercept for slope, intercept in _lines(self.co2_points)]
        curve = np.max(lines, axis=0) if lines else 0.0
        return np.asarray((self.co2_t_per_mwh or 0.0) * p + curve)

    def co2_t_of_start(self, hours_off: float) -> float:
        return _step(self.start_co2_t, hours_off)

    def start_limit_mw(self, dt_h: float) -> float:
        ramp_mw = self.ramp_up_mw_per_h * dt_h
        return min(self._limit(self.start_ramp_mw, ramp_mw), max(self.min_mw, 0.0) + ramp_mw)

    def stop_limit_mw(self, dt_h: float) -> float:
        return self._limit(self.stop_ramp_mw, self.ramp_down_mw_per_h * dt_h)

    def _limit(self, stated_mw: float | None, ramp_mw: float) -> float:
        return min(self.max_mw, max(ramp_mw if stated_mw is None else stated_mw, self.min_mw))


def outage_faults(rate: float | None, repair_h: float | None) -> list[str]:
    """None stands for a figure that is not known."""
    faults = []
    if rate is not None and not 0 <= rate <= 1:
        faults.append(f"forced_outage_rate is {rate:g}, and must be from 0 to 1")
    if repair_h is not None and not 0 < repair_h < math.inf:
        faults.append(f"repair_h is {repair_h:g}, and must be finite and above 0")
    return faults


def _lines(points: tuple[tuple[float, float], ...]) -> list[tuple[float, float]]:
    if len(points) == 1:
        return [(0.0, points[0][1])]
    lines = []
    for (left_mw, left), (right_mw, right) in itertools.pairwise(points):
        slope = (right - left) / (right_mw - left_mw)
        lines.append((slope, left - slope * left_mw))
    return lines


def _step(steps: tuple[tuple[float, float], ...], hours_off: float) -> float:
    due = [value for hours, value in steps[1:] if hours <= hours_off + 1e-9]
    return due[-1] if due else steps[0][1] if steps else 0.0


def whole_periods(hours: float, dt_h: float) -> int:
    """The fewest periods that last at least this long."""
    return math.ceil(min(max(hours, 0.0) / dt_h, 1e9) - 1e-9)


@dataclass(frozen=True)
class UnitState:
    """On or off, for how long, and at what output. An unknown output puts no limit on the next ramp."""

    on: bool = True
    hours: float = math.inf
    p_mw: float | None = None

    def after(self, on: bool, dt_h: float, p_mw: float) -> "UnitState":
        return UnitState(on, self.hours + dt_h if on == self.on else dt_h, p_mw)

    def held_h(self, unit: Unit) -> float:
        """How much longer its minimum time keeps it as it is."""
        return max((unit.min_up_h if self.on else unit.min_down_h) - self.hours, 0.0)

    def reach_mw(self, unit: Unit, dt_h: float) -> tuple[float, float]:
        """The lowest and highest output open to it, if it runs in the next period. Its limits overrule its ramps."""
        if not self.on:
            return unit.min_mw, unit.start_limit_mw(dt_h)
        if self.p_mw is None:
            return unit.min_mw, unit.max_mw
        p_mw = min(max(self.p_mw, unit.min_mw), unit.max_mw)
        return (
            max(unit.min_mw, p_mw - unit.ramp_down_mw_per_h * dt_h),
            min(unit.max_mw, p_mw + unit.ramp_up_mw_per_h * dt_h),
        )

    def co2_t(self, unit: Unit, on: bool, dt_h: float, p_mw: float) -> float:
        """Of the next period, with any start. It is NaN for a unit that runs, and whose emissions are unknown."""
        if not on:
            return 0.0
        if not unit.emissions_known:
            return math.nan
        return float(unit.co2_t_per_h(p_mw)) * dt_h + (0.0 if self.on else unit.co2_t_of_start(self.hours))

    def switching_cost(self, unit: Unit, on: bool) -> float:
        if on == self.on:
            return 0.0
        return unit.start_cost(self.hours) if on else unit.stop_cost


TRIPPED = UnitState(on=False, hours=0.0, p_mw=0.0)  # at the end of the interval in which a unit trips
