import numpy as np
import pandapower.networks
import pytest

from gridflock.experiments.cases.peers import power_flow_case, solved_voltages
from gridflock.grids.linearisation import JacobianPattern, Linearisation
from gridflock.grids.outages import energised, without_branches
from gridflock.grids.powerflow import Machines, PowerFlow
from gridflock.grids.sensitivities import DcModel

pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table is missing")


def voltages(net):
    pandapower.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-10)
    return solved_voltages(net)


@pytest.mark.parametrize("name", ["case14", "case30", "case118"])
def test_voltages_are_pandapowers(name):
    net = getattr(pandapower.networks, name)()
    network, injection, setpoints = power_flow_case(net)
    assert PowerFlow(network).solve(injection, setpoints).voltage_pu == pytest.approx(voltages(net), abs=1e-8)


def test_charging_is_a_load():
    network, injection, setpoints = power_flow_case(pandapower.networks.case14())
    injection[13] -= 10
    solution = PowerFlow(network).solve(injection, setpoints)
    assert (solution.injection_mva[0].real, solution.loss_mw) == pytest.approx((243.896, 14.896), abs=1e-3)


def test_one_divergence_does_not_spoil_the_next_solution():
    network, injection, setpoints = power_flow_case(pandapower.networks.case14())
    flow, load = PowerFlow(network), network.load_mw + 1j * network.load_mvar
    first, failed, last = (flow.solve(injection - (scale - 1) * load, setpoints) for scale in (1, 10, 1))
    assert failed is None
    assert (first.loss_mw, last.loss_mw) == pytest.approx((13.3933, 13.3933), abs=1e-4)


@pytest.mark.parametrize(("names", "dead"), [(["6-8"], []), (["25-26"], [25]), (["28-27", "25-27"], [26, 28, 29])])
def test_a_network_with_lines_out_is_solved_as_pandapower_solves_it(names, dead):
    net = pandapower.networks.case30()
    network, injection, setpoints = power_flow_case(net)
    out = np.isin(network.branches.names, names)
    network, net.line["in_service"] = without_branches(network, out), ~out
    assert np.flatnonzero(~energised(network)).tolist() == dead
    assert PowerFlow(network).solve(injection, setpoints).voltage_pu == pytest.approx(voltages(net), abs=1e-8)


def test_dc_flows_are_pandapowers_with_taps_and_a_phase_shift():
    net = pandapower.networks.case14()
    net.trafo.loc[0, "shift_degree"] = 5.0
    network = power_flow_case(net)[0]
    pandapower.rundcpp(net)
    flows = DcModel(network).flows_mw(-net.res_bus.p_mw.to_numpy()[:, None])[:, 0]
    assert flows == pytest.approx(np.concatenate([net.res_line.p_from_mw, net.res_trafo.p_hv_mw]), abs=1e-6)


def test_loss_factors_are_the_slopes_of_the_ac_losses():
    network, injection, setpoints = power_flow_case(pandapower.networks.case14())
    flow, weights = PowerFlow(network), DcModel(network).load_weights
    solution = flow.solve(injection, setpoints)
    injection = solution.injection_mva

    def loss_mw(bus, mw):
        moved = injection + mw * np.eye(14)[bus]
        return flow.solve_shared(lambda loss: moved + weights * (loss - moved.real.sum()), setpoints, 13.0).loss_mw

    slopes = [(loss_mw(bus, 0.1) - loss_mw(bus, -0.1)) / 0.2 for bus in range(14)]
    assert Linearisation(JacobianPattern(network, weights), solution).loss_factors == pytest.approx(slopes, abs=1e-5)


def test_machines_at_their_reactive_limits_let_go_of_the_voltage_as_in_pandapower():
    net = pandapower.networks.case14()
    net.gen["max_q_mvar"] = [30.0, 20.0, 24.0, 24.0]
    network, injection, setpoints = power_flow_case(net)
    pandapower.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-10, enforce_q_lims=True)
    bus = np.array([0, *net.gen.bus])
    machines = Machines(
        bus, setpoints[bus], np.append(-np.inf, net.gen.min_q_mvar), np.append(np.inf, net.gen.max_q_mvar)
    )
    injection = injection.real - 1j * network.load_mvar
    solved = PowerFlow(network).solve_within_limits(
        lambda loss: injection + np.eye(14)[0] * (loss - injection.real.sum()), machines, 13.0
    )
    assert solved.mvar[1:3] == pytest.approx([30, 20])
    assert solved.ac.voltage_pu == pytest.approx(solved_voltages(net), abs=1e-7)


def test_a_start_near_the_low_voltage_solution_still_gives_the_high_one():
    """Behind a reactance X, a load P has the voltages V² = (1 ± √(1 − 4·X²·P²)) / 2."""
    net = pandapower.create_empty_network(sn_mva=100)
    pandapower.create_buses(net, 2, vn_kv=100)
    pandapower.create_ext_grid(net, 0)
    pandapower.create_line_from_parameters(net, 0, 1, 1, 0.0, 40.0, 0.0, 10)
    pandapower.create_load(net, 1, p_mw=100)
    network, injection, setpoints = power_flow_case(net)
    flow = PowerFlow(network)
    flow._start = np.array([1.0, 0.45 * np.exp(-1.1j)])
    assert flow.solve(injection, setpoints).vm_pu[1] == pytest.approx(0.8**0.5)
