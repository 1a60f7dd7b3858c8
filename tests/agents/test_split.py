import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from gridflock.agents import Fleet, split_request
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.following import follow_signal
from gridflock.agents.aggregator.split.methods import BLOCK
from gridflock.agents.aggregator.split.request import WBS_WEIGHTINGS, WEIGHTINGS
from gridflock.agents.aggregator.split.streaming import SAMPLE_ABOVE, STREAM_ABOVE
from gridflock.common.errors import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"
WBS = json.loads((EXAMPLES / "wbs-examples.json").read_text())
SERVICES = {case["id"]: case for case in json.loads((EXAMPLES / "services-examples.json").read_text())["cases"]}
COLUMNS = (
    "capacity_kwh", "soc", "soc_min", "soc_max", "max_charge_kw", "max_discharge_kw", "eta_charge", "eta_discharge"
)  # fmt: skip
MODES = ("ordered", "proportional")
METHODS = [(weighting, mode) for weighting in WBS_WEIGHTINGS for mode in MODES]


def random_fleet(rng, size, power=1.0):
    """With ties, full and empty batteries, some outside their limits, and some with no power or no capacity."""
    return Fleet(
        capacity_kwh=rng.uniform(1, 10, size) * (rng.random(size) > 0.03),
        soc=np.where(rng.random(size) < 0.4, rng.choice([0, 0.2, 0.5, 1], size), rng.random(size)),
        soc_min=rng.choice([0, 0.1, 0.3], size),
        soc_max=rng.choice([0.8, 0.95, 1], size),
        max_charge_kw=power * rng.uniform(0.2, 5, size) * (rng.random(size) > 0.05),
        max_discharge_kw=power * rng.uniform(0.2, 5, size),
        eta_charge=rng.uniform(0.7, 1, size),
        eta_discharge=rng.uniform(0.7, 1, size),
        wear_cost_per_kwh=rng.uniform(0, 0.1, size),
    )


def caps_kw(fleet, charging, dt_h):
    if charging:
        room = fleet.capacity_kwh / fleet.eta_charge * (fleet.soc_max - fleet.soc)
    else:
        room = fleet.capacity_kwh * fleet.eta_discharge * (fleet.soc - fleet.soc_min)
    return np.clip(room / dt_h, 0, fleet.max_charge_kw if charging else fleet.max_discharge_kw)


