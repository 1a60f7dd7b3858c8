"""Turns pydantic's findings into sentences that name the key, the cause and the remedy."""

import difflib
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from gridflock.common.errors import suggestion

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def keys_of(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key, sections included."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        for section in sections_of(field.annotation):
            yield from keys_of(section, f"{prefix}{name}.")


def allowed_range(field: FieldInfo) -> str:
    bounds = [
        (words, getattr(rule, name))
        for name, words in _BOUNDS.items()
        for rule in field.metadata
        if hasattr(rule, name)
    ]
    return " and ".join(f"{words} {f'{limit:g}' if isinstance(limit, float) else limit}" for words, limit in bounds)


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    fields = dict(keys_of(model))
    return "\n".join(dict.fromkeys(_sentence(problem, fields) for problem in error.errors()))


def sections_of(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_of(argument)


def _sentence(problem: Any, fields: dict[str, FieldInfo]) -> str:
    kind, value = problem["type"], problem["input"]
    shown = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if kind == "extra_forbidden":
        while isinstance(value, dict) and value:
            inner, value = next(iter(value.items()))
            key, shown = f"{key}.{inner}", f"{shown}.{inner}"
        return f"{shown}: there is no such key. Did you mean '{_nearest(key, list(fields))}'?"
    if kind == "value_error":
        return f"{shown}: {problem['ctx']['error']}".lstrip(": ").rstrip(".?") + ("?" if "?" in problem["msg"] else ".")
    if kind == "missing":
        given = f", as its section sets {', '.join(value)}" if isinstance(value, dict) and value else ""
        return f"{shown}: this key is needed{given}. Set it, or leave the section out."
    if kind == "model_type":
        inside = [name for name in fields if name.startswith(f"{key}.")]
        return f"{shown}: this is a section, not a value. Set one of its keys, such as '{inside[0]}'."
    if kind == "literal_error":
        choices = problem["ctx"]["expected"]
        return f"{shown}: {value!r} is not allowed. It must be {choices}. {_hint(value, choices)}".rstrip()
    limits = allowed_range(fields[key]) if key in fields else ""
    if kind.startswith(("greater_than", "less_than")) and limits:
        return f"{shown}: {value} is out of range. It must be {limits}."
    wanted = problem["msg"].replace("Input", "It").partition(", unable")[0]
    return f"{shown}: {value!r} is not allowed. {wanted}{f', {limits}' if limits else ''}."


def _hint(value: object, choices: str) -> str:
    words = [word.strip() for word in choices.replace(" or ", ",").split(",")]
    if value in words:
        return "Write it without quotes."
    return suggestion(str(value), [word.strip("'") for word in words], otherwise="")


def _nearest(key: str, known: list[str]) -> str:
    """The likest key. One that ends in the right name but sits in another section counts as well."""

    def likeness(candidate: str) -> float:
        whole = difflib.SequenceMatcher(None, key.lower(), candidate).ratio()
        name = difflib.SequenceMatcher(None, key.lower().rpartition(".")[2], candidate.rpartition(".")[2]).ratio()
        return whole + name

    return max(known, key=likeness)
