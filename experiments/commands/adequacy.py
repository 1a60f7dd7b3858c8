"""`gridflock adequacy`."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from gridflock.common.errors import InputError
from gridflock.common.writing import claim_folder, refuse_if_used, write_atomically
from gridflock.experiments.support.console import console, errors, fresh_folder, print_table, progress
from gridflock.experiments.support.scenarios import ScenarioArgument, SetOption, load_scenario


def command(
    scenario: ScenarioArgument = "ieee30",
    changes: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new or empty folder. Default: under adequacy/.")
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", min=2, help="Years of outages to sample.")] = 4000,
    standard: Annotated[
        float, typer.Option(metavar="DAYS", min=0, help="Short days a year, to which a safer system's load is scaled.")
    ] = 0.1,
    sample_days: Annotated[
        int, typer.Option(metavar="N", min=1, max=366, help="Days on which the homes are simulated in full.")
    ] = 8,
    replays: Annotated[int, typer.Option(metavar="N", min=0, help="Worst days to write as scenarios, and run.")] = 2,
    workers: Annotated[int, typer.Option(metavar="N", min=1, max=256, help="Threads that sample years.")] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Find how many MW of firm capacity the enrolled homes give, and replay the worst days."""
    from gridflock.abm.report.html import format_cell
    from gridflock.experiments.adequacy import page
    from gridflock.experiments.adequacy.firm import firm_capacity
    from gridflock.experiments.adequacy.replays import replay

    if not math.isfinite(standard):
        raise InputError(f"--standard {standard}: give a number of days, such as 0.1.")
    settings, folder = (
        load_scenario(scenario, changes),
        (out or fresh_folder("adequacy", Path(scenario).stem)).expanduser(),
    )
    refuse_if_used(folder)
    with progress() as bar:
        task = bar.add_task("Reading the year")

        def tell(doing: str, done: int, total: int) -> None:
            bar.update(task, description=doing, completed=done, total=total)
            if bar.disable and done % max(total // 4, 1) == 0:
                errors.print(f"{doing}: {done} of {total} done.")

        firm = firm_capacity(settings, years, sample_days, standard, workers, tell)
        result = firm.figures | {"notes": firm.notes}
        claim_folder(folder, "adequacy.json", json.dumps(result))
        worst = replay(firm, replays, folder, tell)
    for name, table in (("by_participation", firm.by_participation), ("by_limit", firm.by_limit), ("replays", worst)):
        result[name] = json.loads(table.to_json(orient="records"))
    write_atomically(folder / "adequacy.json", text := json.dumps(result, indent=2, allow_nan=False) + "\n")
    write_atomically(folder / "report.html", page.page(firm, worst, Path(scenario).stem))
    if as_json:
        print(text, end="")
    else:
        console.print(page.answer(firm), end="\n\n")
        for table in filter(len, (page.headline(firm), page.in_words(worst))):
            print_table([[format_cell(cell) for cell in row] for row in table.itertuples(index=False)], list(table))
            console.print()
        for note in firm.notes:
            console.print(f"! {note}", style="yellow")
    (errors if as_json else console).print(f"Report: {folder / 'report.html'}")
