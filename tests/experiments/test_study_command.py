import re

import pytest

from gridflock.agents.base.ledger import Ledger
from gridflock.experiments.cli import app
from gridflock.experiments.commands.study import studies
from gridflock.experiments.support.console import console, launch, print_table


def study(*arguments):
    with pytest.raises(SystemExit) as stop:
        launch(app, ["study", *map(str, arguments)])
    return stop.value.code


def test_the_list_has_each_study_with_its_question(capsys):
    assert study() == 0
    *lines, after_the_last = capsys.readouterr().out.split("\n")
    assert after_the_last == ""
    assert len(lines) == len(studies()) > 12 and all("?" in line for line in lines)


@pytest.mark.parametrize("name", studies())
def test_a_study_that_reads_series_can_be_told_how(name, capsys):
    assert study(name, "--help") == 0
    text = capsys.readouterr().out
    assert "--out DIR" in text
    reads_series = bool(re.search(r"--(?!generators|calendar|cycles)[a-z-]+ FILE", text))
    assert reads_series == ("--zone TZ" in text) == ("--read " in text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fairnes", "Did you mean 'fairness'"),
        ("arbitrage --select LONGIL", "--select has no file to apply to. Drop it, or give --energy-price."),
        ("hiems --read agc_signal.column=a", "give --agc-signal"),
        ("fairness --read energy_price.column=a", "INPUT is agc_signal"),
        ("cloud_storage --energy-price nowhere.csv", "nowhere.csv"),
        ("participation --rates 0.1,,0.2", "--rates 0.1,,0.2: a value is missing"),
        ("participation --rates 0", "at least one rate above 0"),
        ("participation --set grid.case=ieee14", "sets that key itself"),
        ("frequency_response --rates 50", "'50' is not a number from 0 to 1"),
        ("adoption --shares half", "'half' is not a number"),
        ("adoption --set time.days=3", "Use --days"),
        ("adoption --set households.adoption.review_share=0", "review_share"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(arguments, words, tmp_path, capsys):
    assert study(*arguments.split(), "--out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert study("fairness", "--out", tmp_path / "file" / "out") == 2
    assert "Splitting" not in capsys.readouterr().err


def test_an_interrupted_study_says_so_and_writes_no_report(tmp_path, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gridflock.experiments.fairness._draw", interrupt)
    assert study("fairness", "--seeds=1", "--requests=1", "--out", tmp_path) == 130
    assert "did not finish" in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


def test_a_study_concludes_nothing_from_a_run_that_fails_its_audit(tmp_path, monkeypatch, capsys):
    pay = Ledger.pay
    monkeypatch.setattr(Ledger, "pay", lambda self, *entry: pay(self, *entry[:-1], 1.01 * entry[-1]))
    assert study("adoption", "--days=2", "--set", "households.count=50", "--out", tmp_path / "out") == 1
    assert "AUDIT FAILED" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_narrow_screen_cuts_no_number(monkeypatch, capsys):
    monkeypatch.setattr(console, "_width", 30)
    print_table([["1,234,567.89"] * 6], ["a long name"] * 6)
    assert capsys.readouterr().out.count("1,234,567.89") == 6
