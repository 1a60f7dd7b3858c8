"""Which columns tell the time, by what they hold and what they are called."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from gridflock.abm.inputs.series.layout.names import bare, find_name
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.cells import TIMES
from gridflock.abm.inputs.tables.table import Table, distinct, words
from gridflock.abm.scenario.inputs.units import unit_in
from gridflock.abm.scenario.inputs.zones import OFFSETS_H, fixed_offset, zones_in
from gridflock.common.errors import InputError, listed

COUNT = re.compile(
    r"(?:(?:he|hb|h|hr|hh|hour|hour ending|hora|ora|p|sp|period)[\s_]?)?(\d{1,3})(?:\.0+)?\s?([*xabd])?", re.I
)
_END = r"\b(end|ending|ende|ends|he|bis|to|until|fin|fine|tot|hasta)\b|end(time|date)|(interval|period|hour|time)end"
_START = (
    r"\b(start|starting|begin|beginning|beginn|anfang|hb|von|from|début|inicio|van|desde)\b|start(time|date)|lstart"
)
ABOUT_THE_FILE = (
    r"creat|updat|publi|issued|modif|revis|export|download|last ?changed|run ?(date)?time|generated|printed|retrieved"
    r"|emisi[oó]n|emissão|erstellt"
)
_TIME_WORD = r"time|date|stamp|epoch|unix|^ts$|^t$|^day$|zeit|datum|fecha|^data$|^utc$|period"
_QUALIFIER = r"(?:(?:delivery|trading|trade|settlement|opr|operating|market|local|utc|start|end|dispatch|half) ?)*"
_AFTER = r"(?: ?(?:end|ending|beginning|starting|start|of day|of month|number|no|id|local|utc|[a-z]{1,2}[sdpe]t|\d+))*"
_PARTS = {
    "year": "year|yr|yyyy|jahr|año|ano|année|anno|jaar",
    "month": "month|mon|mo|mm|monat|mes|mois|mese|maand",
    "day": "day|dy|dd|tag|día|dia|jour|giorno|dag",
    "hour": "hours?|hr|he|hb|hh|h|stunde|hora|heure|ora|uur|godzina",
    "minute": "minutes?|min|minuto",
    "second": "seconds?|sec|sekunde",
    "period": "period|periodo|período|interval|sp|tp|ptu|isp|slot|block|time block|quarter hour|viertelstunde|time",
}
_IDENTIFIER = (
    r"(\b|pt|pnode|lcl|data)(id|nr|no|nbr|number|code|customer|node|pnode|name|postcode|zip|version|mpan|nmi|channel"
    r"|kunde)$"
)
_PLACE = r"\b(meter|zone|region|area|site|station|household|home|house|building|location|bus|point|hub|country)$"
_STATE = r"code$|version|status|quality|flag|weather|\bday\b|season|tariff|\b(row|record|reading|seq\w*)\b"
_TIMES_OF_DAY = {"stamp", "clock", "hour", "period"}
_REPEAT_FLAG = r"repeat|\bdst|daylight|summer ?time|sommerzeit"


@dataclass(frozen=True)
class TimeColumns:
    """`used` maps stamp, date, clock, a part such as year or hour, zone or flag to a column."""

    used: dict[str, int]
    all: frozenset[int]  # every column about time, used or not


def find_time_columns(table: Table, request: Request) -> TimeColumns:
    roles = _roles(table)
    ranked = sorted(roles, key=lambda at: _rank(table, at), reverse=True)
    if request.options.time_column is not None:
        named = find_name(request.options.time_column, [table.names[at] for at in ranked])
        if named is None:
            raise InputError(
                f"{request.source}: {request.setting('time_column')} is '{request.options.time_column}', and the"
                f" columns of times are {listed([table.names[at] for at in ranked]) or 'none'}."
            )
        chosen = ranked[named]
        ranked = [chosen, *(at for at in ranked if at != chosen and roles[at] != "stamp")]
    best = {roles[at]: at for at in reversed(ranked)}
    if "stamp" in best and "date" in best and _about_the_file(table, best["stamp"]):
        del best["stamp"]
    for role in ("stamp",) if "stamp" in best else ("date", "clock"):
        if role in best and request.options.time_column is None:
            _refuse_rivals(table, [at for at in ranked if roles[at] == role], request)
    return TimeColumns({role: best[role] for role in _needed(set(best))}, frozenset(roles))


def has_date(table: Table) -> bool:
    roles = set(_roles(table).values())
    return bool(roles & {"stamp", "date"}) or roles >= {"month", "day"}


def has_time_of_day(table: Table) -> bool:
    return any(role in _TIMES_OF_DAY and not COUNT.fullmatch(table.names[at]) for at, role in _roles(table).items())


def marks(name: str) -> str | None:
    """The end of an interval that a column's name speaks of."""
    ending, starting = (re.search(pattern, words(name)) for pattern in (_END, _START))
    return "start" if starting else "end" if ending else None


