import ast
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_imports_public_names_alone(example):
    pinned = (ROOT / "tests" / "examples" / "interface.txt").read_text("utf-8").splitlines()
    nodes = list(ast.walk(ast.parse(example.read_text("utf-8"))))
    ours = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("gridflock")]
    assert ours
    assert [a.name for node in ours for a in node.names if f"name {node.module}.{a.name}" not in pinned] == []
    assert [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")] == []


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed.strip()
    assert "audit failed" not in printed
