"""The replay: one HTML file that holds a run's content and the sources in `web/`."""

import base64
import json
import re
from collections.abc import Mapping
from pathlib import Path

import jinja2

from gridflock.abm.comparison.differences import as_typed, settings
from gridflock.abm.results.folder import Results
from gridflock.abm.viewer.content import content_of
from gridflock.abm.viewer.content.window import Window

VIEWER_FILE, PAIR_FILE = "viewer.html", "viewer-pair.html"


def replay_page(results: Results, first_day: int = 1, days: int | None = None) -> str:
    """The page for some days of a finished run, counted from 1. By default it holds as many as keep it small."""
    web = Path(__file__).parent / "web"
    sources = {file.name: file.read_text("utf-8") for file in sorted(web.rglob("*.*")) if file.is_file()}
    modules = {f"viewer/{name}": _module_url(text) for name, text in sources.items() if name.endswith(".js")}
    styles = "\n".join(text for name, text in sources.items() if name.endswith(".css"))
    parts = {
        "styles": f"<style>\n{styles}</style>",
        "content": _json_script('type="application/json" id="content"', content_of(Window(results, first_day, days))),
        "modules": _json_script('type="importmap"', {"imports": modules}),
    }
    # The slots are written as comments, so that page.html is valid HTML as it stands.
    environment = jinja2.Environment(variable_start_string="<!-- slot:", variable_end_string="-->")
    return environment.from_string(sources["page.html"]).render(parts)


def pair_page(runs: Mapping[str, Results], first_day: int = 1, days: int | None = None) -> str:
    """Two replays side by side, which keep to the same time from their first days."""
    days = min(Window(run, first_day, days).days for run in runs.values())
    changes = [f"{key} ({' | '.join(row)})" for key, row in settings(runs).map(as_typed).iterrows()]
    about = f"They differ in {', '.join(changes)}." if changes else "Their settings are the same."
    template = jinja2.Template((Path(__file__).parent / "pair.html").read_text("utf-8"), autoescape=True)
    return template.render(about=about, pages={name: replay_page(run, first_day, days) for name, run in runs.items()})


def _module_url(source: str) -> str:
    """A module in a data URL has no folder, so its neighbours are found by name through the import map."""
    by_name = re.sub(r'from "\.[./\w]*/', 'from "viewer/', source)
    return "data:text/javascript;base64," + base64.b64encode(by_name.encode()).decode()


def _json_script(attributes: str, value: object) -> str:
    """With every `<` escaped, no name from a user's file can end the element."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return f"<script {attributes}>{text}</script>"
