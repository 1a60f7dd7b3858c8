"""Scenario values from TOML files and from `KEY=VALUE` text."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridflock.abm.scenario.inputs.memory import with_files
from gridflock.common.errors import InputError, suggestion
from gridflock.common.paths import absolute, with_paths
from gridflock.common.text import read_text

SCENARIO_BYTES = 10_000_000
_PROGRAM_KEY = r"_file$|^(agents|bidders)\[\d+\]\.file$"
_NAMED = Path(__file__).parent / "named"


def named_scenarios() -> list[str]:
    return sorted(path.stem for path in _NAMED.glob("*.toml"))


def read_scenario(source: str | os.PathLike[str], schema: type[BaseModel]) -> dict[str, Any]:
    """A file of that name wins over a named scenario. A run's folder stands for its `scenario.toml`.

    The paths in it are taken from its own folder.
    """
    path = Path(source).expanduser()
    if not path.is_file():
        path = _NAMED / f"{source}.toml" if str(source) in named_scenarios() else path / "scenario.toml"
    if not path.is_file():
        raise InputError(f"{source}: no such file or named scenario. {suggestion(str(source), named_scenarios())}")
    try:
        values = tomllib.loads(read_text(path, SCENARIO_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}.{_hint(path, str(error))}") from None
    except RecursionError:
        raise InputError(f"{source}: not valid TOML: it is nested too deeply.") from None
    return dict(with_paths(schema, values, lambda _, text: absolute(text, path.parent)))


def programs_of(scenario: BaseModel) -> list[str]:
    """The Python files that a run of it would execute."""
    paths: dict[str, str] = {}
    with_paths(type(scenario), scenario.model_dump(), paths.setdefault)
    return list(dict.fromkeys(path for key, path in paths.items() if re.search(_PROGRAM_KEY, key)))


def about_programs(scenario: BaseModel) -> str:
    """A warning for whoever was sent the scenario. Empty if it names no program."""
    files = ", ".join(programs_of(scenario))
    return f"Its scenario runs Python code with your rights, so read that first: {files}." if files else ""


def _hint(path: Path, error: str) -> str:
    """The usual causes, when the file was typed in a word processor or holds a Windows path."""
    number = re.search(r"line (\d+)", error)
    line = read_text(path, SCENARIO_BYTES).split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return " Write a path with forward slashes, or in single quotes."
    return " Use straight quotes and plain spaces." if re.search("[“”‘’„\xa0]", line) else ""


def parse_value(text: str) -> Any:
    """A TOML value if the text is one, and otherwise the text itself."""
    try:
        return tomllib.loads(f"value = {text.strip()}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as households.participation=0.3.")
        changes[key.strip()] = parse_value(text)
    return changes


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in dotted.items():
        value = value.model_dump() if isinstance(value, BaseModel) else with_files(value)
        for part in reversed(key.split(".")):
            value = {part: value}
        tree = merged(tree, value)
    return tree


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A path in place of a section is short for that section's `file`. `name[0]` is an entry of a list."""
    result = dict(base)
    for key, value in changes.items():
        if (entry := re.fullmatch(r"(\w+)\[(\d+)\]", str(key))) and isinstance(result.get(entry[1]), list | tuple):
            result[entry[1]] = _with_entry(result[entry[1]], key, int(entry[2]), value)
            continue
        old = result.get(key)
        if isinstance(old, Mapping) and "file" in old and isinstance(value, str | os.PathLike):
            value = {"file": value}
        elif isinstance(old, str | os.PathLike) and isinstance(value, Mapping):
            old = {"file": old}
        result[key] = merged(old, value) if isinstance(old, Mapping) and isinstance(value, Mapping) else value
    return result


def _with_entry(entries: Sequence[Any], key: str, index: int, change: Any) -> list[Any]:
    if index >= len(entries):
        raise InputError(f"{key}: the list has {len(entries)} entries, and they count from 0.")
    return [merged({"": each}, {"": change})[""] if at == index else each for at, each in enumerate(entries)]


def leaves(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
