"""What every study shares: its command line, and the folder of figures, tables and findings that it writes.

A study is a script in `experiments/` with a function `study(out: StudyOutput, ...)`. Its further parameters
become options, as in typer. The script ends with `if __name__ == "__main__": run_study(study)`.
"""

import inspect
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from matplotlib.figure import Figure

from gridflock.abm import Results, Scenario, Simulation
from gridflock.abm.report.html import Block, format_rows, render_page
from gridflock.abm.results.folder import REPORT_FILE
from gridflock.common.errors import GridflockError, InputError
from gridflock.common.spreadsheet import to_csv
from gridflock.common.writing import refuse_if_used, write_atomically
from gridflock.experiments.support.console import (
    INTERRUPTED,
    console,
    errors,
    fresh_folder,
    launch,
    new_app,
    print_table,
)
from gridflock.experiments.support.measured import MEASURED_FILE, stamp, to_json

_MOST_ROWS_SHOWN = 20


class StudyOutput:
    """The folder is made when the first thing is written to it, so bad input leaves nothing behind."""

    def __init__(self, title: str, folder: Path, command: Sequence[str] = ()) -> None:
        refuse_if_used(folder)
        _refuse_if_unwritable(folder)
        self.title, self.folder = title, folder
        self._findings: list[str] = []
        self._links: list[tuple[str, str]] = []
        self._notes: list[str] = []
        self._blocks: list[Block] = []
        self._stamp = stamp(command)
        self._results: dict[str, float | pd.DataFrame] = {}

    def status(self, text: str) -> None:
        """Say what is being computed."""
        errors.print(text, style="dim")

    def note(self, text: str) -> None:
        """Say which data and assumptions were used."""
        self._notes.append(text)

    def finding(self, text: str) -> None:
        """State a result, in words computed from the numbers."""
        self._findings.append(text)

    def link(self, text: str, file: str) -> None:
        """Follow the findings with a link to a file in the folder."""
        self._links.append((text, file))

    def keep(self, **results: float | pd.DataFrame) -> None:
        """Add to the file of results what the manual quotes, and no table shows."""
        self._results |= results

    def table(self, name: str, title: str, table: pd.DataFrame, caption: str = "") -> None:
        write_atomically(self._path(f"{name}.csv"), to_csv(table))
        self._blocks.append(Block(title, caption, table=table))
        self._results[name] = table
        if len(table) <= _MOST_ROWS_SHOWN:
            print_table(format_rows(table), [str(name).replace("_", " ") for name in table], title)
            console.print()

    def figure(self, name: str, title: str, figure: Figure, caption: str = "") -> None:
        figure.savefig(self._path(f"{name}.png"), dpi=130)
        self._blocks.append(Block(title, caption, figure=figure))

    def close(self) -> None:
        lines = [f"# {self.title}", *self._findings, *self._notes]
        write_atomically(self._path("finding.md"), "\n\n".join(lines) + "\n")
        write_atomically(self._path(MEASURED_FILE), to_json(self._stamp, self._results))
        opening = [
            Block("Findings", points=self._findings, links=self._links),
            Block("Data and assumptions", points=self._notes),
        ]
        page = render_page(self.title, "", [block for block in opening if block.points] + self._blocks)
        write_atomically(self._path(REPORT_FILE), page)
        console.print("\n".join([*self._notes, "", *self._findings, "", f"Report: {self.folder / REPORT_FILE}"]))

    def _path(self, name: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / name


def _refuse_if_unwritable(folder: Path) -> None:
    """Now, and not after minutes of work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{folder}: {nearest} is not a folder that can be written. Choose another --out.")


def audited_run(scenario: Scenario) -> Results:
    """A failed audit ends the study."""
    results = Simulation(scenario).run()
    if not results.summary["audit"]["passed"]:
        flags = " ".join(results.summary["flags"])
        raise GridflockError(f"A run from {scenario.time.start} failed its audit, so nothing is concluded. {flags}")
    return results


def run_study(study: Callable[..., None], arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    launch(study_app(study, arguments), arguments, f"gridflock study {Path(inspect.getfile(study)).stem}")


def study_app(study: Callable[..., None], arguments: Sequence[str] = ()) -> typer.Typer:
    name = Path(inspect.getfile(study)).stem
    about = inspect.getdoc(sys.modules[study.__module__]) or name

    def command(out: Path | None = None, **options: Any) -> None:
        folder = (out or fresh_folder("studies", name)).expanduser()
        output = StudyOutput(about.partition("\n")[0], folder, ["gridflock", "study", name, *arguments])
        try:
            study(output, **options)
        except KeyboardInterrupt:
            errors.print("Interrupted. The study did not finish.")
            raise typer.Exit(INTERRUPTED) from None
        output.close()

    out = Annotated[Path | None, typer.Option(metavar="DIR", help="A new or empty folder. Default: under studies/.")]
    first, *rest = inspect.signature(study, eval_str=True).parameters.values()
    parameters = [*rest, first.replace(name="out", annotation=out, default=None, kind=first.KEYWORD_ONLY)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = new_app()
    app.command(help=about)(command)
    return app
