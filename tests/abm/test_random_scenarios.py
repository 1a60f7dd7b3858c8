"""Whole runs of seeded random scenarios, each of which must end with a clean audit.

`GRIDFLOCK_RANDOM_SEEDS=0:300 pytest tests/abm/test_random_scenarios.py` runs that range instead of the usual few.
"""

import os
import random

import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.abm.scenario.unused import without_unused

UNITS = {"ieee14": 5, "ieee30": 6}
BRANCHES = {"ieee14": ["1-2", "1-5", "7-8", "9-14", "13-14"], "ieee30": ["1-2", "6-8", "12-13", "25-26", "9-11"]}
LOAD_BUSES = [2, 3, 9, 11, 13]  # in both cases
DAYS = [
    ("Europe/Berlin", "2016-03-27"),
    ("Europe/Berlin", "2016-10-30"),
    ("America/New_York", "2024-03-10"),
    ("America/Sao_Paulo", "2017-10-15"),
    ("Europe/Berlin", "2016-12-31"),
]
POLICIES = ["self_consumption", "threshold", "lp", "mpc", "robust"]
WEIGHTINGS = ["priority", "capacity", "soc", "energy", "hiems", "participation", "master-slave"]
SELF_SCHEDULING = ["hiems", "constant", "arbitrage", "peak-shaving"]
TARIFFS = ["real_time", "flat", "time_of_use", "critical_peak", "inclining_block"]


def random_event(rng, case):
    timing = {"at_h": rng.uniform(0, 22), "duration_h": rng.choice([None, rng.uniform(0.1, 6)])}
    return timing | rng.choice(
        [
            {"kind": "unit_trip", "unit": f"G{rng.randint(1, UNITS[case])}"},
            {"kind": "line_trip", "branch": rng.choice(BRANCHES[case])},
            {"kind": "load_step", "bus": rng.choice(LOAD_BUSES), "mw": rng.uniform(-10, 30)},
        ]
    )


def random_scenario(seed):
    rng = random.Random(seed)
    case = rng.choice(["ieee14", "ieee14", "ieee30"])
    zone, start = rng.choice(
        DAYS + [("Europe/Berlin", f"2016-{month:02}-{rng.randint(1, 28):02}") for month in range(1, 13)]
    )
    values = {
        "seed": seed,
        "time.start": start,
        "time.zone": zone,
        "time.days": rng.choice([1, 1, 1, 2]),
        "time.step_minutes": rng.choice([10, 15, 20, 30, 30, 60, 60, 60]),
        "time.tick_seconds": rng.choice([4, 6, 10, 10]),
        "grid.case": case,
        "market.storage_mode": rng.choice(["none", "grid", "battery-to-battery"]),
        "market.gap": 0.01,
        "market.lookahead_h": rng.choice([0, 2, 6]),
        "households.count": rng.choice([1, 3, 20, 60, 150]),
        "households.participation": rng.choice([0, 1, rng.random(), rng.random()]),
        "households.ces_share": rng.choice([0, 1, 0.1, rng.random()]),
        "aggregator.weighting": rng.choice(WEIGHTINGS),
    }
    options = [
        {"grid.load_scale": rng.choice([0.2, 0.6, 1.3, 2.5])},
        {"households.solar_share": rng.choice([0, 1]), "households.solar_kw": rng.choice([4, 12])},
        {"households.solar_battery.share": 0, "households.ups.share": 0},
        {"households.ups.reserve": 1},
        {"households.policy": rng.choice(POLICIES)},
        {"households.outages.per_day": 1, "households.outages.duration_h": 3},
        {"households.feeder.case": "low_voltage", "households.feeder.control": rng.choice(["none", "volt_var"])},
        {"households.adoption.review_share": 0.5, "time.days": 2},
        {"tariff.kind": rng.choice(TARIFFS), "tariff.demand_charge_per_kw": rng.choice([0, 0.2])},
        {"aggregator.command_delay_s": 20, "aggregator.offline_share": 0.2},
        {"ces.bus": rng.sample(LOAD_BUSES, 2), "ces.offer_unbooked": True},
        {"market.regulation_share": 0},
        {"aggregator.bidding": rng.choice(SELF_SCHEDULING), "market.storage_mode": "battery-to-battery"},
        {"frequency": {"areas": rng.choice([1, 2]), "support": {"droop": 0.01, "inertia_s": 10, "damping": 20}}},
        {"households.ups": {"technology": "lead_acid", "ageing": {"model": "cycle-depth", "peukert_exponent": 1.2}}},
        {"batteries": [{"bus": rng.choice(LOAD_BUSES), "capacity_mwh": 20, "discharge_mw": 5}]},
        *[{"events": [random_event(rng, case) for _ in range(rng.randint(1, 3))]}] * 2,
    ]
    for option in options:
        values |= option if rng.random() < 0.18 else {}
    return without_unused(Scenario().with_values(values))


def seeds():
    if chosen := os.environ.get("GRIDFLOCK_RANDOM_SEEDS"):
        return range(*map(int, chosen.split(":")))
    return [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(2, 20), 24))]


@pytest.mark.parametrize("seed", seeds())
def test_a_random_scenario_ends_with_a_clean_audit(seed):
    summary = Simulation(random_scenario(seed)).run().summary
    assert summary["audit"]["passed"], summary["flags"]
