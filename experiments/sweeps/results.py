"""A sweep's results, as tables."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridflock.abm.results import incidence
from gridflock.abm.results.incidence import TOTAL_PART
from gridflock.abm.results.periods import TOTAL, kind_of
from gridflock.abm.results.tables import TABLES
from gridflock.common.errors import InputError, suggestion
from gridflock.experiments.support.values import Label
from gridflock.experiments.sweeps.effects import paired_effects
from gridflock.experiments.sweeps.folder import Record, SweepFolder
from gridflock.experiments.sweeps.manifest import Manifest
from gridflock.experiments.sweeps.running.job import OK
from gridflock.experiments.sweeps.sampling.estimates import period_effects
from gridflock.experiments.sweeps.steps import step_effects


class Sweep:
    """Every run that a `folder` holds. It comes from `run_sweep` or `load_sweep`."""

    def __init__(self, folder: Path, manifest: Manifest, records: Mapping[str, Record]) -> None:
        self.folder, self._sampling = folder, manifest.sampling
        self._settings = manifest.settings
        self._currency = str(manifest.settings.get("tariff.currency", "in each run's currency"))
        self.vary: dict[str, list[Label]] = {}
        for key, values in manifest.vary.items():  # which also lists values that were asked for and never reached
            reached = {record.values[key] for record in records.values()}
            self.vary[key] = [value for value in values if value in reached] or values
        self.baseline: dict[str, Label] = manifest.baseline or {key: values[0] for key, values in self.vary.items()}
        places = {key: {value: place for place, value in enumerate(values)} for key, values in self.vary.items()}

        def position(name: str) -> list[int]:
            record = records[name]
            day = record.day.toordinal() if record.day else 0
            return [*(places[key][record.values[key]] for key in places), record.seed, day]

        self._records = {name: records[name] for name in sorted(records, key=position)}

    def __repr__(self) -> str:
        return f"Sweep({len(self._records)} runs over {', '.join([*self.vary, 'seed'])}; {len(self.failed)} failed)"

    @functools.cached_property
    def figures(self) -> list[str]:
        """The names of the summary's figures."""
        return list(dict.fromkeys(name for record in self._records.values() for name in _figures(record)))

    @functools.cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: the varied keys, `seed`, `status`, the figures, `reason`, `flags` and the release.

        A sampled day also has its `day`, and the `day_seed` with which it was run.
        """
        rows = [
            {
                **record.values,
                **self._day_of(record),
                **_figures(record),
                **record.model_dump(include={"seed", "status", "reason", "gridflock_version"}),
                "flags": " ".join(record.summary.get("flags", ())),
            }
            for record in self._records.values()
        ]
        columns = [
            *self.vary,
            "seed",
            *["day", "day_seed"] * bool(self._sampling),
            "status",
            *self.figures,
            "reason",
            "flags",
            "gridflock_version",
        ]
        table = pd.DataFrame(rows, columns=columns)
        return table.astype({name: float for name in self.figures if table[name].dtype == object})

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that did not finish, or failed their audit. They count in no effect."""
        return self.runs[self.runs.status != OK]

    @functools.cached_property
    def effects(self) -> pd.DataFrame:
        """A row for each figure and combination: its mean, its paired effect, their 95 % intervals and a verdict."""
        return self._effects(self.runs[self.runs.status == OK], {name: kind_of(name) for name in self.figures})

    @functools.cached_property
    def splits(self) -> pd.DataFrame:
        """The rows of `effects` for each `part` of the system cost (`split` is `cost`) and of its saving (`gain`)."""
        runs, tables = self.runs[self.runs.status == OK], []
        for name, sign in (("cost", 1), ("gain", -1)):
            parts = incidence.split(name, runs)
            parts |= {TOTAL_PART: sign * runs.system_cost} if parts else {}
            whole = runs.assign(**parts).dropna(subset=list(parts)) if parts else runs[:0]  # older runs lack some
            table = self._effects(whole, dict.fromkeys(parts, TOTAL)).rename(columns={"figure": "part"})
            table.insert(len(self.vary), "split", name)
            tables.append(table)
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @functools.cached_property
    def _steps(self) -> pd.DataFrame:
        kinds = {name: kind_of(name) for name in self.figures}
        sound = self.runs[self.runs.status == OK]
        return step_effects(sound, self.vary, lambda runs, baseline: self._effects(runs, kinds, baseline))

    def table(self, name: str) -> pd.DataFrame:
        """A table that `run_sweep` was told to `keep`, from every sound run, with the varied keys and the seed."""
        folder, sound = SweepFolder(self.folder), {run: r for run, r in self._records.items() if r.status == OK}
        if name not in TABLES and not any(folder.table_path(run, name).is_file() for run in sound):
            raise InputError(f"There is no table '{name}'. {suggestion(name, TABLES)}")
        if not sound:
            raise InputError(f"{self.folder}: no run is sound, so there is no table '{name}'.")
        if not all(folder.table_path(run, name).is_file() for run in sound):
            raise InputError(f"{self.folder}: not every run kept '{name}'. Run the sweep again with keep=['{name}'].")
        parts = (
            pd.read_parquet(folder.table_path(run, name)).assign(
                **record.values, seed=record.seed, **self._day_of(record)
            )
            for run, record in sound.items()
        )
        return pd.concat(parts, ignore_index=True)

    def _effects(
        self, runs: pd.DataFrame, kinds: Mapping[str, str | None], baseline: Mapping[str, Label] | None = None
    ) -> pd.DataFrame:
        baseline = baseline or self.baseline
        if self._sampling is None:
            return paired_effects(runs, list(self.vary), baseline, list(kinds))
        known = {name: kind for name, kind in kinds.items() if kind}
        return period_effects(runs, list(self.vary), baseline, known, self._sampling)

    def _day_of(self, record: Record) -> dict[str, Any]:
        if self._sampling is None or record.day is None:
            return {}
        return {"day": record.day, "day_seed": self._sampling.day_seed(record.seed, record.day)}


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a sweep's folder: finished, cut short or still running."""
    store = SweepFolder(Path(folder).expanduser())
    stored, manifest, records = store.records(), store.manifest(), {}
    days = set(manifest.sampling.dates) if manifest.sampling else {None}
    for name, record in stored.items():
        if (
            record is None
            or any(record.values.get(key) not in values for key, values in manifest.vary.items())
            or record.day not in days
        ):
            raise InputError(
                f"{store.record_path(name)}: damaged, or from another sweep. Delete it, and run the sweep again."
            )
        records[name] = record
    return Sweep(store.path, manifest, records)


def _figures(record: Record) -> dict[str, Any]:
    return {
        name: value
        for name, value in record.summary.items()
        if name != "format_version" and (value is None or isinstance(value, int | float))
    }
