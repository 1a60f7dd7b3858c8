"""Plants, external grids, loads by bus and demand that bids, on any network."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from gridflock.abm import InputError, Simulation
from gridflock.abm.inputs.plants import made_forecast

HOURS = pd.date_range("2016-04-19", periods=72, freq="h", tz="Europe/Berlin")
WAVE = 0.5 + 0.4 * np.sin(np.arange(72) * np.pi / 12)


def saved(path, header, values):
    pd.DataFrame({"time": [t.isoformat() for t in HOURS], header: values}).to_csv(path, index=False)
    return str(path)


def audited(scenario, changes):
    results = Simulation(scenario.with_values(changes)).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def feeder(sgen_mw):
    net = pp.create_empty_network()
    grid, town = (pp.create_bus(net, 110) for _ in range(2))
    pp.create_ext_grid(net, grid)
    pp.create_line_from_parameters(net, grid, town, 10, 0.1, 0.4, 0, 1)
    pp.create_load(net, grid, 50)
    pp.create_sgen(net, town, sgen_mw)
    return net


def test_a_pandapower_network_exports_its_surplus(hourly, tmp_path):
    net = feeder(80)
    flat = {"inputs.system_load": saved(tmp_path / "flat.csv", "MW", 1.0), "frequency.noise_share": 0}
    results = audited(hourly, {"grid.case": net, "households.solar_share": 0, "households.load_share": 1e-3} | flat)
    pp.runpp(net, numba=False)
    assert results.generators.p_mw.to_numpy() == pytest.approx(net.res_ext_grid.p_mw[0], abs=0.2)
    assert results.summary["dumped_mwh"] == 0


def test_an_external_grid_sets_the_price_until_its_limit_curtails_a_plant(hourly, tmp_path):
    prices = 20 + 60 * WAVE[::-1]
    grid = {"import_mw": 100, "export_mw": 30, "prices": saved(tmp_path / "price.csv", "EUR/MWh", prices)}
    plant = {"kind": "wind", "bus": 1, "capacity_mw": 100, "output": saved(tmp_path / "wind.csv", "MW", 100 * WAVE)}
    results = audited(hourly, {"grid.case": feeder(0), "external_grids": [grid], "plants": [plant]})
    trade, wind = results.generators, results.resources
    price = results.buses.query("bus == 0").price_real_time.to_numpy()
    free, curtailed = trade.setpoint_mw.between(-25, 90).to_numpy(), (wind.power_mw - wind.wanted_mw > 1).to_numpy()
    assert set(trade.generator) == {"external grid 1"}
    assert min(free.sum(), curtailed.sum(), (trade.p_mw > 0).sum()) >= 3
    assert price[free] == pytest.approx(prices[24:48][free], abs=0.01)
    assert price[curtailed] == pytest.approx(0, abs=0.1)
    assert trade.running_cost.to_numpy() == pytest.approx(trade.p_mw.to_numpy() * prices[24:48])
    assert -wind.wanted_mw.to_numpy() == pytest.approx(100 * WAVE[24:48])
    assert (wind.day_ahead_mw - wind.wanted_mw).abs().max() > 1


def test_demand_drops_out_just_where_the_price_passes_its_bid(hourly):
    results = audited(hourly, {"demand_bids": [{"share": 0.1, "price_per_mwh": 36}], "frequency.noise_share": 0})
    buses = results.buses.query("load_mw > 0").merge(results.demand_bids, how="left").fillna({"dropped_mw": 0})
    share = buses.dropped_mw / (buses.load_mw + buses.dropped_mw)
    dear, cheap = buses.price_real_time > 36.05, buses.price_real_time < 35.95
    assert min(dear.sum(), cheap.sum()) > 10
    assert share[cheap].max() < 1e-4
    assert share[dear].median() == pytest.approx(0.1, abs=0.005)  # of the forecast
    assert results.summary["unserved_cost"] == pytest.approx(36 * results.summary["dropped_mwh"])


def test_a_bus_follows_its_own_shape_beside_shipped_plants(hourly, tmp_path):
    plants = [{"kind": kind, "bus": 4, "capacity_mw": 20} for kind in ("wind", "solar", "hydro")]
    loads = [{"buses": 2, "shape": saved(tmp_path / "load.csv", "MW", 1 + WAVE)}]
    changes = {"loads": loads, "plants": plants, "frequency.noise_share": 0, "households.load_share": 0.05}
    results = audited(hourly, changes)
    assert results.buses.query("bus == 2").load_mw.to_numpy() == pytest.approx(94.2 * (1 + WAVE[24:48]) / 1.9, rel=2e-3)
    given_mw = -results.resources.pivot(index="time", columns="resource", values="power_mw")
    assert given_mw.max().between(0.1, 20).all()
    assert not given_mw["solar 2"].iloc[:4].any()


def test_a_made_forecast_has_the_error_that_was_asked_for():
    error = made_forecast(np.full(20_000, 0.5), 1, 0.12, np.random.default_rng(0)) - 0.5
    assert (error.mean(), error.std()) == pytest.approx((0, 0.12), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"plants": [{"kind": "wind", "bus": 99, "capacity_mw": 5}]}, r"plants\[0\]: .*no bus 99"),
        ({"plants": [{"kind": "hydro", "bus": 1, "capacity_mw": 5, "profile": 4}]}, "profiles 1 to 3"),
        ({"external_grids": [{"import_mw": 5}]}, "needs price_per_mwh"),
        ({"demand_bids": [{"share": 0.6, "price_per_mwh": 50}] * 2}, r"demand_bids\[1\]\.share"),
        ({"demand_bids": [{"share": 0.1, "price_per_mwh": 50, "buses": 0}]}, "no load there"),
    ],
)
def test_what_cannot_work_is_refused(hourly, changes, said):
    with pytest.raises(InputError, match=said):
        Simulation(hourly.with_values(changes))


def test_an_external_grid_holds_its_voltage_beside_a_listed_unit_that_holds_none(hourly, tmp_path):
    (table := tmp_path / "units.csv").write_text("name,bus,max_mw,cost_per_mwh\nA,0,400,20\nB,3,50,30\n")
    grid = {"bus": 3, "import_mw": 50, "price_per_mwh": 25}
    changes = {"grid.case": "ieee14", "inputs.generators": str(table), "external_grids": [grid]}
    simulation = Simulation(hourly.with_values(changes))
    assert [simulation.agent(name)._unit.vm_pu for name in ("B", "external grid 1")] == [None, 1.0]
