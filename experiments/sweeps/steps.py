"""Each step's own effect along a key whose values are numbers. It shows where an effect levels off."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from gridflock.experiments.support.values import Label, is_number
from gridflock.experiments.sweeps.effects import COLUMNS

Effects = Callable[[pd.DataFrame, Mapping[str, Label]], pd.DataFrame]  # of some runs, against a baseline among them
_PAIRED = list(COLUMNS[COLUMNS.index("pairs") :])


def step_effects(runs: pd.DataFrame, vary: Mapping[str, Sequence[Label]], effects: Effects) -> pd.DataFrame:
    """A row for each figure and step. In it `key` goes from `start` to its own column's value, and other keys stay."""
    columns, tables = [*vary, "key", "start", "figure", *_PAIRED], []
    for key, values in vary.items():
        for start, end in itertools.pairwise(values if all(map(is_number, values)) else ()):
            rows = effects(runs[runs[key].isin([start, end])], {key: start})
            tables.append(rows[(rows[key] == end) & (rows.pairs > 0)].assign(key=key, start=start)[columns])
    tables = [table for table in tables if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
