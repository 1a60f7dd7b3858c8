import numpy as np
import pytest

from gridflock.abm import Simulation
from gridflock.agents import Generator
from gridflock.grids.emissions import with_carbon_price
from gridflock.grids.units import Unit

FACTORS = {"G1": 0.95, "G2": 0.5, "G3": 0.55, "G4": 0.55, "G5": 0.55}


def test_the_total_is_each_units_energy_times_its_factor(quick_run):
    energy_mwh = quick_run.generators.groupby("generator").p_mw.sum() / 4
    assert quick_run.summary["co2_t"] == pytest.approx(sum(energy_mwh[name] * t for name, t in FACTORS.items()))


def test_a_carbon_price_adds_just_the_cost_of_the_tonnes():
    unit = Unit(
        name="A",
        min_mw=10,
        max_mw=50,
        cost_points=((10, 300), (30, 700), (50, 1300)),
        co2_t_per_mwh=0.1,
        co2_points=((10, 8), (20, 12), (50, 30)),
        start_costs=((0, 100), (5, 400)),
        start_co2_t=((0, 2), (8, 6)),
    )
    priced, p_mw = with_carbon_price(unit, 40), np.linspace(10, 50, 17)
    tonnes = 0.1 * p_mw + np.interp(p_mw, [10, 20, 50], [8, 12, 30])
    assert priced.cost_per_h(p_mw) - unit.cost_per_h(p_mw) == pytest.approx(40 * tonnes)
    assert [priced.start_cost(hours) for hours in (1, 6, 9)] == [180, 480, 640]


def test_a_carbon_price_moves_output_from_coal_to_gas(hourly):
    free, priced = (Simulation(hourly.with_values({"market.carbon_price": p})).run() for p in (0, 100))
    assert priced.summary["audit"]["passed"]
    assert priced.summary["co2_t"] < 0.9 * free.summary["co2_t"]
    # By revealed preference, the rise in cost lies between the price times the new tonnes and times the old.
    rise = priced.summary["system_cost"] - free.summary["system_cost"]
    assert 100 * priced.summary["co2_t"] < rise < 100 * free.summary["co2_t"]


def test_a_unit_of_unknown_fuel_leaves_the_total_unknown(hourly):
    simulation = Simulation(hourly)
    Generator(simulation, name="mystery", bus=3, max_mw=10, cost_per_mwh=1)
    assert simulation.run().summary["co2_t"] is None
