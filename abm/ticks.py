"""Inside an interval: imbalance moves the frequency, the AGC answers, and units and batteries follow.

A change of schedule that sums to zero, such as one unit taking over from another, leaves the frequency alone
however it is timed. Dispatch keeps such changes within the ramps, and here they happen at the interval's start.
Everything else is followed tick by tick.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridflock.abm.agents import BuiltIn
from gridflock.abm.events import Disturbance
from gridflock.abm.frequency_model import FrequencyModel
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.streams import stream
from gridflock.agents.aggregator.split.following import LAST, Following, follow_signal
from gridflock.agents.base.agent import AGGREGATOR
from gridflock.agents.base.journal import Journal
from gridflock.agents.base.messages.market import DemandForecast, StorageOffer
from gridflock.agents.base.timeline import Interval
from gridflock.agents.generator.agent import Drives, drives_for, follow, meter, trip
from gridflock.agents.iso.regulation.agc import Agc, signals
from gridflock.agents.iso.regulation.support import Support, share_support
from gridflock.agents.retailer.messages import CustomerUse
from gridflock.common.arrays import Bools, Floats, ratio, sum_by
from gridflock.common.compiled import kernel
from gridflock.common.errors import InputError
from gridflock.grids.frequency import EXPORT_MW, SPEED, Areas, advance

_BLEND_S = 300.0  # a new forecast's correction is phased in over this time


@dataclass(frozen=True, kw_only=True)
class Followed:
    """What happened over an interval's ticks. The last three are means."""

    drives: Drives
    tripped: Bools  # by unit
    fleet: Following
    slow_signal: Floats
    fast_signal: Floats
    noise_mw: float
    step_mw: Floats  # by bus
    shed_mw: float  # by under-frequency relays


class _Paths(NamedTuple):
    """What is given for each tick."""

    demand_mw: Floats  # by area
    schedule_mw: Floats
    recorded: Floats  # the signal that is replayed, or nothing
    tick_s: float


class _Trace(NamedTuple):
    speed: Floats  # of the centre of inertia
    slow_signal: Floats
    fast_signal: Floats
    tie_mw: Floats  # from the first area to the second, beyond the schedule
    support_mw: Floats
    shed_mw: Floats


