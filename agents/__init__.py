"""Who acts, and the mathematics that each uses. Here are the bases of a user's agents, and what works without a run."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.agents.aggregator.split.request import split_request
    from gridflock.agents.base.agent import Agent
    from gridflock.agents.base.resource import Resource
    from gridflock.agents.base.timeline import Day, Interval
    from gridflock.agents.generator.agent import Generator
    from gridflock.agents.grid_battery.agent import GridBattery
    from gridflock.agents.household.devices.device import Device
    from gridflock.agents.household.home import Household
    from gridflock.agents.iso.regulation.scoring import performance_score
    from gridflock.agents.storage.ageing.history import damage_along
    from gridflock.agents.storage.fleet import Fleet

__all__ = [
    "Agent",
    "Day",
    "Device",
    "Fleet",
    "Generator",
    "GridBattery",
    "Household",
    "Interval",
    "Resource",
    "damage_along",
    "performance_score",
    "split_request",
]

__getattr__, __dir__ = exported(
    __name__,
    {
        "Agent": "gridflock.agents.base.agent",
        "Resource": "gridflock.agents.base.resource",
        "Day": "gridflock.agents.base.timeline",
        "Interval": "gridflock.agents.base.timeline",
        "Generator": "gridflock.agents.generator.agent",
        "GridBattery": "gridflock.agents.grid_battery.agent",
        "split_request": "gridflock.agents.aggregator.split.request",
        "performance_score": "gridflock.agents.iso.regulation.scoring",
        "Device": "gridflock.agents.household.devices.device",
        "Household": "gridflock.agents.household.home",
        "damage_along": "gridflock.agents.storage.ageing.history",
        "Fleet": "gridflock.agents.storage.fleet",
    },
)
