"""How every command talks to its user: tables, progress, errors and exit codes."""

import contextlib
import datetime
import io
import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table

from gridflock.common.errors import GridflockError, InputError

# Markup is off, so that brackets in a user's text stay text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def new_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def launch(app: typer.Typer, arguments: Sequence[str] | None = None, name: str | None = None) -> None:
    """Run a command. An error of ours, or of the disk, becomes one message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="replace")  # Windows writes to a file or a pipe in a code page that lacks "₂"
    try:
        app(args=arguments, prog_name=name)
    except (GridflockError, OSError) as error:
        errors.print(f"Error: {error}", style="red")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except MemoryError:
        errors.print("Error: memory ran out. Lower households.count or time.days, or use a smaller case.", style="red")
        sys.exit(FAILED)


def progress() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    return Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)


@contextlib.contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if one of our loops is not in the cache. A first run would otherwise seem to hang."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: event.Event) -> None:
            if not self.said and hasattr(started.data["dispatcher"], "source_key"):
                self.said = True
                errors.print("Compiling the inner loops. This can take a minute, and later runs reuse them.")

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), title: str | None = None) -> None:
    """The first column is set left and the others right. On a narrow screen lines wrap, and no word is cut."""
    rows = list(rows)
    table = Table(title=title, title_justify="left", title_style="bold", show_header=bool(header), box=None)
    for index, name in enumerate(header or [""] * len(rows[0])):
        words = " ".join([name, *(row[index] for row in rows)]).split()
        table.add_column(name, justify="right" if index else "left", min_width=max(map(len, words), default=1))
    for row in rows:
        table.add_row(*row)
    console.print(table, soft_wrap=False, crop=False)


def fresh_folder(parent: str, name: str) -> Path:
    """A dated folder that does not exist yet, for a command that was given no `--out`."""
    stem = f"{name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    candidates = (Path(parent, stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    return next(path for path in candidates if not path.exists())
