"""The values of a varied key: from `--vary KEY=V1,V2,START:STOP:STEP`, and as they stand in tables."""

import datetime
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel

from gridflock.abm.scenario.files import parse_value
from gridflock.common.errors import InputError

Label: TypeAlias = bool | int | float | str

MOST_RUNS = 100_000
_NUMBER, _DATE = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*", r"\s*(\d{4}-\d\d-\d\d)\s*"
_TOKENS = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


def parse_varied(options: Iterable[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {option}: write KEY=V1,V2,..., such as households.participation=0,0.5,1.")
        if key in varied:
            raise InputError(f"--vary {key}: this key is given twice. List all its values in one --vary.")
        try:
            varied[key] = parse_values(text)
        except ValueError as error:
            raise InputError(f"--vary {option}: {error}.") from None
    return varied


def parse_values(text: str) -> list[Any]:
    """`V1,V2,START:STOP:STEP`. A `ValueError` says what is wrong."""
    return [value for item in _items(text) for value in _expand(item)]


def ordinary(value: Any) -> Any:
    """A value from Python as a TOML file would give it. `numpy.linspace`'s 0.30000000000000004 is 0.3."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return float(f"{value:.14g}") + 0.0 if isinstance(value, float) else value


def label(given: Any, accepted: Any) -> Label:
    """One spelling for each number and date. A file's name, a list or a table stays as it was given."""
    if isinstance(accepted, bool | int | float) or (isinstance(accepted, str) and not isinstance(given, str)):
        return accepted
    return given if isinstance(given, str) else json.dumps(given, sort_keys=True, default=str, ensure_ascii=False)


def is_number(value: Label) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def in_order(labels: Iterable[Label]) -> list[Label]:
    """Each once: numbers rising, and anything else as first given."""
    distinct: list[Any] = list(dict.fromkeys(labels))
    return sorted(distinct) if all(map(is_number, distinct)) else distinct


def shown(value: Label) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def describe(values: Mapping[str, Label]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in values.items())


def _items(text: str) -> Iterator[str]:
    """Split at the commas that are outside quotes and brackets."""
    item, depth = "", 0
    for token in _TOKENS.findall(text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth <= 0:
            yield item
            item = ""
        else:
            item += token
    yield item


def _expand(item: str) -> list[Any]:
    if not item.strip():
        raise ValueError("a value is missing. Put one between each two commas, and none at the end")
    if numbers := re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", item):
        whole = all(text.lstrip("+-").isdigit() for text in numbers.groups())
        return [int(value) if whole else float(value) for value in _range(*map(Decimal, numbers.groups()))]
    if dates := re.fullmatch(rf"{_DATE}:{_DATE}:\s*([-+]?\d+)\s*", item):
        first, last = (Decimal(datetime.date.fromisoformat(text).toordinal()) for text in dates.groups()[:2])
        return [datetime.date.fromordinal(int(day)) for day in _range(first, last, Decimal(dates[3]))]
    if re.fullmatch(rf"{_NUMBER}(:|\.\.){_NUMBER}|{_DATE}(:|\.\.){_DATE}", item):
        raise ValueError("write a range as START:STOP:STEP, such as 0:1:0.25")
    return [parse_value(item)]


def _range(start: Decimal, stop: Decimal, step: Decimal) -> list[Decimal]:
    """It includes `stop` if a step lands on it."""
    if step == 0 or (stop - start) / step < 0:
        raise ValueError("in START:STOP:STEP, this step never leads from the start to the stop")
    steps = int((stop - start) / step)
    if steps >= MOST_RUNS:
        raise ValueError(f"this range has over {MOST_RUNS:,} values. Take a larger step")
    return [start + index * step for index in range(steps + 1)]
