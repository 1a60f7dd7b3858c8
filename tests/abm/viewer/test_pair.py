import re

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


@pytest.mark.slow
def test_what_differs_is_marked_and_the_address_keeps_the_place(quick_run, altered, visit, barriers, tmp_path):
    noon = quick_run.system.time[48]

    def more_from_g1(name, table):
        if name == "generators":
            table.loc[(table.generator == "G1") & (table.time == noon), "p_mw"] += 7
        return table

    page = pair_page({"a": quick_run, "b": altered(quick_run, more_from_g1)})
    (path := tmp_path / "pair.html").write_text(page, encoding="utf-8")
    page = visit(path.as_uri())
    first, second = page.frames[1:]
    first.fill("#slider", "48")
    first.select_option("#chosen", "agent:G1")
    for frame in (first, second):
        frame.wait_for_selector("#agent td.differs")
        assert frame.locator("#agent tr:has(.differs) th").all_inner_texts() == ["Output"]
        assert frame.locator(".unit.differs .name").all_text_contents() == ["G1"]
        assert frame.locator(".bus.differs, .words.differs").count() == 0
    assert second.inner_text("#agent td.differs") in first.get_attribute("#agent td.differs", "title")
    assert barriers(page) == []
    page.wait_for_url(re.compile("seconds=43200.*G1"))
    page.reload()
    for frame in page.frames[1:]:
        frame.wait_for_selector("#clock:text('12:00')")
        frame.wait_for_selector("#agent td.differs")
    page.frames[1].fill("#slider", "49")
    page.frames[1].wait_for_selector(".differs", state="detached")
