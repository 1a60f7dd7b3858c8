"""`gridflock run`."""

from pathlib import Path
from typing import Annotated

import typer

from gridflock.experiments.support.console import errors, fresh_folder
from gridflock.experiments.support.running import run_with_progress, show
from gridflock.experiments.support.scenarios import ScenarioArgument, SetOption, load_scenario


def command(
    scenario: ScenarioArgument = "ieee30",
    changes: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new or empty folder. Default: under runs/.")
    ] = None,
) -> None:
    """Simulate a scenario, audit it, and write its tables and report."""
    from gridflock.abm.scenario.files import programs_of

    settings = load_scenario(scenario, changes)
    for program in programs_of(settings):
        errors.print(f"Running the Python file {program}.")
    results = run_with_progress(settings, out or fresh_folder("runs", Path(scenario).stem))
    show(results)
