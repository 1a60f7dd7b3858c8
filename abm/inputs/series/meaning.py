"""What a file's numbers and stamps mean: the unit, the time zone, and which end of an interval is stamped."""

import datetime
import re

import numpy as np
import pyarrow as pa

from gridflock.abm.inputs.series.calendar import DAY, HOUR, SECOND, TYPICAL
from gridflock.abm.inputs.series.layout.names import bare
from gridflock.abm.inputs.series.layout.time_columns import marks
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.readings import Readings
from gridflock.abm.inputs.tables.cells import kind_of
from gridflock.abm.inputs.tables.header import cell_at
from gridflock.abm.inputs.tables.table import Table, distinct, words
from gridflock.abm.scenario.inputs.units import Unit, parse_unit, scale_in, speaks_of_kilowatts, unit_in
from gridflock.abm.scenario.inputs.zones import offset_name, parse_zone, standard_time, zone_with, zones_in
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError
from gridflock.common.numerals import Numerals

STANDARD_TIME = "local standard time, wherever the run is"
NO_CLOCK = "each stamp has its offset, and the offsets change as those of no time zone do"
_ENDING = r"(hour|interval|period)[\s-]end(ing|ed)|end of (the |each )?(hour|interval|period)"
_CHECKED = 1000
_UNITS = r"\b(units?|uom|einheit|unité|unidad|eenheid)\b"
_REGISTER = r"cumul|kumul|register|z[äa]e?hlerstand|meterstand|running total"


def find_unit(table: Table, at: int, request: Request) -> Unit | None:
    name, publisher = table.names[at], request.publisher
    if request.role == "temperature":
        return _scale(table, at, request)
    usual = next((unit for pattern, unit in publisher.units.items() if re.search(pattern, words(name))), "")
    in_name = unit_in(name)
    found = {
        request.setting("unit"): parse_unit(request.options.unit or ""),
        "the publisher": None if in_name and re.search(r"[\[(]", name) else parse_unit(usual),
        "the header": in_name,
        "its own column": _unit_column(table, request),
        "its rows' label": _unit_of_rows(table),
        "the lines above the header": _unit_above(table, name),
        "the publisher's habit": parse_unit(publisher.unit or ""),
        "its name": scale_in(name, by_letter=False),
    }
    price = "price" in (request.role or "")
    if price and not any(found.values()) and speaks_of_kilowatts(f"{name}\n{table.preamble}"):
        raise InputError(
            f"{table.where(0)}: the header speaks of kW or kWh, but the unit of '{name}' cannot be read from it."
            f" Set {request.setting('unit')} to a unit such as 'per kWh', 'ct/kWh' or 'per MWh'."
        )
    origin, unit = next(((origin, unit) for origin, unit in found.items() if unit), ("", None))
    request.detected["unit"] = f"{unit.name} ({unit.kind}), from {origin}" if unit else "not stated"
    return unit


