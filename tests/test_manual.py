import re
import runpy
import shlex
from pathlib import Path

import pytest

from gridflock.abm.audit import CHECKS
from gridflock.experiments.cli import app
from gridflock.experiments.commands.study import studies
from gridflock.experiments.support.console import launch

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page):
    return re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_flag_that_is_shown_exists(page):
    pinned = (ROOT / "tests" / "examples" / "interface.txt").read_text("utf-8").splitlines()
    text = page.read_text("utf-8").replace("\\\n", " ")
    for command, rest in re.findall(
        r"gridflock (study [a-z_]+|run|resume|compare|export|sweep|view|inspect|commit|adequacy)\b([^`\n]*)", text
    ):
        flags = set(re.findall(r"--[a-z-]+", rest)) - {"--help"}
        assert [flag for flag in flags if f"flag {command} {flag}" not in pinned] == []


def test_the_site_lists_every_page_and_public_module():
    listed = set(re.findall(r"[\w./-]+\.md", (ROOT / "mkdocs.yml").read_text("utf-8")))
    modules = runpy.run_path(str(ROOT / "tools" / "list_interface.py"))["MODULES"]
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}
    assert (pages | {f"api/gridflock.{module}.md" for module in modules}) - listed == set()


def test_the_reference_of_scenario_keys_is_up_to_date():
    page = runpy.run_path(str(ROOT / "tools" / "write_scenario_reference.py"))["page"]()
    assert (DOCS / "scenario.md").read_text("utf-8") == page, "run tools/write_scenario_reference.py"


def test_every_table_check_and_study_is_described(quick_run):
    results = (DOCS / "results.md").read_text("utf-8")
    assert [table for table in quick_run.tables if f"`{table}`" not in results] == []
    assert [check.name for check in CHECKS if check.name not in results] == []
    assert [name for name in studies() if f"studies/{name}.md" not in (DOCS / "studies.md").read_text("utf-8")] == []


@pytest.mark.parametrize(
    "page",
    [
        "interface.md",
        *(
            pytest.param(page, marks=pytest.mark.slow)
            for page in (
                *("tutorial.md", "agents.md", "systems.md", "bidding.md", "learning.md"),
                *("how-to/device.md", "how-to/policy.md", "how-to/strategy.md"),
                *("how-to/constraint.md", "how-to/designs.md", "how-to/region.md"),
                *("how-to/offer.md", "how-to/firm-capacity.md"),
            )
        ),
    ],
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    examples = blocks(DOCS / page)
    assert examples
    for language, title, code in examples:
        if title or language == "toml":
            Path(title or "small.toml").write_text(code, encoding="utf-8")
        elif language == "text":  # it needs others' data
            continue
        elif language == "python":
            exec(code, {})
        else:
            with pytest.raises(SystemExit, match="0"):
                launch(app, shlex.split(code)[1:])
