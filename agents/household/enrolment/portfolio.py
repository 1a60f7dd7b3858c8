"""Everything that the homes offer today, as one fleet of virtual batteries for each aggregator."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gridflock.agents.aggregator.messages import Enrolment, Leeway
from gridflock.agents.household.population import Population
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, sum_by

_LEAST_KWH = 1e-9  # some weightings divide by the capacity
# Each home's enrolled power for charging and discharging -> the share of each that its feeder can take
Envelope = Callable[[Floats, Floats], Floats]


class Room(NamedTuple):
    """How far an aggregator may move each row from what its home does: in power, and in stored energy."""

    charge_kw: Floats
    discharge_kw: Floats
    below_kwh: Floats
    above_kwh: Floats


class Source(Protocol):
    """One kind of equipment. Arrays have an entry for each piece that is enrolled today."""

    is_battery: bool
    home: Ints
    firm: Room  # what holds all day
    room: Room  # in this interval
    level_kwh: Floats  # rises and falls with what the aggregator puts in and takes out
    end_kwh: Floats  # the level at which it has given back what it took
    asked_per_kw: Floats  # what lending a kW costs its owner today
    unprompted_kw: Floats  # what it does on its home's meter in this interval, against its baseline in an event
    terms: dict[str, Floats]  # the efficiencies and the price of wear, as a `Fleet` takes them

    def take(self, charged_kwh: Floats, discharged_kwh: Floats, dt_h: float) -> None:
        """What the aggregator did in the interval."""


class Portfolio:
    """Its rows are sorted by aggregator and bus. The aggregators share its arrays."""

    def __init__(self, people: Population, sources: Sequence[Source], envelope: Envelope | None) -> None:
        self._people, self._sources = people, sources
        home = np.concatenate([each.home for each in sources])
        self._order = np.lexsort((people.bus[home], people.aggregator[home]))
        self.home = home[self._order]
        self._rows = np.split(np.argsort(self._order), np.cumsum([len(each.home) for each in sources[:-1]], dtype=int))
        terms = {name: self._joined([each.terms[name] for each in sources]) for name in sources[0].terms}
        self.fleet = Fleet(capacity_kwh=np.zeros(len(home)), soc=0, max_charge_kw=0, max_discharge_kw=0, **terms)
        firm = self._hold([each.firm for each in sources], envelope)
        level_kwh = self._joined([each.level_kwh for each in sources])
        self.leeway = Leeway(
            is_battery=self._joined([np.full(len(each.home), each.is_battery) for each in sources]) > 0,
            charge_kw=firm.charge_kw,
            discharge_kw=firm.discharge_kw,
            lowest_kwh=level_kwh - firm.below_kwh,
            highest_kwh=level_kwh + firm.above_kwh,
            end_kwh=self._joined([each.end_kwh for each in sources]),
            asked_per_kw=self._joined([each.asked_per_kw for each in sources]),
            level_kwh=level_kwh,
            offered_kwh=np.zeros(len(home)),
            own_kw=np.zeros(len(home)),
        )
        self._meters_kwh = np.zeros((2, len(home)))

    def rows_with(self, aggregator: int) -> slice:
        return slice(*np.searchsorted(self._people.aggregator[self.home], [aggregator, aggregator + 1]).tolist())

    def enrolment(self, aggregator: int) -> Enrolment:
        rows, people = self.rows_with(aggregator), self._people
        home, leeway = self.home[rows], Leeway._make(values[rows] for values in self.leeway)
        return Enrolment(self.fleet[rows], people.bus[home], people.homes_per_agent, home, leeway)

    def offer(self, dt_h: float, envelope: Envelope | None) -> None:
        """Restate the virtual batteries for this interval."""
        room = self._hold([each.room for each in self._sources], envelope)
        self.leeway.level_kwh[:] = self._joined([each.level_kwh for each in self._sources])
        self.leeway.own_kw[:] = self._joined([each.unprompted_kw for each in self._sources])
        self.leeway.offered_kwh[:] += (room.charge_kw + room.discharge_kw) / 2 * dt_h

    def meter(self, dt_h: float) -> None:
        """Pass on what the aggregators did to the equipment itself."""
        meters_kwh = np.array([self.fleet.charged_kwh, self.fleet.discharged_kwh])
        (charged_kwh, discharged_kwh), self._meters_kwh = meters_kwh - self._meters_kwh, meters_kwh
        for source, rows in zip(self._sources, self._rows, strict=True):
            source.take(charged_kwh[rows], discharged_kwh[rows], dt_h)

    def by_home(self, values: Floats) -> Floats:
        return sum_by(self.home, values, len(self._people))

    def _hold(self, rooms: Sequence[Room], envelope: Envelope | None) -> Room:
        room, fleet = Room(*map(self._joined, zip(*rooms, strict=True))), self.fleet
        if envelope is not None:
            charge, discharge = envelope(self.by_home(room.charge_kw), self.by_home(room.discharge_kw))[:, self.home]
            room = room._replace(charge_kw=room.charge_kw * charge, discharge_kw=room.discharge_kw * discharge)
        fleet.max_charge_kw[:], fleet.max_discharge_kw[:] = room.charge_kw, room.discharge_kw
        fleet.capacity_kwh[:] = np.maximum(room.below_kwh + room.above_kwh, _LEAST_KWH)
        fleet.soc[:] = room.below_kwh / fleet.capacity_kwh
        fleet.soc_max[:] = (room.below_kwh + room.above_kwh) / fleet.capacity_kwh
        return room

    def _joined(self, parts: Sequence[Floats]) -> Floats:
        return np.concatenate(parts)[self._order]