class Ticks:
    """Carries the frequency, the AGC and the load's noise from one interval to the next."""

    def __init__(self, scenario: Scenario, cast: BuiltIn, journal: Journal) -> None:
        self._settings, self._cast, self._journal = scenario.frequency, cast, journal
        self._count, self._tick_s = scenario.time.ticks, scenario.time.tick_seconds
        if self._settings.agc_gain_per_s * self._tick_s >= 2:
            raise InputError(
                f"frequency.agc_gain_per_s: at a tick of {self._tick_s:g} s the AGC is unstable from"
                f" {2 / self._tick_s:g}. Lower the gain, or time.tick_seconds."
            )
        self._rng = stream(scenario.seed, "load noise")
        self._noise_mw = scenario.frequency.noise_share * float(cast.iso.network.load_mw.sum())
        self._frequency = FrequencyModel(
            scenario.frequency, cast.iso.network, [generator.unit for generator in cast.generators]
        )
        self._agc_state, self._noise = np.zeros(2), 0.0
        self._planned_end_mw: float | None = None

    def run(self, now: Interval, disturbance: Disturbance) -> Followed:
        cast, frequency, count = self._cast, self._frequency, self._count
        forecast, on = cast.iso.latest(DemandForecast), cast.iso.dispatch.on[:, 0]
        drives = drives_for(cast.generators, now, count, frequency.unit_area)
        fleet = cast.aggregator.following(now, count)
        support, rated_mw = self._support(fleet)
        frequency.begin(forecast.demand.load_mw.clip(min=0) * cast.iso.topology.live, rated_mw)

        outline_mw = cast.load.begin(now, cast.retailer.by_sender(CustomerUse).values())
        noise_mw = self._next_noise_mw()
        step_mw = np.maximum(disturbance.step_mw, -cast.load.other_mw.clip(min=0)[:, None])
        customers_mw = smooth_path(outline_mw, count) + noise_mw + forecast.demand.battery_mw.sum()
        paths = _Paths(
            demand_mw=self._demand_mw(customers_mw, drives, support) + frequency.by_area(frequency.bus_area, step_mw),
            schedule_mw=self._schedule_path(forecast),
            recorded=cast.iso.recording.signal_in(now, count),
            tick_s=self._tick_s,
        )

        trace, held_mw = _Trace(*np.zeros((len(_Trace._fields), count))), float(drives.regulation_mw.sum())
        for first, last in itertools.pairwise(sorted({0, *disturbance.trip_tick.tolist(), count})):
            trip(drives, disturbance.trip_tick <= first)
            frequency.spin(on, disturbance.trip_tick > first)
            _run(
                first,
                last,
                paths,
                frequency.areas,
                frequency.state,
                self._agc(drives, fleet),
                drives,
                fleet,
                support,
                trace,
            )
        fleet.base_mw[:] = support.base_mw
        shed_mw = float(trace.shed_mw.mean())
        frequency.record(self._journal, shed_mw)
        self._record(now, trace, held_mw, drives, fleet)
        return Followed(
            drives=drives,
            tripped=on & (disturbance.trip_tick < count),
            fleet=fleet,
            slow_signal=trace.slow_signal,
            fast_signal=trace.fast_signal,
            noise_mw=float(noise_mw.mean()),
            step_mw=step_mw.mean(axis=1),
            shed_mw=shed_mw,
        )

    def _demand_mw(self, customers_mw: Floats, drives: Drives, support: Support) -> Floats:
        """What the units and the fleet must supply, by area and tick. The tie's scheduled flow counts as demand."""
        frequency, dispatch = self._frequency, self._cast.iso.dispatch
        total_mw = customers_mw + dispatch.loss_mw[0] + dispatch.store_mw.sum() - support.base_mw.sum()
        total_mw += dispatch.spilled_mw.sum() + dispatch.surplus_mw.sum() - dispatch.unserved_mw.sum()
        planned_mw = frequency.by_area(drives.area, drives.base_mw) - frequency.by_area(support.area, support.base_mw)
        share = ratio(frequency.areas["load_mw"], float(frequency.areas["load_mw"].sum()))
        return planned_mw[:, None] + np.outer(share, total_mw - planned_mw.sum())

    def _support(self, fleet: Following) -> tuple[Support, Floats]:
        """The room that the fleet has now, and its power rating at each bus. Unless it is scheduled, it has none."""
        iso, area = self._cast.iso, np.zeros(len(fleet.base_mw), dtype=np.int64)
        limits_mw, rated_mw = np.zeros((2, len(area))), np.zeros(iso.network.size)
        if AGGREGATOR in iso.book.store_rows:
            stores = iso.by_sender(StorageOffer)[AGGREGATOR].stores
            bus = np.array([store.bus for store in stores])
            area, live = self._frequency.bus_area[bus], iso.topology.live[bus]
            limits_mw[:] = np.array([(store.charge_mw, store.discharge_mw) for store in stores]).T * live
            rating_mw = iso.book.auction.of_stores("discharge_mw")[iso.book.store_rows[AGGREGATOR], 0]
            rated_mw = sum_by(bus, rating_mw * live, iso.network.size)
        return Support(area, fleet.base_mw.copy(), fleet.regulation_mw, limits_mw[0], limits_mw[1]), rated_mw

    def _agc(self, drives: Drives, fleet: Following) -> Agc:
        areas = self._frequency.areas
        return Agc(
            float((areas["damping_mw"] + areas["droop_mw"]).sum()),
            self._settings.agc_gain_per_s,
            self._settings.agc_filter_s,
            float(drives.regulation_mw.sum()),
            0.0 if len(self._cast.iso.recording.signal) else float(fleet.regulation_mw.sum()),
            self._agc_state,
        )

    def _next_noise_mw(self) -> Floats:
        keep = math.exp(-self._tick_s / self._settings.noise_time_s)
        noise = _revert(self._rng.standard_normal(self._count), keep, self._noise)
        self._noise = float(noise[-1])
        return self._noise_mw * noise

    def _schedule_path(self, forecast: DemandForecast) -> Floats:
        """How far from their base points the units plan to be at each tick."""
        path_mw = smooth_path(forecast.outline_mw, self._count)
        if self._planned_end_mw is not None:
            fading = (1 - np.arange(self._count) * self._tick_s / _BLEND_S).clip(min=0)
            path_mw += (self._planned_end_mw - path_mw[0]) * fading
        self._planned_end_mw = float(path_mw[-1])
        return path_mw - forecast.outline_mw[1]

    def _record(self, now: Interval, trace: _Trace, units_held_mw: float, drives: Drives, fleet: Following) -> None:
        columns = {
            "frequency_error_hz": self._settings.nominal_hz * trace.speed,
            "slow_signal": trace.slow_signal,
            "fast_signal": trace.fast_signal,
            "units_request_mw": trace.slow_signal * units_held_mw,
            "units_response_mw": drives.response_mw.sum(axis=0),
            "fleet_request_mw": trace.fast_signal * fleet.regulation_mw.sum(),
            "fleet_response_mw": fleet.response_mw,
            "fleet_support_mw": trace.support_mw,
            "tie_error_mw": trace.tie_mw,
        }
        stamps_ns = now.start.value + np.arange(self._count) * round(self._tick_s * 1e9)
        self._journal.add_at(
            "ticks", stamps_ns, **{name: values.astype(np.float32) for name, values in columns.items()}
        )


