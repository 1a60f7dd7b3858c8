"""A user's own constraint, and a resource that bids a price."""

import numpy as np
import pytest

from gridflock.abm import Simulation
from gridflock.agents import Constraint, Resource
from gridflock.agents.iso.designs.redispatch import RELUCTANCE
from gridflock.common.errors import InputError


@pytest.mark.parametrize("changes", [{}, {"market.network": "single"}])
def test_a_daily_cap_costs_the_switch_from_the_dirty_unit_to_the_clean_one(two_buses, audited, changes):
    simulation = two_buses(changes, line_mw=500)
    cap = Constraint(simulation, "cap", units={"A": 0.9, "B": 0.4}, at_most=2640, per="day")
    results = audited(simulation)
    assert results.constraints.value.sum() == pytest.approx(2640, abs=0.01)
    assert not any("could not" in flag for flag in results.summary["flags"])
    blur = 2 * RELUCTANCE / (0.9 - 0.4) if changes else 1e-3  # redispatch is reluctant to move either unit
    assert cap.day_ahead_prices == pytest.approx((50 - 10) / (0.9 - 0.4), abs=blur)
    assert cap.real_time_price == pytest.approx(80, abs=max(blur, 1e-2))
    assert results.summary["running_cost"] == pytest.approx(24 * (100 * 10 + 50 * 50), abs=1)
    assert results.summary["price_day_ahead"] == pytest.approx(10 + 0.9 * 80, abs=1e-3)


@pytest.mark.parametrize(("network", "prices", "redispatch"), [("nodal", [10, 50], 0), ("single", [10, 10], 2000)])
def test_a_limit_on_a_flow_acts_as_the_lines_own_would(two_buses, audited, network, prices, redispatch):
    terms = {"flows": {"1-2": 1}, "at_most": 100}
    simulation = two_buses({"market.network": network, "agents": [{"type": "Constraint", "settings": terms}]}, 500)
    results = audited(simulation)
    assert list(results.buses.groupby("bus").price_real_time.mean()) == pytest.approx(prices, abs=1e-3)
    assert results.constraints[["value", "price_day_ahead"]].to_numpy() == pytest.approx(
        np.tile([100, 40], (24, 1)), abs=0.03
    )
    assert results.summary["redispatch_cost"] == pytest.approx(24 * redispatch, abs=0.24)


def test_a_constraint_that_cannot_be_met_is_priced_and_flagged(two_buses, audited):
    simulation = two_buses()
    floor = Constraint(simulation, "floor", units={"B": 1}, at_least=170, penalty=300)
    summary = audited(simulation).summary
    assert floor.real_time_price == pytest.approx(300) and any("'floor' could not" in flag for flag in summary["flags"])


def test_a_cap_holds_through_errors_of_the_forecast_and_a_limit_binds_a_battery(winter, audited):
    winter = winter.with_values(
        {"batteries": [{"name": "big", "capacity_mwh": 20, "discharge_mw": 5, "wear_per_mwh": 0}]}
    )
    usual = audited(Simulation(winter))
    most_mwh, simulation = 0.8 * usual.generators.query("generator == 'G1'").p_mw.sum(), Simulation(winter)
    Constraint(simulation, "fuel", units={"G1": 1}, at_most=most_mwh, per="day")
    Constraint(simulation, "slow", stores={"big": 1}, at_least=-0.5)
    results = audited(simulation)
    assert results.generators.query("generator == 'G1'").p_mw.sum() == pytest.approx(most_mwh, rel=0.01)
    sold = [each.storage.query("owner == 'big'").groupby("time").day_ahead_mw.sum().min() for each in (usual, results)]
    assert sold[0] < -1 and sold[1] >= -0.5 - 1e-5


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"units": {"C": 1}, "at_most": 1}, "units names 'C', which this run does not have"),
        ({"stores": {"A": 1}, "at_most": 1}, "stores names 'A'"),
        ({"flows": {"1-3": 1}, "at_most": 1}, "flows names '1-3'"),
        ({"units": ["A"], "at_most": 1}, "must be a dictionary"),
        ({"units": {"A": np.nan}, "at_most": 1}, "the factor of 'A' is nan"),
        ({"units": {"A": 1}}, "it has no limit"),
        ({"at_most": 1}, "it constrains nothing"),
        ({"units": {"A": 1}, "at_least": 2, "at_most": 1}, "is above at_most"),
        ({"units": {"A": 1}, "at_most": 1, "per": "week"}, "per is 'week'"),
    ],
)
def test_a_bad_constraint_is_named(two_buses, terms, words):
    with pytest.raises(InputError, match=f"'cap'.*{words}"):
        Constraint(two_buses(), "cap", **terms)


