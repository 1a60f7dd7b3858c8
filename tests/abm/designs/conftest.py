"""Small lossless systems with a flat load, whose days are 24 times a worked hour."""

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario, Simulation


@pytest.fixture
def small(tmp_path):
    """`branches` has each one's two buses, counted from 0, its reactance and its rating."""

    def build(load_mw, branches, units, changes=None, shape=1.0):
        buses = [f"{bus + 1} {2 + (bus == 0)} {mw} 0 0 0 1 1 0 230 1 1.2 0.8;" for bus, mw in enumerate(load_mw)]
        lines = [f"{first + 1} {second + 1} 0 {x} 0 {mw} 0 0 0 0 1 -360 360;" for first, second, x, mw in branches]
        machines = [f"{bus + 1} 0 0 999 -999 1 100 1 100 0;" for bus in range(len(load_mw))]
        tables = {"bus": buses, "gen": machines, "branch": lines}
        text = "".join(f"mpc.{name} = [\n{chr(10).join(rows)}\n];\n" for name, rows in tables.items())
        (tmp_path / "case.m").write_text(f"function mpc = case\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}")
        usual = {"min_mw": 0, "no_load_cost_per_h": 0, "start_cost": 0, "ramp_mw_per_h": 6e4, "min_up_h": 0}
        table = pd.DataFrame([usual | {"min_down_h": 0, "condenser": False} | unit for unit in units])
        table.to_csv(tmp_path / "units.csv", index=False)
        hours = pd.date_range("2016-03-17", periods=24, freq="h", tz="UTC")
        pd.DataFrame({"time": hours, "load_mw": np.ones(24) * shape}).to_csv(tmp_path / "load.csv", index=False)
        files = {"grid.case": "case.m", "inputs.generators": "units.csv", "inputs.system_load.file": "load.csv"}
        files = {key: str(tmp_path / name) for key, name in files.items()}
        return Simulation(Scenario.load("five-bus", files | (changes or {})))

    return build


@pytest.fixture
def two_buses(small):
    """A costs 10 at bus 0, and B 50 at bus 1, where the load of 150 MW is. The line carries 100."""

    def build(changes=None, line_mw=100, **terms_of_b):
        units = [
            {"name": "A", "bus_index": 0, "max_mw": 200, "cost_per_mwh": 10},
            {"name": "B", "bus_index": 1, "max_mw": 200, "cost_per_mwh": 50} | terms_of_b,
        ]
        return small([0, 150], [(0, 1, 0.001, line_mw)], units, changes)

    return build


@pytest.fixture(scope="session")
def audited():
    def run(simulation):
        results = simulation.run()
        assert results.summary["audit"]["passed"], results.summary["flags"]
        return results

    return run


@pytest.fixture(scope="session")
def received():
    def total(results, party, *items):
        rows = results.ledger[results.ledger["item"].isin(items)] if items else results.ledger
        return rows.amount[rows.payee == party].sum() - rows.amount[rows.payer == party].sum()

    return total


@pytest.fixture(scope="session")
def winter():
    """A congested day on 30 buses."""
    changes = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 100, "time.start": "2016-01-12"}
    return Scenario.load("ieee30", changes | {"market.gap": 0.002})
