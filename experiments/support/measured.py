"""The small file in which a study or a benchmark keeps its results, stamped with what made them."""

import datetime
import json
import math
import os
import platform
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

MEASURED_FILE = "measured.json"
_MOST_ROWS = 250  # a longer table holds a study's raw points, which stay in its CSV file
_CHECKOUT = Path(__file__).resolve().parents[2]
_SOURCE = ("abm", "agents", "benchmarks", "common", "experiments", "grids")


def stamp(command: Sequence[str]) -> dict[str, Any]:
    """Take it before the work begins, since the source may be edited meanwhile."""
    system = f"{platform.system()} {platform.machine()}"
    return {
        "command": shlex.join(command),
        "commit": _commit(),
        "release": metadata.version("gridflock"),
        "date": datetime.date.today().isoformat(),
        "machine": f"{system}, {os.cpu_count()} cores, Python {platform.python_version()}",
    }


def to_json(stamped: Mapping[str, Any], results: Mapping[str, float | pd.DataFrame]) -> str:
    """A line for each number and for each row of a table, so that a change reads well as a diff."""

    def entry(result: float | pd.DataFrame) -> str:
        if not isinstance(result, pd.DataFrame):
            return _json(_plain(float(result)))
        rows = [list(map(str, result.columns)), *result.to_dict("split")["data"]]
        return "[\n" + ",\n".join(f"   {_json([_plain(cell) for cell in row])}" for row in rows) + "\n  ]"

    small = {
        name: each for name, each in results.items() if not isinstance(each, pd.DataFrame) or len(each) <= _MOST_ROWS
    }
    head = "".join(f" {_json(key)}: {_json(value)},\n" for key, value in stamped.items())
    body = ",\n".join(f"  {_json(name)}: {entry(result)}" for name, result in small.items())
    return f'{{\n{head} "results": {{\n{body}\n }}\n}}\n'


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _plain(cell: object) -> object:
    if isinstance(cell, float):
        return float(f"{cell:.10g}") if math.isfinite(cell) else None
    return cell


def _commit() -> str | None:
    """None unless gridflock runs from a checkout. It ends in `-dirty` if the source differs from the commit."""

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=_CHECKOUT, check=True, capture_output=True, text=True).stdout

    if not (_CHECKOUT / ".git").exists():
        return None
    try:
        changed = git("--no-optional-locks", "status", "--porcelain", "--", *_SOURCE)
        return git("rev-parse", "--short", "HEAD").strip() + ("-dirty" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return None
