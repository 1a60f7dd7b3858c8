import pytest

from gridflock.abm import Simulation
from gridflock.abm.viewer.page import pair_page


@pytest.mark.slow
def test_two_runs_at_different_steps_keep_to_the_same_time(quick, quick_run, visit, tmp_path):
    hourly = Simulation(quick.with_values({"time.step_minutes": 60})).run()
    (path := tmp_path / "pair.html").write_text(pair_page({"<b>fine": quick_run, "hourly": hourly}), encoding="utf-8")
    page = visit(path.as_uri())
    assert page.inner_text("h1") == "<b>fine" and "time.step_minutes (15 | 60)" in page.inner_text("p")
    fine, coarse = page.frames[1:]
    for _ in range(5):
        fine.press("body", "Shift+ArrowRight")
    coarse.wait_for_selector("#clock:text('01:00')")
    coarse.click("#clock")  # the keys go to the run that was last clicked
    coarse.press("body", "PageDown")
    fine.wait_for_selector("#clock:text('02:00')")
