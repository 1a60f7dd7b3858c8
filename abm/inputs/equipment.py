"""A table with a row for each battery or generator: its columns by their usual names, in our units."""

import difflib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridflock.abm.inputs.series.layout.names import find_name
from gridflock.abm.inputs.tables.numbers import read_numbers
from gridflock.abm.inputs.tables.table import Table, distinct, words
from gridflock.abm.scenario.inputs.options import Spelling
from gridflock.abm.scenario.inputs.units import parse_unit, unit_in
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError, listed, suggestion
from gridflock.grids.network import Network

_UNIT_WORDS = r"( (in|per|pu|pct|percent|usd|eur|gbp|[kmg]?wh?|mw2h|mvar|h|hr|hours?))+$"
_YES, _NO = ("true", "yes", "y", "1", "1.0", "x", "ja", "wahr"), ("", "false", "no", "n", "0", "0.0", "nein", "falsch")


@dataclass(frozen=True)
class Column:
    """`names` is a pattern for the header's words without their unit. `unit` is what the values are turned into."""

    names: str
    unit: str = ""  # a unit of power, energy or price, "share", "h", "MW/h", or none
    low: float = 0.0
    high: float = np.inf
    hint: str = ""  # a looser pattern, for the column that an error suggests where `names` fits none


NAME = Column("name|id|unit|gen|generator|plant|battery|home|household|(unit|gen|generator|battery) (id|uid|name|no)")
BUS_COLUMNS = {
    "bus": Column("bus|node"),
    "bus_name": Column("(bus|node) (name|number|no|nr)"),
    "bus_index": Column("(bus|node) index"),
}


