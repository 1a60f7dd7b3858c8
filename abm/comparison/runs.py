"""`compare_runs`, and what it returns."""

import functools
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from gridflock.abm.comparison import differences
from gridflock.abm.comparison.page import findings, main_figures, render_comparison
from gridflock.abm.report.html import format_cell
from gridflock.abm.results.folder import REPORT_FILE, Results, load_results
from gridflock.common.errors import InputError
from gridflock.common.notebook import html_summary
from gridflock.common.spreadsheet import to_csv
from gridflock.common.writing import refuse_if_used, write_atomically

Run = Results | str | os.PathLike[str]


class Comparison:
    """Tables with a column for each run. Differences are from the first. It comes from `compare_runs`."""

    def __init__(self, runs: Mapping[str, Results]) -> None:
        self.runs = dict(runs)
        self.figures = differences.figures(runs)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(self.runs)})"

    def _repr_html_(self) -> str:
        table = main_figures(self.runs, self.figures)
        rows = [(label, " | ".join(map(format_cell, cells[: len(self.runs)]))) for label, *cells in table.to_numpy()]
        return html_summary(" | ".join(self.runs), rows, *findings(self.runs, self.figures), *self.cautions)

    @functools.cached_property
    def settings(self) -> pd.DataFrame:
        """The scenario keys that differ."""
        return differences.settings(self.runs)

    @functools.cached_property
    def effects(self) -> pd.DataFrame:
        """Each figure less that of the first run. If the runs differ in length, totals are for one day."""
        return differences.effects(self.runs, self.figures)

    @functools.cached_property
    def cost_split(self) -> pd.DataFrame:
        """The effect on the system cost, by where it arises."""
        return differences.split("cost", self.effects)

    @functools.cached_property
    def gain_split(self) -> pd.DataFrame:
        """The system's saving, by who gains and who pays."""
        return differences.split("gain", self.effects)

    @functools.cached_property
    def home_gains(self) -> pd.DataFrame:
        """A row for each home and later run that has the same homes: the fall in its net cost."""
        return differences.home_gains(self.runs)

    @functools.cached_property
    def cautions(self) -> list[str]:
        """Sentences on what limits the comparison, such as different networks or dates."""
        return list(differences.cautions(self.runs))

    def write(self, out: str | os.PathLike[str]) -> Path:
        """Write the page and the tables into a new or empty folder. Returns the page's path."""
        refuse_if_used(folder := Path(out).expanduser())
        tables = ("settings", "figures", "effects", "cost_split", "gain_split")
        files = {f"{name}.csv": to_csv(getattr(self, name).reset_index(allow_duplicates=True)) for name in tables}
        files |= {"home_gains.csv": to_csv(self.home_gains), REPORT_FILE: render_comparison(self.runs, self.figures)}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                write_atomically(folder / name, text)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}. Choose another folder.") from None
        return folder / REPORT_FILE


def compare_runs(runs: Iterable[Run] | Mapping[str, Run]) -> Comparison:
    """Set two or more finished runs side by side. Each is a folder or `Results`; a dictionary also names them."""
    runs = [runs] if isinstance(runs, Results | str | os.PathLike) else runs
    given = list(runs.values() if isinstance(runs, Mapping) else runs)
    if len(given) < 2:
        raise InputError(f"A comparison needs two runs or more, and got {len(given)}.")
    opened = [run if isinstance(run, Results) else load_results(run) for run in given]
    names = [str(name) for name in runs] if isinstance(runs, Mapping) else names_of(opened)
    return Comparison(dict(zip(names, opened, strict=True)))


def names_of(runs: list[Results]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [run.folder.resolve().parts if run.folder else (f"run {n}",) for n, run in enumerate(runs, 1)]
    length = next(n for n in range(1, 1 + max(map(len, paths))) if len({p[-n:] for p in paths}) == len(set(paths)))
    names = [str(Path(*path[-length:])) for path in paths]
    return [f"{name} ({n})" if Counter(names)[name] > 1 else name for n, name in enumerate(names, 1)]
