"""Runs a simulation at the terminal, and prints its results."""

import contextlib
import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from gridflock.common.errors import InputError
from gridflock.experiments.support.console import (
    FAILED,
    INTERRUPTED,
    announcing_compilation,
    console,
    errors,
    print_table,
    progress,
)

if TYPE_CHECKING:
    from gridflock.abm import Results, Scenario, Simulation


def run_with_progress(scenario: "Scenario", out: Path) -> "Results":
    from gridflock.abm import Simulation

    with announcing_compilation():
        simulation = Simulation(scenario, out)
        with only_writer(out):
            return finish(simulation, out)


@contextlib.contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Keeps `resume` from a run that is still going. Without a cache folder to hold the lock, nothing does."""
    from filelock import FileLock, Timeout

    from gridflock.abm.checkpoints import checkpoint_path

    lock = FileLock(checkpoint_path(folder.expanduser()).with_suffix(".lock"), timeout=0)
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(lock)
        except Timeout:
            raise InputError(f"{folder}: another process is still running this. Wait for it, or stop it.") from None
        except OSError:
            pass
        yield


def finish(simulation: "Simulation", out: Path) -> "Results":
    scenario = simulation.settings
    errors.print(f"Simulating {simulation.intervals} intervals on {Path(scenario.grid.case).stem}.")
    with progress() as bar:
        task = bar.add_task(
            "Clearing the first day-ahead market", total=simulation.intervals, completed=simulation.steps
        )

        def tick(now: datetime.datetime) -> None:
            bar.update(task, advance=1, description=f"{now:%a %Y-%m-%d %H:%M}")
            if bar.disable and (now + datetime.timedelta(minutes=scenario.time.step_minutes)).day != now.day:
                errors.print(f"Day {(now.date() - scenario.time.start).days + 1} of {scenario.time.days} done.")

        try:
            return simulation.run(tick)
        except KeyboardInterrupt:
            errors.print(f"Interrupted. {out} holds the days that were done. Finish it with: gridflock resume {out}")
            raise typer.Exit(INTERRUPTED) from None


def show(results: "Results") -> None:
    """A failed audit also ends the command."""
    from gridflock.abm.results.folder import REPORT_FILE
    from gridflock.abm.results.headline import audit_rows, headline

    summary = results.summary
    print_table(
        audit_rows(summary),
        title=f"Audit {'passed' if summary['audit']['passed'] else 'FAILED'}: largest residuals",
    )
    console.print()
    print_table(headline(summary, results.scenario.tariff.currency), title="Results")
    console.print()
    for flag in summary["flags"]:
        console.print(f"! {flag}", style="bold red" if flag.startswith("AUDIT") else "yellow")
    console.print(f"Report: {results.folder and results.folder / REPORT_FILE}")
    if not summary["audit"]["passed"]:
        raise typer.Exit(FAILED)