def smooth_path(outline: tuple[float, float, float], count: int) -> Floats:
    """The parabola with the middle value as its mean that meets each neighbour halfway."""
    before, mean, after = outline
    x = (np.arange(count) + 0.5) / count
    line = (before + mean) / 2 + (after - before) / 2 * x
    bulge = x * (1 - x)
    return line + (mean - line.mean()) * bulge / bulge.mean()


@kernel
def _revert(shocks: Floats, keep: float, last: float) -> Floats:
    """An Ornstein-Uhlenbeck process of unit variance, in place."""
    for tick in range(len(shocks)):
        last = shocks[tick] = keep * last + math.sqrt(1 - keep * keep) * shocks[tick]
    return shocks


@kernel
def _run(
    first: int,
    last: int,
    paths: _Paths,
    areas: Areas,
    state: Floats,
    agc: Agc,
    drives: Drives,
    fleet: Following,
    support: Support,
    trace: _Trace,
) -> None:
    demand_mw, schedule_mw, recorded, tick_s = paths
    for tick in range(first, last):
        momentum = inertia_mws = 0.0
        for a in range(len(areas)):
            momentum += areas[a].inertia_mws * state[a, SPEED]
            inertia_mws += areas[a].inertia_mws
            areas[a].surplus_mw = -demand_mw[a, tick] - areas[a].mean_store_mw  # last tick's support is repaid
        trace.speed[tick], trace.tie_mw[tick] = momentum / inertia_mws, state[0, EXPORT_MW]
        slow, fast = signals(agc, trace.speed[tick], tick_s)
        fast = recorded[tick] if len(recorded) else fast
        trace.slow_signal[tick], trace.fast_signal[tick] = slow, fast
        follow(drives, areas, tick, schedule_mw[tick], slow, tick_s)
        share_support(support, areas, fast, fleet.base_mw)
        follow_signal(fleet, tick, fast, tick_s)
        for store in range(len(fleet.base_mw)):
            areas[support.area[store]].surplus_mw -= fleet.tally_mw[LAST, store]
        advance(areas, state, tick_s)
        meter(drives, areas)
        for area in areas:
            trace.support_mw[tick] += area.mean_store_mw
            trace.shed_mw[tick] += max(area.mean_relief_mw, 0.0)
