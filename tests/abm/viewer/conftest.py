import pytest

from gridflock.abm import Results
from gridflock.abm.viewer.page import replay_page


@pytest.fixture(scope="session")
def publish(tmp_path_factory):
    """Writes the replay of some results, and gives its address."""

    def write(results, **days):
        path = tmp_path_factory.mktemp("replay") / "viewer.html"
        path.write_text(replay_page(results, **days), encoding="utf-8")
        return path.as_uri()

    return write


@pytest.fixture(scope="session")
def altered():
    """Results with each table passed through `change(name, table)`; a table for which it gives None loses its rows."""

    def alter(results, change):
        def changed(name, part):
            rows = change(name, part.copy())
            return part[:0] if rows is None else rows

        parts = {name: [changed(name, part) for part in results.parts(name)] for name in results.tables}
        return Results(results.scenario, parts, results.summary)

    return alter
