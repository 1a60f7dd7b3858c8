"""The files that a scenario reads, their hashes, and the same scenario on copies of them."""

import functools
import hashlib
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

import tomli_w

from gridflock.abm.inputs import limits
from gridflock.abm.inputs.tables.sources import files_of
from gridflock.abm.scenario.inputs.memory import is_from_memory, place_of_copy
from gridflock.abm.scenario.schema import Scenario
from gridflock.common.errors import InputError
from gridflock.common.paths import with_paths
from gridflock.common.text import check_size
from gridflock.common.writing import write_atomically
from gridflock.grids.formats.pypsa.folder import files_in, is_pypsa
from gridflock.grids.formats.rts_gmlc.series import POINTERS
from gridflock.grids.formats.rts_gmlc.system import read_system
from gridflock.grids.formats.rts_gmlc.tables import find, tables_folder


def input_paths(scenario: Scenario) -> dict[str, str]:
    """Each key that names a file, folder or pattern, and what it names."""
    found: dict[str, str] = {}
    with_paths(Scenario, scenario.model_dump(), found.setdefault)
    return found


def input_files(scenario: Scenario) -> dict[Path, str]:
    """Every file that the scenario reads, and its SHA-256."""
    return {file: _hash(file) for path in input_paths(scenario).values() for file in _files(path)}


def fingerprint(scenario: Scenario) -> tuple[str, ...]:
    """Equal for two scenarios only if their keys and the contents of their files are."""
    return scenario.model_dump_json(), *input_files(scenario).values()


def digest(path: str) -> str:
    """The SHA-256 of a file. For several files it is that of their hashes, one a line, in the order of their names."""
    hashes = [_hash(file) for file in _files(path)]
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(f"{h}\n" for h in hashes).encode()).hexdigest()


def copy_name(path: Path) -> Path:
    """A relative path for a file's copy. It keeps the file's name, and the files of one folder stay together."""
    return Path(*(part.replace(":", "").strip("/\\") or "root" for part in path.parts))


def with_copies(scenario: Scenario, copies: Mapping[Path, Path]) -> Scenario:
    """The scenario reading `copies[file]` for each of its `input_files`. The originals need not be there."""

    def moved(key: str, text: str) -> str:
        named = Path(text)
        if named in copies:
            return str(copies[named])
        for folder in (named, *named.parents):
            for file in (file for file in copies if folder in file.parents):
                inside = file.relative_to(folder)
                if copies[file].parts[-len(inside.parts) :] == inside.parts:
                    return os.path.normpath(copies[file].parents[len(inside.parts) - 1] / named.relative_to(folder))
        raise InputError(f"{key}: there is no copy of {text}.")

    return Scenario(**with_paths(Scenario, scenario.model_dump(), moved))


def _files(path: str) -> list[Path]:
    """Those of a system are the ones that it reads, which may lie beside its folder."""
    if Path(path).is_dir() and (folder := tables_folder(Path(path))) and find(folder, POINTERS):
        return list(read_system(Path(path)).files)
    return files_in(Path(path)) if Path(path).is_dir() and is_pypsa(Path(path)) else files_of(path)


def _hash(file: Path) -> str:
    try:
        check_size(str(file), file.stat().st_size, limits.FILE_BYTES)
        with file.open("rb") as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from None


def saved_text(scenario: Scenario, left_out: Iterable[str] = ()) -> str:
    """The `scenario.toml` of a folder, in which the inputs from memory are that folder's own copies."""

    def moved(key: str, path: str) -> str:
        return place_of_copy(path).as_posix() if is_from_memory(path) else path

    values = tomllib.loads(scenario.to_toml())
    for *sections, name in (key.split(".") for key in left_out):
        del functools.reduce(dict.__getitem__, sections, values)[name]
    return tomli_w.dumps(with_paths(Scenario, values, moved))


def copy_memory_inputs(scenario: Scenario, folder: Path) -> None:
    for path in filter(is_from_memory, input_paths(scenario).values()):
        if not (copy := folder / place_of_copy(path)).exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy, Path(path).read_bytes())