def is_identifier(table: Table, at: int) -> bool:
    """Whether a column's name and cells say that it tells series apart."""
    name, is_text = words(table.names[at]), table.kinds[at] != "number"
    if re.search(_PLACE, name):  # `home` may as well be that home's load in watts
        return is_text or could_label(table, at)
    return bool(re.search(_IDENTIFIER, name)) and (is_text or all(cell.isdigit() for cell in table.samples[at]))


def names_a_series(table: Table, at: int) -> bool:
    """Whether a column says whose each row is, and not what state it is in, as a code of quality or weather does."""
    name = words(table.names[at])
    of_a_place = re.search(_PLACE, re.sub(r" ?code$", "", name)) or re.search(r"(post|zip|map|eic) ?code", name)
    return is_identifier(table, at) and bool(of_a_place or not re.search(_STATE, name))


def could_label(table: Table, at: int) -> bool:
    """Whether a column holds a few whole numbers, again and again."""
    cells = table.samples[at]
    return all(cell.isdigit() for cell in cells) and len(set(cells)) <= max(len(cells) // 2, 1)


def numeric_time(table: Table, at: int) -> str | None:
    """How a column of plain numbers tells the time: `compact`, `epoch`, `serial`, `hhmm` or not at all."""
    cells, name = table.samples[at], words(table.names[at])
    named = re.search(_TIME_WORD, name) and not unit_in(table.names[at])
    if not (named or at == 0):
        return None
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}", cell) for cell in cells):
        return "compact"
    if not named:
        return None
    if all(re.fullmatch(r"\d{9,10}(\d{3}){0,3}(\.\d*)?", cell) for cell in cells):
        return "epoch"
    if all(re.fullmatch(r"[2-6]\d{4}([.,]\d*)?", cell) for cell in cells):
        return "serial"
    if all(re.fullmatch(r"[012]?\d\.[0-5][05]", cell) for cell in cells):  # 00.15, but not half hours as 0.50
        return "hhmm" if {cell[-2:] for cell in cells} - {"00", "25", "50"} else None
    hhmm = all(re.fullmatch(r"\d?\d?[0-5]?[05]", cell) and int(cell) <= 2400 for cell in cells)
    return "hhmm" if hhmm and max(map(int, cells)) >= 100 else None


def _role(table: Table, at: int) -> str | None:
    kind, cells, name = table.kinds[at], table.samples[at], words(table.names[at])
    if kind == "blank":
        return None
    if kind == "stamp" and all(re.search(r"[ T]0?0:00(:00(\.0+)?)?$|^[^:]{6,10}$", cell) for cell in cells):
        return "date" if len(table) > 1 else "stamp"
    if kind in TIMES:
        return kind
    if re.search(_REPEAT_FLAG, name) and len(set(cells)) <= 3 and max(map(len, cells)) <= 5:
        return "flag"
    labelled = all(cell.upper() in OFFSETS_H or fixed_offset(cell) is not None for cell in cells)
    if labelled and (re.search(r"time ?zone|\btz\b|offset|zeitzone", name) or (kind == "text" and "WEST" not in cells)):
        return "zone"
    if kind == "number" and (form := numeric_time(table, at)):
        whole_days = all(re.fullmatch(r"\d{8}|\d{5}([.,]0*)?", cell) for cell in cells)
        return "clock" if form == "hhmm" else "date" if whole_days else "stamp"
    plain = name if unit_in(table.names[at]) else bare(table.names[at])  # `Hour Ending [HE]`, but not `Min [°C]`
    for part, names in _PARTS.items():
        spellings = (name,) if part in ("minute", "second") or plain == "time" else (name, plain)
        if any(re.fullmatch(f"{_QUALIFIER}(?:{names}){_AFTER}", each) for each in spellings):
            counts = sum(bool(COUNT.fullmatch(cell) or re.fullmatch(r"\d{4}", cell)) for cell in cells)
            if 2 * counts > len(cells) or part == "month":
                return part
    return None


