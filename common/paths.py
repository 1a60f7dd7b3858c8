"""The one type of every scenario key that names a file."""

import os
import typing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import core_schema


@dataclass(frozen=True)
class NamesFile:
    """Marks a text key as a path, and makes it absolute. `unless` picks out the values that are names instead."""

    unless: Callable[[str], bool] = lambda _: False

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(self._resolved, handler(source))

    def _resolved(self, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or self.unless(text := os.fspath(value)):
            return value
        if not text.strip() or any(letter < " " for letter in text):
            raise ValueError(f"{text!r} is not a path. In TOML, write one with forward slashes or in single quotes")
        return absolute(text, Path.cwd())


InputPath = Annotated[str, NamesFile()]


def absolute(text: str, folder: Path) -> str:
    """A path written on Windows works elsewhere too."""
    if not text.strip():
        return text
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's own raises for an unknown user)
    if "\\" in text and not os.path.lexists(path):
        path = folder / text.replace("\\", "/")
    return os.path.realpath(path) if ".." in path.parts else str(path.absolute())


def with_paths(annotation: Any, value: Any, change: Callable[[str, str], str], key: str = "") -> Any:
    """The plain values of a section, with each path in them replaced by `change(its dotted key, the path)`."""
    for part in _parts(annotation):
        if isinstance(part, NamesFile) and isinstance(value, str):
            return value if part.unless(value) else change(key, value)
        if isinstance(value, list | tuple):
            return [with_paths(annotation, each, change, f"{key}[{index}]") for index, each in enumerate(value)]
        if isinstance(part, type) and issubclass(part, BaseModel):
            fields = {name: field.rebuild_annotation() for name, field in part.model_fields.items()}
            if isinstance(value, str) and "file" in fields:
                return with_paths(fields["file"], value, change, key)
            if isinstance(value, Mapping):
                prefix = f"{key}." if key else ""
                return {
                    name: with_paths(fields.get(name), each, change, f"{prefix}{name}") for name, each in value.items()
                }
    return value


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)
