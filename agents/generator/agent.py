"""A generating unit: it offers its costs, and follows dispatch and the AGC within its limits and ramps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridflock.agents.base.agent import ISO, Agent, Context
from gridflock.agents.base.messages.market import UnitMeter, UnitOffer, UnitOutput, UnitSetpoint, UnitStatus
from gridflock.agents.base.timeline import Interval
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.grids.frequency import Areas
from gridflock.grids.units import TRIPPED, Unit, UnitState

_EVERY_AREA = -1


class Generator(Agent):
    def __init__(self, context: Context, unit: Unit, bus_id: int) -> None:
        super().__init__(context, unit.name)
        self.unit = unit
        self.bus_id = bus_id
        self.state = UnitState()
        self.regulating_mw = 0.0  # how far the AGC has moved it from its schedule
        self._tripped = False  # in this interval

    def offer(self) -> None:
        self.send(ISO, UnitOffer(self.unit, self.state))

    def begin_from(self, state: UnitState) -> None:
        """Take the state in which the run begins."""
        self.state = state
        with self.journal.muted():  # it belongs to the day before
            self.send(ISO, UnitStatus(state, 0.0))
        unit = self.unit
        fixed = ("min_mw", "max_mw", "ramp_up_mw_per_h", "ramp_down_mw_per_h", "min_up_h", "min_down_h")
        self.journal.add_untimed(
            "units",
            generator=self.name,
            bus=self.bus_id,
            **{name: float(getattr(unit, name)) for name in fixed},
            on_before=state.on,
            hours_before=state.hours,
        )

    def reach_mw(self, dt_h: float) -> tuple[float, float]:
        """The lowest and highest output open to it in this interval."""
        unit, last_mw = self.unit, self.state.p_mw
        if not self.latest(UnitSetpoint).on:
            return 0.0, 0.0
        if not self.state.on:
            return unit.min_mw, unit.start_limit_mw(dt_h)
        if last_mw is None:
            return unit.min_mw, unit.max_mw
        return (
            max(unit.min_mw, last_mw - unit.ramp_down_mw_per_h * dt_h),
            min(unit.max_mw, last_mw + unit.ramp_up_mw_per_h * dt_h),
        )

    def report(self, now: Interval, drives: "Drives", row: int, tripped: bool) -> None:
        self.regulating_mw, self._tripped = float(drives.regulating_mw[row]), tripped
        mean_mw = max(float(drives.total_mw[row]) / drives.response_mw.shape[1], 0.0)
        low_mw, high_mw = (mean_mw, mean_mw) if tripped else self.reach_mw(now.dt_h)
        mean_mw = min(max(mean_mw, low_mw), high_mw)
        self.send(ISO, UnitOutput(mean_mw, low_mw, high_mw, drives.response_mw[row], tripped))

    def close(self, now: Interval) -> None:
        """Take the metered output as the new state, and record the interval."""
        setpoint, meter = self.latest(UnitSetpoint), self.latest(UnitMeter)
        costs = {
            "running_cost": setpoint.on * float(self.unit.cost_per_h(meter.p_mw)) * now.dt_h,
            "switching_cost": float(self.state.switching_cost(self.unit, setpoint.on)),
            "regulation_cost": self.unit.regulation_cost_per_mwh * setpoint.regulation_mw * now.dt_h,
        }
        self.journal.add(
            "generators",
            generator=self.name,
            bus=self.bus_id,
            on=setpoint.on,
            started=setpoint.on and not self.state.on,
            tripped=self._tripped,
            p_mw=meter.p_mw,
            setpoint_mw=setpoint.p_mw,
            day_ahead_mw=meter.day_ahead_mw,
            regulation_mw=setpoint.regulation_mw,
            **costs,
        )
        self.state = TRIPPED if self._tripped else self.state.after(setpoint.on, now.dt_h, meter.p_mw)
        self.send(ISO, UnitStatus(self.state, sum(costs.values())))


class Drives(NamedTuple):
    """All units through one interval, for the compiled tick loop."""

    area: Ints
    base_mw: Floats
    low_mw: Floats
    high_mw: Floats
    regulation_mw: Floats
    ramp_up_mw_per_s: Floats
    ramp_down_mw_per_s: Floats
    regulating_mw: Floats
    output_mw: Floats  # in this tick, before the governors' response
    total_mw: Floats  # summed over the ticks
    response_mw: Floats  # by unit and tick


def drives_for(generators: Sequence[Generator], now: Interval, ticks: int, area: Ints) -> Drives:
    setpoints = [generator.latest(UnitSetpoint) for generator in generators]
    low_mw, high_mw = np.array([generator.reach_mw(now.dt_h) for generator in generators]).T.copy()
    return Drives(
        area=area,
        base_mw=np.clip([setpoint.p_mw for setpoint in setpoints], low_mw, high_mw),
        low_mw=low_mw,
        high_mw=high_mw,
        regulation_mw=np.array([setpoint.regulation_mw for setpoint in setpoints]),
        ramp_up_mw_per_s=np.array([generator.unit.ramp_up_mw_per_h / 3600 for generator in generators]),
        ramp_down_mw_per_s=np.array([generator.unit.ramp_down_mw_per_h / 3600 for generator in generators]),
        regulating_mw=np.array([generator.regulating_mw for generator in generators]),
        output_mw=np.zeros(len(generators)),
        total_mw=np.zeros(len(generators)),
        response_mw=np.zeros((len(generators), ticks)),
    )


def trip(drives: Drives, out: Bools) -> None:
    for mw in (drives.base_mw, drives.low_mw, drives.high_mw, drives.regulation_mw):
        mw[out] = 0.0


@kernel
def _share_by_room(drives: Drives, position_mw: Floats, amount_mw: float, area: int) -> float:
    """The share of its room, above or below `position_mw`, that each unit gives so that all give `amount_mw`."""
    room_mw = 0.0
    for i in range(len(position_mw)):
        if area == _EVERY_AREA or drives.area[i] == area:
            room_mw += _room_mw(drives, i, position_mw[i], amount_mw)
    return min(amount_mw / room_mw, 1.0) if room_mw != 0 else 0.0


@kernel(inline="always")
def _room_mw(drives: Drives, i: int, position_mw: float, direction: float) -> float:
    return (drives.high_mw[i] if direction > 0 else drives.low_mw[i]) - position_mw


@kernel
def follow(drives: Drives, areas: Areas, tick: int, schedule_mw: float, signal: float, tick_s: float) -> None:
    """Move with the schedule's path and, within the ramps, toward the AGC signal.

    The output is added to each area's surplus, and what is left below and above it is the governors' room.
    """
    share = _share_by_room(drives, drives.base_mw, schedule_mw, _EVERY_AREA)
    for area in areas:
        area.down_mw = area.up_mw = 0.0
    for i in range(len(drives.base_mw)):
        low_mw, high_mw, area = drives.low_mw[i], drives.high_mw[i], areas[drives.area[i]]
        planned_mw = drives.base_mw[i] + share * _room_mw(drives, i, drives.base_mw[i], schedule_mw)
        step_mw = signal * drives.regulation_mw[i] - drives.regulating_mw[i]
        step_mw = min(max(step_mw, -drives.ramp_down_mw_per_s[i] * tick_s), drives.ramp_up_mw_per_s[i] * tick_s)
        output_mw = min(max(planned_mw + drives.regulating_mw[i] + step_mw, low_mw), high_mw)
        drives.output_mw[i] = output_mw
        drives.regulating_mw[i] = drives.response_mw[i, tick] = output_mw - planned_mw
        area.surplus_mw += output_mw
        area.down_mw += output_mw - low_mw
        area.up_mw += high_mw - output_mw


@kernel
def meter(drives: Drives, areas: Areas) -> None:
    """Add the tick's output, with each area's governor response shared in proportion to its units' room."""
    for a in range(len(areas)):
        primary_mw = areas[a].mean_primary_mw
        share = _share_by_room(drives, drives.output_mw, primary_mw, a)
        for i in range(len(drives.base_mw)):
            if drives.area[i] == a:
                drives.total_mw[i] += drives.output_mw[i] + share * _room_mw(drives, i, drives.output_mw[i], primary_mw)
