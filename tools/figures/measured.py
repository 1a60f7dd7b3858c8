"""The files of results in `docs/measured/`."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs" / "measured"


class FigureError(Exception):
    """A marker or a file of results is wrong."""


class NotMeasuredError(FigureError):
    """The file names its command, and has no results yet."""


def files() -> dict[str, dict[str, Any]]:
    return {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.json"))}


def read(name: str) -> dict[str, Any]:
    """Each number as a float, and each table as a DataFrame."""
    if not (path := FOLDER / f"{name}.json").is_file():
        raise FigureError(f"there is no docs/measured/{name}.json")
    if (results := json.loads(path.read_text("utf-8")).get("results")) is None:
        raise NotMeasuredError(name)
    return {
        key: pd.DataFrame(value[1:], columns=value[0]) if isinstance(value, list) else value
        for key, value in results.items()
    }
