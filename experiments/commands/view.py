"""`gridflock view`."""

import os
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from gridflock.common.errors import InputError
from gridflock.experiments.support.console import console, fresh_folder
from gridflock.experiments.support.running import run_with_progress
from gridflock.experiments.support.scenarios import SetOption, load_scenario

_DEFAULT_SCENARIO = "ieee30"


def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[RUN_DIR]",
            help="A finished run's folder; with --live, a scenario. Without one, the default scenario is run.",
        ),
    ] = None,
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER_RUN_DIR]", help="A second run, to step together with the first.")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Step a running model instead of replaying a run.")] = False,
    changes: SetOption = None,
    day: Annotated[int | None, typer.Option(metavar="N", help="The first day to replay, from 1.")] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="How many days to replay. Default: as many as keep the page small.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the page. Default: RUN_DIR/viewer.html.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="The port for --live. Default: a free one.")
    ] = None,
    browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser, if there is one.")] = True,
) -> None:
    """Step through what the agents said and did, in a page that works offline."""
    if live:
        _refuse(
            {"--day": day, "--days": days, "--out": out, "A second run": other}, "applies to a replay, not to --live"
        )
        _serve(source or _DEFAULT_SCENARIO, changes, port or 0, browser)
        return
    _refuse({"--port": port}, "applies only with --live")
    if source is not None:
        _refuse({"--set": changes or None}, "cannot change a finished run. Use it with gridflock run, or with --live")
    page = _write_page(source, other, changes, 1 if day is None else day, days, out)
    console.print(f"Viewer: {page}")
    if browser:
        _open(page.resolve().as_uri())


def _refuse(options: dict[str, object], reason: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} {reason}.")


def _write_page(
    folder: str | None, other: str | None, changes: list[str] | None, day: int, days: int | None, out: Path | None
) -> Path:
    from gridflock.abm import load_results
    from gridflock.abm.comparison.runs import names_of
    from gridflock.abm.viewer.page import PAIR_FILE, VIEWER_FILE, pair_page, replay_page
    from gridflock.common.writing import write_atomically

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: name a file that ends in .html.")
    if folder is None:
        folder = str(fresh_folder("runs", _DEFAULT_SCENARIO))
        run_with_progress(load_scenario(_DEFAULT_SCENARIO, changes), Path(folder))
    path = (out or Path(folder, VIEWER_FILE if other is None else PAIR_FILE)).expanduser()
    if other is None:
        page = replay_page(load_results(folder), day, days)
    else:
        runs = [load_results(folder), load_results(other)]
        page = pair_page(dict(zip(names_of(runs), runs, strict=True)), day, days)
    try:
        write_atomically(path, page)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another file with --out.") from None
    return path


def _serve(source: str, changes: list[str] | None, port: int, browser: bool) -> None:
    from gridflock.abm import Simulation
    from gridflock.abm.viewer.server import serve

    def announce(address: str) -> None:
        console.print(f"Live view: {address}  (Ctrl+C ends it)")
        if browser:  # the call may wait for the browser, which waits for the server
            threading.Thread(target=_open, args=[address], daemon=True).start()

    scenario = load_scenario(source, changes).with_values({"output.detail": "full"})  # nothing is written
    Simulation(scenario)  # a fault in an input file is then told here, and not in the browser
    serve(scenario, port, announce)


def _open(address: str) -> None:
    """With no screen, Python would start a text browser, which cannot show the page."""
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        webbrowser.open(address)
