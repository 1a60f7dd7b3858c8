"""Builds the agents of a run from its scenario and inputs."""

import functools
from dataclasses import dataclass

from gridflock.abm.customers import build_customers
from gridflock.abm.inputs.gather import Inputs
from gridflock.abm.replay import recording_for
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.streams import stream
from gridflock.agents.aggregator.agent import Aggregator
from gridflock.agents.base.agent import Context
from gridflock.agents.ces.agent import CesOperator
from gridflock.agents.generator.agent import Generator
from gridflock.agents.grid_battery.agent import GridBattery, grid_batteries
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.population import draw_population
from gridflock.agents.iso.agent import Iso
from gridflock.agents.retailer.agent import Retailer
from gridflock.agents.retailer.system_load import SystemLoad


@dataclass(frozen=True, kw_only=True)
class BuiltIn:
    iso: Iso
    generators: list[Generator]
    retailer: Retailer
    aggregator: Aggregator
    operators: list[CesOperator]
    homes: Homes
    batteries: list[GridBattery]
    load: SystemLoad  # no agent: what the customers really draw


def build_agents(context: Context, scenario: Scenario, inputs: Inputs) -> BuiltIn:
    network, recording = inputs.case.network, recording_for(scenario, inputs)
    bidder = scenario.aggregator.for_mode(replay=scenario.market.mode == "replay")
    population = draw_population(
        scenario.households,
        network.load_mw * inputs.mean_system_load,
        len(inputs.home_load),
        len(inputs.home_solar),
        functools.partial(stream, scenario.seed),
        inputs.home_mean_kw,
        inputs.batteries,
    )
    load = SystemLoad(network, inputs.system_load)
    retailer, operators, homes = build_customers(context, scenario, inputs, population, load)
    return BuiltIn(
        iso=Iso(context, scenario.market, network, scenario.regulation, recording),
        generators=[Generator(context, unit, int(network.bus_ids[unit.bus])) for unit in inputs.case.units],
        retailer=retailer,
        aggregator=Aggregator(
            context, bidder, network.bus_ids, len(population), functools.partial(stream, scenario.seed)
        ),
        operators=operators,
        homes=homes,
        batteries=grid_batteries(context, scenario.batteries, network),
        load=load,
    )