class Electrolyser(Resource):
    steps = ((45.0, 10.0), (25.0, 20.0))

    def demand_curve(self, day):
        return self.steps


@pytest.mark.parametrize(
    ("bus", "steps", "mw", "price"),
    [
        (0, Electrolyser.steps, 30, 10),
        (1, Electrolyser.steps, 0, 50),
        (1, [(60, 10), (25, 20)], 10, 50),
        (0, [(30, 150)], 100, 30),  # A is full, so the bid sets the price
        (1, [([60] * 6 + [40] * 18, np.arange(24))], np.arange(24) * (np.arange(24) < 6), 50),
    ],
)
def test_a_resource_takes_the_steps_that_bid_above_the_price(two_buses, audited, received, bus, steps, mw, price):
    simulation = two_buses()
    Electrolyser(simulation, "plant", bus, steps=steps)
    results = audited(simulation)
    for column in ("day_ahead_mw", "wanted_mw", "power_mw"):
        assert results.resources[column].to_numpy() == pytest.approx(mw, abs=1e-3)
    assert received(results, "plant") == pytest.approx(-price * np.sum(mw * np.ones(24)), abs=0.24)


def test_a_resource_drops_out_in_real_time_and_sells_back_what_it_bought(two_buses, audited, received):
    simulation = two_buses({"events": [{"kind": "unit_trip", "unit": "A", "at_h": 11.999}]}, line_mw=500)
    Electrolyser(simulation, "plant", 1)
    rows = audited(simulation).resources
    assert rows.day_ahead_mw.to_numpy() == pytest.approx(30, abs=1e-3)
    assert rows.power_mw[:11].to_numpy() == pytest.approx(30, abs=1e-3) and rows.power_mw[13:].max() < 1e-3


def test_a_resource_with_a_power_of_its_own_bids_only_a_day_ahead(two_buses, audited):
    class Halving(Electrolyser):
        def power_mw(self, now):
            return super().power_mw(now) / 2

    simulation = two_buses()
    Halving(simulation, "plant", 0, steps=[(45, 10), (5, 20)])
    rows = audited(simulation).resources
    assert rows[["day_ahead_mw", "power_mw"]].to_numpy() == pytest.approx(np.tile([10, 5], (24, 1)), abs=1e-3)


def test_a_resource_bids_beside_the_retailer_with_ticks_and_losses(winter, audited):
    simulation = Simulation(winter.with_values({"demand_bids": [{"share": 0.05, "price_per_mwh": 33}]}))
    Electrolyser(simulation, "plant", 1, steps=[(45, 4), (28, 6)])
    results = audited(simulation)
    price, mw = results.buses.query("bus == 1").price_real_time.to_numpy(), results.resources.power_mw.to_numpy()
    assert (mw >= 4 * (price < 44.9) + 6 * (price < 27.9) - 1e-3).all() and np.ptp(mw) > 5
    assert (mw <= 4 * (price < 45.1) + 6 * (price < 28.1) + 1e-3).all() and results.summary["frequency_max_mhz"] < 200


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([(np.nan, 1)], "returned nan, and must return finite"),
        ([(40, np.inf)], "returned inf"),
        ([(40, -1)], "returned -1 MW, and no step may be negative"),
        ([40, 10], "must return pairs of a price and MW"),
        (None, "returned None"),
        ([(40, [1, 2])], r"shape \(2,\)"),
    ],
)
def test_a_bad_demand_curve_is_named(two_buses, steps, words):
    simulation = two_buses()
    Electrolyser(simulation, "plant", 0, steps=steps)
    with pytest.raises(InputError, match=f"'plant'.*demand_curve.*{words}"):
        simulation.step()
