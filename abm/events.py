"""Trips and load steps: when each holds, and what the ISO knows of it."""

import math
from dataclasses import dataclass

import numpy as np

from gridflock.abm.agents import BuiltIn
from gridflock.abm.clock import Clock
from gridflock.abm.scenario.events import Event
from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.topology import Outages
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.places import bus_position

_NEVER = 2**62


@dataclass(frozen=True)
class Disturbance:
    """What strikes in one interval."""

    trip_tick: Ints  # by unit; the number of ticks for one that does not trip, and 0 for one that is out
    step_mw: Floats  # by bus and tick


@dataclass(frozen=True)
class _Spell:
    """An event, from tick `first` of the run up to tick `last`."""

    event: Event
    row: int  # of its unit, branch or bus
    first: int
    last: int


class Events:
    def __init__(self, events: tuple[Event, ...], clock: Clock, cast: BuiltIn, journal: Journal) -> None:
        self._clock, self._iso, self._journal = clock, cast.iso, journal
        self._network, self._ticks = cast.iso.network, clock.settings.ticks
        self._units = [generator.unit for generator in cast.generators]
        self._customers = [party.name for party in (cast.homes, *cast.operators)]
        self._spells = [self._spell(f"events[{index}]", event) for index, event in enumerate(events)]
        self._dead = np.zeros(self._network.size, dtype=bool)

    def begin(self, now: Interval) -> Disturbance:
        """Tell the ISO what is out of service. It learns of a trip only when that interval is over."""
        first, ticks = now.index * self._ticks, self._ticks
        back_h, trip_tick = np.zeros(len(self._units)), np.full(len(self._units), ticks)
        known, out = np.zeros((2, len(self._network.branches)), dtype=bool)
        step_mw = np.zeros((self._network.size, ticks))
        for spell in self._spells:
            start, end, row = spell.first - first, spell.last - first, spell.row
            self._record(spell, first)
            if start >= ticks or end <= 0:
                continue
            if spell.event.kind == "load_step":
                step_mw[row, max(start, 0) : end] += spell.event.mw or 0.0
            elif spell.event.kind == "line_trip":
                out[row], known[row] = True, known[row] or start < 0
            elif start < 0:
                back_h[row], trip_tick[row] = max(back_h[row], end / ticks * now.dt_h), 0
            else:
                trip_tick[row] = min(trip_tick[row], start)
        self._iso.take_stock(Outages(back_h, known, out), self._customers)
        dead = ~self._iso.topology.live
        trip_tick[dead[[unit.bus for unit in self._units]]] = 0
        self._record_island(dead)
        return Disturbance(trip_tick, step_mw)

    def _spell(self, key: str, event: Event) -> _Spell:
        per_h, hours = self._ticks * self._clock.per_hour, self._clock.intervals / self._clock.per_hour
        first = math.floor(event.at_h * per_h + 1e-6)
        if first >= self._clock.intervals * self._ticks:
            raise InputError(
                f"{key}.at_h: {event.at_h:g} is not within the run, which lasts {hours:g} hours."
                " Choose an earlier hour, or raise time.days."
            )
        last = _NEVER if event.duration_h is None else first + max(round(event.duration_h * per_h), 1)
        if event.kind == "line_trip":  # the network is solved once in an interval
            first -= first % self._ticks
        if event.kind != "load_step":
            last += -last % self._ticks
        return _Spell(event, self._row(key, event), first, last)

    def _row(self, key: str, event: Event) -> int:
        if event.bus is not None:
            return bus_position(self._network, event.bus, f"{key}.bus")
        if event.unit is not None:
            field, name, names = "unit", event.unit, [unit.name for unit in self._units]
        else:
            field, name, names = "branch", str(event.branch), list(self._network.branches.names)
        for spelling in (name, "-".join(reversed(name.split("-")))):
            if spelling in names:
                return names.index(spelling)
        raise InputError(f"{key}.{field}: the case has no {field} '{name}'. {suggestion(name, names)}")

    def _record(self, spell: _Spell, first: int) -> None:
        event, network = spell.event, self._network
        if event.kind == "unit_trip":
            bus, target = self._units[spell.row].bus, self._units[spell.row].name
            texts = f"Unit {target} trips.", f"Unit {target} is available again."
        elif event.kind == "line_trip":
            bus, target = network.branches.from_bus[spell.row], network.branches.names[spell.row]
            texts = f"Branch {target} trips.", f"Branch {target} is back in service."
        else:
            bus, target = spell.row, network.bus_names[spell.row]
            texts = f"The load at bus {target} steps by {event.mw:+g} MW.", f"The load step at bus {target} ends."
        kinds = event.kind, event.kind.partition("_")[0] + "_return"
        for tick, kind, text in zip((spell.first, spell.last), kinds, texts, strict=True):
            if first <= tick < first + self._ticks:
                time_ns = self._clock.start.value + round(tick * self._clock.settings.tick_seconds * 1e9)
                self._journal.add_at("events", time_ns, kind=kind, target=target, bus=network.bus_ids[bus], text=text)

    def _record_island(self, dead: Bools) -> None:
        cut, self._dead = np.flatnonzero(dead & ~self._dead), dead
        if len(cut):
            names = ", ".join(self._network.bus_names[bus] for bus in cut)
            text = f"Cut off from the grid and shut down: bus{'es' * (len(cut) > 1)} {names}."
            self._journal.add("events", kind="island", target=names, bus=self._network.bus_ids[cut[0]], text=text)
