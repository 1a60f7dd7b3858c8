import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def tool():
    return runpy.run_path(str(ROOT / "tools" / "list_interface.py"))


@pytest.fixture(scope="module")
def present(tool):
    return set(tool["lines"]())


@pytest.fixture(scope="module")
def pinned(tool):
    return set(tool["PINNED"].read_text("utf-8").splitlines())


def test_every_released_name_flag_key_and_column_is_still_there(pinned, present):
    assert sorted(pinned - present) == []


def test_nothing_becomes_public_by_accident(pinned, present):
    assert sorted(present - pinned) == [], "if these are to be kept for good, run tools/list_interface.py"


def test_every_listed_member_exists(tool, present):
    names = {".".join(line.split(".")[-2:]) for line in present if line.startswith("name ")}
    assert {f"{kind}.{member}" for kind, members in tool["MEMBERS"].items() for member in members.split()} <= names


def test_the_manual_names_the_whole_python_interface(pinned):
    page = (ROOT / "docs" / "interface.md").read_text("utf-8")
    names = {line.rpartition(".")[2] for line in pinned if line.startswith("name ")} - {"__init__"}
    assert sorted(name for name in names if f"`{name}`" not in page and f"`{name}(" not in page) == []


def test_the_manual_imports_only_what_is_public(pinned):
    imports = [
        line.split(maxsplit=3)
        for page in (ROOT / "docs").rglob("*.md")
        for line in page.read_text("utf-8").splitlines()
        if line.startswith("from gridflock")
    ]
    used = {f"name {module}.{name}" for _, module, _, names in imports for name in names.split(", ")}
    assert len(used) > 10
    assert sorted(used - pinned) == []
