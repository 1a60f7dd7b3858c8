"""A sweep's folder. Each run is one file under `runs/`; the tables and the report are made from those."""

import contextlib
import datetime
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
from pydantic import BaseModel, ValidationError

from gridflock.abm import Scenario
from gridflock.abm.inputs.provenance import copy_memory_inputs, saved_text
from gridflock.abm.results.folder import SCENARIO_FILE, SWEEP_FILE
from gridflock.common.errors import InputError
from gridflock.common.writing import write_atomically
from gridflock.experiments.support.values import Label
from gridflock.experiments.sweeps.manifest import FORMAT_VERSION, Manifest
from gridflock.experiments.sweeps.plan import Run
from gridflock.experiments.sweeps.running.job import OK, Job, Outcome
from gridflock.experiments.sweeps.sampling.design import Sampling

RUNS_FILE, EFFECTS_FILE, SPLITS_FILE, STEPS_FILE = "runs.csv", "effects.csv", "splits.csv", "steps.csv"
_LOCK_FILE = ".lock"


class Record(BaseModel, frozen=True):
    values: dict[str, Label]
    seed: int
    day: datetime.date | None = None  # if days are sampled
    gridflock_version: str
    status: str
    reason: str
    kept: list[str]  # the tables that are stored beside it
    summary: dict[str, Any]
    traceback: str


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def manifest(self) -> Manifest:
        path = self.path / SWEEP_FILE
        if not path.is_file():
            raise InputError(f"{self.path}: not the folder of a sweep, as it has no {SWEEP_FILE}.")
        try:
            stored = dict(json.loads(path.read_text("utf-8-sig")))
            if stored["format_version"] == FORMAT_VERSION:
                return Manifest(**stored)
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{path}: damaged. Restore it from a copy, or choose another --out.") from None
        raise InputError(
            f"{self.path}: this sweep is in format {stored['format_version']}, and this release reads format"
            f" {FORMAT_VERSION}. Upgrade gridflock."
        )

    def continued(self, scenario: Scenario) -> Scenario:
        return self.manifest().continued(scenario) if (self.path / SWEEP_FILE).is_file() else scenario

    def sampling(self, scenario: Scenario, warm_up_days: int | None) -> Sampling:
        """A sweep that is extended keeps its draw of days and, unless another is asked for, its warm-up."""
        stored = self.manifest().sampling if (self.path / SWEEP_FILE).is_file() else None
        if stored is None:
            return Sampling.of(scenario, warm_up_days)
        asked = Sampling.of(scenario, stored.warm_up_days if warm_up_days is None else warm_up_days)
        return asked.model_copy(update={"seed": stored.seed})

    def joined_with(self, asked: Manifest) -> Manifest:
        """The manifest that this folder would have with the runs that are asked for. It writes nothing."""
        if (self.path / SWEEP_FILE).is_file():
            stored = self.manifest()
            if differences := sorted(stored.differences(asked)):
                raise InputError(
                    f"{self.path} holds another sweep: {'; '.join(differences)}. Nothing was changed."
                    " Undo that to resume it, or choose another --out."
                )
            asked = stored.extended(asked)
        elif self._holds_others_files():
            raise InputError(f"{self.path}: already exists, and is not a sweep. Choose a new or empty --out.")
        asked.check_baseline()
        return asked

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process ends, however it ends, so none is ever left stale."""
        lock = filelock.FileLock(self.path / _LOCK_FILE)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another sweep is writing this folder. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}. Choose another --out.") from None
        try:
            yield
        finally:
            lock.release()

    def begin(self, manifest: Manifest, scenario: Scenario) -> None:
        write_atomically(self.path / SWEEP_FILE, manifest.model_dump_json(indent=2) + "\n")
        if not (self.path / SCENARIO_FILE).exists():
            copy_memory_inputs(scenario, self.path)
            write_atomically(self.path / SCENARIO_FILE, saved_text(scenario, manifest.following))
        (self.path / "runs").mkdir(exist_ok=True)

    def records(self) -> dict[str, Record | None]:
        """By the run's name. A damaged one is None."""
        return {path.stem: _read_record(path) for path in sorted(self.path.glob("runs/[!.]*.json"))}

    def is_complete(self, name: str, record: Record | None, keep: tuple[str, ...]) -> bool:
        """A run that failed, or failed its audit, is tried again, since the cause may have been mended."""
        if record is None or record.status != OK or not set(keep) <= set(record.kept):
            return False
        return all(self.table_path(name, table).is_file() for table in keep)

    def store(self, run: Run, job: Job, outcome: Outcome) -> Record:
        """The record comes last, and makes the run count. The tables of an earlier try that failed are dropped."""
        if (earlier := _read_record(self.record_path(run.name))) and earlier.status != OK:
            for table in earlier.kept:
                self.table_path(run.name, table).unlink(missing_ok=True)
        for table, content in outcome.tables.items():
            write_atomically(self.table_path(run.name, table), content)
        record = Record(
            values=run.point.values,
            seed=run.seed,
            day=run.day,
            gridflock_version=job.version,
            status=outcome.status,
            reason=outcome.reason,
            kept=list(job.keep),
            summary=outcome.summary,
            traceback=outcome.trace,
        )
        write_atomically(self.record_path(run.name), record.model_dump_json(indent=1) + "\n")
        return record

    def record_path(self, name: str) -> Path:
        return self.path / "runs" / f"{name}.json"

    def table_path(self, name: str, table: str) -> Path:
        return self.path / "runs" / f"{name}.{table}.parquet"

    def _holds_others_files(self) -> bool:
        if not self.path.is_dir():
            return self.path.exists()
        return any(path.name not in (_LOCK_FILE, f".{SWEEP_FILE}.draft") for path in self.path.iterdir())


def _read_record(path: Path) -> Record | None:
    try:
        return Record.model_validate_json(path.read_bytes())
    except (ValidationError, FileNotFoundError):
        return None
