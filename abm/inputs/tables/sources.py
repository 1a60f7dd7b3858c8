"""The files that a path stands for: one file, a folder or a pattern, with archives opened."""

import glob
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path, PurePath

from gridflock.abm.inputs import limits
from gridflock.common.errors import InputError, suggestion
from gridflock.common.text import check_size, read_bytes

_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq", ".zip", ".gz"}
_DEEPEST = 3  # archives within archives
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes


def files_of(path: str | os.PathLike[str]) -> list[Path]:
    """In a folder or a pattern's matches, hidden files and files of other kinds are left out."""
    named = Path(path).expanduser()
    if named.is_file():
        return [named]
    if named.is_dir():
        found = (file for file in named.rglob("*") if _is_data(file.relative_to(named)))
    elif glob.has_magic(str(named)):
        matches = map(Path, glob.iglob(str(named), recursive=True))  # noqa: PTH207 (the pattern may be absolute)
        found = (file for file in matches if _is_data(PurePath(file.name)))
    elif named.exists():
        raise InputError(f"{path}: this is neither a file nor a folder. Save the data to a file.")
    else:
        beside = [file.name for file in named.parent.iterdir()] if named.parent.is_dir() else []
        raise InputError(f"{path}: no such file or folder. {suggestion(named.name, beside, 'Check the path.')}")
    files = []
    for file in filter(Path.is_file, found):
        files.append(file)
        _check_count(str(path), len(files))
    if not files:
        raise InputError(f"{path}: there is no data file here. CSV, TSV, xlsx, Parquet, zip and gz files are read.")
    return sorted(compress(files, _not_notes([file.name for file in files])))


def sources(path: str | os.PathLike[str]) -> Iterator[Source]:
    files = files_of(path)
    budget = _Budget(str(path))
    budget.take(sum(file.stat().st_size for file in files), len(files))
    for file in files:
        yield from _opened(Source(str(file), read_bytes(file, limits.FILE_BYTES)), budget, 0)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return False
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except DAMAGE:
        return False


@dataclass
class _Budget:
    name: str
    size_bytes: int = 0
    files: int = 0

    def take(self, size_bytes: int, files: int) -> None:
        self.size_bytes += size_bytes
        self.files += files
        check_size(self.name, self.size_bytes, limits.UNPACKED_BYTES, "one input, unpacked")
        _check_count(self.name, self.files)


def _check_count(name: str, count: int) -> None:
    if count > limits.FILES:
        raise InputError(f"{name}: this is over the limit of {limits.FILES:,} files. Name fewer, with a pattern.")


def _is_data(relative: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in relative.parts)
    return not hidden and relative.suffix.lower() in _SUFFIXES


def _not_notes(names: list[str]) -> list[bool]:
    """Beside files of another kind, a .txt file is a note. Among its own kind, its name may say so."""
    for pattern in (r".*\.txt", r"(read ?me|licen[cs]e|notes?|terms).*\.txt"):
        if any(kept := [not re.fullmatch(pattern, name, re.IGNORECASE) for name in names]):
            return kept
    return [True] * len(names)


def _opened(source: Source, budget: _Budget, depth: int) -> Iterator[Source]:
    zipped, gzipped = source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")), source.data.startswith(b"\x1f\x8b")
    if source.data.startswith(b"\xd0\xcf\x11\xe0") or source.name.lower().endswith(".ods"):
        raise InputError(f"{source.name}: .xls, .ods and locked workbooks are not read. Save it as .xlsx or CSV.")
    if not (zipped or gzipped) or is_workbook(source.data):
        yield source
        return
    if depth == _DEEPEST:
        raise InputError(f"{source.name}: archives are nested over {_DEEPEST} deep. Unpack it first.")
    try:
        for member in _members(source, budget) if zipped else [_gunzipped(source, budget)]:
            yield from _opened(member, budget, depth + 1)
    except DAMAGE as error:
        raise InputError(f"{source.name}: this archive is damaged or locked ({error}). Download it again.") from None


def _members(source: Source, budget: _Budget) -> Iterator[Source]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = [entry for entry in archive.infolist() if _is_data(PurePath(entry.filename)) and not entry.is_dir()]
        if not members:
            raise InputError(f"{source.name}: this archive holds no CSV, TSV, xlsx or Parquet file.")
        members = list(compress(members, _not_notes([PurePath(entry.filename).name for entry in members])))
        for entry in members:
            check_size(f"{source.name}/{entry.filename}", entry.file_size, limits.FILE_BYTES, "one file, unpacked")
        budget.take(sum(entry.file_size for entry in members), len(members))
        for entry in sorted(members, key=lambda entry: entry.filename):
            with archive.open(entry) as file:
                data = file.read(entry.file_size)  # no more than it declares
            yield Source(f"{source.name}/{entry.filename}", data)


def _gunzipped(source: Source, budget: _Budget) -> Source:
    """A gzip file does not declare its size reliably, so it is measured first and none of it kept."""
    size_bytes = 0
    with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as file:
        while block := file.read(1 << 22):
            size_bytes += len(block)
            check_size(source.name, size_bytes, limits.FILE_BYTES, "one file, unpacked")
    budget.take(size_bytes, 0)
    return Source(source.name, gzip.decompress(source.data))
