import os
import subprocess
import sys

import pytest

INNER = "from gridflock.common.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from gridflock.common.compiled import kernel
from inner import inner
@kernel
def outer():
    return inner()
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def run(package, value, cache):
    package.mkdir(exist_ok=True)
    (package / "inner.py").write_text(INNER.format(value))
    if not (package / "outer.py").exists():
        (package / "outer.py").write_text(OUTER)
    env = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
    command = [sys.executable, "-B", package / "outer.py"]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout.split()


def test_code_is_cached_outside_the_package_until_an_imported_kernel_changes(tmp_path):
    runs = [run(tmp_path / "package", value, tmp_path / "cache") for value in (1, 1, 2)]
    assert runs == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert sorted(path.name for path in (tmp_path / "package").iterdir()) == ["inner.py", "outer.py"]


def test_a_command_says_once_that_it_compiles_and_not_when_the_cache_serves(tmp_path):
    (tmp_path / "package").mkdir()
    announced = "from gridflock.experiments.support.console import announcing_compilation, errors\n"
    announced += "errors.stderr = False\nwith announcing_compilation():\n    print("
    (tmp_path / "package" / "outer.py").write_text(OUTER.replace("print(", announced))
    assert [run(tmp_path / "package", 1, tmp_path / "cache").count("Compiling") for _ in range(2)] == [1, 0]


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "package").mkdir()
    for blocked in (tmp_path / "cache", tmp_path / "package" / "__pycache__"):
        blocked.touch()  # a file in the folder's place stops even the administrator
    assert run(tmp_path / "package", 1, tmp_path / "cache") == ["1", "0"]


@pytest.mark.slow
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_anew(tmp_path, files):
    run(tmp_path / "package", 1, tmp_path / "cache")
    for file in (tmp_path / "cache").rglob(files):
        file.write_bytes(b"")
    assert [run(tmp_path / "package", 1, tmp_path / "cache") for _ in range(2)] == [["1", "0"], ["1", "1"]]


def test_without_the_cache_folder_no_other_holds_stale_code(tmp_path):
    (tmp_path / "cache").touch()
    assert [run(tmp_path / "package", value, tmp_path / "cache")[0] for value in (1, 2)] == ["1", "2"]


def test_an_index_that_points_to_another_signatures_code_is_not_trusted(tmp_path):
    (tmp_path / "package").mkdir()
    code = "from gridflock.common.compiled import kernel\n@kernel\ndef f(x):\n    return x * 2\nprint(f(1), f(0.25))"
    (tmp_path / "package" / "outer.py").write_text(code)
    run(tmp_path / "package", 1, tmp_path / "cache")
    first, second = sorted((tmp_path / "cache").rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert run(tmp_path / "package", 1, tmp_path / "cache") == ["2", "0.5"]
