"""A run's charging sessions: those of a user's table, or else drawn ones."""

import datetime
import re

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.charging import drawn_sessions
from gridflock.abm.inputs.equipment import Column, Equipment
from gridflock.abm.inputs.series.layout.time_columns import marks
from gridflock.abm.inputs.series.meaning import own_zone
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.stamps import parsed, read_stamps
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.inputs.tables.table import distinct, words
from gridflock.abm.scenario.inputs.options import Reading
from gridflock.abm.scenario.inputs.settings import SessionFile
from gridflock.abm.scenario.inputs.zones import offset_of, parse_zone, zones_in
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.household.devices.vehicles import Sessions
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import MISSING
from gridflock.common.streams import stream

_KEY = "inputs.vehicle_sessions"
_EDGES = {"arrival": "start", "departure": "end"}
_ZONE = r"time ?zone|\btz\b|utc offset|zeitzone"
_COLUMNS = {
    "vehicle": Column("(vehicle|car|ev|user)( id)?", hint="vehicle|user|driver > station|point|charger|cpid > id$"),
    "arrival": Column("(arrival|start|(start )?plug ?in|connect(ion|ed)?)( time)?"),
    "departure": Column("(departure|end|(end )?plug ?out|disconnect(ion|ed)?)( time)?"),
    "energy_kwh": Column("energy|el|need|el k ?wh", "kWh", high=1e4, hint="energy > wh"),
}


class _Stays(Equipment):
    def check_columns(self) -> None:
        """A time needs its date, and a date its time."""
        for key in (key for key in _COLUMNS if key not in _EDGES and key in self and len(self.positions(key)) > 1):
            raise InputError(f"{_KEY}.columns.{key}: name one column. Only a date and a time can stand in two.")
        halves = ("clock", "date") if "clock" in self.table.kinds else ("clock",)
        found = {key: [self.table.kinds[at] for at in self.positions(key)] for key in _EDGES if key in self}
        if partial := [key for key, kinds in found.items() if len(kinds) == 1 and kinds[0] in halves]:
            suggested = {key: self.likely(key) for key in _COLUMNS if key in partial or key not in self}
            raise InputError(
                f"{self.table.where(0)}: each {partial[0]} needs a date and a time, such as 2024-03-01 17:30."
                f" {self.advice(suggested)}"
            )
        self.check_header(*((key,) for key in _COLUMNS))

    def likely(self, key: str) -> list[str]:
        if key not in _EDGES:
            return super().likely(key)
        stamp, date, clock = (self.at_edge(key, self._of_kind(kind)) for kind in ("stamp", "date", "clock"))
        return [self.table.names[at] for at in stamp or date + clock]

    def at_edge(self, key: str, columns: list[int]) -> list[int]:
        """Of several columns, the one that is about the arrival or the departure: by its name, or else its place."""
        named = [at for at in columns if marks(self.table.names[at]) == _EDGES[key]]
        return (named or columns[:2][:: 1 if key == "arrival" else -1])[:1]

    def _of_kind(self, kind: str) -> list[int]:
        return [at for at, its in enumerate(self.table.kinds) if its == kind]


def sessions_of(scenario: Scenario, clock: Clock, notes: Notes) -> Sessions | None:
    vehicles = round(scenario.households.vehicles.share * scenario.households.count)
    if scenario.inputs.vehicle_sessions:
        return _listed(scenario.inputs.vehicle_sessions, scenario.inputs.zone, clock, vehicles, notes)
    return drawn_sessions(clock, vehicles, stream(scenario.seed, "charging sessions")) if vehicles else None