def requests(count=150, power=1.0):
    """A fleet, a request from tiny to more than it can meet, a step, and each battery's limit."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        fleet = random_fleet(rng, rng.choice([1, 2, 5, 30, 700]), power)
        charging, dt_h = rng.random() < 0.5, rng.choice([2 / 3600, 0.25, 1])
        caps = caps_kw(fleet, charging, dt_h)
        yield fleet, (1 if charging else -1) * caps.sum() * rng.choice([1e-4, 0.1, 1, 1.3]) * rng.random(), dt_h, caps


def close(actual, expected, request):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9 * max(1, abs(request)))


@pytest.mark.parametrize("case", WBS["cases"], ids=lambda case: case["name"])
def test_worked_cases(case):
    fleet = Fleet(**{name: case[name] for name in COLUMNS})
    power = split_request(fleet, case["request_kw"], case["dt_h"], case["weighting"], case["redistribution"])
    assert power == pytest.approx(case["power_kw"], abs=1e-6)
    assert fleet.soc.tolist() == case["soc"]


@pytest.mark.parametrize("method", [*METHODS, ("hiems", "proportional")])
def test_the_request_is_met_as_far_as_the_limits_allow(method):
    for fleet, request, dt_h, caps in requests():
        power = split_request(fleet, request, dt_h, *method)
        assert (power * request >= 0).all()
        assert (np.abs(power) <= caps + 1e-9).all()
        close(np.abs(power).sum(), min(abs(request), caps.sum()), request)
        if abs(request) >= caps.sum():
            close(np.abs(power), caps, request)
        low, high = np.minimum(fleet.soc, fleet.soc_min), np.maximum(fleet.soc, fleet.soc_max)
        close(fleet.step(power, dt_h), power, request)
        assert ((low <= fleet.soc) & (fleet.soc <= high)).all()


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_no_request_and_no_batteries_give_zeros(weighting):
    fleet = random_fleet(np.random.default_rng(1), 9)
    assert not split_request(fleet, 0, 1, weighting).any()
    assert split_request(fleet[:0], 3, 1, weighting).shape == (0,)


@pytest.mark.parametrize("weighting", WBS_WEIGHTINGS)
def test_the_modes_agree_when_nothing_is_cut(weighting):
    rng = np.random.default_rng(2)
    for _ in range(30):
        fleet = Fleet(
            capacity_kwh=rng.uniform(2, 9, 20), soc=rng.uniform(0.3, 0.7, 20), max_charge_kw=99, max_discharge_kw=99
        )
        request = rng.uniform(-5, 5)
        close(*(split_request(fleet, request, 1, weighting, mode) for mode in MODES), request)


@pytest.mark.parametrize(("mode", "power"), [("proportional", 1.0), ("ordered", 1e6)])
def test_priority_brings_all_that_move_freely_to_one_charge(mode, power):
    checked = 0
    for fleet, request, dt_h, caps in requests(power=power):
        if mode == "ordered" and not fleet.max_charge_kw.all():
            continue
        moved = np.abs(fleet.step(split_request(fleet, request, dt_h, "priority", mode), dt_h))
        tolerance = 1e-9 * max(1, abs(request))
        free = (moved > tolerance) & (moved < caps - tolerance)
        if free.any():
            checked += 1
            assert np.ptp(fleet.soc[free]) < 1e-9
            idle = (moved == 0) & (caps > 0)
            assert (np.sign(request) * (fleet.soc[idle] - fleet.soc[free][0]) > -1e-9).all()
    assert checked > 30


@pytest.mark.parametrize("weighting", WBS_WEIGHTINGS)
def test_proportional_ignores_order_and_grows_with_the_request(weighting):
    for fleet, request, dt_h, _ in requests(60):
        order = np.random.default_rng(3).permutation(len(fleet))
        power = split_request(fleet, request, dt_h, weighting)
        close(split_request(fleet[order], request, dt_h, weighting), power[order], request)
        more = split_request(fleet, 1.2 * request, dt_h, weighting)
        assert (np.abs(more) >= np.abs(power) - 1e-9 * max(1, abs(request))).all()


@pytest.mark.parametrize("method", METHODS)
def test_scaling_the_fleet_scales_the_split(method):
    for fleet, request, dt_h, _ in requests(40):
        large = Fleet(**{name: getattr(fleet, name) * (7 if "kw" in name else 1) for name in COLUMNS})
        expected = 7 * split_request(fleet, request, dt_h, *method)
        close(split_request(large, 7 * request, dt_h, *method), expected, 7 * request)


@pytest.mark.parametrize("method", [*METHODS, ("hiems", "proportional"), ("participation", "proportional"), "own"])
@pytest.mark.parametrize("misleading", [False, True])
def test_a_streamed_split_equals_the_plain_one(method, misleading):
    """A fleet of many copies of 64 batteries is too large for the plain way, and must split as the 64 do."""
    rng, copies, dt_h = np.random.default_rng(4), SAMPLE_ABOVE // 64 + 80, 2 / 3600
    small = random_fleet(rng, 64)
    rows = rng.permutation(np.tile(np.arange(64), copies))
    if misleading:  # the sampled rows are all alike
        sampled, alike = np.arange(len(rows)) % 4096 < 64, np.argsort(rows, kind="stable")
        rows[np.argsort(~sampled, kind="stable")] = rows[alike]
    weights = rng.integers(0, 3, 64)
    for sign, share in [(1, 1e-5), (-1, 0.02), (1, 0.3), (-1, 0.7), (1, 0.995), (-1, 1.2)]:
        request, large = sign * share * caps_kw(small, sign > 0, dt_h).sum(), small[rows]
        few, many = ((weights,), (weights[rows],)) if method == "own" else (method, method)
        expected = split_request(small, request, dt_h, *few)[rows]
        power = split_request(large, copies * request, dt_h, *many)
        if method[1] == "ordered":  # the first allocation is the same, and the rest goes down the list
            ordered = large.copy()
            following = Controller(ordered, *many).following(copies * request / 1000, 0, 1, 2)
            follow_signal(following, 0, 0.0, 2.0)  # a tick that is noted takes the plain way
            expected = (ordered.charged_kwh - ordered.discharged_kwh) / dt_h
        close(power, expected, copies * request)
        Controller(large, *many).follow(np.zeros(1), 2, 0, copies * request / 1000)
        close((large.charged_kwh - large.discharged_kwh) / dt_h, expected, copies * request)


@pytest.mark.parametrize("method", [*METHODS, ("hiems", "proportional"), ("master-spill", "proportional")])
def test_ticks_that_sift_around_the_last_level_end_where_cold_splits_do(method):
    """The signal drifts, so that the last level brackets the next, and jumps, so that it does not."""
    rng = np.random.default_rng(8)
    warm = random_fleet(rng, 2 * STREAM_ABOVE + 77)
    warm.eta_charge[:], warm.eta_discharge[:] = rng.choice([0.8, 0.9], len(warm)), 0.9
    cold, signal = warm.copy(), np.append(np.sin(np.arange(60) / 12), rng.uniform(-1.2, 1.2, 10))
    Controller(warm, *method).follow(signal, 2, 20)
    for u in signal:
        cold.step(split_request(cold, -20_000 * u, 2 / 3600, *method), 2 / 3600)
    np.testing.assert_allclose(warm.soc, cold.soc, rtol=0, atol=1e-9)


@pytest.mark.parametrize("share", [0.05, 0.4, 0.99])
def test_ordered_tops_up_down_a_list_of_many_blocks(share):
    fleet = random_fleet(np.random.default_rng(9), 3 * BLOCK + 5)
    caps = caps_kw(fleet, True, 0.25)
    request = share * caps.sum()
    first = np.minimum(request * fleet.capacity_kwh / fleet.capacity_kwh.sum(), caps)
    extra = np.diff(np.minimum(np.cumsum(caps - first), request - first.sum()), prepend=0)
    close(split_request(fleet, request, 0.25, "capacity", "ordered"), first + extra, request)


def test_results_do_not_depend_on_the_threads():
    ends = []
    for threads in (1, 3):
        fleet = random_fleet(np.random.default_rng(7), 3000)
        controller = Controller(fleet, edges=np.array([0, 100, 1500, 1600, 3000]), threads=threads)
        ends.append(np.append(controller.follow(np.sin(np.arange(30)), 2, 0.2), fleet.soc))
    assert np.array_equal(*ends)


def test_own_weights_are_followed_and_zero_weights_take_only_what_is_left():
    fleet = Fleet(capacity_kwh=[10, 10, 10, 30], soc=0.5, max_charge_kw=2, max_discharge_kw=2)
    assert split_request(fleet, 2, 1, [3, 1, 0, 0]) == pytest.approx([1.5, 0.5, 0, 0])
    assert split_request(fleet, -6, 1, [3, 1, 0, 0]) == pytest.approx([-2, -2, -0.5, -1.5])
    assert split_request(fleet, 5, 1, [0, 0, 0, 1], "ordered") == pytest.approx([2, 1, 0, 2])
    assert split_request(fleet, 3, 1, lambda fleet, charging: 0) == pytest.approx([0.5, 0.5, 0.5, 1.5])
    assert split_request(fleet, 3, 1, [0, 0, 0, 0], "ordered") == pytest.approx([2, 1, 0, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weighting": [1, -1]}, r"weighting\[1\] is -1"),
        ({"weighting": [np.nan, 1]}, r"weighting\[0\] is nan"),
        ({"weighting": [1, 1, 1]}, "one for each of 2"),
        ({"weighting": "priorty"}, "Did you mean 'priority'"),
        ({"weighting": "hiems", "redistribution": "ordered"}, "no 'ordered'"),
        ({"weighting": "hiems", "alpha": -1}, "alpha is -1"),
        ({"weighting": "master-slave", "groups": [1]}, "1 labels"),
        ({"redistribution": "orderd"}, "Did you mean 'ordered'"),
        ({"request_kw": np.nan}, "request_kw is nan"),
        ({"dt_h": 0}, "dt_h is 0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    fleet = Fleet(capacity_kwh=[1, 2], soc=0.5, max_charge_kw=1, max_discharge_kw=1)
    with pytest.raises(InputError, match=message):
        split_request(fleet, **{"request_kw": 1, "dt_h": 1} | arguments)


@pytest.mark.parametrize(
    ("weighting", "key"),
    [
        ("hiems", "hiems"),
        ("participation", "participation"),
        ("master-slave", "master_slave"),
        ("master-spill", "master_slave_spill"),
    ],
)
def test_level_2_and_its_baselines_match_the_worked_case(weighting, key):
    given, expected = (SERVICES["level2_and_baselines"][part] for part in ("inputs", "expected"))
    power_kw = 1000 * np.array(given["P_mw"])
    fleet = Fleet(
        capacity_kwh=1000 * np.array(given["E_mwh"]),
        max_charge_kw=power_kw,
        max_discharge_kw=power_kw,
        eta_charge=given["eta_c"],
        eta_discharge=given["eta_d"],
        wear_cost_per_kwh=np.array(given["c_bat"]) / 2000,
        **{name: given[name] for name in ("soc", "soc_min", "soc_max")},
    )
    for target_mw, shares_mw in zip(given["targets_mw"], expected[key], strict=True):
        power = split_request(fleet, -1000 * target_mw, given["dt_s"] / 3600, weighting, soc_reference=given["soc_ref"])
        assert -power / 1000 == pytest.approx(shares_mw, abs=1e-6)


@pytest.mark.parametrize(("alpha", "shortfall"), [(0.2, None), (0.001, None), (0.0, None), (0.001, 90.0)])
def test_level_2_matches_cvxpy(alpha, shortfall):
    rng, dt_h = np.random.default_rng(5), 1 / 12
    for charging in (True, False) * 3:
        fleet = random_fleet(rng, 9)
        fleet.capacity_kwh += 20
        caps, sign, reference = caps_kw(fleet, charging, dt_h), 1 if charging else -1, fleet.soc * 0.95 + 0.02
        wanted = caps.sum() * rng.random()
        k = 100 * dt_h * (fleet.eta_charge if charging else 1 / fleet.eta_discharge) / fleet.capacity_kwh
        x = cp.Variable(9, nonneg=True)
        error = 100 * sign * (reference - fleet.soc) - cp.multiply(k, x)
        cost = (2 * fleet.wear_cost_per_kwh - (shortfall or 0) / 1000) * dt_h @ x + alpha * cp.sum_squares(error)
        total = cp.sum(x) <= wanted if shortfall else cp.sum(x) == wanted
        cp.Problem(cp.Minimize(1000 * cost), [x <= caps, total]).solve(cp.CLARABEL, tol_gap_rel=1e-12)
        options = {"alpha": alpha, "soc_reference": reference, "shortfall_price_per_mwh": shortfall}
        assert sign * split_request(fleet, sign * wanted, dt_h, "hiems", **options) == pytest.approx(x.value, abs=2e-4)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_warm_ticks_end_where_cold_splits_do(weighting):
    rng = np.random.default_rng(6)
    warm = random_fleet(rng, 40)
    warm.eta_charge[:], warm.eta_discharge[:] = 0.9, 0.9
    cold, signal = warm.copy(), np.sin(np.arange(300) / 20)
    response_mw = Controller(warm, weighting).follow(signal, 10, 0.05)
    delivered = [cold.step(split_request(cold, -50 * u, 10 / 3600, weighting), 10 / 3600).sum() for u in signal]
    assert warm.soc == pytest.approx(cold.soc, abs=1e-8)
    assert -1000 * response_mw == pytest.approx(delivered, abs=1e-6)


def test_a_delay_carries_commands_from_one_interval_into_the_next():
    controller = Controller(Fleet(capacity_kwh=1e4, soc=0.5, max_charge_kw=1e3, max_discharge_kw=1e3), delay_s=5)
    response = [controller.follow(np.array(signal), 2, 1.0) for signal in ([0, 1.0], [0.0], [0, 0, 0.0])]
    assert np.concatenate(response) == pytest.approx([0, 0, 0, 0.5, 0.5, 0])
