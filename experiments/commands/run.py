"""`gridflock run`."""

from pathlib import Path
from typing import Annotated

import typer

from gridflock.experiments.support.console import fresh_folder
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
    results = run_with_progress(load_scenario(scenario, changes), out or fresh_folder("runs", Path(scenario).stem))
    show(results)
