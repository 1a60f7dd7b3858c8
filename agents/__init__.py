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
    from gridflock.agents.regulator.constraint import Constraint
    from gridflock.agents.retailer.tariff import Tariff
    from gridflock.agents.retailer.urdb import read_tariff
    from gridflock.agents.storage.ageing.history import damage_along
    from gridflock.agents.storage.fleet import Fleet

__all__ = [
    "Agent",
    "Constraint",
    "Day",
    "Device",
    "Fleet",
    "Generator",
    "GridBattery",
    "Household",
    "Interval",
    "Resource",
    "Tariff",
    "damage_along",
    "performance_score",
    "read_tariff",
    "split_request",
]

__getattr__, __dir__ = exported(
    __name__,
    {
        "Agent": "gridflock.agents.base.agent",
        "Resource": "gridflock.agents.base.resource",
        "Constraint": "gridflock.agents.regulator.constraint",
        "Day": "gridflock.agents.base.timeline",
        "Interval": "gridflock.agents.base.timeline",
        "Generator": "gridflock.agents.generator.agent",
        "GridBattery": "gridflock.agents.grid_battery.agent",
        "split_request": "gridflock.agents.aggregator.split.request",
        "performance_score": "gridflock.agents.iso.regulation.scoring",
        "Device": "gridflock.agents.household.devices.device",
        "Household": "gridflock.agents.household.home",
        "damage_along": "gridflock.agents.storage.ageing.history",
        "Tariff": "gridflock.agents.retailer.tariff",
        "read_tariff": "gridflock.agents.retailer.urdb",
        "Fleet": "gridflock.agents.storage.fleet",
    },
)
