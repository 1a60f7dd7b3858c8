"""What an owner of batteries connects to the tick loop, and what it reads from it afterwards."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.following import TAKEN, Following
from gridflock.agents.aggregator.split.reliability import Reach
from gridflock.agents.base.agent import ISO, Agent
from gridflock.agents.base.messages.market import StorageOutput, StorageSetpoint
from gridflock.agents.base.timeline import Interval
from gridflock.common.arrays import Floats, Ints


@dataclass(eq=False)
class FleetOrders:
    """Arrays have an entry for each of the fleet's buses."""

    following: Following
    bus: Ints
    setpoint: StorageSetpoint
    support_mw: Floats  # for frequency support, in three rows: the most charge, the most discharge, and the rating

    def mean_mw(self, tally: int) -> Floats:
        return self.following.tally_mw[tally] / len(self.following.response_mw)

    def output(self) -> StorageOutput:
        return StorageOutput(self.bus, self.mean_mw(TAKEN), self.following.response_mw)


def orders_for(
    owner: Agent, controller: Controller, bus: Ints, now: Interval, reach: Reach | None = None
) -> FleetOrders:
    """Connect the owner's batteries for this interval. Without a set point from the ISO they stand still."""
    still, ticks = np.zeros(len(bus)), owner.context.ticks
    setpoint = owner.take(StorageSetpoint).get(ISO, StorageSetpoint(still, still, still))
    following = controller.following(setpoint.power_mw, setpoint.regulation_mw, ticks, now.dt_h * 3600 / ticks, reach)
    owner.connect(orders := FleetOrders(following, bus, setpoint, np.zeros((3, len(bus)))))
    return orders
