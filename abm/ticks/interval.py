"""Inside an interval: imbalance moves the frequency, the AGC answers, and units and batteries follow.

A change of schedule that sums to zero, such as one unit taking over from another, leaves the frequency alone
however it is timed. Dispatch keeps such changes within the ramps, and here they happen at the interval's start.
Everything else is followed tick by tick.
"""

import functools
import itertools
import math

import numpy as np

from gridflock.abm.events import Disturbance
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.ticks.frequency_model import FrequencyModel
from gridflock.abm.ticks.loop import Paths, Trace, listed, run_ticks
from gridflock.agents.aggregator.split.orders import FleetOrders
from gridflock.agents.base.context import Context
from gridflock.agents.base.timeline import Interval
from gridflock.agents.generator.drives import Drive, Drives, drives_of, hand_back, trip
from gridflock.agents.iso.regulation.agc import DEPLOYED_MW, LAST_FAST, NEEDED_MW, RAMPED_MW, Agc, Followed
from gridflock.agents.iso.regulation.deployment import Room
from gridflock.agents.iso.regulation.responders import NO_RESPONDERS, Responders
from gridflock.agents.iso.regulation.support import Support
from gridflock.agents.retailer.system_load import Draw
from gridflock.common.arrays import Bools, Floats, ratio, sum_by
from gridflock.common.errors import InputError
from gridflock.common.filters import lingering
from gridflock.grids.physical import SetPoints


