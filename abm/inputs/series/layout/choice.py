"""Chooses the files, the column and the rows that make one series, or refuses to guess."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gridflock.abm.inputs.series.layout.labels import Rows, named_column
from gridflock.abm.inputs.series.layout.parts import as_one_table, chosen_parts
from gridflock.abm.inputs.series.layout.time_columns import could_label, find_time_columns, has_date, is_identifier
from gridflock.abm.inputs.series.layout.wide import DAY_COLUMNS, VALUE
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.cells import kind_of
from gridflock.abm.inputs.tables.table import Table, words
from gridflock.abm.scenario.inputs.units import unit_in
from gridflock.common.errors import InputError, listed

EVERY = "*"
_KINDS = {"price": ("price",), "load": ("power", "energy"), "solar": ("power", "energy")}  # by a role's last word
_AIR = (
    r"temp|^t ?2 ?m$|dry ?bulb",
    r"^(dry ?bulb(?!.*(source|uncert))|(air|ambient) temperature|temperature( 2m)?( [cfk])?$)",
)


@dataclass(frozen=True)
class Choice:
    table: Table  # the chosen rows
    times: dict[str, int]
    values: list[int]
    labels: list[int]
    chosen: list[str]  # the labels that were selected


def choose(tables: list[Table], request: Request, every: bool) -> Choice:
    """`column` and `select` are tried as each other, since a zone is a column in one file and a label in the next."""
    tables = [table for table in tables if has_date(table) or ", sheet " not in table.parts[0]] or tables
    column = _alias(request.options.column, request)
    terms = [_alias(term, request) or "" for term in _terms(request.options.select, tables)]
    tables, terms = chosen_parts(tables, terms)
    table = as_one_table(tables, [name for name in (column, *terms) if name], request)
    times = find_time_columns(table, request)
    others = [at for at in range(len(table.names)) if at not in times.all]
    candidates = _candidates(table, others)
    labels = [at for at in others if at not in candidates and table.kinds[at] != "blank"]
    labels += [at for at in candidates if len(candidates) > 1 and could_label(table, at)]
    if table.detected.get("layout") == DAY_COLUMNS:
        labels.append(times.used["date"])
    value = None if column is None else named_column(table, column, others)
    rows = Rows(table, labels, others, request)
    if column is not None and value is None and not rows.select(column):
        names = [table.names[at] for at in candidates]
        raise InputError(
            f"{request.source}: {request.setting('column')} '{column}' does not name exactly one column. The columns"
            f" of numbers are {listed(names)}.{rows.offer() if names[-1:] == [VALUE] else ''}"
        )
    for term in terms:
        as_column = None if value is not None else named_column(table, term, candidates, loosely=False)
        if as_column is None and rows.select(term):
            continue
        if value is None and (value := named_column(table, term, candidates)) is not None:
            continue
        if not rows.select_several(term):
            offer = rows.offer() or f" Its columns of numbers are {listed([table.names[at] for at in candidates])}."
            raise InputError(f"{request.source}: {request.setting('select')} '{term}' does not name one series.{offer}")
    rows.select_defaults()
    values = [value] if value is not None else _default_columns(table, candidates, request, every)
    labels = [at for at in labels if at not in values and at not in times.all]
    return Choice(rows.table(), times.used, values, labels, rows.chosen)


def _alias(name: str | None, request: Request) -> str | None:
    aliases = {alias.casefold(): full for alias, full in request.publisher.aliases.items()}
    return None if name in (None, EVERY) else aliases.get(str(name).casefold(), name)


def _terms(select: str | None, tables: list[Table]) -> list[str]:
    """Commas separate conditions, unless a name has those commas itself."""
    if select is None:
        return []
    names = (name for cells in (tables[0].names, *tables[0].samples) for name in cells)
    whole = kind_of(select) == "date" or any(name.casefold() == select.casefold() for name in names)
    return [term for term in ([select] if whole else map(str.strip, select.split(","))) if term not in ("", EVERY)]


def _candidates(table: Table, others: list[int]) -> list[int]:
    if "layout" in table.detected:
        return others[-1:]
    numeric = [at for at in others if table.kinds[at] == "number"]
    return [at for at in numeric if not is_identifier(table, at) and not _counts_rows(table, at)] or numeric


def _counts_rows(table: Table, at: int) -> bool:
    unnamed = re.fullmatch(r"column 1|index|row|unnamed 0|", words(table.names[at]))
    return bool(unnamed) and all(cell.isdigit() for cell in table.samples[at])


def _default_columns(table: Table, candidates: list[int], request: Request, every: bool) -> list[int]:
    if not candidates:
        texts = [at for at, kind in enumerate(table.kinds) if kind == "text"]
        example = f": '{table.cell(texts[-1], 0)}' is not a number" if texts else ""
        raise InputError(f"{table.where(0)}: there is no column of numbers beside the times{example}.")
    for narrowed in _narrowed(table, candidates, request):
        if len(narrowed) == 1:
            return narrowed
        candidates = narrowed if narrowed and every else candidates
    if every:
        return candidates
    raise InputError(
        f"{table.where(0)}: several columns could be the values: {listed([table.names[at] for at in candidates])}."
        f" Name one with {request.setting('column')}."
    )


def _narrowed(table: Table, candidates: list[int], request: Request) -> Iterator[list[int]]:
    yield candidates
    publisher, role = request.publisher, request.role or ""
    if role == "temperature":
        yield from ([at for at in candidates if re.search(each, words(table.names[at]))] for each in _AIR)
        return
    fits_role = role in ("", "energy_price") or not publisher.roles
    if pattern := publisher.roles.get(role) or (publisher.column if fits_role else None):
        yield [at for at in candidates if re.search(pattern, words(table.names[at]))]
    units = {at: unit_in(table.names[at]) for at in candidates}
    if (kinds := _KINDS.get(role.rpartition("_")[2])) and all(units.values()):
        yield [at for at, unit in units.items() if unit and unit.kind in kinds]
