"""The part of each enrolled battery that its home leaves over. It is fixed for a day, and so it is firm."""

import itertools
from collections.abc import Callable, Iterable

import numpy as np

from gridflock.agents.aggregator.messages import Quote
from gridflock.agents.household.devices.batteries import HomeBatteries
from gridflock.agents.household.enrolment import worth
from gridflock.agents.household.enrolment.portfolio import Room
from gridflock.agents.household.population import Population
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.physics import move_all
from gridflock.common.arrays import Floats, Ints, ratio

Rehearsal = Callable[[Fleet], Iterable[Floats]]  # the working batteries -> their power in each interval
_TERMS = "eta_charge", "eta_discharge", "wear_cost_per_kwh"
_SUSTAINED_H = 1.0  # a slice gets no more power than its energy keeps up for so long, since no more is offered


class Slices:
    """Under the `whole` contract a slice is all of the battery above its reserve. Energies are above the reserve.

    Between `carve` and `mend`, the batteries' own arrays hold only the homes' parts.
    """

    is_battery = True
    # Set by `open_day`, for each enrolled battery.
    firm: Room
    room: Room
    end_kwh: Floats
    asked_per_kw: Floats
    unprompted_kw: Floats
    terms: dict[str, Floats]
    _window_kwh: Floats
    _home_window_kwh: Floats
    _rated_kw: Floats

    def __init__(self, settings: HouseholdSettings, people: Population, batteries: HomeBatteries) -> None:
        self._people, self._batteries, self._margin = people, batteries, settings.stacked_margin
        self._stacked = settings.contract == "stacked"
        self.home = self._rows = np.zeros(0, dtype=np.int64)
        self.level_kwh = np.zeros(0)
        self._bought_kwh = np.zeros(len(people))  # by home: what the aggregator has stored, less what it has drawn
        self._carved: tuple[Ints, Floats, Floats] | None = None

    @property
    def aggregators_kwh(self) -> Floats:
        """By home: the stored energy that the aggregator bought, which under `stacked` is not the home's."""
        return self._bought_kwh.clip(min=0) * self._stacked

    def open_day(
        self,
        rehearse: Rehearsal,
        intervals: int,
        dt_h: float,
        quotes: dict[int, Quote],
        trial: Callable[[], worth.Trial],
    ) -> None:
        """`quotes` are by the number of each aggregator that counts its owners' costs."""
        batteries = self._batteries
        self._bought_kwh[~self._people.enrolled] = 0.0
        self._rows = rows = np.flatnonzero(self._people.enrolled[batteries.owner])
        self.home, fleet = batteries.owner[rows], batteries.fleet[rows]
        needs, asked_per_kw = np.zeros((4, len(batteries.fleet))), np.zeros(len(batteries.fleet))
        if self._stacked and batteries.working.stop:
            needs[:, batteries.working] = self._needs(rehearse, intervals, dt_h)
            if quotes and self._people.enrolled[batteries.owner[batteries.working]].any():
                self._weigh(needs, asked_per_kw, quotes, trial())
        lowest_kwh, highest_kwh = needs[2:, rows]
        lent = _lent(fleet, needs[:, rows])
        self._home_window_kwh = highest_kwh - lowest_kwh
        self._window_kwh = window_kwh = lent.window_kwh
        self._rated_kw, self.asked_per_kw = fleet.max_charge_kw, asked_per_kw[rows]
        self.level_kwh = self._fitted(lowest_kwh + self.aggregators_kwh[self.home])
        self.firm = self.room = Room(
            lent.max_charge_kw, lent.max_discharge_kw, self.level_kwh, window_kwh - self.level_kwh
        )
        self._forget_spilled()
        self.end_kwh = (self.level_kwh - self._bought_kwh[self.home]).clip(0, window_kwh)
        self.terms = {name: getattr(fleet, name) for name in _TERMS}

    def carve(self, cut: Ints | None = None) -> None:
        """A home that is `cut` off, or refills its reserve, has its whole battery. The cold slows both parts alike."""
        batteries, fleet, firm = self._batteries, self._batteries.fleet, self.firm
        here = np.ones(len(self.home), dtype=bool)
        if cut is not None:
            here = ~np.isin(self.home, cut) & ~np.isin(self._rows, batteries.drained())
        level_kwh = self._fitted(self.level_kwh)
        self._bought_kwh[self.home] += (level_kwh - self.level_kwh) * (self._home_window_kwh == 0)  # self-discharge
        self.level_kwh = level_kwh
        self._forget_spilled()
        warmth = ratio(fleet.max_charge_kw[self._rows], self._rated_kw)
        self.room = Room(
            firm.charge_kw * warmth * here, firm.discharge_kw * here, level_kwh, self._window_kwh - level_kwh
        )
        if self._stacked:
            rows, capacity_kwh = self._rows[here], fleet.capacity_kwh[self._rows]
            limits = np.array([fleet.soc_max[rows], fleet.max_charge_kw[rows], fleet.max_discharge_kw[rows]])
            self._carved = rows, ratio(level_kwh, capacity_kwh)[here], limits
            fleet.soc[rows] -= self._carved[1]
            fleet.soc_max[rows] = fleet.soc_min[rows] + ratio(self._home_window_kwh, capacity_kwh)[here]
            fleet.max_charge_kw[rows] = (limits[1] - self.room.charge_kw[here]).clip(min=0)
            fleet.max_discharge_kw[rows] = (limits[2] - self.room.discharge_kw[here]).clip(min=0)

    def mend(self) -> None:
        if self._carved is not None:
            (rows, soc, limits), fleet, self._carved = self._carved, self._batteries.fleet, None
            fleet.soc[rows] += soc
            fleet.soc_max[rows], fleet.max_charge_kw[rows], fleet.max_discharge_kw[rows] = limits

    def take(self, charged_kwh: Floats, discharged_kwh: Floats, dt_h: float) -> None:
        """The slice kept within its limits tick by tick, so the two totals are passed on without any."""
        self.mend()
        fleet = self._batteries.fleet
        free = np.full(len(fleet), np.inf)
        cells = fleet.cells._replace(soc_min=-free, soc_max=free, max_charge_kw=free, max_discharge_kw=free)
        for kwh in (charged_kwh, -discharged_kwh):
            kw = np.zeros(len(fleet))
            kw[self._rows] = kwh / dt_h
            move_all(cells, kw, dt_h, kw)
        fleet.soc[:] = fleet.soc.clip(0, 1)  # rounding
        gained_kwh = charged_kwh * self.terms["eta_charge"] - discharged_kwh / self.terms["eta_discharge"]
        self.level_kwh = self.level_kwh + gained_kwh
        self._bought_kwh[self.home] += gained_kwh

    def _needs(self, rehearse: Rehearsal, intervals: int, dt_h: float) -> Floats:
        """The most power each way, and the least and most energy, as the policy would use the whole battery."""
        fleet = self._homes_own()
        kwh = (fleet.capacity_kwh * (fleet.soc - fleet.soc_min)).clip(min=0)
        most, least = np.array([0 * kwh, kwh]), np.array([0 * kwh, kwh])
        for kw in itertools.islice(rehearse(fleet), intervals):
            kwh = kwh + np.where(kw > 0, kw * fleet.eta_charge, kw / fleet.eta_discharge) * dt_h
            most, least = np.maximum(most, [kw, kwh]), np.minimum(least, [kw, kwh])
        margin, window_kwh = self._margin, fleet.window_kwh
        return np.array(
            [
                most[0] + margin * fleet.max_charge_kw,
                margin * fleet.max_discharge_kw - least[0],
                (least[1] - margin * window_kwh).clip(0, window_kwh),
                (most[1] + margin * window_kwh).clip(0, window_kwh),
            ]
        )

    def _homes_own(self) -> Fleet:
        """A copy of the working batteries, without the energy that an aggregator has stored in them."""
        batteries = self._batteries
        fleet = batteries.fleet[batteries.working].copy()
        fleet.soc -= ratio(self.aggregators_kwh[batteries.owner[batteries.working]], fleet.capacity_kwh)
        return fleet

    def _weigh(self, needs: Floats, asked_per_kw: Floats, quotes: dict[int, Quote], trial: worth.Trial) -> None:
        """Change what the homes keep to what pays them best. The aggregators divide the market by their homes."""
        batteries, people, own = self._batteries, self._people, self._homes_own()
        enrolled, is_working = (
            people.enrolled[batteries.owner],
            np.arange(len(batteries.fleet)) < batteries.working.stop,
        )
        for number, quote in quotes.items():
            ours = enrolled & (people.aggregator[batteries.owner] == number)
            if not len(rows := np.flatnonzero(ours & is_working)):
                continue
            fleet, backups = own[rows], batteries.fleet[np.flatnonzero(ours & ~is_working)]
            everything = np.array([fleet.max_charge_kw, fleet.max_discharge_kw, 0 * fleet.soc, fleet.window_kwh])
            choices = np.array([everything, needs[:, rows], 0 * everything])
            parts = [(_kept(fleet, each), _lent(fleet, each)) for each in choices]
            wanted_kw = quote.regulation_kw * ours.sum() / enrolled.sum() / people.homes_per_agent
            chosen, asked_per_kw[rows] = worth.choose(
                trial.of(rows), parts, quote, wanted_kw - backups.max_discharge_kw.sum()
            )
            needs[:, rows] = choices[chosen, :, np.arange(len(rows))].T

    def _fitted(self, level_kwh: Floats) -> Floats:
        """The nearest level that leaves the rest of the battery's energy within the home's part."""
        fleet, rows = self._batteries.fleet, self._rows
        kwh = (fleet.capacity_kwh[rows] * (fleet.soc[rows] - fleet.soc_min[rows])).clip(min=0)
        return level_kwh.clip(kwh - self._home_window_kwh, kwh).clip(0, self._window_kwh)

    def _forget_spilled(self) -> None:
        """What the aggregator bought, and no longer has room for, becomes the home's."""
        self._bought_kwh[self.home] = np.minimum(self._bought_kwh[self.home], self.level_kwh)


