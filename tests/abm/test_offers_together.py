"""Tariffs, programmes and contracts, drawn at random with the other features. Every run must pass its audit."""

import json

import numpy as np
import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.abm.scenario.unused import without_unused

EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12
RATE = {
    **{f"{kind}{day}schedule": EVENINGS for kind in ("energy", "demand") for day in ("weekday", "weekend")},
    "energyratestructure": [[{"rate": price, "max": 200}, {"rate": price + 0.1}] for price in (0.2, 0.4)],
    "demandratestructure": [[{"rate": 0}], [{"rate": 3}]],
    "fixedchargefirstmeter": 10,
    "mincharge": 30,
}
CHOICES = {
    "time.start": ["2016-03-26", "2016-10-30", "2016-06-30", "2016-12-31"],  # clocks, months and years change
    "time.step_minutes": [60, 60, 30],
    "time.with_ticks": [True, False],
    "market.lookahead_h": [0, 3],
    "tariff.kind": ["day_ahead", "real_time", "time_of_use", "critical_peak"],
    "tariff.metering": ["net-billing", "net-metering"],
    "households.contract": ["whole", "stacked", "stacked"],
    "households.policy": ["self_consumption", "threshold", "lp", "dp"],
    "households.participation": [0.5, 1],
    "households.vehicles.share": [0, 0, 0.2],
    "households.heat_pumps": [{}, {}, {"share": 0.2, "control": "price", "cooling_setpoint_c": 22}],
    "households.outages.start_h": [None, None, 17],
    "households.adoption.review_share": [0, 0, 0.8],
    "aggregator.counts_owner_costs": [False, True, True],
    "aggregator.bidding": ["auto", "auto", "arbitrage"],
    "aggregator.offline_share": [0, 0.2],
    "aggregators": [[], [{}, {"revenue_share": 0.5}]],
    "ces": [{}, {"booking": "saving", "sizing": "bookings"}, {"offer_unbooked": True}],
}
PROGRAMMES = [
    {"name": "capacity", "months": [3, 6, 10, 12], "events": 200, "price_per_kw": 900},
    {
        "name": "energy",
        "months": list(range(1, 13)),
        "hours": [0, 1, 2, 22, 23],
        "event_h": 2,
        "events": 366,
        "price_per_kwh": 1,
    },
]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 24))])
def test_an_offer_works_with_any_other_feature(seed, tmp_path):
    rng = np.random.default_rng(seed)
    (file := tmp_path / "rate.json").write_text(json.dumps(RATE))
    choices = CHOICES | {"tariff.file": [None, file], "demand_response": [PROGRAMMES[:1], PROGRAMMES[1:], PROGRAMMES]}
    base = Scenario(
        time={"days": 2, "tick_seconds": 10},
        grid={"case": "ieee14"},
        households={"count": 60, "load_share": 0.1, "solar_share": 0.4},
        market={"gap": 0.02},
    )
    changes = {key: values[rng.integers(len(values))] for key, values in choices.items()}
    summary = Simulation(without_unused(base.with_values(changes))).run().summary
    assert summary["audit"]["passed"], (summary["flags"], changes)
    assert summary["event_hours"] > 0