class Ticks:
    """Carries the frequency, the AGC and the load's noise from one interval to the next.

    It runs whatever the agents have connected: units' drives, fleets of batteries, and the load.
    """

    def __init__(self, scenario: Scenario, context: Context) -> None:
        self._settings, self._context = scenario.frequency, context
        self._count, self._tick_s = scenario.time.ticks, scenario.time.tick_seconds
        if self._settings.agc_gain_per_s * self._tick_s >= 2:
            raise InputError(
                f"frequency.agc_gain_per_s: at a tick of {self._tick_s:g} s the AGC is unstable from"
                f" {2 / self._tick_s:g}. Lower the gain, or time.tick_seconds."
            )
        self._rng = context.stream("load noise")
        self._noise_mw = scenario.frequency.noise_share * float(context.network.load_mw.sum())
        self._frequency = FrequencyModel(scenario.frequency, context.network)
        self._agc_state, self._noise = np.zeros(5), 0.0
        self._measured_mw: float | None = None  # the load less solar at the last tick

    def run(self, now: Interval, disturbance: Disturbance, plan: SetPoints, live: Bools) -> Followed:
        frequency, count, connected = self._frequency, self._count, self._context.connected
        units, orders = list(connected(Drive).values()), list(connected(FleetOrders).values())
        (draw,) = connected(Draw).values()
        (responders,) = connected(Responders).values() or (NO_RESPONDERS,)
        self._context.connections.clear()
        support, rated_mw = self._support(orders, live)
        frequency.begin([each.unit for each in units], plan.load_mw.clip(min=0) * live, rated_mw)
        drives, base_mw = drives_of(units, count, frequency.unit_area), support.base_mw.copy()
        edges = itertools.accumulate((len(each.bus) for each in orders), initial=0)
        parts = [base_mw[first:last] for first, last in itertools.pairwise(edges)]
        fleets = listed([each.following._replace(base_mw=part) for each, part in zip(orders, parts, strict=True)])

        noise_mw, step_mw = (
            self._next_noise_mw(),
            np.maximum(disturbance.step_mw, -draw.other_mw[disturbance.step_bus, None]),
        )
        load_mw, expected_mw = smooth_path(draw.outline_mw, count) + noise_mw, smooth_path(plan.outline_mw, count)
        stepped_mw = frequency.by_area(frequency.bus_area[disturbance.step_bus], step_mw)
        produced_mw = plan.produced_mw @ live
        for bus, lost_mw in disturbance.lost_plants(plan).values():
            stepped_mw[frequency.bus_area[bus]] += lost_mw * live[bus]
            produced_mw = produced_mw - lost_mw * live[bus]
        paths = Paths(
            demand_mw=self._demand_mw(load_mw, plan, drives, support) + stepped_mw,
            schedule_mw=expected_mw - plan.outline_mw[1],
            solar_mw=smooth_path(draw.solar_outline_mw, count).clip(min=0) + produced_mw,
            spilled_mw=float(plan.spilled_mw @ live),
            recorded=plan.signal,
            load_share=frequency.load_share,
            tick_s=self._tick_s,
        )
        spare_mw = np.hstack([each.setpoint.spare_mw * np.ones((2, len(each.bus))) for each in orders])
        all_spare_mw = spare_mw.sum(axis=1) + np.array([0.0, responders.reserve_mw.sum()])
        spare_share = ratio(spare_mw, all_spare_mw[:, None])
        fast_mw = float(support.regulation_mw.sum() + responders.regulation_mw.sum())
        foreign_mw = self._agc_state[LAST_FAST] * fast_mw * bool(len(paths.recorded))
        measured_mw = load_mw[0] if self._measured_mw is None else self._measured_mw
        self._take_over(float(measured_mw - foreign_mw - expected_mw[0]), self._agc(drives, fast_mw, plan))
        self._measured_mw = float(load_mw[-1] + step_mw[:, -1].sum())

        trace, held_mw = Trace(*np.zeros((len(Trace._fields), count))), float(drives.regulation_mw.sum())
        on = np.array([each.on for each in units])
        trip_tick = np.array([disturbance.trip_tick.get(each.unit.name, count) for each in units])
        trip_tick[~live[[each.unit.bus for each in units]]] = 0
        for first, last in itertools.pairwise(sorted({0, *trip_tick.tolist(), count})):
            trip(drives, trip_tick <= first)
            frequency.spin(on, trip_tick > first)
            room = self._room(drives, all_spare_mw, plan.governor_mw)
            following = self._agc(drives, fast_mw, plan), drives, fleets, base_mw, support, room, spare_share
            responding = responders, frequency.bus_area[responders.bus]
            run_ticks(first, last, paths, frequency.areas, frequency.state, *following, *responding, trace)
        hand_back(drives, units, trip_tick < count)
        draw.noise_mw = float(noise_mw.mean())
        draw.step_mw = sum_by(disturbance.step_bus, step_mw.mean(axis=1), len(live))
        shed_mw = float(trace.shed_mw.mean())
        frequency.record(self._context.journal, shed_mw)
        self._record(now, trace, held_mw, drives, orders)
        scarce_share = np.count_nonzero(trace.shed_mw) / count or disturbance.struck_share
        return Followed(trace.slow_signal, trace.fast_signal, shed_mw, -float(trace.solar_mw.mean()), scarce_share)

    def _demand_mw(self, customers_mw: Floats, plan: SetPoints, drives: Drives, support: Support) -> Floats:
        """What the units and the fleets must supply, by area and tick. The tie's scheduled flow counts as demand."""
        frequency, total_mw = self._frequency, customers_mw + plan.steady_mw + plan.loss_mw
        total_mw += (plan.spilled_mw + plan.surplus_mw - plan.unserved_mw).sum()
        planned_mw = frequency.by_area(drives.area, drives.base_mw) - frequency.by_area(support.area, support.base_mw)
        return planned_mw[:, None] + np.outer(frequency.load_share, total_mw - planned_mw.sum())

    def _support(self, orders: list[FleetOrders], live: Bools) -> tuple[Support, Floats]:
        """The room that the fleets have now for frequency support, and their power rating at each bus."""
        bus = np.concatenate([each.bus for each in orders])
        base_mw, regulation_mw = np.hstack([(each.following.base_mw, each.following.regulation_mw) for each in orders])
        charge_mw, discharge_mw, rated_mw = np.hstack([each.support_mw for each in orders]) * live[bus]
        support = Support(self._frequency.bus_area[bus], base_mw, regulation_mw, charge_mw, discharge_mw)
        return support, sum_by(bus, rated_mw, len(live))

    def _agc(self, drives: Drives, fast_mw: float, plan: SetPoints) -> Agc:
        areas = self._frequency.areas
        return Agc(
            float((areas["damping_mw"] + areas["droop_mw"]).sum()),
            self._settings.agc_gain_per_s,
            self._settings.agc_filter_s,
            float(drives.regulation_mw.sum()),
            0.0 if len(plan.signal) else fast_mw,
            self._agc_state,
        )

    def _next_noise_mw(self) -> Floats:
        """An Ornstein-Uhlenbeck process."""
        keep = math.exp(-self._tick_s / self._settings.noise_time_s)
        noise = lingering(math.sqrt(1 - keep * keep) * self._rng.standard_normal(self._count), keep, self._noise)
        self._noise = float(noise[-1])
        return self._noise_mw * noise

    def _take_over(self, from_dispatch_mw: float, agc: Agc) -> None:
        """Begin an interval without a bump. The ISO measures the load, and deploys what its forecast misses of it."""
        state, held_mw = self._agc_state, agc.slow_mw + agc.fast_mw
        state[NEEDED_MW] = np.clip(state[NEEDED_MW], -held_mw, held_mw)
        state[DEPLOYED_MW] = state[RAMPED_MW] = (from_dispatch_mw - state[NEEDED_MW]) * (agc.gain_per_s > 0)

    def _room(self, drives: Drives, spare_mw: Floats, governor_mw: float) -> Room:
        units_mw = np.array([(drives.base_mw - drives.low_mw).sum(), (drives.high_mw - drives.base_mw).sum()])
        free_mw = (units_mw - max(float(drives.regulation_mw.sum()), governor_mw)).clip(min=0)
        ramps = [
            ramp[drives.high_mw > drives.low_mw].sum() for ramp in (drives.ramp_down_mw_per_s, drives.ramp_up_mw_per_s)
        ]
        return Room(*map(tuple, np.array([units_mw, free_mw, ramps, spare_mw], dtype=float).tolist()))

    def _record(
        self, now: Interval, trace: Trace, units_held_mw: float, drives: Drives, orders: list[FleetOrders]
    ) -> None:
        columns = {
            "frequency_error_hz": self._settings.nominal_hz * trace.speed,
            "slow_signal": trace.slow_signal,
            "fast_signal": trace.fast_signal,
            "units_request_mw": trace.slow_signal * units_held_mw,
            "units_response_mw": drives.response_mw.sum(axis=0),
            "fleet_request_mw": trace.fast_signal * sum(each.following.regulation_mw.sum() for each in orders),
            "fleet_response_mw": np.sum([each.following.response_mw for each in orders], axis=0),
            "fleet_support_mw": trace.support_mw,
            "tie_error_mw": trace.tie_mw,
        }
        stamps_ns = now.start.value + np.arange(self._count) * round(self._tick_s * 1e9)
        self._context.journal.add_at(
            "ticks", stamps_ns, **{name: values.astype(np.float32) for name, values in columns.items()}
        )


def smooth_path(outline: tuple[float, float, float], count: int) -> Floats:
    """The parabola with the middle value as its mean that meets each neighbour halfway."""
    before, mean, after = outline
    return np.array([(before + mean) / 2, (after - before) / 2, (2 * mean - before - after) / 4]) @ _shapes(count)


@functools.cache
def _shapes(count: int) -> Floats:
    """A constant, a ramp from 0 to 1, and a bulge whose mean is 1."""
    x = (np.arange(count) + 0.5) / count
    return np.array([np.ones(count), x, x * (1 - x) / (x * (1 - x)).mean()])
