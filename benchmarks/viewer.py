"""The size of the default day's replay, and the time that Chromium takes to open it and to step.

python benchmarks/viewer.py [RUN_DIR]
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from recording import record

from gridflock.abm import Simulation, load_results
from gridflock.abm.viewer.page import VIEWER_FILE, replay_page

_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"
_STEPS = 30


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("This benchmark needs Chromium on PATH.")
    results = load_results(sys.argv[1]) if len(sys.argv) > 1 else Simulation().run()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, VIEWER_FILE)
        size_mb = path.write_bytes(replay_page(results).encode()) / 1e6
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        trials = [_trial(browser.new_page(), path) for _ in range(5)]
    open_s, open_cpu_s, step_cpu_s = map(statistics.median, zip(*trials, strict=True))
    print(f"size: {size_mb:.2f} MB, which is {size_mb / 5:.2f} times the target of at most 5 MB")
    print(f"opening: {open_s:.2f} s ({open_cpu_s:.2f} s of the page's CPU time), median of 5; the target is about 1 s")
    print(f"one step of an interval: {1000 * step_cpu_s:.0f} ms of the page's CPU time")
    record(mb=size_mb, open_s=open_s, step_ms=1000 * step_cpu_s)


def _trial(page: Page, path: Path) -> tuple[float, float, float]:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def cpu_s() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    page.goto(path.as_uri())
    open_s, open_cpu_s = page.evaluate(_PAINTED) / 1000, cpu_s()
    for _ in range(_STEPS):
        page.keyboard.press("Shift+ArrowRight")
    step_cpu_s = (cpu_s() - open_cpu_s) / _STEPS
    page.close()
    return open_s, open_cpu_s, step_cpu_s


if __name__ == "__main__":
    main()
