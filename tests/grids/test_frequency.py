import json
from pathlib import Path

import numpy as np
import pytest

from gridflock.experiments.cases.textbook import textbook_areas
from gridflock.grids.frequency import (
    EXPORT_MW,
    PRIMARY_MW,
    SPEED,
    advance,
    at_rest,
    least_damping,
    new_areas,
    response,
    tie_mode,
)
from gridflock.grids.frequency_map import advanced_linearly, linear_map

CASES = json.loads((Path(__file__).parents[1] / "examples" / "services-examples.json").read_text())["cases"]
CASES = {case["id"]: case for case in CASES}
CONTROLS = {
    "no_agc": {},
    "agc": {"control_per_s": 0.3},
    "no_agc_with_battery": {"store_inertia_mws": 2, "store_droop_mw": 4},
    "no_agc_with_damper": {"store_damper_mw": 2},
}
ROWS = [
    (count, name, expected)
    for count, case in ((1, "frequency_one_area"), (2, "frequency_two_area"))
    for name, expected in CASES[case]["expected"].items()
]


@pytest.mark.parametrize(("count", "name", "expected"), ROWS)
def test_the_textbook_step_responses(count, name, expected):
    areas = textbook_areas(count, **CONTROLS[name])
    path, mode = response(areas, 90, 10), tie_mode(areas)
    found = {
        "nadir_hz": 60 * areas["lowest_speed"][0],
        "steady_hz": 60 * path[-1, 0, SPEED],
        "steady_tie_pu": path[-1, 0, EXPORT_MW],
        "rocof0_hz_s": 60 * response(areas, 1e-4, 1e-4)[1, 0, SPEED] / 1e-4,
        "mode_hz": mode and mode.hz,
        "mode_damping": mode and mode.damping,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert name != "agc" or path[-1, 0, PRIMARY_MW] == pytest.approx(0.1)


def test_the_tie_mode_without_governors_or_damping():
    assert tie_mode(textbook_areas(2, droop_mw=0, damping_mw=0)) == pytest.approx((0.407, 0), abs=1e-3)


def test_slow_governors_make_the_two_area_model_unstable():
    assert least_damping(textbook_areas(2, governor_s=0.3, turbine_s=0.6, tie_mw_per_s=37.7)) < 0


def test_a_stores_droop_has_a_deadband_and_a_limit():
    given = CASES["droop"]["inputs"]
    for hz, p_mw in zip(given["f_hz"], CASES["droop"]["expected"]["p_mw"], strict=True):
        limits = {"store_up_mw": 10, "store_down_mw": 10}
        areas = new_areas(1, inertia_mws=1e15, store_droop_mw=10 / 0.05, store_deadband=0.036 / 60, **limits)
        state = at_rest(1)
        state[0, SPEED] = hz / 60 - 1
        advance(areas, state, 1.0)
        assert areas["mean_store_mw"][0] == pytest.approx(p_mw, abs=1e-6)


def test_filtered_inertia_leaves_the_first_instant_alone_and_then_acts_like_real_inertia():
    plain, ideal, filtered = (
        response(textbook_areas(1, droop_mw=0, **store), 2, 1e-3)[:, 0, SPEED]
        for store in ({}, {"store_inertia_mws": 5}, {"store_inertia_mws": 5, "store_filter_s": 0.1})
    )
    assert filtered[1] == pytest.approx(plain[1], rel=0.01)
    assert filtered[-1] - filtered[1000] == pytest.approx(ideal[-1] - ideal[1000], rel=0.01)


def test_relays_shed_what_the_governors_have_no_room_for():
    areas = textbook_areas(1, up_mw=0.03, damping_mw=0, load_mw=1)
    response(areas, 60, 10)
    assert (areas["mean_primary_mw"][0], areas["mean_relief_mw"][0]) == pytest.approx((0.03, 0.07))


def test_a_large_fleet_on_a_light_system_is_still_integrated_stably():
    areas = textbook_areas(1, inertia_mws=1, store_inertia_mws=15, store_filter_s=0.02)
    assert np.abs(response(areas, 60, 10)[-1, 0, SPEED]) == pytest.approx(0.1 / 25.5)


@pytest.mark.parametrize("count", [1, 2])
def test_one_product_with_a_matrix_equals_the_steps_unless_a_limit_binds(count):
    rng, linear = np.random.default_rng(count), 0
    areas = new_areas(count, inertia_mws=rng.uniform(900, 2500, count), damping_mw=40, droop_mw=4000, tie_mw_per_s=900)
    areas["load_mw"], state = 80.0, at_rest(count)
    matrix = linear_map(areas, 2.0, 0.1)
    for _ in range(300):
        areas["surplus_mw"] = rng.normal(0, rng.choice([1, 30]), count)
        areas["down_mw"], areas["up_mw"] = rng.uniform(0, 80, (2, count))
        areas["lowest_speed"] = areas["highest_speed"] = 0.0
        before, twin, moved = state.copy(), areas.copy(), state.copy()
        advance(areas, state, 2.0, 0.1)
        if advanced_linearly(twin, moved, matrix):
            linear += 1
            assert moved == pytest.approx(state, rel=1e-6, abs=1e-9)
            assert twin.view(float) == pytest.approx(areas.view(float), rel=1e-6, abs=1e-9)
        else:
            assert (moved == before).all()
    assert 50 < linear < 280
    areas["store_droop_mw"] = 1.0
    assert not advanced_linearly(areas, state, linear_map(areas, 2.0, 0.1))
