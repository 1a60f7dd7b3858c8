import ast
import runpy
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("name", ["first_run", "sweep", "own_agent", "real_system"])
def test_a_notebook_opens_with_its_title_and_has_cells_that_stand_alone(name):
    cells = jupytext.read(ROOT / "examples" / f"{name}.py").cells
    code = [ast.parse(cell.source) for cell in cells if cell.cell_type == "code"]
    assert cells[0].cell_type == "markdown" and cells[0].source.startswith("# ")
    assert len(code) > 3 and all(cell.body for cell in code)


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
    plt.switch_backend("agg")
    runpy.run_path(str(example), run_name="__main__")
    plt.close("all")
    printed = capsys.readouterr().out
    assert printed.strip()
    assert "audit failed" not in printed


@pytest.mark.slow
def test_without_rts_gmlc_the_notebook_runs_our_tiny_system(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GRIDFLOCK_DATA", raising=False)
    runpy.run_path(str(ROOT / "examples" / "real_system.py"), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == ["The system is tiny_system.", "The audit passed."]
