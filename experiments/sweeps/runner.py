"""Does the runs that a folder lacks."""

import contextlib
import logging
import numbers
import os
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from gridflock.abm import Scenario
from gridflock.abm.results.folder import REPORT_FILE
from gridflock.abm.results.tables import TABLES
from gridflock.abm.scenario.output import LEFT_OUT
from gridflock.common.errors import GridflockError, InputError, suggestion
from gridflock.common.spreadsheet import to_csv
from gridflock.common.writing import write_atomically
from gridflock.experiments.sweeps.folder import EFFECTS_FILE, RUNS_FILE, SPLITS_FILE, STEPS_FILE, SweepFolder
from gridflock.experiments.sweeps.manifest import Manifest
from gridflock.experiments.sweeps.plan import Plan, Run, check_buildable, make_plan
from gridflock.experiments.sweeps.progress import Progress, seconds_left
from gridflock.experiments.sweeps.report import render_report
from gridflock.experiments.sweeps.results import Sweep, load_sweep
from gridflock.experiments.sweeps.running.cluster import ClusterEngine
from gridflock.experiments.sweeps.running.inputs import Parcel
from gridflock.experiments.sweeps.running.job import FAILED, Job
from gridflock.experiments.sweeps.running.local import LocalEngine

_TABLE_TIME_SHARE = 0.02  # of a sweep's time, the most that goes to keeping `runs.csv` current


def run_sweep(
    scenario: Scenario | str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]],
    out: str | os.PathLike[str],
    *,
    seeds: int | Iterable[int] | None = None,
    baseline: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: Iterable[str] = (),
    on_progress: Callable[[Progress], object] | None = None,
    sample_days: int | None = None,
    warm_up_days: int | None = None,
) -> Sweep:
    """Run every combination of `vary` at every seed, but for the runs that `out` already holds.

    `seeds` is a list, or a count from the scenario's own seed; the default is 3. Effects are measured from
    `baseline`, with the keys that it leaves out held equal; the default is the lowest or first value of every key.
    Runs go to `workers` local processes (by default one for each core), or to the Dask `scheduler` at that
    address. `keep` names tables to store from each run, for `Sweep.table`. A run that fails raises nothing:
    it is a row of `Sweep.failed`.

    With `sample_days`, the figures are a year's, estimated from so many of its days. Each follows `warm_up_days`
    (by default 1) and has a seed of its own, so `seeds` then defaults to 1.
    """
    check_engine(workers, scheduler)
    folder = SweepFolder(Path(out).expanduser().absolute())
    scenario = folder.continued(scenario if isinstance(scenario, Scenario) else Scenario.load(scenario))
    if sample_days is not None:
        plan = make_plan(scenario, vary, 1 if seeds is None and "seed" not in vary else seeds, baseline)
        with_events = max((point.scenario for point in plan.points), key=lambda each: len(each.demand_response))
        plan = plan.sampled(folder.sampling(with_events, warm_up_days), sample_days)
    elif warm_up_days is not None:
        raise InputError("A warm-up applies only to sampled days. Give --sample-days too.")
    else:
        plan = make_plan(scenario, vary, seeds, baseline)
    tables = _known_tables(keep, bool(scenario.agents) or "agents" in vary)
    _refuse_left_out(plan, tables)
    asked = Manifest.of(plan)
    folder.joined_with(asked)
    parcel, missing = Parcel(point.scenario for point in plan.points), _missing(plan, folder, tables)
    check_buildable(plan, missing)
    engine = ClusterEngine(scheduler) if scheduler is not None and missing else LocalEngine(workers)
    with contextlib.closing(engine), folder.locked():
        try:
            # Both are read again, since another sweep may have had the folder until now.
            folder.begin(folder.joined_with(asked), plan.points[0].scenario)
            _work(plan, parcel, folder, engine, tables, on_progress or (lambda progress: None))
            return _publish(load_sweep(folder.path))
        except OSError as error:
            raise GridflockError(
                f"{error.filename or folder.path}: {error.strerror or error}. The runs stored so far are safe."
                " Once that is mended, the same command resumes."
            ) from error
        except KeyboardInterrupt:
            with contextlib.suppress(OSError, InputError):
                _write_runs(load_sweep(folder.path))
            raise


def check_engine(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers or --scheduler, not both: a cluster brings its own workers.")
    if workers is not None and not (isinstance(workers, numbers.Integral) and workers >= 1):
        raise InputError(f"workers: {workers!r} is not allowed. It must be a whole number, at least 1.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler: {scheduler!r} is not an address. Write it as tcp://HOST:8786.")


def _known_tables(keep: Iterable[str], own_agents: bool) -> tuple[str, ...]:
    """Which tables a user's agents record shows only in a run."""
    names = (keep,) if isinstance(keep, str) else tuple(keep)
    for name in names:
        if name not in TABLES and not (own_agents and str(name).isidentifier()):
            raise InputError(f"keep: there is no table '{name}'. {suggestion(str(name), TABLES)}")
    return names


def _refuse_left_out(plan: Plan, keep: tuple[str, ...]) -> None:
    for detail in {point.scenario.output.detail for point in plan.points}:
        for name in set(keep) & set(LEFT_OUT[detail]):
            raise InputError(f"keep: the table '{name}' is not recorded, as output.detail is {detail}.")


def _missing(plan: Plan, folder: SweepFolder, keep: tuple[str, ...]) -> list[Run]:
    records = folder.records()
    return [run for run in plan.runs if not folder.is_complete(run.name, records.get(run.name), keep)]


def _work(
    plan: Plan,
    parcel: Parcel,
    folder: SweepFolder,
    engine: LocalEngine | ClusterEngine,
    keep: tuple[str, ...],
    tell: Callable[[Progress], object],
) -> None:
    runs, total = {run.name: run for run in _missing(plan, folder, keep)}, len(plan.runs)
    jobs = [
        Job(name, plan.scenario_of(run), keep, parcel.files_of(run.point.scenario), last_day_only=bool(run.day))
        for name, run in runs.items()
    ]
    tell(Progress(total - len(runs), total, min(engine.workers, len(runs))))
    durations_s, table_due = [], 0.0
    for job, outcome in engine.outcomes(jobs, parcel.contents):
        run = runs.pop(job.name)
        folder.store(run, job, outcome)
        if (began := time.monotonic()) >= table_due:
            with contextlib.suppress(OSError, InputError):  # such as a spreadsheet that holds it open
                _write_runs(load_sweep(folder.path))
            table_due = began + (time.monotonic() - began) / _TABLE_TIME_SHARE
        durations_s += [outcome.seconds] * (outcome.status != FAILED)
        workers = engine.workers
        left_s = seconds_left(durations_s, len(runs), workers)
        tell(Progress(total - len(runs), total, workers, left_s, str(run), outcome.status, outcome.reason))


def _write_runs(sweep: Sweep) -> None:
    write_atomically(sweep.folder / RUNS_FILE, to_csv(sweep.runs))


def _publish(sweep: Sweep) -> Sweep:
    tables = {RUNS_FILE: sweep.runs, EFFECTS_FILE: sweep.effects, SPLITS_FILE: sweep.splits, STEPS_FILE: sweep._steps}
    for name, table in tables.items():
        try:
            write_atomically(sweep.folder / name, to_csv(table))
        except PermissionError:  # as on Windows, while a spreadsheet has it open
            logging.getLogger("gridflock").warning(
                "%s is open in another program, and is out of date. No run is lost: close it, and repeat the command.",
                sweep.folder / name,
            )
    write_atomically(sweep.folder / REPORT_FILE, render_report(sweep))
    return sweep