def find_zone(
    table: Table, times: dict[str, int], readings: Readings, request: Request
) -> tuple[datetime.tzinfo, datetime.tzinfo]:
    """The zone that the stamps are read in, and the zone that they are shown in."""
    given, usual = request.options.zone, request.publisher.zone
    names = [table.names[at] for role, at in times.items() if role not in ("zone", "flag")]
    if usual == "standard" and TYPICAL in request.detected:  # it serves for any place, as for any year
        own = own_zone(table, names, given)
    else:
        own = _offset_above(table, request) or own_zone(table, names, given)
    found = {
        "the file": own,
        request.setting("zone"): given,
        "the publisher": "UTC" if usual == "standard" else usual,
        "inputs.zone": request.other_zone,
    }
    origin, stated = next(((origin, zone) for origin, zone in found.items() if zone), ("", None))
    local = given or request.detected.pop("zone shown", None) or (None if usual == "standard" else usual)
    local = local or _local_zone(table)
    if readings.offset is not None:
        request.detected["zone"] = "each stamp has its offset"
        fixed = datetime.timezone(datetime.timedelta(seconds=int(readings.offset[0]) // SECOND))
        if not given and (readings.offset != readings.offset[0]).any():
            clock = _clock_of(readings.wall - readings.offset, readings.offset)
            request.detected["zone"] = f"each stamp has its offset, which changes as in {clock}" if clock else NO_CLOCK
            local = clock or local
        return fixed, parse_zone(shown) if (shown := local or stated) else fixed
    if stated is None:
        raise InputError(
            f"{table.where(0)}: the stamps have no time zone, and the file names none. Set {request.setting('zone')}"
            " to the zone of its clock, such as Europe/Berlin, America/New_York, UTC or UTC+10."
        )
    floating = usual == "standard" and origin == "the publisher"
    request.detected["zone"] = STANDARD_TIME if floating else f"{stated}, from {origin}"
    return parse_zone(stated), parse_zone(local if local and stated == "UTC" else stated)


def own_zone(table: Table, names: list[str], given: str | None) -> str | None:
    """The zone that the file states for these columns of times, unless the `given` one says it more exactly.

    That may say what the file's CET or EST means, but cannot move it to another part of the world.
    """
    own = _stated_zone(table, names)
    return None if own and given and own != "UTC" and _winter(own) == _winter(given) else own


def stamps_mark_ends(table: Table, times: dict[str, int], readings: Readings, step: int, request: Request) -> bool:
    if readings.marks == "numbered":
        return False
    names = [table.names[times[role]] for role in ("stamp", "clock", "hour") if role in times]
    usual = request.publisher.stamps
    found = {
        request.setting("stamps"): request.options.stamps,
        "the stamps": readings.marks,
        "the header": next(filter(None, map(marks, names)), None),
        "the lines above the header": "end" if re.search(_ENDING, table.preamble, re.IGNORECASE) else None,
        "the publisher": ("end" if step < HOUR else "start") if usual == "end below an hour" else usual,
    }
    origin, edge = next(((origin, edge) for origin, edge in found.items() if edge), ("", None))
    if edge is None and step <= HOUR and readings.wall.min() % DAY == step and readings.wall.max() % DAY == 0:
        raise InputError(
            f"{table.where(int(np.argmin(readings.wall)))}: the stamps run from one step after midnight to midnight, so"
            f" they may mark the end of each interval. Set {request.setting('stamps')} to end or start."
        )
    request.detected["stamps"] = f"the {edge} of each interval, from {origin}" if edge else "taken as interval starts"
    return edge == "end"


def is_running_total(table: Table, at: int, values: Floats, unit: Unit | None, request: Request) -> bool:
    """A meter's register is never guessed: what looks like one is refused until the user says."""
    if request.options.cumulative is not None:
        return request.options.cumulative
    named, rises = re.search(_REGISTER, table.names[at], re.IGNORECASE), np.diff(values)
    if len(values) <= 8 or not (named or (unit and unit.kind == "energy")) or (rises < 0).any() or not rises.any():
        return False
    far_from_zero, long_and_uneven = values[0] > 500 * rises.mean(), len(values) > 90 and np.ptp(rises) > rises.mean()
    if named or far_from_zero or long_and_uneven:
        raise InputError(
            f"{table.where(0)}: '{table.names[at]}' never falls, like a meter's running total."
            f" Set {request.setting('cumulative')} to true if it is one, and to false if not."
        )
    return False


def _clock_of(instants: Ints, offsets: Ints) -> str | None:
    """The zone that has the stamps' offsets on both sides of each change, and at stamps all over the file."""
    changes = np.flatnonzero(np.diff(offsets))[:_CHECKED]
    rows = np.concatenate([changes, changes + 1, np.linspace(0, len(offsets) - 1, _CHECKED).astype(np.int64)])
    return zone_with({int(instants[row] // SECOND): int(offsets[row] // SECOND) for row in rows})


def _said_of(name: str, preamble: str) -> list[str]:
    return re.findall(rf"(?<!\w){re.escape(name)}(?: is| are)? in ([^\s,;]+)", preamble, re.IGNORECASE)


def _winter(zone: str) -> datetime.tzinfo:
    return standard_time(parse_zone(zone), 2020)


def _stated_zone(table: Table, names: list[str]) -> str | None:
    """In the time columns' names, or on a line above that speaks of times and is not itself a time of export."""
    about_times = re.findall(r".*(?:time|zeit|zone|hour).*", table.preamble, re.IGNORECASE)
    about_times = [re.sub(r"(?i)(utc|gmt)[\s_-]offset", "offset", line) for line in about_times]  # which is not UTC
    lines = [line for line in about_times if not re.search(r"(?<![-+\d])\d\d?:\d\d", line)]
    said = [text for name in names for text in _said_of(name, table.preamble)]
    for texts in (names, said, lines):
        if len(zones := zones_in("\n".join(texts))) == 1:
            but_local = zones == ["UTC"] and texts is lines and "local" in " ".join([*names, *lines]).lower()
            return None if but_local else zones[0]
    return None


def _offset_above(table: Table, request: Request) -> str | None:
    """The fixed offset that a publisher of weather gives among the facts of the place."""
    where, cells = request.publisher.offset, list[str]()
    if isinstance(where, int):
        cells = [cell_at(row, where) for row in table.notes]
    for first, names in enumerate(table.notes if isinstance(where, str) else ()):
        if where in (plain := [words(name) for name in names]):
            cells = [cell_at(row, plain.index(where)) for row in table.notes[first + 1 :]]
    in_seconds = "seconds" in str(where)
    texts = [cell for cell in cells if kind_of(cell) == "number"]
    if in_seconds:  # a whole number, so a mark before three digits separates thousands
        texts = [re.sub(r"[.,](?=\d{3}\b)", "", text) for text in texts]
    written = Numerals(pa.chunked_array([texts], pa.string()), "time zone", lambda _: request.source, "", set, "")
    hours = (
        {each for each in (written.read() / (3600 if in_seconds else 1)).tolist() if abs(each) <= 14}
        if texts
        else set()
    )
    if len(hours) > 1:
        raise InputError(f"{request.source}: its places lie in several time zones. Download one place to a file.")
    return next((offset_name(each) for each in hours), None)


def _scale(table: Table, at: int, request: Request) -> Unit | None:
    """Of a temperature. A column in a unit of another kind keeps that, so that it can be refused."""
    name = table.names[at]
    labels = [
        (texts[0], bool(re.search(_UNITS, words(table.names[other]))))
        for other, kind in enumerate(table.kinds)
        if kind == "text" and len(texts := sorted(set(table.samples[other]))) == 1
    ]
    found = {
        "the header": scale_in(name) or (unit_in(name) if re.search(r"[\[(]", name) else None),
        "its rows": next(filter(None, (scale_in(text, by_letter) for text, by_letter in labels)), None),
        "the lines above the header": scale_in(table.preamble, by_letter=False),
    }
    origin, unit = next(((origin, unit) for origin, unit in found.items() if unit), ("", None))
    request.detected["unit"] = f"{unit.name} ({unit.kind}), from {origin}" if unit else "not stated"
    return unit


def _local_zone(table: Table) -> str | None:
    """What the file says of a second column of times, which is in local time."""
    stamps = [name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "stamp"]
    notes = [text for name in stamps for text in (name, *_said_of(name, table.preamble))]
    return next((zone for text in notes for zone in zones_in(text) if zone != "UTC"), None)


def _unit_column(table: Table, request: Request) -> Unit | None:
    for at, name in enumerate(table.names):
        if re.search(_UNITS, words(name)) and table.kinds[at] == "text":
            texts, codes = distinct(table.columns[at])
            units = [parse_unit(text) for text in texts]
            other = np.array([unit not in (None, units[codes[0]]) for unit in units])[codes]
            if other.any() and units[codes[0]]:
                row = int(np.argmax(other))
                raise InputError(
                    f"{table.where(row)}: the unit changes from {table.cell(at, 0)} to {table.cell(at, row)}."
                    f" Take the rows of one with {request.setting('select')}."
                )
            if units[codes[0]]:
                return units[codes[0]]
    return None


def _unit_of_rows(table: Table) -> Unit | None:
    """Where each row is a series, its label may hold its unit, as a column's name would."""
    labels = (distinct(table.columns[at]) for at, kind in enumerate(table.kinds) if kind == "text")
    own = (texts[codes[0]] for texts, codes in labels if (codes == codes[0]).all())
    units = {unit for text in own if re.search(r"[\[(]", text) and (unit := unit_in(text))}
    return units.pop() if len(units) == 1 else None


def _unit_above(table: Table, name: str) -> Unit | None:
    """What the title says of this column; or its only unit, if the table has one column of numbers."""
    for text in _said_of(bare(name), table.preamble):
        return parse_unit(text.rstrip("."))
    lines = [
        line for line in table.preamble.splitlines() if not re.search(r"size|capacity|rating|\d\s?[kM]W", line, re.I)
    ]
    texts = re.findall(r"(?:\bin |units?\W+|einheit\W+|[\[(])([^\s,;\])]+)", "\n".join(lines), re.IGNORECASE)
    units = {unit for text in texts if (unit := parse_unit(text.rstrip("."))) and unit.kind != "relative"}
    alike = "layout" in table.detected or not any(map(unit_in, table.names))
    return units.pop() if len(units) == 1 and alike and not re.search(r"[\[(]", name) else None