def _lent(fleet: Fleet, needs: Floats) -> Fleet:
    """The slices that these needs leave, as empty batteries."""
    charge_kw, discharge_kw, lowest_kwh, highest_kwh = needs
    window_kwh = (fleet.window_kwh - (highest_kwh - lowest_kwh)).clip(min=0)
    most_kw = np.where(highest_kwh > lowest_kwh, window_kwh / _SUSTAINED_H, np.inf)
    return _like(
        fleet,
        window_kwh,
        0 * window_kwh,
        np.clip(fleet.max_charge_kw - charge_kw, 0, most_kw / fleet.eta_charge),
        np.clip(fleet.max_discharge_kw - discharge_kw, 0, most_kw * fleet.eta_discharge),
    )


def _kept(fleet: Fleet, needs: Floats) -> Fleet:
    """The homes' parts beside those slices."""
    lent, window_kwh = _lent(fleet, needs), needs[3] - needs[2]
    kwh = (fleet.capacity_kwh * (fleet.soc - fleet.soc_min) - needs[2]).clip(0, window_kwh)
    powers_kw = fleet.max_charge_kw - lent.max_charge_kw, fleet.max_discharge_kw - lent.max_discharge_kw
    return _like(fleet, window_kwh, kwh, *powers_kw)


def _like(fleet: Fleet, window_kwh: Floats, kwh: Floats, charge_kw: Floats, discharge_kw: Floats) -> Fleet:
    terms = {name: getattr(fleet, name) for name in _TERMS}
    soc = ratio(kwh, window_kwh)
    return Fleet(capacity_kwh=window_kwh, soc=soc, max_charge_kw=charge_kw, max_discharge_kw=discharge_kw, **terms)
