"""Aggregators on feeders that cannot carry all of their power."""

import pytest

from gridflock.abm import Scenario, Simulation

CROWDED = Scenario(
    time={"start": "2016-04-20", "tick_seconds": 10, "step_minutes": 60},
    grid={"case": "ieee14"},
    households={
        "count": 150,
        "load_share": 0.02,
        "participation": 1,
        "solar_share": 0,
        "solar_battery": {"share": 0.8, "power_kw": 8, "capacity_kwh": 16, "ageing": {"model": "flat"}},
        "ups": {"share": 0},
        "feeder": {"case": "low_voltage"},
    },
    market={"gap": 0.02, "lookahead_h": 2},
).with_values({"households.solar_battery.ageing.wear_cost_per_kwh": 0})
ENVELOPES = {"households.feeder.envelopes": True}


def run(changes):
    results = Simulation(CROWDED.with_values(changes)).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def test_envelopes_keep_a_feeder_within_the_limits_that_the_fleet_would_break():
    trading = {"aggregator.bidding": "arbitrage", "households.solar_battery.efficiency": 1}
    blind, careful = run(trading), run(trading | ENVELOPES)
    assert blind.summary["feeder_voltage_violation_intervals"] + blind.summary["feeder_overloaded_intervals"] > 0
    assert blind.feeders.import_room_kw.isna().all()
    assert careful.summary["feeder_voltage_violation_intervals"] + careful.summary["feeder_overloaded_intervals"] == 0
    assert careful.feeders.source_kw.max() > 150  # the homes alone draw under 70


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param(
            {
                "time.days": 2,
                "aggregators": [{"bidding": "arbitrage"}, {}],
                "households.contract": "stacked",
                "households.heat_pumps.share": 0.1,
                "households.outages.per_day": 1,
                "households.feeder.control": "volt_var",
            },
            marks=pytest.mark.slow,
        ),
    ],
)
def test_stated_limits_hold_and_the_offer_fits_inside_them(changes):
    limits = {"households.feeder.import_limit_kw": 100, "households.feeder.export_limit_kw": 10}
    results = run(ENVELOPES | limits | changes)
    feeders = results.feeders
    assert feeders.source_kw.between(-10 - 1e-6, 100 + 1e-6).all()
    assert 100 < (feeders.import_room_kw + feeders.export_room_kw).max() < 110  # the rest is lost in the feeder
    assert results.summary["fleet_regulation_score"] > 0.8  # it answers a tick of 10 s late
