"""`gridflock backcast`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gridflock.common.errors import InputError
from gridflock.common.writing import write_atomically
from gridflock.experiments.support.console import console, errors, print_table


def command(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A finished run.")],
    prices: Annotated[Path, typer.Option(metavar="FILE", help="Recorded prices, of the system or of its zones.")],
    generation: Annotated[Path | None, typer.Option(metavar="FILE", help="Recorded output, by fuel.")] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Score the real-time price, not the day-ahead.")
    ] = False,
    zone: Annotated[
        str | None, typer.Option(metavar="TZ", help="The files' time zone. Default: the run's inputs.zone.")
    ] = None,
    select: Annotated[str | None, typer.Option(metavar="NAME", help="One series, of several prices.")] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[FILE.]KEY=VALUE",
            help="How to read both files or one, as under [inputs] in a scenario: prices.column=lmp. May be repeated.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the page. Default: RUN_DIR/backcast.html.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Score a run against the prices and the output that were really recorded."""
    from gridflock.abm import load_results
    from gridflock.abm.report.html import format_rows
    from gridflock.experiments.backcast import matching, page
    from gridflock.experiments.backcast.scores import scores
    from gridflock.experiments.support.user_files import UserFiles

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the page is one file. Give a name that ends in .html.")
    files, run = UserFiles(None, zone, select, read, prices=prices, generation=generation), load_results(folder)
    market = "real-time" if real_time else "day-ahead"
    records = files.read("prices", partial(matching.read_records, run=run, role="energy_price"))
    matched, output = matching.match_prices(run, records, f"price_{market.replace('-', '_')}"), None
    if generation is not None:
        output = matching.match_output(
            run, files.read("generation", partial(matching.read_records, run=run, role=None))
        )
    result = scores(matched, output)
    result["market"] = market
    if not run.summary["audit"]["passed"]:
        result["notes"].insert(0, "The run FAILED its audit.")
    path = (out or folder / "backcast.html").expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page.page(folder.resolve().name, result, matched, output))
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        for block in page.tables(result):
            assert block.table is not None
            print_table(format_rows(block.table), list(block.table), block.title)
            console.print()
        console.print("\n".join([*result["notes"], "", *page.findings(result), ""]))
    (errors if as_json else console).print(f"Report: {path}")
