import shutil

import numpy as np
import pandapower.networks
import pandas as pd
import pytest

from gridflock.abm import InputError, Simulation

TIMES = pd.date_range("2016-04-19", "2016-04-22", freq="h", tz="Europe/Berlin", inclusive="left")
PRICES = pd.Series(30.0 + np.arange(len(TIMES)), TIMES)


def test_a_net_and_pandas_objects_are_inputs_and_the_folder_repeats_the_run_alone(
    small, tmp_path, monkeypatch, assert_same
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    net = pandapower.networks.case9()
    units = pd.DataFrame({"max_mw": [300, 200], "cost_per_mwh": [20, 40], "bus": [1, 2]}, index=["coal", "gas"])
    changes = {"grid.case": net, "market.mode": "replay", "aggregator.bidding": "arbitrage"}
    changes |= {"inputs.energy_price.file": PRICES, "inputs.generators": {"file": units, "buses": "name"}}
    scenario = small.with_values(changes)
    net.load["p_mw"] *= 100  # the scenario has its own copy
    first = Simulation(scenario, tmp_path / "first", report=False).run()
    assert first.system.price_day_ahead.tolist() == PRICES["2016-04-20"].tolist()
    assert (first.units.generator.tolist(), len(first.bus_names), first.summary["unserved_mwh"]) == (
        ["coal", "gas"],
        9,
        0,
    )
    shutil.rmtree(tmp_path / "cache")
    shutil.move(tmp_path / "first", tmp_path / "mailed")
    again = Simulation(tmp_path / "mailed", tmp_path / "again", report=False).run()
    assert again.summary == first.summary


def test_a_frame_gives_a_series_for_each_home(small):
    homes = pd.DataFrame({"a": 0.4, "b": 0.8}, TIMES.tz_localize(None))
    inputs = {"file": homes, "select": "*", "unit": "kW", "zone": "Europe/Berlin"}
    simulation = Simulation(small.with_values({"inputs.household_load": inputs}))
    simulation.step()
    assert {round(home.load_kw, 9) for home in simulation.households} == {0.4, 0.8}


def test_a_series_without_times_is_refused(small):
    with pytest.raises(InputError, match="time"):
        Simulation(small.with_values({"inputs.system_load": PRICES.reset_index(drop=True)}))
