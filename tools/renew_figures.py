"""Renews the measured figures of the manual and the README from the files of results in `docs/measured/`."""

import argparse
import difflib
import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from figures import measured
from figures.markers import renewed
from figures.measured import ROOT, FigureError
from figures.views import VIEWS
from gridflock.experiments.support.measured import MEASURED_FILE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_PLACES = (
    "--out",
    "--runs",
    "--sweeps",
    "--runs",
    "--workers",
    "--scheduler",
)  # where a study ran, which changes no result
_DATA = "GRIDFLOCK_DATA"


def look_up(name: str) -> Any:
    source, key = name.split(".")
    if key not in (entries := _entries(source)):
        raise FigureError(f"{source} has no '{key}', but {', '.join(entries)}")
    return entries[key]


@functools.cache
def _entries(source: str) -> dict[str, Any]:
    return VIEWS[source]() if source in VIEWS else measured.read(source)


def run(name: str) -> None:
    """Run the command that the file names. A benchmark keeps its own results."""
    if name not in (known := measured.files()):
        raise FigureError(f"there is no docs/measured/{name}.json")
    program, *arguments = map(os.path.expandvars, shlex.split(known[name]["command"]))
    if program == "python":
        subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True)
        return
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "gridflock.experiments.cli", *arguments, "--out", out]
        subprocess.run(command, cwd=ROOT, check=True)
        take(name, Path(out))


def take(name: str, folder: Path) -> None:
    """Keep a finished study's results under a name, and the pictures that the page of that name shows."""
    if not (folder / MEASURED_FILE).is_file():
        raise FigureError(f"{folder} has no {MEASURED_FILE}, so no study finished there")
    text = (folder / MEASURED_FILE).read_text("utf-8")
    command = json.loads(text)["command"]
    text = text.replace(*(json.dumps(each, ensure_ascii=False) for each in (command, portable(command))), 1)
    (measured.FOLDER / f"{name}.json").write_text(text, encoding="utf-8")
    page = measured.FOLDER.parent / "studies" / f"{name}.md"
    for picture in re.findall(r"\]\((\w+\.png)\)", page.read_text("utf-8")) if page.is_file() else ():
        shutil.copy(folder / picture, page.parent)


def portable(command: str) -> str:
    """The command as it would run on another machine."""
    command = re.sub(rf" (?:{'|'.join(_PLACES)})[ =](?:'[^']*'|\S+)", "", command)
    return command.replace(os.environ[_DATA], f"${_DATA}") if os.environ.get(_DATA) else command


def renew() -> None:
    """Print each line that changes, since the words around a figure may no longer be true."""
    for page in PAGES:
        old, name = page.read_text("utf-8"), page.relative_to(ROOT).as_posix()
        try:
            new = renewed(old, look_up)
        except FigureError as error:
            raise FigureError(f"{name}, {error}") from None
        if new != old:
            page.write_text(new, encoding="utf-8")
            bare = (re.sub("<!--.*?-->", "", text).splitlines() for text in (old, new))
            print(*difflib.unified_diff(*bare, name, name, n=0, lineterm=""), sep="\n")
    if waiting := [name for name, file in measured.files().items() if "results" not in file]:
        print(f"These have no results yet, so their figures stay as written: {', '.join(waiting)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", nargs="+", default=[], metavar="NAME", help="first run the commands of these files")
    parser.add_argument("--take", nargs=2, metavar=("NAME", "DIR"), help="first keep the results of a finished study")
    options = parser.parse_args()
    try:
        for name in options.run:
            run(name)
        if options.take:
            take(options.take[0], Path(options.take[1]))
        renew()
    except (FigureError, subprocess.CalledProcessError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
