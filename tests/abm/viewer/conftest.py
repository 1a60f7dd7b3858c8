import shutil

import pytest

from gridflock.abm import Results
from gridflock.abm.viewer.page import replay_page

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not on PATH; on Debian, apt-get install chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=_QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any console error, or any request to somewhere else, which is not sent."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 700}), []

    def open_page(address, position=""):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route(
            lambda url: not url.startswith(address), lambda route: (faults.append(route.request.url), route.abort())
        )
        page.goto(address + position)
        return page

    yield open_page
    context.close()
    assert faults == []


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
