"""Moves the journal's rows into a run's folder, day by day. `summary.json` comes last and marks it finished."""

import io
import json
import os
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from gridflock.abm.audit import audit
from gridflock.abm.results.folder import (
    FORMAT_VERSION,
    REPORT_FILE,
    SCENARIO_FILE,
    SUMMARY_FILE,
    Part,
    Results,
    part_path,
)
from gridflock.abm.results.summary import flags, summarise
from gridflock.abm.results.tables import TABLES, conformed, is_daily, schema_of
from gridflock.abm.results.writing import claim_folder, write_atomically
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.journal import Journal


class Recorder:
    def __init__(
        self, scenario: Scenario, journal: Journal, out: str | os.PathLike[str] | None, report: bool = True
    ) -> None:
        self._scenario, self._journal, self._report = scenario, journal, report
        self._zone = journal.now.tz
        self._parts: dict[str, list[Part]] = {table: [] for table in TABLES}
        self._finished: Results | None = None
        self._folder = None if out is None else claim_folder(Path(out).expanduser(), SCENARIO_FILE, scenario.to_toml())

    def flush(self) -> None:
        """End a day. It gets a part in every table with times, even with no rows, so that parts and days align."""
        written = self._journal.drain()
        for table in dict.fromkeys([*written, *filter(is_daily, TABLES)]):
            self._keep(table, written.get(table))

    def results(self) -> Results:
        if self._finished is not None:
            return self._finished
        parts, today = {table: list(done) for table, done in self._parts.items()}, self._journal.tables()
        for table, done in parts.items():
            if table in today or not done or (today and is_daily(table)):
                done.append(conformed(table, today.get(table), self._zone))
        return Results(self._scenario, parts, folder=self._folder)

    def finish(self, about_inputs: dict[str, Any]) -> None:
        self.flush()
        for table in [table for table, parts in self._parts.items() if not parts]:
            self._keep(table, None)
        summary = self._summary(about_inputs)
        self._finished = Results(self._scenario, self._parts, summary, self._folder)
        if self._folder is not None:
            self._publish(self._finished, self._folder)

    def _keep(self, table: str, rows: pd.DataFrame | None) -> None:
        parts, rows = self._parts[table], conformed(table, rows, self._zone)
        if self._folder is None:
            parts.append(rows)
            return
        path = part_path(self._folder, table, len(parts))
        path.parent.mkdir(exist_ok=True)
        columns = pa.Table.from_pandas(rows, schema_of(table, self._zone), preserve_index=False, nthreads=1)
        # Without pandas' own notes, the file is the same whichever version of pandas wrote it.
        columns, content = columns.replace_schema_metadata(), io.BytesIO()
        pyarrow.parquet.write_table(columns, content, compression="zstd", write_page_checksum=True)
        write_atomically(path, content.getvalue())
        parts.append(path)

    def _summary(self, about_inputs: dict[str, Any]) -> dict[str, Any]:
        tables = self.results()
        summary = {
            "format_version": FORMAT_VERSION,
            "gridflock_version": metadata.version("gridflock"),
            **summarise(tables),
            **about_inputs,
            "audit": audit(tables),
            "parts": {table: len(parts) for table, parts in self._parts.items()},
        }
        return summary | {"flags": flags(summary, self._scenario)}

    def _publish(self, results: Results, folder: Path) -> None:
        text = json.dumps(results.summary, indent=2, allow_nan=False) + "\n"
        try:
            if self._report:
                from gridflock.abm.report.page import write_report  # matplotlib is slow to import

                write_report(results, folder / REPORT_FILE)
        except Exception:  # a figure that cannot be drawn must not cost the run
            write_atomically(folder / SUMMARY_FILE, text)
            raise
        write_atomically(folder / SUMMARY_FILE, text)
