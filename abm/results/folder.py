"""The results of a run, and the folder that holds them."""

import contextlib
import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from gridflock.abm.results.headline import headline
from gridflock.abm.results.tables import LATER_COLUMNS, LATER_TABLES, TABLES, conformed, is_daily
from gridflock.abm.scenario.files import about_programs
from gridflock.abm.scenario.output import LEFT_OUT
from gridflock.abm.scenario.schema import Scenario
from gridflock.common.errors import GridflockError, InputError, suggestion
from gridflock.common.notebook import html_summary

FORMAT_VERSION = 1
SCENARIO_FILE, SUMMARY_FILE, REPORT_FILE = "scenario.toml", "summary.json", "report.html"
SWEEP_FILE = "sweep.json"
_COPY_AGAIN = "Copy the whole folder again, or repeat the run."
_EVERY_DAY = slice(None)

Part: TypeAlias = pd.DataFrame | Path | bytes  # the last two are a Parquet file, and its content


class Results:
    """A run's tables as pandas frames: `results.system` or `results["system"]`. Each is read when first asked for.

    Get one from a `Simulation` or from `load_results`. Every table is there, with no rows if nothing happened,
    except those that `output.detail` leaves out. `scenario` has the run's settings, and `folder` its folder or None.
    """

    def __init__(
        self,
        scenario: Scenario,
        parts: Mapping[str, Sequence[Part]],
        summary: dict[str, Any] | None = None,
        folder: Path | None = None,
    ) -> None:
        self.scenario, self.folder = scenario, folder
        self._left_out = LEFT_OUT[scenario.output.detail]
        self._parts = {table: held for table, held in parts.items() if held or table not in self._left_out}
        self._summary = summary
        self._by_day: Mapping[str, list[Any]] = {}  # see `measures.by_day`
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"Results({self._about()}; tables: {', '.join(self.tables)})"

    def _repr_html_(self) -> str:
        summary, currency = self._summary, self.scenario.tariff.currency
        rows, flags = ([], []) if summary is None else (headline(summary, currency), summary["flags"])
        return html_summary(f"Results: {self._about()}", rows, *flags, f"Tables: {', '.join(self.tables)}.")

    def _about(self) -> str:
        time, summary = self.scenario.time, self._summary
        run = f"{time.days} day{'s' * (time.days > 1)} from {time.start} on {Path(self.scenario.grid.case).name}"
        if summary is None:
            return f"{run}, not finished"
        verdict = "passed" if summary["audit"]["passed"] else "FAILED"
        return f"{run}, system cost {summary['system_cost']:,.0f}, audit {verdict}"

    def __dir__(self) -> list[str]:
        """Lets a notebook complete the tables' names."""
        return [*super().__dir__(), *self.tables]

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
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
            known = not table.startswith("_") and table in self._left_out
            raise AttributeError(self._why_not(table) if known else f"Results has no attribute or table '{table}'.")
        return self[table]

    def parts(self, table: str, days: slice = _EVERY_DAY) -> Iterator[pd.DataFrame]:
        """A table one market day at a time, for runs too long to hold at once. `days` counts from 0.

        A table without times is one part.
        """
        if table not in self._parts:
            raise KeyError(self._why_not(table))
        return map(read_part, self._parts[table][days])

    def _why_not(self, table: str) -> str:
        if table in self._left_out:
            detail = self.scenario.output.detail
            return f"The table '{table}' was not kept, as output.detail is {detail}. Run again with output.detail=full."
        return f"There is no table '{table}'. {suggestion(table, self.tables)}"


def part_path(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:05}.parquet"


