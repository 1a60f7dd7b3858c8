"""All home batteries: their order, their limits in the cold and in a cut, and their records."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.household.population import NO_BATTERY, SOLAR_BATTERY, UPS, Population, home_batteries
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.services.rules import backup_soc
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.physics import move_all
from gridflock.agents.storage.records import BatteryLog, record_storage
from gridflock.agents.storage.technologies import cold_charging_share
from gridflock.common.arrays import Floats, Ints, ratio, sum_by


class HomeBatteries:
    """Kept in the order enrolled (by aggregator and bus), working (solar) and idle (backup), so each is one slice."""

    def __init__(self, settings: HouseholdSettings, people: Population) -> None:
        self._people, self._whole = people, settings.contract == "whole"
        self.leaks_in_step = True  # False where the aggregator has virtual batteries, and all leak once it has acted
        self.owner = np.flatnonzero(people.battery != NO_BATTERY)  # of each battery
        self.row = np.full(len(people), -1)  # of each home's battery
        self.fleet = fleet = home_batteries(settings, people, self.owner)
        if hours := settings.outages.backup_h:
            critical_kw = settings.outages.critical_share * people.mean_load_kw[self.owner]
            fleet.soc_min[:] = np.maximum(fleet.soc_min, backup_soc(fleet, critical_kw, hours))
            fleet.soc[:] = np.maximum(fleet.soc, fleet.soc_min)
        kinds = (settings.solar_battery, settings.ups)
        self.ageing = Ageing(fleet, [each.ageing for each in kinds], people.battery[self.owner] - SOLAR_BATTERY)
        self._log = BatteryLog(fleet)
        self._released = np.zeros(len(people), dtype=bool)  # homes whose reserve has been drawn on
        self._lithium_c = {
            kind: each.ageing.temperature_c
            for kind, each in zip((SOLAR_BATTERY, UPS), kinds, strict=True)
            if each.dislikes_cold
        }
        self._rated_kw: tuple[Floats, Floats] | None = None
        self.enrolled = self.working = self.kept = slice(0)  # those that are kept are working or idle
        self.arrange()
        self._top_soc = fleet.soc_max.copy()  # for `stacked`, under which the order never changes

    def arrange(self) -> None:
        """Sort the batteries by their use, as `people.enrolled` now stands. A stacked one counts as kept."""
        people = self._people
        given_up = people.enrolled[self.owner] & self._whole
        use = np.where(given_up, 0, np.where(people.battery[self.owner] == SOLAR_BATTERY, 1, 2))
        order = np.lexsort((self.owner, people.bus[self.owner], people.aggregator[self.owner] * (use == 0), use))
        self.owner = self.owner[order]
        self.fleet.reorder(order)
        self._log.reorder(order)
        self.ageing.reorder(order)
        self.row[self.owner] = np.arange(len(self.owner))
        enrolled, working = np.searchsorted(use[order], [1, 2]).tolist()
        self.enrolled, self.working, self.kept = slice(0, enrolled), slice(enrolled, working), slice(enrolled, None)

    def enrolled_with(self, aggregator: int) -> slice:
        chosen = self._people.aggregator[self.owner[self.enrolled]]
        return slice(*np.searchsorted(chosen, [aggregator, aggregator + 1]).tolist())

    def chill(self, above_mean_c: float) -> None:
        """Limit charging until `close_interval`. The aggregator shares these arrays, so it is limited too."""
        for kind, mean_c in self._lithium_c.items():
            if (share := cold_charging_share(mean_c + above_mean_c)) < 1:
                self._remember_ratings()
                self.fleet.max_charge_kw[self._people.battery[self.owner] == kind] *= share

    def withdraw(self, rows: Ints) -> None:
        """Keep some batteries from the aggregator until `close_interval`."""
        if len(rows):
            self._remember_ratings()
            self.fleet.max_charge_kw[rows] = self.fleet.max_discharge_kw[rows] = 0.0

    def drained(self) -> Ints:
        """The batteries that a cut has left below their reserve."""
        rows = self.row[self._released]
        return rows[self.fleet.soc[rows] < self.fleet.soc_min[rows] - 1e-9]

    def refill_kw(self, rows: Ints, dt_h: float) -> Floats:
        fleet = self.fleet[rows]
        return fleet.capacity_kwh * (fleet.soc_min - fleet.soc) / (fleet.eta_charge * dt_h)

    def step(self, asked_kw: Floats, islanded: Ints, dt_h: float) -> Floats:
        """The device layer: what each battery delivers. Those in `islanded` may use their reserve."""
        fleet, delivered_kw = self.fleet, np.empty(len(asked_kw))
        if not len(fleet):
            return delivered_kw
        reserve = fleet.soc_min[islanded]
        fleet.soc_min[islanded], self._released[self.owner[islanded]] = 0.0, True
        move_all(fleet.cells, asked_kw, dt_h, delivered_kw)
        fleet.soc_min[islanded] = reserve
        if self.leaks_in_step:
            fleet[self.kept].leak(dt_h)
        return delivered_kw

    def close_interval(self, dt_h: float) -> None:
        if self._rated_kw is not None:
            self.fleet.max_charge_kw[:], self.fleet.max_discharge_kw[:] = self._rated_kw
            self._rated_kw = None
        if len(self.fleet):
            self._log.watch(self.fleet, dt_h)
            self.ageing.watch(dt_h)

    def by_home(self, values: Floats) -> Floats:
        spread = np.zeros(len(self._people))
        spread[self.owner] = values
        return spread

    @property
    def taken_kwh(self) -> Floats:
        """Each battery's meter: charged less discharged."""
        return self.fleet.charged_kwh - self.fleet.discharged_kwh

    @property
    def gained_kwh(self) -> Floats:
        return self._log.gained_kwh(self.fleet)

    def record_interval(self, journal: Journal, name: str, bus_ids: Ints, battery_mw: Floats) -> None:
        """`battery_mw` is by bus, and may come from enrolled batteries that serve their homes in a cut."""
        kept_at = self._people.bus[self.owner[self.kept]]
        used = (sum_by(kept_at, self.fleet.capacity_kwh[self.kept], len(bus_ids)) > 0) | (battery_mw != 0)
        group, weight = (np.cumsum(used) - 1)[kept_at], self._people.homes_per_agent
        kept = self.fleet[self.kept]
        if not self._whole:  # the aggregator's rows have the capacity of its slices
            stored_kwh = kept.stored_kwh
            kept.capacity_kwh = kept.capacity_kwh * (1 - self._top_soc + kept.soc_max)
            kept.soc = ratio(stored_kwh, kept.capacity_kwh)
        record_storage(journal, name, kept, weight, group, bus_ids[used], battery_mw[used])

    def record_totals(self, journal: Journal, name: str) -> None:
        """A battery whose reserve was released is held to a floor of 0."""
        fleet = self.fleet[:]
        fleet.soc_min = np.where(self._released[self.owner], 0.0, fleet.soc_min)
        self._log.record(journal, fleet, name, self.owner, self._people.homes_per_agent, self.ageing)

    def _remember_ratings(self) -> None:
        self._rated_kw = self._rated_kw or (self.fleet.max_charge_kw.copy(), self.fleet.max_discharge_kw.copy())
