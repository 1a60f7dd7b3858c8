"""Clearing over a network: published optima, nodal prices, and losses that are true."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandapower.networks
import pytest

from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.design import commit
from gridflock.experiments.cases import sems
from gridflock.grids.cases import built_in_case
from gridflock.grids.formats.conversion import from_pandapower
from gridflock.grids.sensitivities import DcModel
from gridflock.grids.units import Unit, UnitState

EXAMPLE = json.loads((Path(__file__).parents[2] / "examples" / "commitment-30bus.json").read_text())


def one_hour(scale, **more):
    """The built-in 30-bus case with every unit running."""
    case = built_in_case("ieee30")
    units = tuple(dataclasses.replace(unit, must_run=True) for unit in case.units)
    loads = {name: scale * getattr(case.network, name)[:, None] for name in ("load_mw", "load_mvar")}
    return case.network, Auction(units=units, states=(UnitState(),) * 6, **loads | more)


@pytest.mark.parametrize("mode", ["none", "grid", "battery-to-battery"])
@pytest.mark.parametrize("limits", [pytest.param("without_line_limits", marks=pytest.mark.slow), "with_line_limits"])
def test_the_thirty_bus_day_has_its_known_optimum(limits, mode):
    network = sems.thirty_bus_network(limits == "with_line_limits")
    schedule = commit(sems.thirty_bus_day(storage_mode=mode, gap=2e-5), network, "dc")
    assert schedule.cost == pytest.approx(EXAMPLE["optimal_cost"][limits][mode], abs=EXAMPLE["tolerance"])
    assert schedule.proven and schedule.bound <= schedule.cost and schedule.gap <= 2e-5


def test_the_pjm_five_bus_case_has_its_cost_and_prices_and_congestion_explains_the_surplus():
    net = pandapower.networks.case5()
    net.sgen["p_mw"] = 0.0  # pandapower holds the second unit at bus 1 as a fixed injection
    network = from_pandapower(net)
    offers = [(0, 40, 14), (0, 170, 15), (2, 520, 30), (3, 200, 40), (4, 600, 10)]
    units = tuple(Unit(name=str(cost), bus=bus, max_mw=mw, cost_per_mwh=cost) for bus, mw, cost in offers)
    auction = Auction(units=units, states=(UnitState(),) * 5, load_mw=network.load_mw[:, None])
    schedule = commit(auction, network, "dc")
    prices = schedule.prices
    assert schedule.cost == pytest.approx(17_480, abs=0.5)
    assert prices.nodal[:, 0] == pytest.approx([16.977, 26.384, 30.000, 39.943, 10.000], abs=1e-3)
    assert prices.loss == pytest.approx(0, abs=1e-5)
    (binding,) = np.flatnonzero(np.abs(prices.branch[:, 0]) > 1e-4)
    rent = abs(prices.branch[binding, 0]) * network.branches.rating_mva[binding]
    assert -(prices.nodal * schedule.injection_mw).sum() == pytest.approx(rent)


def test_scheduled_losses_are_within_2_percent_of_pandapowers_over_the_day():
    auction, net = sems.thirty_bus_day(ac=True), pandapower.networks.case30()
    schedule = commit(auction, sems.thirty_bus_network())
    assert schedule.on[0].all()  # so that pandapower's slack is a running unit
    machines = [auction.units.bus.tolist().index(bus) for bus in net.gen.bus]
    stores = [pandapower.create_storage(net, store.bus, 0.0, store.max_mwh) for store in auction.stores]
    for hour in range(0, 24, 3):
        net.load["p_mw"], net.load["q_mvar"] = (
            auction.load_mw[net.load.bus, hour],
            auction.load_mvar[net.load.bus, hour],
        )
        net.gen["p_mw"], net.gen["in_service"] = schedule.p_mw[machines, hour], schedule.on[machines, hour]
        held_pu = np.abs(schedule.network[hour].ac.voltage_pu)
        net.gen["vm_pu"], net.ext_grid["vm_pu"] = held_pu[net.gen.bus], held_pu[0]
        net.storage.loc[stores, "p_mw"] = schedule.store_mw[:, hour]
        pandapower.runpp(net, numba=False, lightsim2grid=False)
        assert schedule.loss_mw[hour] == pytest.approx(net.res_line.pl_mw.sum(), rel=0.02, abs=0.02)


def test_a_nodal_price_is_the_cost_of_one_more_mw_there():
    network, auction = one_hour(0.8)
    schedule, step_mw = commit(auction, network), 0.5
    for bus in (2, 18, 29):
        costs = [
            commit(dataclasses.replace(auction, fixed_mw=mw * np.eye(30)[:, [bus]]), network).cost
            for mw in (-step_mw, step_mw)
        ]
        assert schedule.prices.nodal[bus, 0] == pytest.approx((costs[1] - costs[0]) / (2 * step_mw), rel=0.005)
    assert np.ptp(schedule.prices.loss) > 1


def test_a_surplus_is_not_burnt_as_invented_losses():
    network, auction = one_hour(0.2, load_mvar=None)
    schedule = commit(auction, network)
    true_mw = DcModel(network).dc_loss_mw(schedule.injection_mw).sum(axis=0)
    assert schedule.prices.energy[0] < 0 and schedule.surplus_mw.sum() > 20
    allowed_mw = 0.01 * true_mw[0] + 1e-4 * network.total_load_mw  # at which the rounds of a dispatch end
    assert schedule.loss_mw == pytest.approx(true_mw, abs=allowed_mw)


def test_a_line_that_only_voltages_and_its_own_bus_can_relieve_is_priced():
    network, auction = one_hour(1.06)
    schedule, line = commit(auction, network), network.branches.names.index("6-8")
    assert schedule.network[0].ac.loading[line] > 1 and schedule.prices.branch[line, 0] >= 100
    assert np.argmax(schedule.prices.nodal[:, 0]) == 7


def test_a_rating_holds_for_active_and_reactive_flow_together():
    network, auction = one_hour(0.8, rules=Rules(overload_price=1000))
    line = network.branches.names.index("6-8")
    ratings = np.where(np.arange(len(network.branches)) == line, 26.2, np.inf)
    rated = dataclasses.replace(network, branches=dataclasses.replace(network.branches, rating_mva=ratings))
    free, held = (commit(auction, each).network[0].ac for each in (sems.thirty_bus_network(False), rated))
    assert abs(free.end_flows_mva[0][line].real) < 26.2 < 0.99 * free.current_mva[line]
    assert held.loading[line] == pytest.approx(1, abs=0.01)


def test_a_peak_that_the_branches_cannot_carry_is_unserved_energy():
    auction = sems.thirty_bus_day(storage_mode="none")
    auction = dataclasses.replace(auction, load_mw=auction.load_mw[:, [17]] * 290 / 255)
    grid = DcModel(sems.thirty_bus_network())
    schedule = commit(auction, grid.network, "dc")
    assert schedule.unserved_mw.sum() > 1 and schedule.prices.nodal.max() >= 9_999
    assert np.all(np.abs(grid.flows_mw(schedule.injection_mw)[:, 0]) <= grid.network.branches.rating_mva + 1e-4)


@pytest.mark.parametrize(
    ("mode", "limit_mw", "flows_mw", "loss_mwh", "unserved_mwh"),
    [
        ("grid", np.inf, [10, 20], 1.1478, 0),
        ("battery-to-battery", 16, [14, 16], 1.0376, 0),
        ("grid", 16, [10, 16], 0.8173, 4),
    ],
)
def test_the_two_bus_example(mode, limit_mw, flows_mw, loss_mwh, unserved_mwh):
    grid = DcModel(sems.two_bus_network(limit_mw))
    schedule = commit(sems.two_bus_hours(storage_mode=mode), grid.network, "dc")
    assert grid.flows_mw(schedule.injection_mw)[0] == pytest.approx(flows_mw, abs=1e-4)
    assert grid.dc_loss_mw(schedule.injection_mw).sum() == pytest.approx(loss_mwh, abs=1e-4)
    assert schedule.unserved_mw.sum() == pytest.approx(unserved_mwh, abs=1e-4)


def test_a_day_with_no_unit_available_still_clears():
    network, auction = one_hour(0.3, available=False)
    units = tuple(dataclasses.replace(unit, condenser=False) for unit in auction.units)
    auction = dataclasses.replace(auction, units=units, states=(UnitState(False, 0.0, 0.0),) * 6)
    assert commit(auction, network).unserved_mw.sum() == pytest.approx(auction.load_mw.sum(), abs=1e-3)


def test_a_loop_flow_that_no_dispatch_can_stop_still_clears():
    network, auction = one_hour(0.0, load_mvar=None)
    shifted = dataclasses.replace(network.branches, shift_rad=3.0 * (np.array(network.branches.names) == "29-30"))
    schedule = commit(auction, dataclasses.replace(network, branches=shifted), "dc")
    assert np.abs(schedule.prices.branch).max() == pytest.approx(100_100, rel=1e-3)


def test_eighty_units_are_committed_as_well_as_by_trying_their_splits():
    """Forty cheap units share a lossy line, and forty dearer ones stand at the load."""
    net = pandapower.create_empty_network(sn_mva=100)
    pandapower.create_buses(net, 2, vn_kv=100)
    pandapower.create_ext_grid(net, 1)
    pandapower.create_line_from_parameters(net, 0, 1, 1, 10.0, 20.0, 0.0, 10)
    pandapower.create_load(net, 1, p_mw=120)
    network = from_pandapower(net)
    units = tuple(
        Unit(
            name=f"{bus}-{n}",
            bus=bus,
            min_mw=2.4,
            max_mw=3.6,
            cost_per_mwh=20 + 1.5 * bus + n / 1000,
            no_load_cost_per_h=2.7,
        )
        for bus in (0, 1)
        for n in range(40)
    )
    auction = Auction(units=units, states=(UnitState(),) * 80, load_mw=network.load_mw[:, None])
    chosen = commit(auction, network)

    def cost(far, near):
        on = np.append(np.arange(40) < far, np.arange(40) < near)
        fixed = dataclasses.replace(auction, committed=on[:, None], available=on[:, None])
        return commit(fixed, network).cost

    running = int(chosen.on.sum())
    best = min(cost(far, running - far) for far in range(0, running, 2))
    assert chosen.cost <= 1.001 * best and chosen.gap < 0.005