def _listed(settings: SessionFile, other_zone: str | None, clock: Clock, vehicles: int, notes: Notes) -> Sessions:
    """The homes take, in turn, the file's vehicles whose records reach into the run."""
    table = _Stays(read_tables(settings.file, settings.encoding), _COLUMNS, settings, _KEY)
    table.check_columns()
    table.refuse(_blank(table, "vehicle"), "each session needs its vehicle", "vehicle")
    if (unfinished := _blank(table, "departure")).all():
        raise InputError(f"{settings.file}: no session has a departure.")
    table.table = table.table.take(np.flatnonzero(~unfinished))
    arrival_h, departure_h = (_hours(table, key, settings, other_zone, clock) for key in _EDGES)
    table.refuse(departure_h < arrival_h, "that is before the arrival. Correct the line, or delete it", "departure")
    energy_kwh, (names, which) = table.required("energy_kwh"), table.texts("vehicle")
    name = pd.Series(names).str.normalize("NFKC").str.casefold().to_numpy()[which]
    spans = pd.DataFrame({"first": arrival_h, "last": departure_h}).groupby(name).agg({"first": "min", "last": "max"})
    present = spans.index[(spans["first"] < clock.intervals / clock.per_hour) & (spans["last"] > 0)]
    if present.empty:
        start = clock.settings.start
        anchor = clock.settings.anchor or start
        day = pd.Timestamp(start + ((settings.from_date or anchor) - anchor))
        first, last = ((day + pd.Timedelta(hours=h)).date() for h in (arrival_h.min(), departure_h.max()))
        raise InputError(
            f"{_KEY}: the sessions in {settings.file} run from {first} to {last}, and no vehicle's records reach"
            f" into the run. Set time.start or {_KEY}.from_date to one of their days."
        )
    near = np.flatnonzero((departure_h > 0) & (arrival_h < clock.intervals / clock.per_hour + 48))
    rows = pd.DataFrame({"name": np.resize(present, vehicles), "vehicle": np.arange(vehicles)}).merge(
        pd.DataFrame({"name": name[near], "row": near})
    )
    said = {
        f"Sessions without a departure are left out: {unfinished.sum():,}.": unfinished.any(),
        f"The homes share {len(present):,} vehicles' sessions, so many charge in step.": len(present) < vehicles,
        f"Only {vehicles:,} of its {len(present):,} vehicles have a home.": len(present) > vehicles,
        "Its sessions cover only a part of the run's days, and no vehicle charges on the others.": arrival_h.min() >= 24
        or departure_h.max() <= clock.intervals / clock.per_hour - 24,
    }
    notes[_KEY] = {"rows": len(table), "flags": [sentence for sentence, applies in said.items() if applies]}
    return Sessions(rows.vehicle.to_numpy(), arrival_h[rows.row], departure_h[rows.row], energy_kwh[rows.row])


def _blank(table: Equipment, key: str) -> Bools:
    texts, codes = table.texts(key)
    return np.array([text.lower() in MISSING for text in texts])[codes]


def _hours(table: _Stays, key: str, settings: SessionFile, other_zone: str | None, clock: Clock) -> Floats:
    """From the run's start."""
    request = Request(str(settings.file), Reading(date_order=settings.date_order, zone=settings.zone), section=_KEY)
    parts = [read_stamps(table.table, at, request) for at in table.positions(key)]
    parts.sort(key=lambda part: part.day is None)
    date, time = parts[0], parts[-1]
    if date.day is None or time.time is None:
        raise InputError(f"{table.table.where(0)}: each {key} needs a date and a time, such as 2024-03-01 17:30.")
    wall, zone = pd.to_datetime(date.day + time.time), clock.start.tz
    if time.offset is not None:
        placed = (wall - pd.to_timedelta(time.offset)).tz_localize("UTC")
    else:
        names = [table.table.names[at] for at in table.positions(key)]
        stated = own_zone(table.table, names, settings.zone) or settings.zone or other_zone
        zones, codes = _zones(table, key, parse_zone(stated) if stated else zone)
        instants = np.zeros(len(wall), dtype="M8[ns]")
        for code in np.unique(codes):
            instants[codes == code] = _in_zone(wall[codes == code], zones[code], key).tz_convert(None)
        placed = pd.DatetimeIndex(instants, tz="UTC")
    if settings.from_date:
        shift = (clock.settings.anchor or clock.settings.start) - settings.from_date
        placed = _in_zone(placed.tz_convert(zone).tz_localize(None) + shift, zone, key)
    return np.asarray((placed - clock.start) / pd.Timedelta(hours=1))


def _zones(table: _Stays, key: str, otherwise: datetime.tzinfo) -> tuple[list[datetime.tzinfo], Ints]:
    """The zones that a column gives, and which of them each row has."""
    columns = [at for at, name in enumerate(table.table.names) if re.search(_ZONE, words(name))]
    columns = [at for at in columns if table.table.kinds[at] in ("text", "clock")]
    if not columns:
        return [otherwise], np.zeros(len(table), dtype=np.int64)
    (at,) = table.at_edge(key, columns)

    def zone_of(label: str) -> datetime.tzinfo | None:
        if (offset := offset_of(label, otherwise)) is not None:
            return datetime.timezone(offset)
        return otherwise if label.lower() in MISSING else next(map(parse_zone, zones_in(label)), None)

    labels, codes = distinct(table.table.columns[at])
    return parsed(table.table, at, labels, codes, zone_of, "a known time zone"), codes


def _in_zone(wall: pd.DatetimeIndex, zone: datetime.tzinfo, key: str) -> pd.DatetimeIndex:
    """In an hour that comes twice, a stay is taken at its longest."""
    return wall.tz_localize(zone, ambiguous=np.full(len(wall), key == "arrival"), nonexistent="shift_forward")