class Equipment:
    """Reads the columns that it is asked for. A blank cell is NaN."""

    def __init__(self, tables: list[Table], columns: Mapping[str, Column], spelling: Spelling, section: str) -> None:
        self._columns, self._spelling, self._section = columns, spelling, section
        named: Mapping[str, str | Sequence[str]] = getattr(spelling, "columns", None) or {}
        self._named = {key: [names] if isinstance(names, str) else list(names) for key, names in named.items()}
        for key in (key for key in named if key not in columns):
            raise InputError(f"{section}.columns: '{key}' is not one of our names. {suggestion(key, columns)}")
        self.table = max(tables, key=lambda table: sum(map(bool, self._keys(table))))
        if sum(table.names == self.table.names for table in tables) > 1:
            raise InputError(f"{listed([t.parts[0] for t in tables])}: one table is needed, and these are several.")
        self.keys = self._keys(self.table)
        self._at = {key: [at] for at, key in reversed(list(enumerate(self.keys))) if key}
        self._at |= {key: [self._position(key, name) for name in names] for key, names in self._named.items()}
        self.unused = [name for name, key in zip(self.table.names, self.keys, strict=True) if key is None]

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, key: str) -> bool:
        return key in self._at

    def positions(self, key: str) -> list[int]:
        """Of its column. A date and a time may have one each."""
        return self._at[key]

    def check_header(self, *needed: tuple[str, ...]) -> None:
        """One of each group of columns must be there. A near miss of a known name is a typing error, not a remark."""
        source = self.table.parts[0]
        for key in self._columns:
            same = [name for name, its in zip(self.table.names, self.keys, strict=True) if its == key]
            if len(same) > 1 and key != "name" and key not in self._named:
                raise InputError(f"{source}: {listed(same)} all give {key}. {self.advice({key: same[:1]})}")
        absent = [key for key in self._columns if key not in self]
        for name in self.unused:
            if near := difflib.get_close_matches(words(name).replace(" ", "_"), absent, 1, 0.88):
                raise InputError(f"{source}: the column '{name}' is not known. Did you mean '{near[0]}'?")
        if lacking := [group[0] for group in needed if not any(key in self for key in group)]:
            raise InputError(
                f"{source}: a column '{lacking[0]}' is needed, and there are {listed(self.table.names)}."
                f" {self.advice({key: self.likely(key) for key in lacking})}"
            )

    def likely(self, key: str) -> list[str]:
        """The unused column that may hold it, for the user to confirm."""
        hint = self._columns[key].hint
        return [name for each in hint.split(" > ") for name in self.unused if hint and re.search(each, words(name))][:1]

    def advice(self, suggested: Mapping[str, list[str]]) -> str:
        """Ends with the line that names these columns in a scenario."""
        if not hasattr(self._spelling, "columns"):
            return "Rename the columns."
        every = {key: names or ["its name"] for key, names in (self._named | dict(suggested)).items()}
        pairs = (f"{key} = {json.dumps(n if n[1:] else n[0], ensure_ascii=False)}" for key, n in every.items())
        return f"Check this line, and put it under [{self._section}]:\ncolumns = {{ {', '.join(pairs)} }}"

    def numbers(self, *keys: str, otherwise: Floats | float = np.nan) -> Floats:
        """Each row's value in the first of these columns that has one."""
        values = np.full(len(self), np.nan)
        for key in (key for key in keys if key in self):
            values = np.where(np.isnan(values), self._numbers(key), values)
        return np.where(np.isnan(values), otherwise, values)

    def required(self, *keys: str) -> Floats:
        values = self.numbers(*keys)
        self.refuse(np.isnan(values), f"{keys[-1]} is empty, and is needed")
        return values

    def texts(self, key: str) -> tuple[list[str], Ints]:
        """The distinct texts, and which of them each row has."""
        if key not in self:
            return [""], np.zeros(len(self), dtype=np.int64)
        return distinct(self.table.columns[self._at[key][0]])

    def flags(self, key: str, otherwise: Bools | bool = False) -> Bools:
        texts, codes = self.texts(key)
        self.refuse(np.array([text.lower() not in _YES + _NO for text in texts])[codes], f"{key} must be true or false")
        blank = np.array([not text for text in texts])[codes]
        return np.where(blank, otherwise, np.array([text.lower() in _YES for text in texts])[codes])

    def buses(self, network: Network, by: Literal["name", "index"] | None) -> Ints | None:
        """Positions in the network. A plain `bus` column is refused if it fits both the names and the indexes."""
        key = next((key for key in reversed(BUS_COLUMNS) if key in self), None)
        if key is None:
            return None
        texts, codes = self.texts(key)
        texts = [re.sub(r"^(\d+)\.0+$", r"\1", text) for text in texts]
        labels = {"name": list(network.bus_names), "index": [str(index) for index in network.bus_ids]}
        ways = [key.removeprefix("bus_")] if key != "bus" else [by] if by else list(labels)
        found = [np.array([labels[w].index(text) if text in labels[w] else -1 for text in texts]) for w in ways]
        fitting = [positions for positions in found if (positions >= 0).all()]
        if len(fitting) == 2 and (fitting[0] != fitting[1]).any():
            raise InputError(
                f"{self.table.where(0)}: bus '{texts[codes[0]]}' could be a bus's name in the case, or its index as in"
                f" a run's tables. Set {self._section}.buses to name or index, or rename it bus_name or bus_index."
            )
        best = max(range(len(ways)), key=lambda way: (found[way] >= 0).sum())
        cause = f"the network has no bus of that {ways[best]}; it has {listed(labels[ways[best]], 8)}"
        self.refuse(found[best][codes] < 0, cause, key)
        return found[best][codes]

    def refuse(self, bad: Bools, cause: str, key: str | None = None) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            at = None if key is None else self._at[key][0]
            cell = "" if at is None else f"'{self.table.names[at]}' is '{self.table.cell(at, row)}', and "
            raise InputError(f"{self.table.where(row)}: {cell}{cause}.")

    def _keys(self, table: Table) -> list[str | None]:
        """What the user says of a column overrules its name."""
        said = {find_name(name, table.names, False): key for key, names in self._named.items() for name in names}
        usual = (None if (key := self._key(name)) in self._named else key for name in table.names)
        return [said.get(at, key) for at, key in enumerate(usual)]

    def _position(self, key: str, name: str) -> int:
        if (at := find_name(name, self.table.names, loosely=False)) is None:
            raise InputError(
                f"{self._section}.columns.{key}: {self.table.parts[0]} has no single column '{name}'."
                f" {suggestion(name, self.table.names)}"
            )
        return at

    def _key(self, name: str) -> str | None:
        """Our own name for a column first, then the usual ones, then those with a unit at their end."""
        plain = words(re.split(r"[\[(]", name)[0])
        fitting = {key: column for key, column in self._columns.items() if _may_be_in(name, column.unit)}
        found = [key for key in self._columns if words(name) == words(key)]
        found += [key for key, column in fitting.items() if re.fullmatch(column.names, plain)]
        for key, column in fitting.items():
            short = re.sub(r" min$", "", plain) if column.unit in ("h", "MW/h") else plain  # elsewhere it is a minimum
            found += [key] * bool(re.fullmatch(column.names, re.sub(_UNIT_WORDS, "", short)))
        return found[0] if found else None

    def _numbers(self, key: str) -> Floats:
        at, column = self._at[key][0], self._columns[key]
        values = read_numbers(self.table, at, f"{self._section}.decimal", self._spelling.decimal)
        in_percent = any(cell.endswith("%") for cell in self.table.samples[at])
        try:
            values = values * (1.0 if in_percent else _factor(self.table.names[at], column.unit, key in self._named))
        except InputError as error:
            raise InputError(f"{self.table.parts[0]}: the column '{self.table.names[at]}' {error}.") from None
        unit = " (write % in the header for percentages)" if column.unit == "share" else f" {column.unit}".rstrip()
        limits = f"from {column.low:g} to {column.high:g}" if column.high < np.inf else f"at least {column.low:g}"
        self.refuse((values < column.low) | (values > column.high), f"must be {limits}{unit}", key)
        return values


