"""The columns that say which zone, node or customer a row belongs to."""

import re

import numpy as np
import pandas as pd

from gridflock.abm.inputs.series.layout.names import find_name
from gridflock.abm.inputs.series.layout.time_columns import is_identifier, names_a_series
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.dates import parse_date
from gridflock.abm.inputs.tables.table import Table, distinct, folded, words
from gridflock.common.arrays import Bools, Ints
from gridflock.common.errors import InputError, listed

_FEW_ROWS = 10  # of more, a column that differs in each one numbers the rows
_CALENDAR = r"day|week|month|season"


def groups(table: Table, labels: list[int], wall: Ints, undated: bool) -> tuple[list[int], dict[str, Ints]]:
    """The label columns that tell series apart, and the rows of each series.

    A column does so if it parts rows of the same instant, or is named as a customer's or a place's would be. In a file
    that is `undated` no instant can repeat, so there words that each have as many rows are taken to name series too.
    """
    group, used, moments = np.zeros(len(table), dtype=np.int64), list[int](), None
    for at in sorted(labels, key=lambda at: (not is_identifier(table, at), table.kinds[at] == "number")):
        texts, codes = distinct(table.columns[at])
        label = pd.factorize(np.array([folded(text) for text in texts], dtype=object))[0]
        finer = pd.factorize(group * len(texts) + label[codes])[0] if label.any() else group
        if finer.max() == group.max():
            continue
        moments = pd.factorize(wall)[0] if moments is None else moments
        before, after = (len(pd.unique(each * (moments.max() + 1) + moments)) for each in (group, finer))
        named = names_a_series(table, at) and (finer.max() + 1 < len(table) or len(table) < _FEW_ROWS)
        worded = undated and table.kinds[at] == "text" and not re.search(_CALENDAR, table.names[at], re.IGNORECASE)
        if after >= 1.25 * before or named or (worded and not np.ptp(np.bincount(finer))):
            group, used = finer, [*used, at]
    if not used:
        return [], {}
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return used, {", ".join(table.cell(at, rows[0]) for at in used): rows for rows in members}


class Rows:
    """The rows that are left as labels are selected."""

    def __init__(self, table: Table, labels: list[int], others: list[int], request: Request) -> None:
        self._table, self._labels, self._others, self._request = table, labels, others, request
        self._kept: Bools | None = None
        self._used: set[int] = set()
        self.chosen: list[str] = []

    def select(self, term: str) -> bool:
        name, equals, label = (part.strip() for part in term.partition("="))
        named = named_column(self._table, name, self._others) if equals else None
        columns, term = (self._labels, term) if named is None else ([named], label)
        for loosely in (False, True):
            found = [(at, text) for at in columns if (text := self._label(at, term, loosely)) is not None]
            varied = [(at, text) for at, text in found if len(self._texts(at)) > 1]
            masks = [self._mask(at, text) for at, text in varied or found[:1]]
            if any((mask != masks[0]).any() for mask in masks):
                raise InputError(
                    f"{self._request.source}: '{term}' occurs in {listed([self._table.names[at] for at, _ in varied])}."
                    f" Write {self._request.setting('select')} as '{self._table.names[varied[0][0]]}={term}'."
                )
            if masks:
                self._keep(*(varied or found)[0])
                self.chosen.append((varied or found)[0][1])
                return True
        return False

    def select_several(self, term: str) -> bool:
        """The rows of all labels that hold its words, as a meter's registers for day and night do."""
        for at in self._labels if words(term) else ():
            if len(texts := [text for text in self._texts(at) if f" {words(term)} " in f" {words(text)} "]) > 1:
                self._keep(at, *texts)
                self.chosen.append(term)
                return True
        return False

    def select_defaults(self) -> None:
        publisher = self._request.publisher
        for at in self._labels:
            wanted = [text for key, text in publisher.select.items() if re.search(key, words(self._table.names[at]))]
            for term in filter(None, [*wanted, publisher.role_selects.get(self._request.role or "")]):
                if at not in self._used and len(self._texts(at)) > 1 and (text := self._label(at, term, False)):
                    self._keep(at, text)

    def offer(self) -> str:
        shown = sorted(self._labels, key=lambda at: (len(self._texts(at)) == 1, self._table.kinds[at] == "number"))
        return "".join(f" '{self._table.names[at]}' has {listed(self._texts(at))}." for at in shown[:2])

    def table(self) -> Table:
        return self._table if self._kept is None else self._table.take(np.flatnonzero(self._kept))

    def _texts(self, at: int) -> list[str]:
        texts, codes = distinct(self._table.columns[at])
        return [texts[code] for code in pd.unique(codes if self._kept is None else codes[self._kept])]

    def _label(self, at: int, term: str, loosely: bool) -> str | None:
        texts = self._texts(at)
        if self._table.kinds[at] in ("date", "stamp"):
            return next((text for text in texts if _same_date(text, term)), None)
        found = find_name(term, texts, loosely and not term.isdigit())
        return None if found is None else texts[found]

    def _mask(self, at: int, *labels: str) -> Bools:
        texts, codes = distinct(self._table.columns[at])
        mask = np.array([folded(other) in map(folded, labels) for other in texts])[codes]
        return mask if self._kept is None else mask & self._kept

    def _keep(self, at: int, *labels: str) -> None:
        self._kept, text = self._mask(at, *labels), " and ".join(labels)
        self._used.add(at)
        selected = filter(None, [self._request.detected.get("selected"), f"{self._table.names[at]} = {text}"])
        self._request.detected["selected"] = ", ".join(selected)


def _same_date(text: str, term: str) -> bool:
    written, wanted = (parse_date(re.sub(r" 00:00(:00)?$", "", each)) for each in (text, term))
    return bool(written and wanted and written.numbers == wanted.numbers and written.orders == wanted.orders)


def named_column(table: Table, name: str, among: list[int], loosely: bool = True) -> int | None:
    for columns in (among, [at for at in among if table.kinds[at] == "number"]):
        if (
            found := find_name(name, [table.names[at] for at in columns], loosely and columns is not among)
        ) is not None:
            return columns[found]
    return None
