"""Runs on processes of this machine."""

import concurrent.futures
import os
import shutil
import tempfile
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence

import loky

from gridflock.experiments.sweeps.running import worker
from gridflock.experiments.sweeps.running.job import FAILED, Job, Outcome, failure, simulate

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")}
_TRIES = 2  # of a run whose process dies


class LocalEngine:
    """Each worker has a pool to itself, so that one that dies takes no other run with it.

    loky starts them without importing the caller's script again, which therefore needs no `__main__` guard.
    """

    def __init__(self, workers: int | None) -> None:
        self.workers = workers or loky.cpu_count()
        self._pools: list[loky.ProcessPoolExecutor] = []
        self._scratch = tempfile.mkdtemp(prefix="gridflock-")  # a killed worker cannot clear up after itself

    def outcomes(self, jobs: Sequence[Job], contents: Mapping[str, bytes]) -> Iterator[tuple[Job, Outcome]]:
        waiting, deaths = deque(jobs), Counter[str]()
        idle: list[loky.ProcessPoolExecutor] = []
        running: dict[concurrent.futures.Future[Outcome], tuple[Job, loky.ProcessPoolExecutor]] = {}
        while waiting or running:
            while waiting and len(running) < self.workers:
                pool = idle.pop() if idle else self._new_pool()
                try:
                    running[pool.submit(simulate, waiting[0], waiting[0].needs(contents))] = waiting[0], pool
                except loky.BrokenProcessPool:  # it died between two runs
                    continue
                waiting.popleft()
            future = concurrent.futures.wait(running, return_when="FIRST_COMPLETED").done.pop()
            job, pool = running.pop(future)
            if not isinstance(error := future.exception(), loky.BrokenProcessPool):
                idle.append(pool)
                yield job, failure(error) if error else future.result()
                continue
            deaths[job.name] += 1
            if deaths[job.name] < _TRIES:
                waiting.appendleft(job)
            else:
                reason = "Its process died twice. If memory ran out, try fewer workers."
                yield job, Outcome(FAILED, reason, trace=f"{error}\n{error.__cause__ or ''}")

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _new_pool(self) -> loky.ProcessPoolExecutor:
        pool = loky.ProcessPoolExecutor(
            1, initializer=worker.begin, initargs=(os.getpid(), self._scratch), env=_ONE_THREAD
        )
        self._pools.append(pool)
        return pool
