"""An interval without ticks: units hold their set points, and the AC power flow shares out what is left over."""

import numpy as np

from gridflock.abm.events import Disturbance
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.aggregator.split.controller import follow_all
from gridflock.agents.aggregator.split.orders import FleetOrders
from gridflock.agents.base.context import Context
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.generator.drives import Drive
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.agents.retailer.system_load import Draw
from gridflock.common.arrays import Bools, sum_by
from gridflock.grids.physical import SetPoints

# A battery that regulates goes one way for half of the interval and back for the other half. That moves the energy
# which the market expects of regulation, so the battery wears and loses as much.
SIGNAL = 2 * Store.regulation_use * np.array([1.0, -1.0])


class NoTicks:
    def __init__(self, scenario: Scenario, context: Context) -> None:
        self._context, self._event_ticks = context, scenario.time.ticks

    def run(self, now: Interval, disturbance: Disturbance, set_points: SetPoints, live: Bools) -> Followed:
        connected, still, count = self._context.connected, np.zeros(len(SIGNAL)), self._event_ticks
        for drive in connected(Drive).values():
            ticks_on = disturbance.trip_tick.get(drive.unit.name, count) * live[drive.unit.bus]
            drive.mean_mw = min(max(drive.base_mw, drive.low_mw), drive.high_mw) * float(ticks_on / count)
            drive.tripped, drive.response_mw = drive.on and bool(ticks_on < count), still
        for orders in connected(FleetOrders).values():
            if (fleet := orders.following).base_mw.any() or fleet.regulation_mw.any():
                unsampled = fleet._replace(sample=fleet.sample._replace(group=-1), delay_ticks=0.0)
                follow_all(unsampled, SIGNAL * (-1) ** now.index, now.dt_h * 3600 / len(SIGNAL))
                fleet.heard[:] = 0.0  # it is no signal to learn from
        for draw in connected(Draw).values():
            if len(bus := disturbance.step_bus):
                step_mw = np.maximum(disturbance.step_mw, -draw.other_mw[bus, None]).mean(axis=1)
                draw.step_mw = sum_by(bus, step_mw, len(draw.other_mw))
        self._context.connections.clear()
        return Followed(still, still, 0.0, 0.0, disturbance.struck_share)
