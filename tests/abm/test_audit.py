import numpy as np
import pytest

from gridflock.abm import Results, Simulation
from gridflock.abm.audit import CHECKS, audit
from gridflock.abm.results.summary import flags


def add(column, amount, where=None):
    def change(rows):
        row = (rows if where is None else rows.query(where)).index[0]
        rows.loc[row, column] += amount

    return change


def first_row(**values):
    """For a table that has none in this run."""

    def change(rows):
        for column, value in values.items():
            rows[column] = [value]

    return change


def blink(rows):
    """Stop the largest unit for a single interval."""
    rows.loc[rows.query("generator == 'G1'").index[40], "on"] = False


CORRUPTIONS = [
    ("system balance", "system", add("loss_mw", 0.002)),
    ("system balance", "system", add("load_mw", np.nan)),
    ("bus balance", "branches", add("p_from_mw", 0.002)),
    ("bus balance", "generators", add("p_mw", 0.002)),
    ("market surplus", "system", add("congestion_surplus", 0.1)),
    ("feeder balance", "system", add("feeder_loss_mw", 0.002)),
    ("battery energy", "batteries", add("end_kwh", 0.01)),
    ("battery limits", "batteries", add("lowest_soc", -1.0)),
    ("battery limits", "batteries", add("peak_discharge_kw", 10.0)),
    ("storage meters", "storage", add("power_mw", 0.01)),
    ("unit limits", "generators", add("p_mw", 0.1, "not on")),
    ("unit ramps", "generators", add("p_mw", 150.0, "generator == 'G1'")),
    ("minimum times", "generators", blink),
    ("wholesale money", "ledger", add("amount", 0.1, "item == 'real-time energy'")),
    ("wholesale money", "buses", add("price_day_ahead", 1.0)),
    ("regulation money", "ledger", add("amount", 0.1, "item == 'regulation'")),
    ("price parts", "buses", add("loss_price_real_time", 0.01)),
    ("optimality", "buses", add("price_real_time", 0.2, "bus == 0")),
    ("optimality", "buses", add("price_day_ahead", -0.2, "bus == 0")),
    ("regulation scores", "regulation", add("score", -0.001)),
    ("regulation scores", "telemetry", add("response_mw", 1.0)),
    ("reserve money", "positions", add("reserve_price_day_ahead", 1.0, "reserve_day_ahead_mw > 1")),
    ("make-whole", "generators", add("offered_cost", 1e6)),
    ("bidders' profit", "bidders", first_row(asset="G1", revenue=0.0, cost=0.0, profit=0.0)),
    ("uplift", "ledger", add("amount", 0.1, "item == 'uplift'")),
    ("network charges", "ledger", add("amount", 0.1, "item == 'network charge'")),
    ("shares and rent", "fleet", add("revenue", 0.1)),
    ("shares and rent", "operators", add("rent", 0.1)),
    ("retail money", "ledger", add("amount", 0.1, "item == 'retail energy'")),
    ("retail energy", "retail", add("import_mwh", 0.01)),
    ("household money", "households", add("bill", 0.01)),
    ("departure energy", "sessions", first_row(stay_h=2.0, asked_kwh=9.0, delivered_kwh=8.9, interrupted=False)),
    ("comfort", "heating", first_row(discomfort_c=0.01)),
    ("owners' guarantee", "households", lambda rows: rows.update({"cost_not_enrolled": rows.bill - 9})),
]


def corrupted(results, table, change):
    parts = {name: [part.copy() for part in results.parts(name)] for name in results.tables}
    change(parts[table][0])
    return Results(results.scenario, parts)


def test_a_sound_run_passes_every_check(quick_run):
    report = quick_run.summary["audit"]
    assert report["passed"]
    assert list(report["checks"]) == [check.name for check in CHECKS]


def test_every_check_has_a_corruption():
    elsewhere = {"homes' bills", "event energy", "event money"}  # in test_tariffs.py and test_demand_response.py
    elsewhere |= {"redispatch money", "redispatch orders", "pay-as-bid money", "inertia money"}  # in designs/
    assert {name for name, _, _ in CORRUPTIONS} | elsewhere == {check.name for check in CHECKS}


@pytest.mark.parametrize(("name", "table", "change"), CORRUPTIONS)
def test_each_check_fails_on_a_corrupted_run(quick_run, name, table, change):
    (check,) = (check for check in CHECKS if check.name == name)
    assert not check.residual(corrupted(quick_run, table, change)) <= check.tolerance


def test_a_failed_check_leads_the_flags(quick_run):
    report = audit(corrupted(quick_run, "system", add("loss_mw", 1.0)))
    assert not report["passed"]
    assert flags(quick_run.summary | {"audit": report}, quick_run)[0].startswith("AUDIT FAILED: system balance")


def test_a_feeders_own_balance_is_checked(quick):
    changes = {"households.feeder.case": "low_voltage", "time.step_minutes": 60}
    results = Simulation(quick.with_values(changes)).run()
    assert results.summary["audit"]["passed"]
    report = audit(corrupted(results, "feeder_nodes", add("p_kw", 1.0)))
    assert [name for name, check in report["checks"].items() if not check["passed"]] == ["feeder balance"]
