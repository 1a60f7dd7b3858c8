import re
import signal
import socket
import subprocess
import sys

import pytest

from gridflock.abm import InputError
from gridflock.abm.viewer.server import serve

WAIT_MS = 180_000  # the first step may have to compile the kernels


def counter(steps):
    """Mesa's count of steps, which reads "Step: 2" in version 3.3 and "Time: 2.0" in 3.5."""
    return re.compile(rf"(Step|Time): ({steps})(\.0)?$")


@pytest.fixture
def address(quick, tmp_path):
    pytest.importorskip("solara", reason="the optional extra `live` is not installed")
    scenario = tmp_path / "quick.toml"
    scenario.write_text(quick.with_values({"time.days": 30}).to_toml(), encoding="utf-8")
    command = [sys.executable, "-m", "gridflock.experiments.cli", "view", "--live", str(scenario), "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(30)  # it is still playing, with a month to go
            finally:
                server.kill()


@pytest.mark.slow
def test_the_live_view_steps_the_model_and_keeps_its_controls_over_resets(browser, address, visit, quick_run, barriers):
    assert address.startswith("http://127.0.0.1:")
    page = visit(address)
    page.set_default_timeout(WAIT_MS)

    def press(name, then):
        page.get_by_role("button", name=name, exact=True).click()
        page.get_by_text(then).wait_for()

    for step in (1, 2):
        row = quick_run.system.iloc[step - 1]
        press("Step", then=f"{row.time:%H:%M}: load {row.load_mw:.1f} MW, losses {row.loss_mw:.2f} MW")
    page.get_by_text(counter(2)).wait_for()
    picture = page.locator("img.widget-image")
    network = picture.get_attribute("src")
    page.get_by_role("button", name="prices").click()
    page.locator(f'img.widget-image:not([src="{network}"])').wait_for()

    if browser.browser_type.name == "chromium":  # a stock Firefox cannot be told the system's theme
        page.emulate_media(color_scheme="dark")
        page.wait_for_selector(".v-application.theme--dark")
        page.add_style_tag(content="* { transition: none !important; }")
        assert [element for rule, element in barriers(page) if rule == "color-contrast"] == []

    slider = page.locator(".v-input", has_text="Participation").get_by_role("slider")
    track = page.locator(".v-input", has_text="Participation").locator(".v-slider__track-container").bounding_box()
    page.mouse.click(track["x"] + 0.2 * track["width"], track["y"])
    page.locator(".v-select", has_text="Weighting").click()
    page.get_by_role("option", name="capacity").click()
    for _ in range(2):
        press("Reset", then=counter(0))
        page.get_by_text("Participation 20%, weighting capacity").wait_for()
        assert float(slider.get_attribute("aria-valuenow")) == pytest.approx(0.2)
        press("Step", then=counter(1))
    press("▶", then=counter(r"[3-9]|\d\d+"))


def test_steps_past_the_end_of_the_run_do_nothing(quick):
    """Mesa's Render Interval takes its steps without asking whether the model still runs."""
    live = pytest.importorskip("gridflock.abm.viewer.live", reason="the optional extra `live` is not installed")
    hourly = quick.with_values({"time.step_minutes": 60, "households.count": 40})
    model = live.LiveSimulation(hourly, 0.5, "priority", hourly.market.storage_mode)
    for _ in range(4 * 7):
        model.step()
    assert not model.running and len(model.results.system) == 24


def test_a_port_in_use_is_named(quick):
    pytest.importorskip("solara", reason="the optional extra `live` is not installed")
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        with pytest.raises(InputError, match=f"--port {port}: cannot listen"):
            serve(quick, port, print)


def test_without_the_extra_the_remedy_is_named(quick, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    with pytest.raises(InputError, match=r"pip install '\.\[live\]'"):
        serve(quick, 0, print)
