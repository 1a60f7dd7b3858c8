"""Fixtures for the tests of pages. Each such test runs in Chromium, and as a slow test in Firefox."""

import json
import shutil
from importlib import resources

import pytest

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_MOUSE = {"ui.primaryPointerCapabilities": 6, "ui.allPointerCapabilities": 6}  # without a screen, Firefox assumes none
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}
_SMALL_TEXT = """() => [...document.querySelectorAll("svg text")].filter((text) => text.getClientRects().length)
    .filter((text) => {
        const { a, b } = text.getScreenCTM();
        return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b) < 9;
    }).map((text) => text.textContent)"""
_CUT_OFF = """() => [...document.querySelectorAll("figure text, td, th")].filter((each) => {
        const [box, frame] = [each, each.closest("svg") ?? document.body].map((one) => one.getBoundingClientRect());
        const across = Math.max(frame.left - box.left, box.right - frame.right);
        return box.width > 0 && Math.max(across, frame.top - box.top, box.bottom - frame.bottom) > 2;
    }).map((each) => each.textContent)"""


@pytest.fixture(scope="module", params=["chromium", pytest.param("firefox", marks=pytest.mark.slow)])
def browser(request):
    programs = _PROGRAMS[request.param]
    if (path := next(filter(None, map(shutil.which, programs)), None)) is None:
        pytest.skip(f"{programs[0]} is not on PATH; on Debian, apt-get install {programs[0]}")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        if request.param == "firefox":  # this channel drives a stock Firefox, by WebDriver BiDi
            launched = driver.firefox.launch(executable_path=path, channel="moz-firefox", firefox_user_prefs=_MOUSE)
        else:
            launched = driver.chromium.launch(executable_path=path, args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any console error, or any request to somewhere else, which is not sent."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 700}), []

    def open_page(address, position="", width=None):
        page = context.new_page()
        if width:
            page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route(
            lambda url: not url.startswith((address, "data:")),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.goto(address + position)
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture(scope="session")
def barriers():
    """What axe finds on a page against WCAG 2.1 at level AA, as the rule and the element of each."""
    source = (resources.files(pytest.importorskip("axe_playwright_python")) / "axe.min.js").read_text("utf-8")

    def check(page):
        page.evaluate(f"() => {{ {source} }}")
        tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]
        options = {"runOnly": tags, "iframes": False, "preload": False, "resultTypes": ["violations"]}
        found = page.evaluate("async (options) => JSON.stringify((await axe.run(options)).violations)", options)
        return [(rule["id"], node["html"][:120]) for rule in json.loads(found) for node in rule["nodes"]]

    return check


@pytest.fixture(scope="session")
def illegible():
    """The texts of a page's charts that are under 9 px high, and those of its charts and tables that are cut off."""
    return lambda page: page.evaluate(_SMALL_TEXT) + page.evaluate(_CUT_OFF)
