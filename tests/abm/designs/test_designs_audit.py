"""Each design's payments are checked by its own rule."""

import pytest

from gridflock.abm import Results, Simulation
from gridflock.abm.audit import audit

ALL = {"market.network": "single", "market.pricing": "pay-as-bid", "market.gap": 0.01, "market.max_nodes": 200}
ALL |= {"market.max_rocof_hz_per_s": 2.5, "frequency.support.inertia_s": 10}


@pytest.fixture(scope="module")
def results(winter, audited):
    return audited(Simulation(winter.with_values(ALL)))


@pytest.mark.parametrize(
    ("table", "column", "check"),
    [
        ("redispatch", "payment", "redispatch money"),
        ("redispatch", "ordered_mw", "redispatch orders"),
        ("redispatch", "market_mw", "wholesale money"),
        ("redispatch", "energy_value", "uplift"),
        ("accepted_offers", "amount", "pay-as-bid money"),
        ("day_ahead", "energy_price", "pay-as-bid money"),
        ("inertia", "price_day_ahead", "inertia money"),
    ],
)
def test_a_check_fails_on_a_corrupted_run(results, table, column, check):
    parts = {name: [part.copy() for part in results.parts(name)] for name in results.tables}
    parts[table][0][column] += 0.1
    assert not audit(Results(results.scenario, parts))["checks"][check]["passed"]
