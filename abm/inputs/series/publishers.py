"""Recognises a publisher by its header. What each one implies is data, in publishers.toml."""

import functools
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from gridflock.abm.inputs.tables.table import Table, words


@dataclass(frozen=True)
class Publisher:
    name: str = ""
    header: tuple[str, ...] = ()
    preamble: str = ""
    zone: str | None = None
    offset: str | int | None = None
    stamps: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    unit: str | None = None
    column: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    select: dict[str, str] = field(default_factory=dict)
    role_selects: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)


def publisher_of(table: Table) -> Publisher:
    """A blank one if none matches."""
    names = [words(name) for name in table.names]
    for publisher in _publishers():
        named = all(any(re.search(pattern, name) for name in names) for pattern in publisher.header)
        if named and re.search(publisher.preamble, table.preamble, re.IGNORECASE):
            return publisher
    return Publisher()


@functools.cache
def _publishers() -> list[Publisher]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["publisher"]
    return [Publisher(**entry) for entry in entries]
