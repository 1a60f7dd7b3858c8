"""A run's charging sessions: those of a user's table, or else drawn ones."""

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.charging import drawn_sessions
from gridflock.abm.inputs.equipment import Column, Equipment
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.stamps import read_stamps
from gridflock.abm.inputs.tables.cells import MISSING
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.scenario.inputs.options import Reading
from gridflock.abm.scenario.inputs.settings import SessionFile
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.household.devices.vehicles import Sessions
from gridflock.common.arrays import Bools, Floats
from gridflock.common.errors import InputError
from gridflock.common.streams import stream

_KEY = "inputs.vehicle_sessions"
_COLUMNS = {
    "vehicle": Column("(vehicle|car|ev|user)( id)?"),
    "arrival": Column("(arrival|start|(start )?plug ?in|connect(ion|ed)?)( time)?"),
    "departure": Column("(departure|end|(end )?plug ?out|disconnect(ion|ed)?)( time)?"),
    "energy_kwh": Column("energy|el|need|el k ?wh", "kWh", high=1e4),
}


def sessions_of(scenario: Scenario, clock: Clock, notes: Notes) -> Sessions | None:
    vehicles = round(scenario.households.vehicles.share * scenario.households.count)
    if scenario.inputs.vehicle_sessions:
        return _listed(scenario.inputs.vehicle_sessions, clock, vehicles, notes)
    return drawn_sessions(clock, vehicles, stream(scenario.seed, "charging sessions")) if vehicles else None


def _listed(settings: SessionFile, clock: Clock, vehicles: int, notes: Notes) -> Sessions:
    """The homes take, in turn, the file's vehicles whose records reach into the run."""
    table = Equipment(read_tables(settings.file, settings.encoding), _COLUMNS, settings, _KEY)
    table.check_header(*((key,) for key in _COLUMNS))
    table.refuse(_blank(table, "vehicle"), "each session needs its vehicle", "vehicle")
    if (unfinished := _blank(table, "departure")).all():
        raise InputError(f"{settings.file}: no session has a departure.")
    table.table = table.table.take(np.flatnonzero(~unfinished))
    arrival_h, departure_h = (_hours(table, key, settings, clock) for key in ("arrival", "departure"))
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


def _hours(table: Equipment, key: str, settings: SessionFile, clock: Clock) -> Floats:
    """From the run's start. A stamp without an offset is on the run's own clock."""
    request = Request(str(settings.file), Reading(date_order=settings.date_order), section=_KEY)
    stamps = read_stamps(table.table, table.keys.index(key), request)
    if stamps.day is None or stamps.time is None:
        raise InputError(f"{table.table.where(0)}: each {key} needs a date and a time, such as 2024-03-01 17:30.")
    local, zone = pd.to_datetime(stamps.day + stamps.time), clock.start.tz
    if stamps.offset is not None:
        local = (local - pd.to_timedelta(stamps.offset)).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    if settings.from_date:
        local += (clock.settings.anchor or clock.settings.start) - settings.from_date
    placed = local.tz_localize(zone, ambiguous=np.full(len(local), key == "arrival"), nonexistent="shift_forward")
    return np.asarray((placed - clock.start) / pd.Timedelta(hours=1))
