"""The manual's site, as a browser shows it. Building it takes some seconds, so these tests are slow."""

import functools
import os
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
FINDS = {
    "your own prices": "how-to/data.html",
    "--sample-days": "year.html",
    "aging": "ageing.html",
    "LMP": "market.html",
    "SCUC": "market.html",
    "SCED": "market.html",
    "PTDF": "market.html",
    "VPP": "offers.html",
}
_FOCUS = """async () => {
    await new Promise((done) => setTimeout(done, 30));  // the search opens just after it gets the focus
    const element = document.activeElement, style = getComputedStyle(element);
    const shown = element.checkVisibility({ opacityProperty: true, visibilityProperty: true });
    const seen = [...element.getClientRects()].some((box) => box.width > 1 && box.height > 1
        && box.right > 0 && box.left < innerWidth && box.bottom > 0 && box.top < innerHeight);
    const ringed = style.outlineStyle !== "none" && parseFloat(style.outlineWidth) > 0;
    const last = element === document.body || element.dataset.reached === "yes";
    element.dataset.reached = "yes";
    const hasCaret = element.matches("input[type=text]");
    return last ? null : [shown && seen && (ringed || hasCaret), element.outerHTML.slice(0, 100)];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("material", reason="the tools of the manual are not installed; `make docs` does that")
    folder = tmp_path_factory.mktemp("site")
    subprocess.run(["bash", "tools/link_packages.sh"], cwd=ROOT, check=True)
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(build, cwd=ROOT, check=True, env=os.environ | {"NO_MKDOCS_2_WARNING": "1", "PATH": path})
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_a_search_has_the_right_page_among_its_first_three(visit, site):
    missed = {}
    for words, right in FINDS.items():
        page = visit(site, "index.html")
        page.click(".md-search__input")
        page.wait_for_selector(".md-search-result__meta:has-text('Type to start')", state="attached")
        page.keyboard.insert_text(words)
        page.keyboard.press("End")
        page.wait_for_selector(".md-search-result__meta:has-text('matching')")
        links = page.locator(".md-search-result__item > a:first-child").evaluate_all("all => all.map(a => a.pathname)")
        if f"/{right}" not in links[:3]:
            missed[words] = links[:6]
        page.close()
    assert missed == {}


@pytest.mark.parametrize(
    ("name", "width"), [("tutorial.html", 1366), ("comparing.html", 1000), ("comparing.html", 390)]
)
def test_every_stop_of_the_keyboard_can_be_seen(visit, site, name, width):
    page, stops = visit(site, name, width=width), []
    page.add_style_tag(content="* { transition: none !important; scroll-behavior: auto !important; }")
    for _ in range(300):
        page.keyboard.press("Tab")
        if (stop := page.evaluate(_FOCUS)) is None:
            break
        stops.append(stop)
    assert 10 < len(stops) < 300
    assert [element for seen, element in stops if not seen] == []


def test_the_keyboard_opens_the_menu_of_a_narrow_window(visit, site):
    page = visit(site, "comparing.html", width=390)
    link = page.locator(".md-sidebar--primary a[href='viewer.html']")
    assert not link.is_visible()
    page.press("#__drawer", "Space")
    link.click()
    page.wait_for_url("**/viewer.html")


@pytest.mark.parametrize("scheme", ["default", "slate"])
def test_a_page_is_accessible_in_either_theme(visit, site, barriers, scheme):
    page = visit(site, "tutorial.html")
    page.add_style_tag(content="* { transition: none !important; }")
    page.evaluate("(scheme) => { document.body.dataset.mdColorScheme = scheme; }", scheme)
    assert barriers(page) == []


def test_marked_figures_show_as_plain_numbers_and_tables(visit, site):
    page = visit(site, "studies/hosting_capacity.html")
    assert page.locator("article table").count() == 1 and "<!--hosting" not in page.inner_html("article")
