import datetime

import numpy as np
import pytest

from gridflock.abm import InputError
from gridflock.experiments.support.values import parse_varied
from gridflock.experiments.sweeps.plan import make_plan

RATE = "households.participation"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0, 0.5 ,1", [0, 0.5, 1]),
        ("0:1:0.1", [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]),
        ("10:30:10", [10, 20, 30]),  # TOML would read a time of day
        ("1:0:-0.4", [1.0, 0.6, 0.2]),
        ("0.01,0.5:1:0.5", [0.01, 0.5, 1.0]),
        ("2016-02-22:2016-03-01:7", [datetime.date(2016, 2, 22), datetime.date(2016, 2, 29)]),
        ("ieee14,ieee30", ["ieee14", "ieee30"]),
        ('"a,b.csv",C:/c.csv', ["a,b.csv", "C:/c.csv"]),
        ("[1,2],[3]", [[1, 2], [3]]),
        ("{a=1,b=2},true", [{"a": 1, "b": 2}, True]),
    ],
)
def test_lists_and_ranges_are_read(text, values):
    read = parse_varied([f"key={text}"])["key"]
    assert read == values
    assert list(map(type, read)) == list(map(type, values))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["key"], "write KEY=V1,V2"),
        (["key="], "a value is missing"),
        (["key=1,,2"], "a value is missing"),
        (["key=0:1"], "START:STOP:STEP"),
        (["key=0..1"], "START:STOP:STEP"),
        (["key=0:1:0"], "never leads"),
        (["key=1:0:0.1"], "never leads"),
        (["key=0:1:1e-300"], "larger step"),
        (["key=2016-02-30:2016-03-09:1"], "out of range"),
        (["key=1", "key=2"], "twice"),
    ],
)
def test_a_wrong_option_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        parse_varied(options)


def test_a_value_is_one_run_however_it_is_spelt(tiny):
    plan = make_plan(tiny, {RATE: [1, 1.0, "1", *np.linspace(0, 1, 11)[2:4], 0.3]}, 1)
    assert plan.vary == {RATE: [0.2, 0.3, 1.0]}
    assert len(plan.runs) == 3


def test_seeds_count_from_the_scenarios_own_or_are_listed(tiny):
    assert make_plan(tiny.with_values({"seed": 7}), {}, 2).seeds == [7, 8]
    assert make_plan(tiny, {"seed": [9, 4]}, None).seeds == make_plan(tiny, {}, np.array([4, 9])).seeds == [4, 9]


def test_a_plan_does_each_seed_whole_before_the_next(tiny):
    runs = make_plan(tiny, {RATE: [0, 1]}, 2).runs
    assert [(run.seed, run.point.scenario.households.participation) for run in runs] == [(0, 0), (0, 1), (1, 0), (1, 1)]
