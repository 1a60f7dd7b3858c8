"""A sweep's input files. They are read once, and travel with the jobs, so a later edit reaches no run."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gridflock.abm import Scenario
from gridflock.abm.inputs.provenance import copy_name, input_files, input_paths, with_copies
from gridflock.common.errors import InputError


class Parcel:
    """The files of many scenarios. `contents` holds each once, by its SHA-256."""

    def __init__(self, scenarios: Iterable[Scenario]) -> None:
        distinct = {_paths(scenario): scenario for scenario in scenarios}
        self._files = {paths: input_files(scenario) for paths, scenario in distinct.items()}
        self.contents = {sha: _read(file, sha) for files in self._files.values() for file, sha in files.items()}

    def files_of(self, scenario: Scenario) -> dict[Path, str]:
        return self._files[_paths(scenario)]


def unpacked(
    scenario: Scenario, files: Mapping[Path, str], contents: Mapping[str, bytes], folder: Path
) -> tuple[Scenario, dict[str, str]]:
    """The scenario on copies of its files in `folder`, and the original of each path that it now names."""
    copies = {file: folder / copy_name(file) for file in files}
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(contents[files[file]])
    moved = with_copies(scenario, copies)
    originals = {str(copy): str(file) for file, copy in copies.items()}
    return moved, originals | dict(zip(_paths(moved), _paths(scenario), strict=True))


def naming_originals(value: Any, originals: Mapping[str, str]) -> Any:
    """A message or a summary that names the user's files in place of a worker's copies."""
    text = json.dumps(value)
    for copy, original in originals.items():
        text = text.replace(json.dumps(copy)[1:-1], json.dumps(original)[1:-1])
    return json.loads(text)


def _paths(scenario: Scenario) -> tuple[str, ...]:
    return tuple(input_paths(scenario).values())


def _read(file: Path, sha: str) -> bytes:
    content = file.read_bytes()
    if hashlib.sha256(content).hexdigest() != sha:
        raise InputError(f"{file}: it changed while it was being read. Run the sweep again once it is whole.")
    return content
