"""`gridflock resume`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridflock.experiments.support.console import errors
from gridflock.experiments.support.running import finish, only_writer, show


def command(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="The folder of a run that stopped.")],
) -> None:
    """Finish a run that was interrupted, from the last day that it closed."""
    from gridflock.abm.results.folder import is_finished, load_results
    from gridflock.abm.resuming import resumed

    folder = folder.expanduser()
    with only_writer(folder):
        if is_finished(folder):
            errors.print(f"{folder} is finished already.")
            results = load_results(folder)
        else:
            simulation, words = resumed(folder, _ask)
            errors.print(words)
            results = finish(simulation, folder)
    show(results)


def _ask(warning: str) -> None:
    errors.print(warning, style="yellow")
    if sys.stdin is not None and sys.stdin.isatty():
        typer.confirm("Run it?", abort=True, err=True)
