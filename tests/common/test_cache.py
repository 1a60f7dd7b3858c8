import pytest

from gridflock.common import cache


@pytest.fixture
def built(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return []


@pytest.fixture
def build(built):
    return cache.kept_on_disk(lambda name: built.append(name) or name.upper())


def test_each_name_is_built_once_for_each_installation(build, built, monkeypatch):
    assert [build("a"), build("b"), build("a")] == ["A", "B", "A"]
    monkeypatch.setattr(cache, "_installation", lambda: "upgraded")
    build("a")
    assert built == ["a", "b", "a"]


def test_a_damaged_entry_is_built_again(build, tmp_path):
    build("name")
    (entry,) = tmp_path.glob("networks/*")
    entry.write_bytes(entry.read_bytes().replace(b"NAME", b"FAKE"))
    assert build("name") == "NAME"


def test_a_cache_that_cannot_be_written_costs_only_time(build, built, tmp_path):
    (tmp_path / "networks").write_text("a file in the way")
    assert [build("a"), build("a")] == ["A", "A"]
    assert built == ["a", "a"]
