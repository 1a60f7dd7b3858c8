import numpy as np
import pandapower
import pytest

from gridflock.agents.household.feeders.feeder import HomeFeeder
from gridflock.agents.household.site_settings import FeederSettings
from gridflock.agents.services.inverter import volt_var, volt_watt
from gridflock.common.errors import InputError
from gridflock.grids.feeders import FeederFlow, built_in_feeder, load_feeder, pandapower_feeder


def sunny(solar_kw=10.0, **settings):
    feeder = HomeFeeder.spread(FeederSettings(case="low_voltage", **settings), built_in_feeder("low_voltage"), 57)
    load, none, solar = np.full(57, 0.3), np.zeros(57), np.full(57, solar_kw)
    passed = feeder.control(load, none, solar, none, solar)
    return passed, np.abs(feeder.solve(load, none, passed).voltage_pu)[feeder.node]


@pytest.mark.parametrize("name", ["case33bw", "low_voltage"])
def test_a_feeder_agrees_with_pandapower(name):
    feeder, net = built_in_feeder(name), pandapower_feeder(name)
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    ac = FeederFlow(feeder, 1.0).solve(1000 * feeder.network.load_mw, 1000 * feeder.network.load_mvar)
    np.testing.assert_allclose(np.abs(ac.voltage_pu), net.res_bus.vm_pu[feeder.network.bus_ids], atol=1e-8)
    assert ac.loss_mw == pytest.approx(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum(), abs=1e-8)
    assert 100 * ac.loading.max() == pytest.approx(max(net.res_trafo.loading_percent, default=0), rel=1e-4)


def test_a_feeder_from_a_file_is_the_same_whatever_its_vector_group(tmp_path):
    net, built_in = pandapower_feeder("low_voltage"), built_in_feeder("low_voltage")
    net.trafo["shift_degree"] = 150.0
    pandapower.to_json(net, str(tmp_path / "street.json"))
    feeder, kw = load_feeder(str(tmp_path / "street.json")), 1000 * built_in.network.load_mw
    own, known = (np.abs(FeederFlow(each, 1.0).solve(kw, kw / 3).voltage_pu) for each in (feeder, built_in))
    np.testing.assert_allclose(own, known, atol=1e-9)
    np.testing.assert_allclose(feeder.pu_per_kvar, built_in.pu_per_kvar, atol=1e-12)
    assert feeder.homes == pytest.approx(57 * 6)


def test_the_sensitivity_matrix_predicts_the_power_flow():
    feeder = built_in_feeder("case33bw")
    kvar = 10.0 * (np.arange(33) == 17)
    rise = np.abs(FeederFlow(feeder, 1.0).solve(0 * kvar, -kvar).voltage_pu) - 1
    np.testing.assert_allclose(rise, feeder.pu_per_kvar @ kvar, rtol=5e-3, atol=1e-9)


def test_volt_var_and_volt_watt_settle_on_their_curves_within_the_rating():
    passed, vm_pu = sunny(16, control="volt_var", volt_watt=True)
    assert passed.settled
    np.testing.assert_allclose(passed.kvar / 16, volt_var(vm_pu), atol=1e-4)
    assert np.hypot(passed.solar_kw, passed.kvar).max() <= 16 + 1e-9
    np.testing.assert_allclose(
        passed.solar_kw / 16, np.minimum(volt_watt(vm_pu), np.sqrt(1 - volt_var(vm_pu) ** 2)), atol=1e-4
    )
    assert volt_watt(vm_pu).min() < 0.9


@pytest.mark.parametrize("control", ["volt_var", "power_factor", "proportional", "sensitivity"])
def test_each_control_lowers_the_highest_voltage(control):
    passed, vm_pu = sunny(control=control)
    assert passed.settled
    assert vm_pu.max() < sunny()[1].max() - 0.005


def test_a_steep_control_still_settles():
    assert sunny(4, control="proportional", gain=50, source_vm_pu=1.0)[0].settled


def test_a_feeder_that_collapses_says_what_to_change():
    with pytest.raises(InputError, match=r"Lower households\.feeder\.homes"):
        sunny(0, homes=1e5)
