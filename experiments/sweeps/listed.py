"""Runs a list of settings, each on a day of its own, for a design that is no grid. Nothing is stored."""

import contextlib
import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridflock.abm import Scenario
from gridflock.common.arrays import Floats
from gridflock.common.errors import GridflockError, InputError, suggestion
from gridflock.experiments.sweeps.plan import check_buildable, listed_plan
from gridflock.experiments.sweeps.progress import Progress, seconds_left
from gridflock.experiments.sweeps.runner import check_engine
from gridflock.experiments.sweeps.running.cluster import ClusterEngine
from gridflock.experiments.sweeps.running.inputs import Parcel
from gridflock.experiments.sweeps.running.job import OK, Job
from gridflock.experiments.sweeps.running.local import LocalEngine
from gridflock.experiments.sweeps.sampling.design import Sampling


def figure_of_days(
    scenario: Scenario,
    sampling: Sampling,
    wanted: Sequence[tuple[dict[str, Any], datetime.date]],
    figure: str,
    workers: int | None,
    scheduler: str | None,
    tell: Callable[[Progress], object],
) -> Floats:
    """One figure of each run's summary. The first run that fails, or that lacks the figure, ends it."""
    check_engine(workers, scheduler)
    plan, runs = listed_plan(scenario, sampling, wanted)
    check_buildable(plan, runs)
    parcel, named = Parcel(point.scenario for point in plan.points), {run.name: run for run in runs}
    jobs = [
        Job(name, plan.scenario_of(run), files=parcel.files_of(run.point.scenario), last_day_only=True)
        for name, run in named.items()
    ]
    values, durations_s = {}, []
    engine = LocalEngine(workers) if scheduler is None else ClusterEngine(scheduler)
    with contextlib.closing(engine):
        tell(Progress(0, len(jobs), min(engine.workers, len(jobs))))
        for job, outcome in engine.outcomes(jobs, parcel.contents):
            run, summary = named[job.name], outcome.summary
            if outcome.status != OK:
                raise GridflockError(f"The run at {run} failed, so nothing is concluded. {outcome.reason}")
            if not isinstance(summary.get(figure), int | float):
                hint = "Choose one that every run has." if figure in summary else suggestion(figure, summary)
                raise InputError(f"The run at {run} has no figure '{figure}'. {hint}")
            values[job.name] = summary[figure]
            durations_s.append(outcome.seconds)
            left_s = seconds_left(durations_s, len(jobs) - len(values), engine.workers)
            tell(Progress(len(values), len(jobs), engine.workers, left_s, f"day={run.day}", outcome.status))
    return np.array([values[run.name] for run in runs], dtype=float)
