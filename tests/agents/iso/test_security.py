"""The clearing keeps within what the AC network can carry, and covers the contingencies that it is asked to."""

import dataclasses

import numpy as np
import pandapower
import pandapower.networks
import pytest

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.design import commit
from gridflock.experiments.cases.sems import two_bus_network
from gridflock.grids.cases import built_in_case, load_case
from gridflock.grids.outages import energised, without_branches
from gridflock.grids.sensitivities import DcModel
from gridflock.grids.units import Unit, UnitState

pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table is missing")


def all_running(case, scale=1.0, **more):
    units = tuple(dataclasses.replace(unit, must_run=True) for unit in case.units)
    loads = {name: scale * getattr(case.network, name)[:, None] for name in ("load_mw", "load_mvar")}
    return Auction(units=units, states=(UnitState(),) * len(units), **loads | more)


def running_cost(auction, schedule):
    return sum(float(unit.cost_per_h(mw)) for unit, mw in zip(auction.units, schedule.p_mw[:, 0], strict=True))


def assert_secure(network, solved):
    vm = np.abs(solved.ac.voltage_pu)
    assert solved.ac.loading.max() < 1.01
    assert (vm > network.min_vm_pu - 1e-3).all() and (vm < network.max_vm_pu + 1e-3).all()
    assert not solved.beyond_limits.any()


@pytest.mark.parametrize(("name", "scale"), [("case30", 0.8), ("case30", 1.0), ("case14", 1.0)])
def test_the_dispatch_costs_what_pandapowers_optimal_power_flow_does(name, scale):
    net = getattr(pandapower.networks, name)()
    net.ext_grid["controllable"] = True
    case = load_case(name)
    auction = all_running(case, scale)
    schedule = commit(auction, case.network)
    net.load[["p_mw", "q_mvar"]] *= scale
    pandapower.runopp(net, numba=False)
    assert running_cost(auction, schedule) == pytest.approx(net.res_cost, rel=0.005)
    assert_secure(case.network, schedule.network[0])


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("case5_pjm", 17_552), ("case14_ieee", 2_178.1), ("case30_ieee", 8_208.5), ("case118_ieee", 97_214)],
)
def test_the_dispatch_is_near_the_published_ac_optimum(reference_data, name, optimum):
    case = load_case(str(reference_data / "networks" / f"pglib_opf_{name}.m"))
    auction = all_running(case)
    schedule = commit(auction, case.network)
    assert running_cost(auction, schedule) == pytest.approx(optimum, rel=0.01)
    assert_secure(case.network, schedule.network[0])


def two_units(rules, stores=()):
    units = (Unit(name="cheap", max_mw=100, cost_per_mwh=10), Unit(name="dear", max_mw=100, cost_per_mwh=50))
    idle = dataclasses.replace(units[1], min_mw=10)
    auction = Auction(
        units=(units[0], idle), states=(UnitState(),) * 2, load_mw=np.array([[80.0]]), stores=stores, rules=rules
    )
    return commit(auction)


def test_a_second_unit_runs_to_cover_the_loss_of_the_first():
    assert two_units(Rules()).p_mw[:, 0] == pytest.approx([80, 0], abs=1e-4)
    covered = two_units(Rules(contingency="largest-unit"))
    assert covered.p_mw[:, 0] == pytest.approx([70, 10], abs=1e-4)
    assert covered.reserve_mw[1, 0] >= 70 - 1e-4 and covered.reserve_mw[0, 0] >= 10 - 1e-4


@pytest.mark.parametrize(("energy_mwh", "second_runs"), [(90, False), (40, True)])
def test_a_store_covers_that_loss_if_it_has_the_energy(energy_mwh, second_runs):
    levels = dict.fromkeys(("max_mwh", "energy_mwh", "end_mwh"), energy_mwh)
    store = Store(name="store", charge_mw=90, discharge_mw=90, **levels)
    assert two_units(Rules(contingency="largest-unit"), (store,)).on[1, 0] == second_runs


def test_under_n_minus_1_no_outage_overloads_a_branch():
    case, worst = built_in_case("ieee30"), {}
    for rule in ("largest-unit", "n-1"):
        auction = all_running(case, 0.7, load_mvar=None, rules=Rules(contingency=rule))
        units = tuple(dataclasses.replace(unit, cost_per_mwh=5) if unit.bus == 26 else unit for unit in auction.units)
        injection_mw = commit(dataclasses.replace(auction, units=units), case.network, "dc").injection_mw
        damaged = (without_branches(case.network, out) for out in np.eye(len(case.network.branches), dtype=bool))
        worst[rule] = max(
            (np.abs(DcModel(network).flows_mw(injection_mw)[:, 0]) / case.network.branches.rating_mva).max()
            for network in damaged
            if energised(network).all()
        )
    assert worst["largest-unit"] > 1.05 and worst["n-1"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("limit", "flow_mw"), [({"max_angle_rad": np.deg2rad(1)}, 1000 * np.deg2rad(1)), ({"usable_share": 0.5}, 40)]
)
def test_a_limit_on_angle_or_loading_holds_the_flow(limit, flow_mw):
    network = two_bus_network(80)
    limit = {name: np.array([value]) for name, value in {"susceptance_pu": 1000 / network.base_mva, **limit}.items()}
    network = dataclasses.replace(network, branches=dataclasses.replace(network.branches, **limit))
    units = (Unit(name="far", max_mw=100, cost_per_mwh=10), Unit(name="near", bus=1, max_mw=100, cost_per_mwh=50))
    auction = Auction(units=units, states=(UnitState(),) * 2, load_mw=np.array([[0.0], [90.0]]))
    schedule = commit(auction, network, "dc")
    assert schedule.p_mw[0, 0] == pytest.approx(flow_mw, abs=1e-3)
    assert schedule.prices.nodal[:, 0] == pytest.approx([10, 50], abs=1e-3)


def test_a_small_need_for_reserve_does_not_make_the_governors_room_scarce():
    unit, load_mw = Unit(name="ample", max_mw=300, cost_per_mwh=10), np.array([[100.0]])
    auction = Auction(units=(unit,), states=(UnitState(),), load_mw=load_mw, reserve_mw=1.0, governor_mw=4.0)
    schedule = commit(auction)
    assert schedule.reserve_mw[0, 0] >= 4
    assert (schedule.short_mw[0], schedule.prices.unit_reserve[0, 0]) == pytest.approx((0, 0), abs=1e-3)
