"""A sweep's progress on the terminal: a bar, or in a log a line for each run."""

import contextlib
from collections.abc import Callable, Iterator

from rich.progress import TimeRemainingColumn

from gridflock.experiments.support.console import errors, progress
from gridflock.experiments.sweeps.progress import Progress
from gridflock.experiments.sweeps.running.job import OK


@contextlib.contextmanager
def shown_progress() -> Iterator[Callable[[Progress], None]]:
    bar = progress()
    # rich estimates from the last 30 s, in which a sweep may finish no run.
    bar.columns = tuple(column for column in bar.columns if not isinstance(column, TimeRemainingColumn))
    with bar:
        task = bar.add_task("Checking every combination", total=None)

        def show(now: Progress) -> None:
            left = _time_left(now)
            bar.update(task, completed=now.done, total=now.total, description=left or "Running")
            if not now.run:
                errors.print(_opening(now))
            elif now.status != OK:
                errors.print(f"[{now.done}/{now.total}] {now.run}: {now.status}. {now.reason}", style="red")
            elif bar.disable:
                errors.print(f"[{now.done}/{now.total}] {now.run}: ok. {left}".rstrip())

        yield show


def _opening(now: Progress) -> str:
    if now.done == now.total:
        return f"Nothing to run: {now.done} of {now.total} runs are stored."
    stored = f" ({now.done} more stored)" * bool(now.done)
    where = f"Workers: {now.workers}." if now.workers else "The cluster has no workers yet; waiting for some."
    return f"Runs to do: {now.total - now.done}{stored}. {where}"


def _time_left(now: Progress) -> str:
    if now.done == now.total or now.seconds_left is None:
        return ""
    return f"About {_duration(now.seconds_left)} left."


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
