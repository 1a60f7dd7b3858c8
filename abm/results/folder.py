"""The results of a run, and the folder that holds them."""

import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from gridflock.abm.results.tables import TABLES
from gridflock.abm.scenario.schema import Scenario
from gridflock.common.errors import GridflockError, InputError, suggestion

FORMAT_VERSION = 1
SCENARIO_FILE, SUMMARY_FILE, REPORT_FILE = "scenario.toml", "summary.json", "report.html"
SWEEP_FILE = "sweep.json"
_COPY_AGAIN = "Copy the whole folder again, or repeat the run."
_EVERY_DAY = slice(None)

Part: TypeAlias = pd.DataFrame | Path


class Results:
    """A run's tables as pandas frames: `results.system` or `results["system"]`. Each is read when first asked for.

    Get one from a `Simulation` or from `load_results`. Every table is there, with no rows if nothing happened.
    """

    def __init__(
        self,
        scenario: Scenario,
        parts: Mapping[str, Sequence[Part]],
        summary: dict[str, Any] | None = None,
        folder: Path | None = None,
    ) -> None:
        self.scenario, self.folder = scenario, folder
        self._parts, self._summary = parts, summary
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"Results(tables: {', '.join(self.tables)})"

    def __dir__(self) -> list[str]:
        """Lets a notebook complete the tables' names."""
        return [*super().__dir__(), *self.tables]

    @property
    def tables(self) -> list[str]:
        return sorted(self._parts)

    @property
    def summary(self) -> dict[str, Any]:
        """The run's figures, its `audit` and its `flags`."""
        if self._summary is None:
            raise GridflockError("The run has not ended, so it has no summary yet. Its tables can be read.")
        return self._summary

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            parts = list(self.parts(table))
            self._tables[table] = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        return self._tables[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table.startswith("_") or table not in self._parts:
            raise AttributeError(f"Results has no attribute or table '{table}'.")
        return self[table]

    def parts(self, table: str, days: slice = _EVERY_DAY) -> Iterator[pd.DataFrame]:
        """A table one market day at a time, for runs too long to hold at once. `days` counts from 0.

        A table without times is one part.
        """
        if table not in self._parts:
            raise KeyError(f"There is no table '{table}'. {suggestion(table, self.tables)}")
        return (part if isinstance(part, pd.DataFrame) else _read_part(part) for part in self._parts[table][days])


def part_path(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:05}.parquet"


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the folder of a finished run."""
    path = Path(folder).expanduser()
    _check_is_a_finished_run(path)
    summary = _read_summary(path / SUMMARY_FILE)
    parts = {table: [part_path(path, table, n) for n in range(count)] for table, count in summary["parts"].items()}
    for part in itertools.chain(*parts.values(), [path / SCENARIO_FILE]):
        if not part.is_file():
            raise InputError(f"{path}: {part.relative_to(path).as_posix()} is missing. {_COPY_AGAIN}")
    return Results(Scenario.load(path / SCENARIO_FILE), parts, summary, path)


def _check_is_a_finished_run(path: Path) -> None:
    if not path.is_dir():
        raise InputError(f"{path}: {'this is a file' if path.exists() else 'no such folder'}. Name a run's folder.")
    if (path / SWEEP_FILE).is_file():
        raise InputError(
            f"{path}: this is a sweep, not a run. Open its {REPORT_FILE}, or repeat one of its runs with:"
            f" gridflock run {path} --set KEY=VALUE --set seed=N"
        )
    if (path / SUMMARY_FILE).is_file():
        return
    if (path / SCENARIO_FILE).is_file():
        raise InputError(
            f"{path}: this run did not finish, as it has no {SUMMARY_FILE}. Run its {SCENARIO_FILE} again."
        )
    raise InputError(f"{path}: not the folder of a run, as it has no {SUMMARY_FILE}.")


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int) or version < 1:
        raise _damaged(path, "it gives no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.parent}: this run is in format {version}, and this release reads up to format {FORMAT_VERSION}."
            " Upgrade gridflock."
        )
    counts = summary.get("parts")
    if not isinstance(counts, dict) or not all(isinstance(count, int) and count > 0 for count in counts.values()):
        raise _damaged(path, "it does not count the tables' parts")
    if missing := [table for table in TABLES if table not in counts]:
        raise _damaged(path, f"it does not list the table {missing[0]}")
    return summary


def _read_part(path: Path) -> pd.DataFrame:
    try:
        with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
            rows = file.read(use_threads=False).to_pandas(use_threads=False)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        raise _damaged(path, error) from None
    if missing := [column for column in TABLES.get(path.parent.stem, ()) if column not in rows]:
        raise _damaged(path, f"it has no column {missing[0]}")
    return rows


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: damaged or unreadable: {str(cause).strip().rstrip('.')}. {_COPY_AGAIN}")
