"""Resources that sell regulation and reserve."""

import numpy as np
import pytest

from gridflock.abm import Results, Simulation
from gridflock.abm.audit import audit
from gridflock.agents import Resource
from gridflock.common.errors import InputError

TICKS = {"time.with_ticks": True, "time.tick_seconds": 10, "frequency.noise_share": 0.005}
WANTED = {"market.regulation_share": 0.04, "market.reserve_share": 0}


class Seller(Resource):
    mw, steps, regulation, reserve, ramp_mw_per_h = 0.0, (), None, None, np.inf

    def schedule_mw(self, day):
        return self.mw

    def demand_curve(self, day):
        return self.steps

    def regulation_offer(self, day):
        return self.regulation

    def reserve_offer(self, day):
        return self.reserve


def one_unit(small, changes, max_mw=300):
    """A costs 10, and asks 12 for regulation. The load is 100 MW."""
    units = [{"name": "A", "bus_index": 0, "max_mw": max_mw, "cost_per_mwh": 10, "regulation_cost_per_mwh": 12}]
    return small([0, 100], [(0, 1, 0.001, 900)], units, changes)


def test_regulation_goes_to_the_resource_in_the_hours_in_which_it_asks_less(small, audited, received):
    simulation, cheap = one_unit(small, WANTED | {"time.with_ticks": False}), np.arange(24) < 6
    Seller(simulation, "mill", 1, mw=25, regulation=(np.where(cheap, 7, 20), 2))
    results = audited(simulation)
    awards = results.regulation.query("resource == 'mill'")
    assert list(awards.time.dt.hour) == list(range(6)) and awards.award_mw.to_numpy() == pytest.approx(2, abs=1e-4)
    assert received(results, "mill", "regulation") == pytest.approx(6 * 2 * 12, abs=0.01)
    assert results.summary["regulation_cost"] == pytest.approx(24 * 5 * 12 - 6 * 2 * (12 - 7), abs=0.05)


@pytest.mark.parametrize(("worth", "taken_mw", "price"), [(13, 20, 1 + 3), (8, 5, 1 + 2), (40, 25, 12)])
def test_a_resource_with_a_curve_makes_room_for_regulation_if_that_pays(small, audited, worth, taken_mw, price):
    """It must leave 5 MW above its power, or take 5 MW that are not worth the price, to regulate by that much."""
    simulation = one_unit(small, WANTED | {"time.with_ticks": False})
    Seller(simulation, "plant", 1, steps=[(worth, 25)], regulation=(1, 10))
    results = audited(simulation)
    assert results.resources[["day_ahead_mw", "power_mw"]].to_numpy() == pytest.approx(taken_mw, abs=1e-3)
    assert results.summary["regulation_price"] == pytest.approx(price, abs=1e-3)


def test_reserve_that_the_unit_has_no_room_for_is_bought_at_the_resources_price(small, audited, received):
    simulation = one_unit(small, {"market.reserve_share": 0.1, "time.with_ticks": False}, max_mw=124)
    Seller(simulation, "mill", 1, mw=20, reserve=(3, 15))
    results = audited(simulation)
    held = results.positions.query("party == 'mill'")
    assert held.reserve_day_ahead_mw.to_numpy() == pytest.approx(12 - 4, abs=1e-3)
    assert received(results, "mill", "reserve") == pytest.approx(24 * 8 * 3, abs=0.1)
    assert not results.summary["shortage_hours"]


@pytest.fixture
def regulated(small, audited):
    def run(changes=None, **settings):
        simulation = one_unit(small, WANTED | TICKS | (changes or {}))
        Seller(simulation, "mill", 1, mw=25, regulation=(1, 10), **settings)
        return audited(simulation)

    return run


def test_a_resource_follows_the_signal_and_is_metered_for_it(regulated):
    results = regulated()
    signal, award_mw = results.ticks.fast_signal.to_numpy(float), results.regulation.award_mw.to_numpy()
    heard = np.append(0, signal[:-1]).reshape(24, -1)
    assert np.abs(heard).mean() > 0.01 and set(results.regulation.resource) == {"mill"}
    assert results.resources.power_mw.to_numpy() == pytest.approx(25 - award_mw * heard.mean(axis=1), abs=1e-4)
    assert results.regulation.score.min() > 0.85 and results.summary["frequency_max_mhz"] < 200
    assert {"ServiceOffer", "ServiceAward", "ServiceSetpoint"} <= set(results.messages.kind)
    parts = {name: [part.copy() for part in results.parts(name)] for name in results.tables}
    parts["telemetry"][0]["response_mw"] *= np.float32(0.5)
    assert not audit(Results(results.scenario, parts))["checks"]["regulation scores"]["passed"]


def test_a_slow_resource_sells_less_scores_worse_and_can_be_barred(regulated):
    rules = {"regulation.disqualify_below": 0.85, "regulation.disqualify_hours": 3}
    hours = regulated(rules, ramp_mw_per_h=1.2).regulation.query("resource == 'mill'")
    assert hours.award_mw.to_numpy() == pytest.approx(1.2 * 5 / 60, abs=1e-4)
    assert hours.score.mean() < 0.85 and not hours.qualified.iloc[-1] and hours.credit.iloc[-1] == 0


def test_a_resources_reserve_is_deployed_when_the_units_have_none(small, audited):
    step = {"kind": "load_step", "bus": 1, "mw": 6, "at_h": 12.5, "duration_h": 0.5}
    simulation = one_unit(small, TICKS | {"market.reserve_share": 0.3, "events": [step]}, max_mw=123)
    Seller(simulation, "mill", 1, mw=20, reserve=(0, 20))
    results = audited(simulation)
    short_mwh = (6 - 3) / 2  # beyond the unit's room. The relays still act in the seconds before the AGC does.
    assert results.resources.power_mw[12] < 20 - short_mwh and results.summary["unserved_mwh"] < short_mwh / 5


@pytest.mark.parametrize("changes", [{}, pytest.param({"market.network": "single"}, marks=pytest.mark.slow)])
def test_a_seller_works_beside_the_fleet_and_may_leave(winter, audited, received, changes):
    simulation = Simulation(winter.with_values(changes | {"demand_bids": [{"share": 0.05, "price_per_mwh": 33}]}))
    Seller(simulation, "other", 3, steps=[(30, 2)])
    Seller(simulation, "plant", 1, steps=[(90, 4), (30, 6)], regulation=(0, 3), reserve=(0, 4))
    for _ in range(18):
        simulation.step()
    left = simulation.fork()
    left.agent("plant").remove()
    results, left = audited(simulation), audited(left)
    assert received(results, "plant", "regulation") > received(left, "plant", "regulation") > 0
    assert results.resources.query("resource == 'plant'").power_mw.between(-1e-6, 10 + 1e-6).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"regulation": 5}, "regulation_offer returned 5, and must return a price and MW"),
        ({"regulation": (1, -2)}, "regulation_offer returned -2"),
        ({"reserve": (np.nan, 2)}, "reserve_offer returned nan"),
        ({"reserve": (1, [2, 3])}, r"reserve_offer returned an array of shape \(2,\)"),
        ({"reserve": (1, 2), "ramp_mw_per_h": 0}, "ramp_mw_per_h is 0"),
    ],
)
def test_a_bad_offer_is_named(two_buses, settings, words):
    simulation = two_buses()
    Seller(simulation, "plant", 0, **settings)
    with pytest.raises(InputError, match=f"'plant'.*{words}"):
        simulation.step()
