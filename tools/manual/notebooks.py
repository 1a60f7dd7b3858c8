"""Puts the notebooks of `examples/` on the site, without running them, and leads the manual's links there."""

import re
from pathlib import Path
from typing import Any

import jupytext
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

EXAMPLES = Path(__file__).parents[2] / "examples"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in EXAMPLES.glob("*.py"):
        if "# %%" in path.read_text("utf-8"):
            cells = jupytext.read(path).cells
            parts = [
                cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```" for cell in cells
            ]
            parts.insert(1, f"This page shows `examples/{path.name}`. [Run it](../notebooks.md) to see its output.")
            page = "\n\n".join(parts).replace("](../docs/", "](../")
            files.append(File.generated(config, f"notebooks/{path.stem}.md", content=page))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\.\./examples/(\w+)\.py\)", r"notebooks/\1.md)", markdown)
