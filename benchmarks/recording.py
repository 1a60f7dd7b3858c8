"""Keeps a benchmark's results in `docs/measured/`, from where `tools/renew_figures.py` puts them into the manual."""

import os
import sys
from pathlib import Path

import pandas as pd

from gridflock.experiments.support.measured import stamp, to_json

_SCRIPT = Path(sys.argv[0])
_STAMP = stamp(["python", f"benchmarks/{_SCRIPT.name}", *sys.argv[1:]])


def record(**results: float | pd.DataFrame) -> None:
    """Call it once, at the end. The folder of others' data is named by its variable, as in the manual."""
    if data := os.environ.get("GRIDFLOCK_DATA"):
        _STAMP["command"] = _STAMP["command"].replace(data, "$GRIDFLOCK_DATA")
    path = Path(__file__).parents[1] / "docs" / "measured" / f"{_SCRIPT.stem}.json"
    path.write_text(to_json(_STAMP, results), encoding="utf-8")
    print(f"Kept in docs/measured/{path.name}. `python tools/renew_figures.py` renews the manual.")
