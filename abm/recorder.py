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
from gridflock.abm.inputs.provenance import copy_memory_inputs, saved_text
from gridflock.abm.results.folder import (
    FORMAT_VERSION,
    REPORT_FILE,
    SCENARIO_FILE,
    SUMMARY_FILE,
    Part,
    Results,
    part_path,
    read_part,
)
from gridflock.abm.results.measures import DAILY
from gridflock.abm.results.summary import flags, summarise
from gridflock.abm.results.tables import TABLES, Columns, conformed, is_daily, schema_of
from gridflock.abm.scenario.output import LEFT_OUT
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.journal import Journal, Rows
from gridflock.common.writing import claim_folder, write_atomically


class Recorder:
    """A copy of a recorder holds the parts that were written, and has no folder: it never writes into this one's."""

    def __init__(self, scenario: Scenario, journal: Journal, report: bool = True) -> None:
        self.folder: Path | None = None
        self.days = 0  # that are closed
        self._scenario, self._journal, self._report = scenario, journal, report
        self._zone = journal.now.tz
        self._parts: dict[str, list[Part]] = {table: [] for table in TABLES}
        self._left_out = LEFT_OUT[scenario.output.detail]
        self._by_day: dict[str, list[Any]] = {name: [] for name in DAILY}
        self._finished: Results | None = None

    def __getstate__(self) -> dict[str, Any]:
        parts = {table: [_held(part) for part in parts] for table, parts in self._parts.items()}
        finished = self._finished and Results(self._scenario, parts, self._finished.summary)
        return vars(self) | {"folder": None, "_parts": parts, "_finished": finished}

    def write_into(self, out: str | os.PathLike[str]) -> None:
        """Claim a new folder, and move there whatever is recorded so far."""
        self.folder = claim_folder(Path(out).expanduser(), SCENARIO_FILE, saved_text(self._scenario))
        copy_memory_inputs(self._scenario, self.folder)
        for table, parts in self._parts.items():
            written = [self._kept(table, number, part) for number, part in enumerate(parts)]
            parts[:] = written if is_daily(self._columns[table]) else parts
        if self._finished is not None:
            self._finished = Results(self._scenario, self._parts, self._finished.summary, self.folder)
            self._publish(self._finished, self.folder)

    def go_on_in(self, folder: Path) -> None:
        """Take over the folder of this same run, which stopped, under the name that it has now."""
        self.folder = folder
        for table, parts in self._parts.items():
            parts[:] = [part_path(folder, table, n) if isinstance(part, Path) else part for n, part in enumerate(parts)]
            if parts and not is_daily(self._columns[table]):
                self._kept(table, 0, parts[0])

    def change_scenario(self, scenario: Scenario) -> None:
        if self.folder is not None:
            write_atomically(self.folder / SCENARIO_FILE, saved_text(scenario))
        self._scenario = scenario

    def flush(self) -> None:
        """End a day. It gets a part in every table with times, even with no rows, so that parts and days align."""
        today: dict[str, list[Part]] = {}
        for table, columns in self._columns.items():
            if not is_daily(columns):
                self.flush_untimed(table)
                today[table] = self._parts[table] or [self._grown(table, None)]
                continue
            today[table] = [rows := conformed(columns, self._journal.drain(table), self._zone)]
            parts = self._parts.setdefault(table, [])
            while len(parts) <= self.days and table not in self._left_out:  # an agent's own may begin on any day
                part = rows if len(parts) == self.days else conformed(columns, None, self._zone)
                parts.append(self._kept(table, len(parts), part))
        day = Results(self._scenario, today)
        for name, measure in DAILY.items():
            self._by_day[name].append(measure(day))
        self.days += 1

    def flush_untimed(self, table: str) -> None:
        """Such a table has one part. It may yet grow, so it is also held in memory until the run ends."""
        if (rows := self._journal.drain(table)) is not None:
            self._parts[table] = [grown := self._grown(table, rows)]
            self._kept(table, 0, grown)

    def results(self) -> Results:
        if self._finished is not None:
            return self._finished
        parts, today = {}, self._journal.tables()
        began = any(is_daily(self._columns[table]) for table in today)
        for table, columns in self._columns.items():
            if table in self._left_out:
                continue
            parts[table] = done = list(self._parts.get(table, ()))
            if not is_daily(columns):
                done[:] = done if done and table not in today else [self._grown(table, today.get(table))]
            elif began or not done:
                done += [conformed(columns, None, self._zone)] * (self.days - len(done))
                done.append(conformed(columns, today.get(table), self._zone))
        return Results(self._scenario, parts, folder=self.folder)

    def finish(self, about_inputs: dict[str, Any]) -> None:
        self.flush()
        for table, parts in self._parts.items():
            if table in self._left_out:
                continue
            parts[:] = parts or [self._kept(table, 0, self._grown(table, None))]
            if self.folder is not None:
                parts[:] = [part_path(self.folder, table, number) for number in range(len(parts))]
        self._drop_other_parts()
        summary = self._summary(about_inputs)
        self._finished = Results(self._scenario, self._parts, summary, self.folder)
        if self.folder is not None:
            self._publish(self._finished, self.folder)

    @property
    def _columns(self) -> dict[str, Columns]:
        return TABLES | self._journal.own_tables

    def _drop_other_parts(self) -> None:
        """A run that began again with fewer days or other agents would leave them for pandas to read with its own."""
        own = {part for parts in self._parts.values() for part in parts if isinstance(part, Path)}
        for path in set(self.folder.glob("*.parquet/part-*.parquet") if self.folder else ()) - own:
            path.unlink()

    def _grown(self, table: str, rows: Rows | None) -> pd.DataFrame:
        new = conformed(TABLES[table], rows, self._zone)
        return pd.concat([*map(read_part, self._parts[table]), new], ignore_index=True) if self._parts[table] else new

    def _kept(self, table: str, number: int, part: Part) -> Part:
        if self.folder is None:
            return part
        if isinstance(part, pd.DataFrame):
            schema, content = schema_of(self._columns[table], self._zone), io.BytesIO()
            # Without pandas' own notes, the file is the same whichever version of pandas wrote it.
            columns = pa.Table.from_pandas(part, schema, preserve_index=False, nthreads=1).replace_schema_metadata()
            pyarrow.parquet.write_table(columns, content, compression="zstd", write_page_checksum=True)
            part = content.getvalue()
        path = part_path(self.folder, table, number)
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, _held(part))
        return path

    def _summary(self, about_inputs: dict[str, Any]) -> dict[str, Any]:
        tables = self.results()
        tables._by_day = self._by_day
        summary = {
            "format_version": FORMAT_VERSION,
            "gridflock_version": metadata.version("gridflock"),
            **summarise(tables),
            **about_inputs,
            "audit": audit(tables),
            "parts": {table: len(parts) for table, parts in self._parts.items()},
        }
        return summary | {"flags": flags(summary, tables) + self._journal.flags}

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


def _held(part: Part) -> Any:
    return part.read_bytes() if isinstance(part, Path) else part
