import pandas as pd
import pytest

from gridflock.abm import Scenario

TWO_BUSES = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 {peak} 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 9999 -9999 1 100 1 {peak} 0];
mpc.branch = [1 2 0 0.0001 0 99999 0 0 0 0 1 -360 360];
"""


@pytest.fixture(scope="session")
def five_bus():
    return Scenario.load("five-bus")


@pytest.fixture
def one_price(five_bus, tmp_path):
    """Makes a market without losses or limits, from 24 loads and each unit's rating, linear cost and quadratic cost."""

    def market(load_mw, units, **changes):
        (case := tmp_path / "two.m").write_text(TWO_BUSES.format(peak=max(load_mw)), encoding="utf-8")
        table = pd.DataFrame(units, index=["max_mw", "cost_per_mwh", "cost_per_mw2h"]).T
        load = pd.Series(load_mw, pd.date_range("2016-03-17", periods=24, freq="h", tz="UTC"), name="load_mw")
        generators = table.assign(bus_name=1, ramp_mw_per_h=1e6, must_run=True)
        inputs = {"grid.case": str(case), "inputs.generators.file": generators, "inputs.system_load.file": load}
        return five_bus.with_values(inputs | changes)

    return market
