"""Matches what a user typed against the names in a file."""

import re
from collections.abc import Sequence

from gridflock.abm.inputs.tables.table import words


def bare(name: str) -> str:
    """A name's words, without what follows a bracket."""
    return words(re.split(r"[\[(]", name)[0]) or words(name)


def find_name(wanted: str, names: Sequence[str], loosely: bool = True) -> int | None:
    """The one name that is equal to `wanted`, or else the only one that holds its words."""
    plain = words(wanted)
    tests = [
        lambda name: name == wanted,
        lambda name: name.casefold() == wanted.strip().casefold(),
        lambda name: words(name) == plain,
        lambda name: bare(name) == plain,
    ]
    if loosely and plain:
        tests.append(lambda name: f" {plain} " in f" {words(name)} ")
    for test in tests:
        if found := [index for index, name in enumerate(names) if test(name)]:
            return found[0] if len(found) == 1 else None
    return None
