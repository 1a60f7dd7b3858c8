"""The two cases of the paper on "Short-term Energy Management with distributed energy Storage" (SEMS), as auctions.

The 30-bus units and batteries are the paper's. Its load shape and efficiencies are not published, so those are ours.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandapower

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Auction, Rules
from gridflock.agents.iso.clearing.tables import Stores, Units
from gridflock.common.arrays import Floats
from gridflock.grids.cases import built_in_case
from gridflock.grids.formats.conversion import from_pandapower
from gridflock.grids.network import Network
from gridflock.grids.units import Unit, UnitState

LOAD_MW = (
    120, 95, 72, 62, 61, 64, 110, 160, 205, 230, 242, 246, 243, 240, 236, 238, 250, 255, 255, 246, 225, 198, 168, 140,
)  # fmt: skip
# Bus counted from 1, cost per MWh and per MW²h, least and most MW, minimum time in hours, ramp in MW an hour.
_UNITS = (
    (1, 15.0, 0.02, 15, 80, 2, 25),
    (2, 14.75, 0.0175, 15, 80, 2, 25),
    (13, 16.0, 0.025, 10, 50, 3, 15),
    (22, 14.0, 0.0625, 10, 50, 4, 15),
    (23, 16.0, 0.025, 5, 30, 3, 10),
    (27, 15.25, 0.0083, 10, 55, 4, 15),
)
BATTERY_BUSES = (15, 19, 24)
PUBLISHED: dict[str, dict[str, float | None]] = {
    "none": {"cost": 86_811, "switching_cost": 3_300, "loss_mwh": 74},
    "grid": {"cost": 85_400, "switching_cost": 2_300, "loss_mwh": None},
    "battery-to-battery": {"cost": 84_659, "switching_cost": 1_200, "loss_mwh": 70},
}
PUBLISHED_CYCLES = (2.9, 2.8, 2.6)


def battery(bus: int, scale: float = 1.0, efficiency: float = 0.95, wear_per_mwh: float = 0.0) -> Store:
    """The paper's 5 MWh battery, or a multiple of it, at a bus counted from 1."""
    return Store(
        name=f"battery at bus {bus}",
        bus=bus - 1,
        charge_mw=2.5 * scale,
        discharge_mw=1.0 * scale,
        max_mwh=5.0 * scale,
        energy_mwh=2.5 * scale,
        end_mwh=2.5 * scale,
        eta_charge=efficiency,
        eta_discharge=efficiency,
        wear_per_mwh=wear_per_mwh,
    )


def thirty_bus_network(line_limits: bool = True) -> Network:
    network = built_in_case("ieee30").network
    return network if line_limits else _rated(network, np.inf)


def tightened(network: Network, share: float) -> Network:
    """Ratings cut to a share, but for the two lines into bus 8, whose load nothing else can reach."""
    ratings = network.branches.rating_mva
    return _rated(network, np.where(np.isin(network.branches.names, ["6-8", "8-28"]), ratings, share * ratings))


def thirty_bus_day(stores: Sequence[Store] | None = None, ac: bool = False, **rules: Any) -> Auction:
    """With `ac`, losses are calibrated on AC power flows. As in the paper, branch limits hold on active flow alone."""
    case = built_in_case("ieee30")
    machines = {unit.bus: unit for unit in case.units}
    units = Units(
        Unit(
            name=f"G{number}",
            bus=bus - 1,
            min_mw=least,
            max_mw=most,
            cost_per_mwh=linear,
            cost_per_mw2h=square,
            start_costs=((0, 1000),),
            stop_cost=100,
            ramp_up_mw_per_h=ramp,
            ramp_down_mw_per_h=ramp,
            min_up_h=hours,
            min_down_h=hours,
            vm_pu=machines[bus - 1].vm_pu,
        )
        for number, (bus, linear, square, least, most, hours, ramp) in enumerate(_UNITS, 1)
    )
    shape = np.array(LOAD_MW) / case.network.load_mw.sum()
    return Auction(
        units=units,
        states=(UnitState(),) * len(units),
        stores=Stores(map(battery, BATTERY_BUSES) if stores is None else stores),
        load_mw=np.outer(case.network.load_mw, shape),
        load_mvar=np.outer(case.network.load_mvar, shape) if ac else None,
        rules=Rules(**{"overload_price": 0.0, "max_nodes": 10**9, **rules}),
    )


def two_bus_network(limit_mw: float = np.inf) -> Network:
    """One 66 kV line of 10 Ω."""
    net = pandapower.create_empty_network()
    for name in ("1", "2"):
        pandapower.create_bus(net, 66.0, name=name, min_vm_pu=0.9, max_vm_pu=1.1)
    pandapower.create_ext_grid(net, 0)
    pandapower.create_load(net, 1, 20.0)
    pandapower.create_line_from_parameters(net, 0, 1, 1.0, 10.0, 1.0, 0.0, 1.0)
    return _rated(from_pandapower(net), limit_mw)


def two_bus_hours(efficiency: float = 1.0, backup_price: float = Rules.unserved_price, **rules: Any) -> Auction:
    """Bus 1 has 10 MW, then 16 MW, and a full 4 MWh battery. Bus 2 has 10 MW, then 20 MW, of load and an empty one.

    What the line cannot bring is bought at bus 2 for `backup_price`.
    """

    def store(bus: int, energy_mwh: float) -> Store:
        return Store(
            name=f"battery at bus {bus + 1}",
            bus=bus,
            charge_mw=4.0,
            discharge_mw=4.0,
            max_mwh=4.0,
            energy_mwh=energy_mwh,
            end_mwh=0.0,
            eta_charge=efficiency,
            eta_discharge=efficiency,
        )

    return Auction(
        units=Units([Unit(name="base", max_mw=10, cost_per_mwh=20), Unit(name="peaker", max_mw=6, cost_per_mwh=40)]),
        states=(UnitState(), UnitState(on=False)),
        available=np.array([[True, True], [False, True]]),
        stores=Stores([store(0, 4.0), store(1, 0.0)]),
        load_mw=np.array([[0.0, 0.0], [10.0, 20.0]]),
        rules=Rules(**{"gap": 1e-6, "unserved_price": backup_price, "surplus_price": 1e-3, **rules}),
    )


def _rated(network: Network, rating_mva: Floats | float) -> Network:
    ratings = np.full(len(network.branches), rating_mva)
    return dataclasses.replace(network, branches=dataclasses.replace(network.branches, rating_mva=ratings))
