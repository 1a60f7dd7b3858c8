"""The manual's measured figures, and the tool that renews them."""

import json
import re
import shlex
import subprocess

import pandas as pd
import pytest

import renew_figures
from figures import measured
from figures.markers import renewed
from figures.measured import ROOT, FigureError, NotMeasuredError
from gridflock.experiments import fairness
from gridflock.experiments.support.measured import to_json
from gridflock.experiments.support.study import run_study

TABLE = "<!-- table: a.rows -->\n| case | cost | share |\n|---|---|---|\n| old | 1 | 0.50 |\n\nAfter.\n"


@pytest.mark.parametrize("page", renew_figures.PAGES, ids=lambda page: page.name)
def test_a_page_gives_the_figures_that_were_measured(page):
    text = page.read_text("utf-8")
    assert text == renewed(text, renew_figures.look_up), "run tools/renew_figures.py"


@pytest.mark.parametrize("name", measured.files())
def test_a_file_of_results_says_how_to_make_it_again(name):
    file = measured.files()[name]
    program, script, *_ = words = shlex.split(file["command"])
    assert (ROOT / (script if program == "python" else f"experiments/{words[2]}.py")).is_file()
    assert not re.search(r"[ ='](/|~)", file["command"]), "the command names a path of one machine"
    assert "results" not in file or re.fullmatch(r"[0-9a-f]{7,}", file["commit"]), "commit the source, then measure"


@pytest.mark.parametrize(
    ("written", "value", "expected"),
    [
        ("1.00", 2.345678, "2.35"),
        ("−5", 12345.6, "12,346"),
        ("+0.1", 3, "+3.0"),
        ("1,000", -7.2, "−7"),
        ("0.1", -0.001, "0.0"),
    ],
)
def test_a_number_is_set_like_the_one_that_it_replaces(written, value, expected):
    text = "In 2016, 1/{}<!--a.b--> %, or 7."
    assert renewed(text.format(written), {"a.b": value}.get) == text.format(expected)


def test_a_table_keeps_its_header_and_gets_new_rows():
    rows = pd.DataFrame([["day-ahead, -3", 1234.5678, 0.126], ["b", -2.0, None]])
    assert renewed(TABLE, {"a.rows": rows}.get) == TABLE.replace(
        "| old | 1 | 0.50 |\n", "| day-ahead, −3 | 1,235 | 0.13 |\n| b | −2 | |\n"
    )


def test_code_and_what_is_not_yet_measured_stay_as_written():
    def not_yet(name):
        raise NotMeasuredError(name)

    code = "`1<!--a.b-->`\n```text\n2<!--a.b-->\n```\n"
    assert renewed(code, {"a.b": 9}.get) == code
    assert renewed(f"3<!--a.b-->\n\n{TABLE}", not_yet) == f"3<!--a.b-->\n\n{TABLE}"


@pytest.mark.parametrize(
    ("text", "look_up", "words"),
    [
        ("\n5 %<!--a.b-->", {"a.b": 1}.get, "line 2: .* neither straight after a number"),
        ("5<!--a.b-->", {"a.b": None}.get, "not a number"),
        (TABLE, {"a.rows": [[1, 2]]}.get, "3 columns, and its results have 2"),
        ("5<!--nothing.b-->", renew_figures.look_up, "no docs/measured/nothing.json"),
        ("5<!--hosting_capacity.b-->", renew_figures.look_up, "has no 'b', but roofs"),
    ],
)
def test_a_wrong_marker_is_named(text, look_up, words):
    with pytest.raises(FigureError, match=words):
        renewed(text, look_up)


def test_a_file_of_results_is_strict_json_without_long_tables():
    results = {"a": float("inf"), "long": pd.DataFrame({"x": range(251)}), "b": pd.DataFrame({"x": [1], "y": [None]})}
    assert json.loads(to_json({"commit": None}, results))["results"] == {"a": None, "b": [["x", "y"], [1, None]]}


def test_a_studys_results_are_kept_with_its_command_and_commit(tmp_path, monkeypatch):
    with pytest.raises(SystemExit, match="0"):
        run_study(fairness.study, ["--seeds=1", "--out", str(tmp_path / "a b"), "--requests", "2"])
    monkeypatch.setattr(measured, "FOLDER", tmp_path)
    renew_figures.take("trial", tmp_path / "a b")
    file = measured.files()["trial"]
    assert file["command"] == "gridflock study fairness --seeds=1 --requests 2"
    head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True, text=True).stdout
    assert head.startswith(file["commit"].removesuffix("-dirty")) if head else file["commit"] is None
    pd.testing.assert_frame_equal(measured.read("trial")["fairness"], pd.read_csv(tmp_path / "a b" / "fairness.csv"))
