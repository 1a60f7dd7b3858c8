"""`gridflock export`."""

from pathlib import Path
from typing import Annotated

import typer

from gridflock.common.errors import InputError
from gridflock.experiments.support.console import console


def command(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A finished run.")],
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help="A table to write. May be repeated. Default: all that have rows."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new or empty folder. Default: RUN_DIR/csv.")
    ] = None,
) -> None:
    """Write a run's tables as CSV files."""
    from gridflock.abm import load_results
    from gridflock.common.spreadsheet import to_csv
    from gridflock.common.writing import refuse_if_used

    results, out = load_results(folder), (out or folder / "csv").expanduser()
    try:
        names = {name: results.parts(name) for name in tables or results.tables}
    except KeyError as error:
        raise InputError(error.args[0]) from None
    refuse_if_used(out)
    out.mkdir(parents=True, exist_ok=True)
    for name, days in names.items():
        if tables or any(len(part) for part in results.parts(name)):
            draft = out / f".{Path(name).name}.draft"
            with draft.open("w", encoding="utf-8", newline="") as file:
                for number, part in enumerate(days):
                    file.write(to_csv(part, header=number == 0))
            draft.replace(out / f"{Path(name).name}.csv")
    console.print(f"Tables: {out}")
