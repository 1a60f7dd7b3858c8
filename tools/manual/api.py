"""The site's API reference: a page for each public module, with exactly the names that are pinned."""

import json
from collections import defaultdict
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PINNED = Path(__file__).parents[2] / "tests" / "examples" / "interface.txt"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    children: dict[str, list[str]] = defaultdict(list)
    paths = {line.removeprefix("name ") for line in PINNED.read_text("utf-8").splitlines() if line.startswith("name ")}
    for parent, _, name in (path.rpartition(".") for path in sorted(paths)):
        children[parent] += [name] * (name != "__init__")
    for module in children.keys() - paths:
        entries = (_entry(f"{module}.{name}", children.get(f"{module}.{name}", []), paths) for name in children[module])
        page = f"# {module}\n\n{_introduction(module)}\n\n" + "\n".join(entries)
        files.append(File.generated(config, f"api/{module}.md", content=page))
    return files


def _introduction(module: str) -> str:
    return (
        f"This page gives the arguments and docstrings of the names that you can import from `{module}`."
        " [Commands and the Python interface](../interface.md#python) has an overview of all modules."
    )


def _entry(path: str, members: list[str], paths: set[str]) -> str:
    """A constructor is shown only if users may call it."""
    options = {"members": members, "merge_init_into_class": f"{path}.__init__" in paths}
    return f"::: {path}\n    options: {json.dumps(options)}\n"
