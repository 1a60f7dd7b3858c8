"""All that is known of the homes, as arrays with a row for each. Their agent changes it, and the others read it."""

from dataclasses import dataclass, field
from typing import Any

import mesa
import numpy as np

from gridflock.agents.ces.messages import MemberStorage
from gridflock.agents.household.accounts import Accounts
from gridflock.agents.household.devices.site import Site
from gridflock.agents.household.population import NO_BATTERY, Population
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.common.arrays import Floats, Ints

ROLES = ("participant", "non-participant", "renter", "no battery")


@dataclass(eq=False, kw_only=True)
class HomeState:
    model: mesa.Model
    settings: HouseholdSettings
    population: Population
    bus_ids: Ints
    site: Site
    accounts: Accounts
    aggregators: tuple[str, ...]
    rented: dict[str, MemberStorage]  # by operator: the members' space, as last reported
    members: dict[str, Ints] = field(default_factory=dict)  # by operator
    devices_wear_cost: Floats | float = 0.0
    aggregators_kwh: Floats | float = 0.0  # what an aggregator has bought and stored in each home's battery

    def role_numbers(self, rows: slice | Ints = slice(None)) -> Ints:
        people = self.population
        owns = people.battery[rows] != NO_BATTERY
        return np.where(people.enrolled[rows], 0, np.where(owns, 1, 3 - people.renting[rows]))

    def roles(self, rows: slice | Ints = slice(None)) -> Any:
        return np.array(ROLES, dtype=object)[self.role_numbers(rows)]

    def stored_change_kwh(self) -> Floats:
        """What each home has added to its battery or its rented space since the run began."""
        kwh = self.site.batteries.by_home(self.site.batteries.gained_kwh) - self.aggregators_kwh
        for operator, storage in self.rented.items():
            kwh[self.members[operator]] = storage.stored_kwh
        return kwh

    def stored_value(self) -> Floats:
        return self.stored_change_kwh() * self.accounts.worth_per_kwh

    def wear_cost(self) -> Floats:
        return self.site.batteries.by_home(self.site.batteries.ageing.wear_cost) + self.devices_wear_cost
