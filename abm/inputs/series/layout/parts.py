"""Several files or sheets as one table."""

import re
from collections import Counter
from pathlib import PurePath

from gridflock.abm.inputs.limits import check_length
from gridflock.abm.inputs.series.layout.names import bare, find_name
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.table import Table, stacked, words
from gridflock.abm.scenario.inputs.units import unit_in
from gridflock.abm.scenario.inputs.zones import zones_in
from gridflock.common.errors import InputError, listed


def chosen_parts(tables: list[Table], terms: list[str]) -> tuple[list[Table], list[str]]:
    """The files or sheets that terms name, and the terms that name none."""
    left = []
    for term in terms:
        wanted = words(re.sub(r"^(sheet|file)\s*=", "", term, flags=re.IGNORECASE))
        named = [t for t in tables if wanted in (words(_part_name(t.parts[0])), words(PurePath(t.parts[0]).name))]
        if named and (len(tables) > 1 or "=" in term):
            tables = named
        else:
            left.append(term)
    return tables, left


def as_one_table(tables: list[Table], wanted: list[str], request: Request) -> Table:
    """Sheets without the wanted column are passed over. Otherwise all must have the same columns, or more."""
    for name in wanted if len({frozenset(_keys(table)) for table in tables}) > 1 else ():
        having = [table for table in tables if find_name(name, table.names) is not None]
        if having and all(", sheet " in table.parts[0] for table in tables if table not in having):
            tables = having
    check_length(request.source, sum(map(len, tables)))
    keys = [_keys(table) for table in tables]
    shared = [key for key in keys[0] if all(key in each for each in keys)]
    for table, each in zip(tables, keys, strict=True):
        named = any(find_name(name, [tables[0].names[keys[0][key]] for key in shared]) is not None for name in wanted)
        nested = each.keys() <= keys[0].keys() or each.keys() >= keys[0].keys()
        differing = [key for key in each.keys() ^ keys[0].keys() if not (named and nested)]
        differing += [key for key in shared if _units_differ(table.names[each[key]], tables[0].names[keys[0][key]])]
        if differing:
            raise InputError(
                f"{table.parts[0]}: its columns ({listed(table.names, 6)}) differ from those of {tables[0].parts[0]}"
                f" ({listed(tables[0].names, 6)}). Name one file or sheet with {request.setting('select')}, or give a"
                " pattern such as folder/*prices.csv."
            )
    if len(tables) > 1:
        request.detected["files or sheets"] = f"{len(tables):,}"
        request.detected.pop("data from line", None)
    return stacked(tables, [[each[key] for key in shared] for each in keys])


def _part_name(part: str) -> str:
    return part.rpartition(", sheet ")[2] if ", sheet " in part else PurePath(part).stem


def _keys(table: Table) -> dict[str, int]:
    """Columns by their names without units, since a publisher may respell those from one file to the next."""
    names = [bare(name) for name in table.names]
    counts = Counter(names)
    keys = [key if counts[key] == 1 else f"{words(table.names[at])} {at}" for at, key in enumerate(names)]
    return {key: at for at, key in enumerate(keys)}


def _units_differ(one: str, other: str) -> bool:
    if one == other:
        return False
    first, second = unit_in(one), unit_in(other)
    return bool(first and second and first != second) or zones_in(one) != zones_in(other)
