"""`gridflock compare`."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from gridflock.experiments.support.console import console, errors, fresh_folder, print_table


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RUN_DIR RUN_DIR...", help="Finished runs. Differences are from the first.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. Default: under comparisons/, or none with --json."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each figure's value in each run, as JSON.")] = False,
) -> None:
    """Set runs side by side: the settings that differ, the figures, why they changed, and who gains."""
    from gridflock.abm import compare_runs
    from gridflock.abm.comparison.page import findings, main_figures
    from gridflock.abm.report.html import format_rows

    comparison = compare_runs(folders)
    page = None if as_json and out is None else comparison.write(out or fresh_folder("comparisons", "comparison"))
    runs, figures, aside = comparison.runs, comparison.figures, errors if as_json else console
    if as_json:
        stored = {name: [run.summary.get(name) for run in runs.values()] for name in figures.index}
        for name, values in stored.items():  # as stored, so that counts stay whole numbers
            worked_out = figures.loc[name].tolist()
            values[:] = [b if a is None and math.isfinite(b) else a for a, b in zip(values, worked_out, strict=True)]
        print(json.dumps(stored, indent=2))
    else:
        table = main_figures(runs, figures)
        print_table(format_rows(table), list(table))
        console.print("\n".join(["", *findings(runs, figures), ""]))
    for caution in comparison.cautions:
        aside.print(f"! {caution}", style="yellow")
    for name, run in runs.items():
        if not run.summary["audit"]["passed"]:
            aside.print(f"! {name} FAILED its audit.", style="bold red")
    if page is not None:
        aside.print(f"Report: {page}")
