"""The homes' tables: `households`, `home_samples` and `layers`."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.household import reasons
from gridflock.agents.household.population import BATTERY_NAMES, NO_BATTERY
from gridflock.agents.household.state import ROLES, HomeState
from gridflock.agents.storage.annuity import SOLAR_LIFE_YEARS, daily_annuity
from gridflock.common.arrays import Floats, Ints
from gridflock.common.placing import evenly

_SAMPLES_OF_A_KIND = 3


class Samples:
    """Follows a few homes through the run: three of each role with solar, and three without, as far as they exist."""

    def __init__(self, homes: HomeState, journal: Journal) -> None:
        self._homes, self._journal, people = homes, journal, homes.population
        kind = 2 * homes.role_numbers() + (people.solar_kw > 0)
        chosen = [evenly(np.flatnonzero(kind == each), _SAMPLES_OF_A_KIND) for each in range(2 * len(ROLES))]
        self.rows = np.sort(np.concatenate(chosen))
        self._taken_kwh = np.zeros(len(self.rows))

    def record(self, dt_h: float, day_is_billed: bool = False) -> None:
        """A renter's battery is the space that it booked."""
        if self._journal.is_muted:
            return
        homes, rows, site = self._homes, self.rows, self._homes.site
        battery = site.batteries.row[rows]
        owns, fleet, own = battery >= 0, site.batteries.fleet, battery[battery >= 0]
        taken_kwh, soc = np.zeros(len(rows)), np.full(len(rows), np.nan)
        taken_kwh[owns], soc[owns] = fleet.charged_kwh[own] - fleet.discharged_kwh[own], fleet.soc[own]
        battery_kw, self._taken_kwh = (taken_kwh - self._taken_kwh) / dt_h, taken_kwh
        bill, rented = homes.accounts.bill[rows], {}
        for operator, storage in homes.rented.items():
            first, beyond = (homes.members[operator].searchsorted(rows, side) for side in ("left", "right"))
            here, there = first < beyond, first[first < beyond]
            battery_kw[here], soc[here] = storage.power_kw[there], storage.soc[there]
            bill[here] += 0.0 if day_is_billed else storage.owed[there]
            for home, kw, full in zip(rows[here].tolist(), battery_kw[here].tolist(), soc[here].tolist(), strict=True):
                net_kw = site.load_kw[home] - site.solar_kw[home]
                rented[home] = reasons.of_renter(kw, full, net_kw, storage.price_per_kwh, storage.mean_price_per_kwh)
        cut = site.outages.are_cut(rows)
        self._journal.add(
            "home_samples",
            household=rows,
            bus=homes.bus_ids[homes.population.bus[rows]],
            role=homes.roles(rows),
            load_kw=site.load_kw[rows],
            solar_kw=site.solar_kw[rows],
            battery_kw=battery_kw,
            soc=soc,
            metered_kw=homes.accounts.metered_kw[rows],
            bill=bill,
            earnings=homes.accounts.earnings[rows],
            reason=np.array(
                [
                    self._reason(home, off, rented.get(home))
                    for home, off in zip(rows.tolist(), cut.tolist(), strict=True)
                ],
                dtype=object,
            ),
        )

    def _reason(self, home: int, cut: bool, as_renter: str | None) -> str:
        homes, site = self._homes, self._homes.site
        row, batteries = site.batteries.row[home], site.batteries
        if cut:
            return "The supply is cut, so my " + ("home is dark." if row < 0 else "battery serves the critical load.")
        if as_renter:
            return as_renter
        if row < 0:
            return "I have no storage, so the grid takes my surplus and covers my deficit."
        if batteries.working.start <= row < batteries.working.stop:
            rest = " The aggregator has what I leave over." * bool(homes.population.enrolled[home])
            return f"{reasons.rule_of(homes.settings.policy)}, so I ask my battery to {site.layers.reason(row)}.{rest}"
        if site.layers.managed_kw[row] > 0:
            return "My battery refills its reserve after a cut."
        enrolled = homes.population.enrolled[home]
        return "The aggregator runs my battery." if enrolled else "My battery stands by for a cut."


def record_layers(journal: Journal, homes: HomeState) -> None:
    """Magnitudes of battery power, summed over the homes, and what the inverters and the cuts took away."""
    site, mw_per_kw = homes.site, homes.population.homes_per_agent / 1000
    journal.add(
        "layers",
        **{name[:-2] + "mw": mw_per_kw * float(np.abs(kw).sum()) for name, kw in vars(site.layers).items()},
        curtailed_mw=mw_per_kw * float((site.sun_kw - site.solar_kw).sum()),
        homes_cut_off=len(site.outages.cut) * homes.population.homes_per_agent,
    )


def record_households(journal: Journal, homes: HomeState, days: int) -> None:
    people, accounts, site = homes.population, homes.accounts, homes.site
    settings, stored_kwh = homes.settings, homes.stored_change_kwh()
    solar_cost = daily_annuity(settings.solar_cost_per_kw, settings.solar_battery.discount_rate, SOLAR_LIFE_YEARS)
    journal.add_untimed(
        "households",
        household=np.arange(len(people)),
        bus=homes.bus_ids[people.bus],
        role=homes.roles(),
        aggregator=np.array(["", *homes.aggregators], dtype=object)[(people.aggregator + 1) * people.enrolled],
        battery=np.array(BATTERY_NAMES, dtype=object)[people.battery],
        solar_kw=people.solar_kw,
        homes=people.homes_per_agent,
        bill=accounts.bill,
        earnings=accounts.earnings,
        wear_cost=homes.wear_cost(),
        stored_change_kwh=stored_kwh,
        stored_value=stored_kwh * accounts.worth_per_kwh,
        bill_grid_only=accounts.grid_only.total,
        bill_without_storage=accounts.without_storage.total,
        battery_annuity=days * _battery_annuity(homes, people.battery),
        solar_annuity=days * solar_cost * people.solar_kw,
        cut_off_kwh=site.outages.lost_kwh,
        backup_kwh=site.outages.backup_kwh,
        import_kwh=accounts.import_kwh,
        guarantee=accounts.guarantee,
        cost_not_enrolled=accounts.cost_not_enrolled,
        cost_of_twin=accounts.cost_of_twin,
    )


def _battery_annuity(homes: HomeState, kind: Ints) -> Floats:
    batteries, kinds = homes.site.batteries, (homes.settings.solar_battery, homes.settings.ups)
    per_kwh, per_kw = (
        np.insert([each.daily_cost(*unit) for each in kinds], NO_BATTERY, 0) for unit in ((1, 0), (0, 1))
    )
    fleet = batteries.fleet
    return np.asarray(
        per_kwh[kind] * batteries.by_home(batteries.ageing.nameplate_kwh)
        + per_kw[kind] * batteries.by_home(fleet.max_discharge_kw)
    )
