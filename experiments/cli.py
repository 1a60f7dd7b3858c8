"""The `gridflock` command."""

import atexit
import gc
import importlib
import pkgutil
from importlib import metadata
from typing import Annotated

import typer

from gridflock.experiments import commands
from gridflock.experiments.support.console import console, launch, new_app

app = new_app()


@app.callback(invoke_without_command=True, no_args_is_help=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Co-simulate a power grid, its market, a battery aggregator, cloud energy storage and households."""
    if version:
        console.print(f"gridflock {metadata.version('gridflock')}")
        raise typer.Exit


for _found in pkgutil.iter_modules(commands.__path__):
    _module = importlib.import_module(f"{commands.__name__}.{_found.name}")
    app.command(_found.name, context_settings=getattr(_module, "CONTEXT", {}))(_module.command)


def main() -> None:
    atexit.register(gc.freeze)  # spares the interpreter a last search of all that the libraries hold
    launch(app)


if __name__ == "__main__":
    main()
