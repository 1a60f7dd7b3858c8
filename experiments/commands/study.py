"""`gridflock study`."""

import ast
import importlib
from pathlib import Path
from typing import Annotated

import typer

from gridflock.common.errors import InputError, suggestion
from gridflock.experiments.support.console import console

# A study has options of its own, `--help` among them, so everything after its name is passed on to it.
CONTEXT = {"allow_extra_args": True, "ignore_unknown_options": True, "allow_interspersed_args": False}


def command(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the studies.")] = None,
) -> None:
    """Run a study: `gridflock study NAME [--out DIR]`. `gridflock study NAME --help` shows its other options."""
    known = studies()
    if name is None:
        for study, question in known.items():
            console.print(f"{study:<20} {question}")
        return
    if name not in known:
        raise InputError(f"There is no study '{name}'. {suggestion(name, known)}")
    from gridflock.experiments.support.study import run_study

    run_study(importlib.import_module(f"gridflock.experiments.{name}").study, context.args)


def studies() -> dict[str, str]:
    """Each script in `experiments/` that defines `study`, with the first line of its docstring."""
    found = {}
    for path in sorted(Path(__file__).parents[1].glob("*.py")):
        module = ast.parse(path.read_text("utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "study" for node in module.body):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0]
    return found