def _may_be_in(name: str, unit: str) -> bool:
    """`Capacity (kW)` is no energy, and `Start (h)` no cost."""
    given, wanted = unit_in(name), parse_unit(unit)
    in_hours = re.search(r"(?<!per)[\s_(\[](h|hrs?|hours?)[)\]]?$", name, re.IGNORECASE)
    mixed_up = given and wanted and {given.kind, wanted.kind} == {"power", "energy"}
    return not mixed_up and (not in_hours or unit in ("h", "MW/h"))


def _factor(name: str, unit: str, named: bool) -> float:
    """From the header's unit to ours. A header without one is in ours, as is an unknown one that the user `named`."""
    if unit == "share":
        return 0.01 if re.search(r"%|percent|pct", name, re.IGNORECASE) else 1.0
    minutes = re.search(r"[\s_/(\[](min|mins|minutes?)\W*$", name, re.IGNORECASE)
    if unit == "h":
        return 1 / 60 if minutes else 1.0
    if unit == "MW/h":
        timed = named or minutes or re.search(r"\W(h|hr|hour)$", words(name))
        if re.search(r"%|\bpu\b", name.replace("_", " ")) or not timed:
            raise InputError("must say whether it is in MW/h or MW/min")
        return (60 if minutes else 1) * (0.001 if "kw" in words(name).split() else 1)
    given, wanted = unit_in(name), parse_unit(unit)
    if wanted and not given and not named and re.search(r"[\[(]", name):
        raise InputError(f"is in a unit that is not known, and must be in {wanted.name} or the like")
    if given and wanted and given.kind == "energy" and wanted.kind == "price":  # cost_kwh
        return 1 / given.scale / wanted.scale
    if given and wanted and given.kind != wanted.kind:
        raise InputError(f"is in {given.name}, and must be in {wanted.name} or the like")
    return given.scale / wanted.scale if given and wanted else 1.0
