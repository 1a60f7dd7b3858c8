"""How far a sweep has come."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Reported once before the first run, with no `run`, and then as each run ends."""

    done: int
    """How many of the `total` runs have ended, with those that were stored earlier."""
    total: int
    workers: int
    seconds_left: float | None = None
    run: str = ""
    """The run that has just ended. It has a `status` and, if it failed, a `reason`."""
    status: str = ""
    reason: str = ""


def seconds_left(durations_s: Sequence[float], runs_left: int, workers: int) -> float | None:
    if not durations_s or not workers:
        return None
    return statistics.fmean(durations_s) * math.ceil(runs_left / workers)
