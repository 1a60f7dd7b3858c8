"""Who enrols and who rents, from one day to the next."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day
from gridflock.agents.household.accounts import Accounts
from gridflock.agents.household.adoption import Adoption, AdoptionSettings, Switching
from gridflock.agents.household.devices.batteries import HomeBatteries
from gridflock.agents.household.population import NO_BATTERY, Population, Streams
from gridflock.common.arrays import Floats


class Membership:
    """The only thing that changes `people.enrolled`, `people.renting` and `people.aggregator` once they are drawn."""

    def __init__(
        self,
        settings: AdoptionSettings,
        people: Population,
        batteries: HomeBatteries,
        aggregators: int,
        stream: Streams,
    ) -> None:
        self._people, self._batteries, self._owns = people, batteries, people.battery != NO_BATTERY
        self._can_rent = bool(people.renting.any())  # without a first renter, no operator is built
        size = np.where(self._owns, batteries.by_home(batteries.fleet.max_discharge_kw), people.mean_load_kw)
        self._adoption = Adoption(settings, people.battery, size, stream("adoption")) if settings.review_share else None
        self._switching = Switching(settings, aggregators, stream("switching")) if settings.switch_share else None
        self._size, self._next_aggregator = size, people.aggregator.copy()
        self._money, self._stored_kwh, self._earnings = np.zeros((3, len(people)))
        self._tomorrow = people.enrolled | people.renting

    def close_day(self, journal: Journal, day: Day, accounts: Accounts, stored_kwh: Floats, wear_cost: Floats) -> None:
        """Each home reckons what storage brought it today, its change of charge included, and decides."""
        people = self._people
        money = accounts.without_storage.total - accounts.bill + accounts.earnings - wear_cost
        gain = money - self._money + (stored_kwh - self._stored_kwh) * accounts.worth_per_kwh
        self._money, self._stored_kwh = money, stored_kwh
        if self._adoption is not None:
            self._tomorrow = self._adoption.review(people.enrolled | people.renting, gain)
        if self._switching is not None:
            earned, self._earnings = accounts.earnings - self._earnings, accounts.earnings.copy()
            self._next_aggregator = self._switching.review(
                people.aggregator, self._size * (people.enrolled & self._owns), earned
            )
        groups = {
            "participant": people.enrolled,
            "non_participant": self._owns & ~people.enrolled,
            "renter": people.renting,
        }
        journal.add_at(
            "adoption",
            day.start.value,
            participation=people.enrolled.sum() / max(self._owns.sum(), 1),
            ces_share=people.renting.sum() / max((~self._owns).sum(), 1),
            **{f"{name}_gain": gain[rows].mean() if rows.any() else np.nan for name, rows in groups.items()},
        )

    def begin_day(self) -> None:
        """Act on last night's decisions."""
        self._people.aggregator[:] = self._next_aggregator
        self._people.enrolled[:] = self._tomorrow & self._owns
        self._people.renting[:] = self._tomorrow & ~self._owns & self._can_rent
        self._batteries.arrange()