def load_results(folder: str | os.PathLike[str], *, unfinished: bool = False) -> Results:
    """Open the folder of a finished run. With `unfinished`, a run that stopped opens too, with its whole days."""
    path = Path(folder).expanduser()
    if not is_finished(path):
        if unfinished:
            return _days_written(path)
        warning = ""
        with contextlib.suppress(InputError):  # `resume` will say what is wrong with the scenario
            warning = about_programs(Scenario.load(path / SCENARIO_FILE))
        raise InputError(
            f"{path}: this run did not finish, as it has no {SUMMARY_FILE}. In Python, load_results(folder,"
            f" unfinished=True) opens the days that were written. {warning}{' ' * bool(warning)}"
            f"Finish it with: gridflock resume {path}"
        )
    summary = _read_summary(path / SUMMARY_FILE)
    parts = {table: [part_path(path, table, n) for n in range(count)] for table, count in summary["parts"].items()}
    for part in itertools.chain(*parts.values(), [path / SCENARIO_FILE]):
        if not part.is_file():
            raise InputError(f"{path}: {part.relative_to(path).as_posix()} is missing. {_COPY_AGAIN}")
    scenario = Scenario.load(path / SCENARIO_FILE)
    if any(not held and table not in LEFT_OUT[scenario.output.detail] for table, held in parts.items()):
        raise _damaged(path / SUMMARY_FILE, "it does not count the tables' parts")
    return Results(scenario, _no_rows(scenario, len(parts["system"])) | parts, summary, path)


def _days_written(path: Path) -> Results:
    scenario = Scenario.load(path / SCENARIO_FILE)
    files = {folder.stem: sorted(folder.glob("part-*.parquet")) for folder in path.glob("*.parquet")}
    daily = [table for table, columns in TABLES.items() if is_daily(columns) and table not in LATER_TABLES]
    days = min(len(files.get(table, ())) for table in daily if table not in LEFT_OUT[scenario.output.detail])
    parts = {table: found[: days if is_daily(TABLES.get(table, {"time": ""})) else 1] for table, found in files.items()}
    return Results(scenario, _no_rows(scenario, days) | {t: found for t, found in parts.items() if found}, None, path)


def _no_rows(scenario: Scenario, days: int) -> dict[str, Sequence[Part]]:
    kept = [table for table in TABLES if table not in LEFT_OUT[scenario.output.detail]]
    empty = {table: conformed(TABLES[table], None, scenario.time.zone) for table in kept}
    return {table: [rows] * (max(days, 1) if is_daily(TABLES[table]) else 1) for table, rows in empty.items()}


def is_finished(path: Path) -> bool:
    """Anything but a run's folder is refused."""
    if not path.is_dir():
        raise InputError(f"{path}: {'this is a file' if path.exists() else 'no such folder'}. Name a run's folder.")
    if (path / SWEEP_FILE).is_file():
        raise InputError(
            f"{path}: this is a sweep, not a run. Open its {REPORT_FILE}, or repeat one of its runs with:"
            f" gridflock run {path} --set KEY=VALUE --set seed=N"
        )
    if (path / SUMMARY_FILE).is_file() or (path / SCENARIO_FILE).is_file():
        return (path / SUMMARY_FILE).is_file()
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
    if not isinstance(counts, dict) or not all(
        isinstance(count, int) and count >= (table not in LEFT_OUT["summary"]) for table, count in counts.items()
    ):
        raise _damaged(path, "it does not count the tables' parts")
    if missing := [table for table in TABLES if table not in counts and table not in LATER_TABLES]:
        raise _damaged(path, f"it does not list the table {missing[0]}")
    return summary


def read_part(path: Part) -> pd.DataFrame:
    if isinstance(path, pd.DataFrame):
        return path
    if isinstance(path, bytes):
        return pyarrow.parquet.read_table(pa.BufferReader(path), use_threads=False).to_pandas(use_threads=False)
    try:
        with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
            rows = file.read(use_threads=False).to_pandas(use_threads=False)
    except (OSError, pa.ArrowException, UnicodeError) as error:
        raise _damaged(path, error) from None
    for column, made in LATER_COLUMNS.get(path.parent.stem, {}).items():
        if column not in rows:
            rows[column] = made(rows)
    if missing := [column for column in TABLES.get(path.parent.stem, ()) if column not in rows]:
        raise _damaged(path, f"it has no column {missing[0]}")
    return rows


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: damaged or unreadable: {str(cause).strip().rstrip('.')}. {_COPY_AGAIN}")
