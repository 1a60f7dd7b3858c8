"""Runs on an existing Dask cluster, which need share no disk with this machine."""

import queue
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridflock.common.errors import GridflockError, InputError
from gridflock.experiments.sweeps.running.job import FAILED, Job, Outcome, failure, simulate

_POLL_S = 1.0
_KILLED = "Every worker that tried it died. Memory may have run out."


class ClusterEngine:
    """Dask gives the runs of a lost worker to the others, and gives up on any that has lost several workers.

    Sound runs can wait beside one that kills its workers, and be given up with it. So each of those is tried alone.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. In gridflock's folder, run: pip install '.[cluster]'") from None
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client = distributed.Client(address, set_as_default=False, direct_to_workers=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Give the address that"
                " `dask scheduler` prints, such as tcp://HOST:8786."
            ) from None

    @property
    def workers(self) -> int:
        try:
            return len(self._client.nthreads())
        except (OSError, RuntimeError):
            raise self._lost() from None

    def outcomes(self, jobs: Sequence[Job], contents: Mapping[str, bytes]) -> Iterator[tuple[Job, Outcome]]:
        # A task holds each file. Scattered data would be gone for good with the workers that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = {sha: self._client.submit(bytes, content, key=f"input-{sha}") for sha, content in contents.items()}
        suspects = []
        for job, outcome, killed in self._attempts(jobs, held):
            if killed:
                suspects.append((job, outcome))
            else:
                yield job, outcome
        if len(suspects) == 1:
            yield suspects.pop()
        for suspect, _ in suspects:
            self._client.retry([future for future in held.values() if future.status == "error"])
            yield from ((job, outcome) for job, outcome, _ in self._attempts([suspect], held))

    def _attempts(self, jobs: Sequence[Job], held: Mapping[str, Any]) -> Iterator[tuple[Job, Outcome, bool]]:
        """With whether Dask gave up on the run for the workers that died."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running = {}
        for place, job in enumerate(jobs):
            future = self._client.submit(simulate, job, job.needs(held), pure=False, priority=-place)
            future.add_done_callback(finished.put)
            running[future.key] = job, future
        while running:
            try:
                job, future = running.pop(finished.get(timeout=_POLL_S).key)
            except queue.Empty:
                if self._client.status != "running":
                    raise self._lost() from None
                continue
            outcome = self._outcome(future)
            yield job, outcome, outcome.reason == _KILLED
            future.release()

    def close(self) -> None:
        self._client.close()

    def _outcome(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
        except self._killed as error:
            return Outcome(FAILED, _KILLED, trace=str(error))
        except BaseException as error:  # a cancellation is not an Exception in every version of Dask
            if isinstance(error, KeyboardInterrupt):
                raise
            if future.status != "error":
                raise self._lost() from None
            return failure(error)
        return outcome

    def _lost(self) -> GridflockError:
        return GridflockError(
            f"The scheduler at {self._address} went away or dropped the runs. Those that had finished are stored,"
            " and the same command resumes."
        )