def _roles(table: Table) -> dict[int, str]:
    """By their names and cells; failing that, by how their numbers count."""
    roles = {at: role for at in range(len(table.names)) if (role := _role(table, at))}
    if not roles and _begins_with_a_date(table):
        roles = {0: "year", 1: "month", 2: "day"}
    if not _TIMES_OF_DAY.intersection(roles.values()) and {"date", "day"}.intersection(roles.values()):
        counting = (at for at in range(len(table.names)) if at not in roles and _counts_a_day(table, at))
        roles |= dict.fromkeys(itertools.islice(counting, 1), "period")
    return roles


def _begins_with_a_date(table: Table) -> bool:
    patterns = (r"(19|20)\d\d", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
    fits = [
        all(re.fullmatch(each, cell) for cell in cells) for each, cells in zip(patterns, table.samples, strict=False)
    ]
    return fits == [True] * 3 and all(table.samples[:3]) and table.names[0] == "column 1"


def _counts_a_day(table: Table, at: int) -> bool:
    """Whether a column holds 1 to 24, 48 or 96 and nothing else, each about as often."""
    if is_identifier(table, at) or not table.samples[at] or not all(map(COUNT.fullmatch, table.samples[at])):
        return False
    texts, codes = distinct(table.columns[at])
    numbers = sorted({int(found[1]) for text in texts if (found := COUNT.fullmatch(text))})
    whole_day = any(abs(len(numbers) - periods) <= periods // 24 for periods in (24, 48, 96))
    in_turn = np.mean(codes[1:] != codes[:-1]) > 0.9 if whole_day else False
    return bool(in_turn) and numbers[0] <= 1 and numbers[-1] <= len(numbers) + 1


def _about_the_file(table: Table, at: int) -> bool:
    return bool(re.search(ABOUT_THE_FILE, words(table.names[at])))


def _rank(table: Table, at: int) -> tuple[bool, bool, int, bool]:
    name, cells = table.names[at], table.samples[at]
    exact = zones_in(name) == ["UTC"] or bool(re.search(r":\d\d(\.\d+)?\s?(Z|UTC|[-+]\d\d:?\d\d)$", cells[0]))
    exact = exact or bool(re.search(rf"\b{re.escape(name)} in UTC", table.preamble))
    exact = exact or (table.kinds[at] == "number" and numeric_time(table, at) == "epoch")
    edge = {"start": 2, None: 1, "end": 0}[marks(name)]
    return not _about_the_file(table, at), exact, edge, bool(zones_in(name)) or "local" in name.lower()


def _refuse_rivals(table: Table, ranked: list[int], request: Request) -> None:
    best = ranked[0]
    rivals = [at for at in ranked if _rank(table, at) == _rank(table, best)]
    rivals = [at for at in rivals if at == best or table.samples[at] != table.samples[best]]
    zones = [zones_in(table.names[at]) for at in rivals]
    in_two_zones = all(zones) and len({zone[0] for zone in zones}) == len(rivals)
    if len(rivals) > 1 and not in_two_zones and not (_rank(table, best)[1] and re.search("utc", str(zones), re.I)):
        raise InputError(
            f"{table.where(0)}: the time could be any of {listed([table.names[at] for at in rivals])}."
            f" Name one with {request.setting('time_column')}."
        )


def _needed(found: set[str]) -> set[str]:
    needed = found & {"zone", "flag"}
    if "stamp" in found:
        return needed | {"stamp"}
    needed |= {"date"} if "date" in found else found & {"year", "month", "day"} if found >= {"month", "day"} else set()
    if "clock" in found:
        return needed | {"clock"}
    return needed | found & ({"hour", "minute", "second", "period"} if "hour" in found else {"period"})
