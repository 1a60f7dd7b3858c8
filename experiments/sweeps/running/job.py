"""One run as a worker sees it. All that it needs comes in the job, and all that it makes goes back in the outcome."""

import functools
import gc
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
from threadpoolctl import threadpool_limits

from gridflock.abm import Scenario, Simulation
from gridflock.abm.last_day import run_to_last_day
from gridflock.abm.scenario.unused import without_unused
from gridflock.common.errors import GridflockError
from gridflock.experiments.sweeps.running.inputs import naming_originals, unpacked

OK, AUDIT_FAILED, FAILED = "ok", "audit failed", "failed"
VERSION = metadata.version("gridflock")

_DAYS_IN_MEMORY = 7
# cvxpy keeps global state, so the threads of one Dask worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    name: str
    scenario: Scenario
    keep: tuple[str, ...] = ()
    files: dict[Path, str] = field(default_factory=dict)  # the SHA-256 of each input file
    version: str = VERSION
    last_day_only: bool = False  # the days before it are a warm-up

    def needs(self, contents: Mapping[str, Any]) -> dict[str, Any]:
        return {sha: contents[sha] for sha in self.files.values()}


@dataclass(frozen=True)
class Outcome:
    status: str
    reason: str = ""
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, bytes] = field(default_factory=dict)  # as Parquet files
    trace: str = ""
    seconds: float = 0.0


def simulate(job: Job, contents: Mapping[str, bytes]) -> Outcome:
    """`contents` are those of the job's files. Whatever goes wrong in the run becomes its outcome."""
    originals: dict[str, str] = {}
    with _ONE_AT_A_TIME, threadpool_limits(1):
        try:
            if job.version != VERSION:
                raise GridflockError(
                    f"The worker has gridflock {VERSION}, and the sweep {job.version}. Install the same."
                )
            with tempfile.TemporaryDirectory(prefix="gridflock-") as scratch:
                scenario, originals = unpacked(job.scenario, job.files, contents, Path(scratch, "inputs"))
                outcome = _simulate(scenario, job, Path(scratch, "run"))
        except Exception as error:
            outcome = failure(error)
        gc.collect()  # a model and its agents refer to each other, and hold arrays that the collector cannot weigh
        _exempt_libraries_from_collection()
    reason, summary = naming_originals([outcome.reason, outcome.summary], originals)
    return replace(outcome, reason=reason, summary=summary)


def failure(error: BaseException) -> Outcome:
    reason = str(error) if isinstance(error, GridflockError) else f"{type(error).__name__}: {error}"
    return Outcome(FAILED, " ".join(reason.split()), trace="".join(traceback.format_exception(error)))


@functools.cache
def _exempt_libraries_from_collection() -> None:
    """What outlives the first run is there for good, and searching it again would slow every later one."""
    gc.freeze()


def _simulate(scenario: Scenario, job: Job, out: Path) -> Outcome:
    began = time.monotonic()
    numba.set_num_threads(1)
    streamed = scenario.time.days > _DAYS_IN_MEMORY
    simulation = Simulation(without_unused(scenario), out if streamed else None, report=False, checkpoints=False)
    results = run_to_last_day(simulation) if job.last_day_only else simulation.run()
    failed = [name for name, check in results.summary["audit"]["checks"].items() if not check["passed"]]
    return Outcome(
        status=AUDIT_FAILED if failed else OK,
        reason=f"These checks failed: {', '.join(failed)}." if failed else "",
        summary=results.summary,
        tables={name: results[name].to_parquet(compression="zstd") for name in job.keep},
        seconds=time.monotonic() - began,
    )
