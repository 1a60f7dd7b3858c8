"""Demand-response programmes, and an aggregator that counts its owners' costs."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Results, Scenario, Simulation
from gridflock.abm.audit import audit
from gridflock.abm.event_days import event_days
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.measures import balance_of
from gridflock.abm.viewer.content import content_of
from gridflock.abm.viewer.content.window import Window
from gridflock.agents import Agent
from gridflock.experiments.sweeps.sampling.design import Sampling

LOSSLESS = {"share": 0.05, "capacity_kwh": 13.5, "power_kw": 5, "efficiency": 1, "reserve": 0.2}
SMALL = Scenario(
    time={"start": "2016-07-20", "step_minutes": 60, "tick_seconds": 10},
    grid={"case": "ieee14"},
    households={"count": 100, "participation": 1, "ces_share": 0, "ups": {"share": 0}, "solar_battery": LOSSLESS},
    market={"gap": 0.02, "lookahead_h": 0},
)
SUMMER = {"name": "peaks", "price_per_kw": 225.0}
TODAY = SUMMER | {"dates": ["2016-07-20"]}
COUNTING = {
    "households.contract": "stacked",
    "aggregator.counts_owner_costs": True,
    "tariff.network_charge_per_kwh": 0.22,
}


def run(changes=None, programme=TODAY):
    results = Simulation(SMALL.with_values({"demand_response": [programme] * bool(programme)} | (changes or {}))).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def owners(results):
    return results.households.query("role == 'participant'")


@pytest.fixture(scope="module")
def event_day():
    return run()


def test_a_battery_of_5_kw_and_13_5_kwh_earns_20_25_an_event(event_day):
    """It keeps 20 %, and so gives 3.6 kW for 3 h. The price is 225 a kW for 40 events."""
    (event,) = event_day.demand_response.itertuples()
    assert event.payment / owners(event_day).homes.sum() == approx(20.25, rel=0.002)
    power_mw = event_day.storage.query("owner == 'aggregator'").groupby("time").power_mw.sum()
    during_mw = power_mw[event.time : event.time + pd.Timedelta(hours=2)]
    assert during_mw.to_numpy() == approx(-event.delivered_mwh / 3, rel=0.002)
    assert 15 <= event.time.hour <= 17


def test_the_pay_reaches_the_owners_by_what_each_gave_and_the_customers_bear_it(event_day):
    homes, revenue = owners(event_day), event_day.fleet.revenue.item()
    assert float(homes.earnings @ homes.homes) == approx(0.8 * revenue)
    capacity_kwh = event_day.batteries.set_index("number").capacity_kwh[homes.household].to_numpy()
    assert homes.earnings.to_numpy() / capacity_kwh == approx(homes.earnings.sum() / capacity_kwh.sum(), rel=0.002)
    paid = -balance_of(event_day, ["homes", "other customers"], ["demand response surcharge"])
    assert paid == approx(event_day.summary["event_paid"]) == approx(revenue, rel=0.02)


def test_an_event_shows_in_the_messages_and_the_viewer(event_day):
    assert {"EventCall", "EventMeter", "EventPay"} <= set(event_day.messages.kind)
    assert "response" in {event["kind"] for event in content_of(Window(event_day, 1, None))["events"]}


@pytest.mark.parametrize(
    ("table", "column", "check"),
    [("demand_response", "payment", "event money"), ("demand_response", "by_homes_mwh", "event energy")],
)
def test_the_audit_recomputes_an_event(event_day, table, column, check):
    parts = {name: [part.copy() for part in event_day.parts(name)] for name in event_day.tables}
    parts[table][0][column] += 0.1
    checks = audit(Results(event_day.scenario, parts))["checks"]
    assert [name for name, each in checks.items() if not each["passed"]] == [check]


def test_a_season_with_fewer_events_still_pays_for_its_mean_power():
    results = run({"time.start": "2016-09-29", "time.days": 2}, SUMMER | {"dates": ["2016-09-29", "2016-09-30"]})
    events = results.demand_response.query("hours > 0")
    assert results.summary["event_paid"] == approx(225 * (1000 * events.delivered_mwh / 3).mean())
    assert owners(results).earnings.mean() == approx(0.8 * 810, rel=0.01)


def test_an_event_that_does_not_repay_its_wear_is_passed_over():
    results = run(programme=TODAY | {"price_per_kw": 0, "price_per_kwh": 0.005})
    assert results.summary["system_cost"] == approx(run(programme=None).summary["system_cost"])


@pytest.mark.parametrize(
    "step", [{"time.with_ticks": False}, {"time.step_minutes": 30}, {"aggregator.bidding": "arbitrage"}]
)
def test_an_event_is_served_whatever_the_step_or_the_usual_bids(step):
    results = run(step)
    assert results.summary["event_paid"] / owners(results).homes.sum() == approx(20.25, rel=0.01)


def test_devices_are_measured_against_their_twins():
    homes = {"households.solar_battery.share": 0, "households.heat_pumps.share": 0.3, "time.start": "2016-01-20"}
    results = run(homes, SUMMER | {"months": 1, "dates": "2016-01-20"})
    (event,) = results.demand_response.itertuples()
    rows = results.devices.set_index("time")[event.time : event.time + pd.Timedelta(hours=2)]
    assert event.delivered_mwh == approx((rows.unenrolled_mw - rows.home_mw - rows.fleet_mw).sum())
    assert event.delivered_mwh > 1


def test_a_stacked_battery_is_measured_at_its_terminals():
    results = run(
        {"households.contract": "stacked", "time.start": "2016-07-19", "time.days": 2}, TODAY | {"hours": [20, 21, 22]}
    )
    (event,) = results.demand_response.itertuples()
    rows = results.storage.set_index("time")[event.time : event.time + pd.Timedelta(hours=2)]
    assert event.delivered_mwh == approx(-rows.power_mw.sum()) and event.by_homes_mwh > 0


def test_events_are_called_on_days_of_high_load_and_never_too_many():
    scenario = SMALL.with_values({"demand_response": [SUMMER, {"name": "cold", "months": [12, 1, 2], "events": 9}]})
    summer, winter = event_days(scenario)
    assert 38 <= len(summer) <= 40 and {day.month for day in summer} == {6, 7, 8, 9}
    assert {12, 1} <= {day.month for day in winter} <= {12, 1, 2} and sum(day.month < 3 for day in winter) <= 9
    assert np.mean([day.weekday() < 5 for day in summer]) > 0.9  # the shipped load is lower at weekends


def test_a_call_does_not_depend_on_load_that_is_still_to_come():
    hours = pd.date_range("2016-03-01", "2016-10-02", freq="h", tz="Europe/Berlin")
    load = pd.Series(0.5 + 0.2 * np.random.default_rng(0).random(len(hours) // 24 + 1).repeat(24)[: len(hours)], hours)
    load.iloc[0] = 1.0
    period = SMALL.with_values({"time.start": "2016-06-01", "time.days": 122, "demand_response": [SUMMER]})
    usual, hot = (
        event_days(period.with_values({"inputs.system_load": each}))[0]
        for each in (load, load.mask(hours >= "2016-08-01", load + 0.25))
    )
    early = [[day for day in days if day <= datetime.date(2016, 8, 1)] for days in (usual, hot)]
    assert early[0] == early[1] and usual != hot


def test_sampled_days_give_event_days_their_weight():
    scenario = SMALL.with_values({"demand_response": [SUMMER]})
    sampling, (events,) = Sampling.of(scenario), event_days(scenario)
    days = sampling.draw(12)
    weights = dict(zip(days, sampling.weights(days)[0], strict=True))
    assert sum(weights.values()) == approx(366)
    assert sum(weight for day, weight in weights.items() if day in events) == approx(len(events))
    assert sampling.scenario_of(scenario, 0, days[0]).demand_response[0].dates == events
    with pytest.raises(InputError, match="at least 5"):
        sampling.draw(4)


def test_counting_costs_lends_whole_batteries_for_an_event_that_pays():
    results = run(COUNTING)
    assert results.summary["event_paid"] / owners(results).homes.sum() == approx(20.25, rel=0.01)
    assert (
        results.summary["guarantee_paid"] == 0 and (net_cost(owners(results)) < owners(results).cost_not_enrolled).all()
    )


def test_counting_costs_keeps_batteries_home_for_an_event_that_does_not():
    """A kWh saves its owner about 0.2, and the event would pay a share of 0.02."""
    results = run(COUNTING, TODAY | {"price_per_kw": 0, "price_per_kwh": 0.02})
    assert results.storage.query("owner == 'homes'").power_mw.min() < -0.5


def test_wear_is_bid_at_the_price_that_the_owners_share_covers():
    simulation = Simulation(
        SMALL.with_values(COUNTING | {"aggregator.revenue_share": 0.5, "households.ups.share": 0.2})
    )
    simulation.step()
    aggregator = simulation.agent("aggregator")
    wear = 1000 * aggregator.fleet.wear_cost_per_kwh
    bids = [store.wear_per_mwh for store in aggregator._stores if store.discharge_mw]
    assert bids and all(2 * wear.min() - 1e-9 <= bid <= 2 * wear.max() + 1e-9 for bid in bids)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2016-01-12", "2016-04-12", "2016-07-12", "2016-10-11"])
def test_the_market_alone_pays_the_aggregator_and_the_owners_in_every_season(start):
    week = {"time.start": start, "time.days": 7, "time.step_minutes": 60, "time.tick_seconds": 10}
    summary = Simulation(Scenario.load("vpp", week | {"demand_response": []})).run().summary
    assert summary["audit"]["passed"] and summary["aggregator_profit"] > 0
    assert summary["enrolment_gain"] * 0.05 * summary["homes"] > summary["guarantee_paid"]


def test_income_from_any_source_is_shared():
    class Sponsor(Agent):
        def close_day(self, day):
            self.pay("aggregator", "grant", 1e5)

    simulation = Simulation(SMALL)
    Sponsor(simulation, "sponsor")
    results = simulation.run()
    assert results.summary["audit"]["passed"] and results.fleet.other_income.item() == approx(1e5)
    assert balance_of(results, ["homes"], ["revenue share"]) == approx(0.8 * results.summary["aggregator_revenue"])


def own_scheduler(tmp_path, body):
    (file := tmp_path / "mine.py").write_text(f"import numpy as np\ndef mine(fleet, price, pay):\n    return {body}\n")
    return {"aggregator.scheduler": "mine", "aggregator.scheduler_file": file}


def test_a_users_scheduler_runs_the_fleet(tmp_path):
    body = "fleet.max_charge_kw[:, None] * np.where(pay > 0, -0.2, 0.1 * (np.arange(24) < 6))"
    results = run(own_scheduler(tmp_path, body))
    kw = (
        1000
        * results.storage.query("owner == 'aggregator'").groupby("time").power_mw.sum()
        / owners(results).homes.sum()
    )
    assert kw.iloc[:6].to_numpy() == approx(0.5, rel=1e-3) and kw.iloc[6:15].to_numpy() == approx(0, abs=1e-3)
    assert results.summary["event_paid"] / owners(results).homes.sum() == approx(225 / 40, rel=1e-3)


@pytest.mark.parametrize(
    ("body", "words"), [("1 / 0", "mine fails: ZeroDivisionError"), ("[1, 2]", "each of the 24 hours")]
)
def test_a_faulty_scheduler_is_named(tmp_path, body, words):
    with pytest.raises(InputError, match=f"aggregator.scheduler: .*{words}"):
        run(own_scheduler(tmp_path, body))


@pytest.mark.parametrize(
    ("programmes", "words"),
    [
        ([{"hours": [15, 16, 18, 19]}], r"demand_response.*event_h of 3 does not fit.*Lower event_h"),
        ([{"months": [13]}], "months"),
        ([{"months": []}], "months is empty"),
        ([{"dates": "2016-01-05"}], "outside months"),
        ([{"events": 1, "dates": ["2016-06-05", "2016-07-05"]}], "Raise events"),
        ([{}, {}], "same name"),
    ],
)
def test_a_faulty_programme_is_refused(programmes, words):
    with pytest.raises(InputError, match=words):
        Scenario(demand_response=programmes)
