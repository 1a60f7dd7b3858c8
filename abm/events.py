"""Trips and load steps: when each holds, and what the ISO knows of it."""

import math
from dataclasses import dataclass

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.scenario.events import Event
from gridflock.agents.base.timeline import Interval
from gridflock.agents.generator.agent import Generator
from gridflock.agents.generator.plant import Plant
from gridflock.agents.iso.agent import Iso
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.physical import PhysicalGrid, SetPoints
from gridflock.grids.places import bus_position

_NEVER = 2**62


@dataclass(frozen=True)
class Disturbance:
    """What strikes in one interval."""

    trip_tick: dict[str, int]  # by the name of each unit or plant that trips; 0 for one that is out
    step_bus: Ints  # the buses whose load is stepped
    step_mw: Floats  # by those buses and by tick

    def lost_plants(self, plan: SetPoints) -> dict[str, tuple[int, Floats]]:
        """The bus of each plant that trips, and the power that it fails to give in each tick."""
        ticks, tripping = np.arange(self.step_mw.shape[1]), self.trip_tick.keys() & plan.resources.keys()
        each = ((name, *plan.resources[name]) for name in sorted(tripping))
        return {name: (bus, np.where(ticks >= self.trip_tick[name], -mw, 0.0)) for name, bus, mw in each}

    @property
    def struck_share(self) -> float:
        """Of the interval: from its first trip or step on, or else the whole."""
        ticks, stepped = self.step_mw.shape[1], np.flatnonzero(np.diff(self.step_mw).any(axis=0)) + 1
        return 1 - min((tick for tick in (*self.trip_tick.values(), *stepped.tolist()) if tick), default=0) / ticks


@dataclass(frozen=True)
class _Spell:
    """An event, from tick `first` of the run up to tick `last`."""

    event: Event
    row: int  # of its branch or bus, or of its unit's bus
    first: int
    last: int


class Events:
    def __init__(self, clock: Clock, iso: Iso, grid: PhysicalGrid) -> None:
        self._clock, self._iso, self._grid, self._journal = clock, iso, grid, iso.journal
        self._network, self._ticks = iso.network, clock.settings.ticks
        self._spells: list[_Spell] = []
        self._dead = np.zeros(self._network.size, dtype=bool)

    def add(self, event: Event, done: int = 0) -> None:
        """`done` intervals are over."""
        key = f"events[{len(self._spells)}]"
        spell = self._spell(key, event)
        if done and spell.first < done * self._ticks:
            raise InputError(f"{key}.at_h: {event.at_h:g} is past. The run is at hour {done / self._clock.per_hour:g}.")
        self._spells.append(spell)

    def begin(self, now: Interval) -> Disturbance:
        """Switch the grid, and tell the ISO what is out. It learns of a trip only when that interval is over."""
        first, ticks = now.index * self._ticks, self._ticks
        back_h: dict[str, float] = {}
        trip_tick: dict[str, int] = {}
        step_mw: dict[int, Floats] = {}
        known, out = np.zeros((2, len(self._network.branches)), dtype=bool)
        for spell in self._spells:
            start, end, row, unit = spell.first - first, spell.last - first, spell.row, str(spell.event.unit)
            self._record(spell, first)
            if start >= ticks or end <= 0:
                continue
            if spell.event.kind == "load_step":
                step_mw.setdefault(row, np.zeros(ticks))[max(start, 0) : end] += spell.event.mw or 0.0
            elif spell.event.kind == "line_trip":
                out[row], known[row] = True, known[row] or start < 0
            elif start < 0:
                back_h[unit], trip_tick[unit] = max(back_h.get(unit, 0.0), end / ticks * now.dt_h), 0
            else:
                trip_tick[unit] = min(trip_tick.get(unit, ticks), start)
        self._grid.switch(out)
        self._iso.take_stock(self._grid.topology, self._grid.without(known), back_h)
        self._record_island(~self._grid.topology.live)
        steps = np.array(list(step_mw), dtype=np.int64), np.reshape(list(step_mw.values()), (len(step_mw), ticks))
        return Disturbance(trip_tick, *steps)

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
            units = {agent.name: agent.bus for agent in self._iso.model.agents if isinstance(agent, Generator | Plant)}
            if event.unit not in units:
                raise InputError(f"{key}.unit: the case has no unit '{event.unit}'. {suggestion(event.unit, units)}")
            return bus_position(self._network, units[event.unit], key)
        name, names = str(event.branch), list(self._network.branches.names)
        for spelling in (name, "-".join(reversed(name.split("-")))):
            if spelling in names:
                return names.index(spelling)
        raise InputError(f"{key}.branch: the case has no branch '{name}'. {suggestion(name, names)}")

    def _record(self, spell: _Spell, first: int) -> None:
        event, network = spell.event, self._network
        if event.kind == "unit_trip":
            bus, target = spell.row, event.unit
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
