"""Builds the retailer and its customers: the homes, and the operators from whom they rent."""

import mesa
import networkx as nx
import numpy as np
import pandas as pd

from gridflock.abm.inputs.gather import Inputs
from gridflock.abm.inputs.simbench import simbench_on
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.agent import HOMES
from gridflock.agents.ces.agent import CesOperator, Site
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.devices.heat_pumps import HeatPumps
from gridflock.agents.household.devices.vehicles import Vehicles
from gridflock.agents.household.forecast import HomeForecast
from gridflock.agents.household.population import Population
from gridflock.agents.retailer.agent import Retailer
from gridflock.agents.retailer.charges import CreditOutlook
from gridflock.agents.retailer.demand_bids import DemandBids
from gridflock.agents.retailer.rate_setting import RateSetter
from gridflock.agents.retailer.system_load import SystemLoad
from gridflock.agents.retailer.tariff import Tariff
from gridflock.common.arrays import Ints, sum_by
from gridflock.common.errors import InputError
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position


def build_customers(simulation: mesa.Model, scenario: Scenario, inputs: Inputs, people: Population) -> Homes:
    network, settings = inputs.case.network, scenario.households
    if (start_h := settings.outages.start_h) is not None and start_h >= 24 * scenario.time.days:
        raise InputError(f"households.outages.start_h: {start_h:g} hours is after the run's end. Raise time.days.")
    named = [bus_position(network, each, "ces.bus") for each in dict.fromkeys(scenario.ces.bus)]
    buses = named or [_best_linked(network)]
    renters_at = people.bus[people.renting]
    # An operator that is nobody's nearest is not built, and its buses go to the others.
    built = [buses[row] for row in np.unique(_nearest(network, buses)[renters_at])]
    nearest = _nearest(network, built) if built else renters_at
    names = ["ces" if len(buses) == 1 else f"ces at bus {network.bus_names[bus]}" for bus in built]
    members = np.bincount(nearest[renters_at], minlength=len(built)).tolist()
    sites = [
        Site(bus=bus, bus_ids=network.bus_ids, members=count, weight=people.homes_per_agent)
        for bus, count in zip(built, members, strict=True)
    ]
    setter = RateSetter(scenario.tariff, settings.forecast, network.size)
    Retailer(
        simulation,
        setter,
        SystemLoad(network, inputs.load_shapes),
        [HOMES, *names],
        _demand_bids(scenario, network),
        scenario.demand_response,
    )
    for name, site in zip(names, sites, strict=True):
        CesOperator(simulation, name, scenario.ces, site)
    homes = Homes(
        simulation,
        settings,
        people,
        HomeForecast(settings.forecast, people, inputs.home_load, inputs.home_solar, network.size),
        {name: np.flatnonzero(nearest == row) for row, name in enumerate(names)},
        tuple(each.name for each in scenario._each_aggregator()),
        _credit_outlook(scenario, inputs, people, setter.pricing.tariff),
    )
    dt_h = scenario.time.step_minutes / 60
    if inputs.sessions is not None and settings.vehicles.share:
        Vehicles(simulation, settings.vehicles, inputs.sessions, dt_h)
    if (weather := inputs.outdoor_c) is not None and settings.heat_pumps.share:
        HeatPumps(simulation, settings.heat_pumps, weather.values[weather.origin :, 0], dt_h)
    return homes


def _credit_outlook(scenario: Scenario, inputs: Inputs, people: Population, tariff: Tariff) -> CreditOutlook | None:
    """From the shipped year, where that is all that the homes' load and sun follow."""
    files, homes = scenario.inputs, scenario.households
    if files.household_load or files.household_solar or homes.vehicles.share or homes.heat_pumps.share:
        return None
    if not tariff._rules.nets:
        return None
    times = pd.date_range(f"{scenario.time.start.year}-01-01", periods=8760, freq="h", tz=scenario.time.zone)
    calendar, periods = tariff._calendar(times, 1.0), tariff._rules.energy_periods
    load, sun = (simbench_on(prefix, times[0], len(times), 60) for prefix in ("home", "solar"))
    load_h, sun_h = (
        sum_by(calendar.month * periods + calendar.energy_period, hourly, 12 * periods).reshape(12, periods, -1)
        for hourly in (load / load.mean(axis=0), sun)
    )
    load_kwh = load_h[..., inputs.home_load.column[people.load_series]] * people.mean_load_kw
    return CreditOutlook.of(load_kwh - sun_h[..., people.solar_series] * people.solar_kw)


def _demand_bids(scenario: Scenario, network: Network) -> DemandBids | None:
    bids, shares = [], [0.0] * network.size
    for index, entry in enumerate(scenario.demand_bids):
        key = f"demand_bids[{index}]"
        named = {bus_position(network, bus, f"{key}.buses") for bus in entry.buses} or range(network.size)
        if not (buses := [bus for bus in sorted(named) if network.load_mw[bus] > 0]):
            raise InputError(f"{key}.buses: the case has no load there. Name other buses.")
        if entry.price_per_mwh >= scenario.market.unserved_price:
            raise InputError(f"{key}.price_per_mwh: it must be below market.unserved_price, at which any load is shed.")
        for bus in buses:
            shares[bus] += entry.share
        if max(shares) > 1 + 1e-9:
            raise InputError(f"{key}.share: with the earlier bids, more than all of a bus's load would bid. Lower it.")
        bids.append((buses, entry.share, entry.price_per_mwh))
    return DemandBids.of(bids)


def _best_linked(network: Network) -> int:
    capacity_mva = network.half_at_each_end(network.branches.rating_mva)
    return int(np.argmax(np.where(network.load_mw > 0, capacity_mva, -1.0)))


def _nearest(network: Network, buses: list[int]) -> Ints:
    """For each bus of the network, which of `buses` is the fewest branches away."""
    graph = nx.empty_graph(network.size)
    graph.add_edges_from(zip(network.branches.from_bus.tolist(), network.branches.to_bus.tolist(), strict=True))
    hops = [nx.single_source_shortest_path_length(graph, bus) for bus in buses]
    return np.argmin([[away.get(bus, network.size) for bus in range(network.size)] for away in hops], axis=0)
