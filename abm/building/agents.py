"""The built-in agents of a scenario. Each joins the simulation as it is made, as a user's agent does."""

from collections.abc import Iterator
from contextlib import contextmanager

import mesa
import numpy as np

from gridflock.abm.building.customers import build_customers
from gridflock.abm.building.replay import recording_for
from gridflock.abm.inputs.gather import Inputs
from gridflock.abm.inputs.systems import replaced_shares
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.aggregator.agent import Aggregator
from gridflock.agents.base.agent import context_of
from gridflock.agents.generator.agent import Generator
from gridflock.agents.generator.external import ExternalGrid
from gridflock.agents.generator.plant import Plant
from gridflock.agents.generator.started import StartedGenerator
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.population import draw_population
from gridflock.agents.iso.agent import Iso
from gridflock.agents.iso.designs.choice import design_for
from gridflock.agents.iso.regulation.desk import RegulationDesk, TrustingDesk
from gridflock.common.errors import AgentError, InputError
from gridflock.grids.network import Network
from gridflock.grids.places import Zones, bus_position, zones_of

_GOVERNOR_SIGMAS = 3.0  # of the load's fast noise: the room that running units keep for it


def build_agents(simulation: mesa.Model, scenario: Scenario, inputs: Inputs) -> tuple[Iso, Homes]:
    network, recording, aggregators = inputs.case.network, recording_for(scenario, inputs), scenario._each_aggregator()
    population = draw_population(
        scenario.households,
        network.load_mw * inputs.load_shapes.mean,
        len(inputs.home_load),
        len(inputs.home_solar),
        context_of(simulation).stream,
        inputs.home_mean_kw,
        inputs.batteries,
        [each.share for each in aggregators],
    )
    homes = build_customers(simulation, scenario, inputs, population)
    governor_mw = _GOVERNOR_SIGMAS * scenario.frequency.noise_share * float(network.load_mw.sum())
    market = scenario.market.model_copy(update=dict.fromkeys(replaced_shares(inputs.requirements), 0.0))
    zones, journal = _zones(scenario, network), context_of(simulation).journal
    design = design_for(market, scenario.time.with_ticks, zones.of_bus if zones else np.zeros(network.size, np.int64))
    desk = (RegulationDesk if scenario.time.with_ticks else TrustingDesk)(journal, scenario.regulation, recording)
    iso = Iso(
        simulation, market, market.rules(scenario.frequency), design, zones, desk, governor_mw, inputs.requirements
    )
    for unit in inputs.case.units:
        if unit.name in inputs.first_states:
            StartedGenerator._of(simulation, unit)._first_state = inputs.first_states[unit.name]
        else:
            Generator._of(simulation, unit)
    _build_rest_of_system(simulation, inputs)
    sensitivity = scenario.households.adoption.switch_sensitivity
    for each in aggregators:
        settings = each.settings.for_mode(replay=scenario.market.mode == "replay")
        with named_by(f"{each.key}.name"):
            Aggregator(simulation, each.name, settings, len(population), each.key, sensitivity)
    for index, entry in enumerate(scenario.batteries):
        key, terms = f"batteries[{index}]", entry.model_dump(exclude={"name", "bus"})
        at = int(np.argmax(network.load_mw)) if entry.bus is None else bus_position(network, entry.bus, f"{key}.bus")
        with named_by(f"{key}.name"):
            GridBattery(simulation, entry.name or f"battery {index + 1}", network.bus_ids[at], **terms)
    return iso, homes


def _zones(scenario: Scenario, network: Network) -> Zones | None:
    if scenario.grid.zones is not None:
        return zones_of(network, scenario.grid.zones, "grid.zones")
    if scenario.market.network == "zonal":
        raise InputError(
            "market.network: 'zonal' needs zones. List each one's buses in grid.zones, or choose 'single'."
        )
    return None


def _build_rest_of_system(simulation: mesa.Model, inputs: Inputs) -> None:
    bus_ids, system = inputs.case.network.bus_ids, inputs.case.system
    for index, (unit, prices) in enumerate(inputs.external_grids):
        with named_by(f"external_grids[{index}]"):
            ExternalGrid._of(simulation, unit, prices=prices)
    for plant in inputs.plants:
        covered = plant.key == "grid.case" and inputs.requirements.day_ahead_reserve is not None
        with named_by(plant.key):
            Plant(simulation, plant.name, plant.bus, plant.fuel, plant.capacity_mw, plant.mw, covered)
    for battery in system.batteries if system else ():
        with named_by("grid.case"):
            GridBattery(simulation, battery.name, bus_ids[battery.bus], **battery.terms)


@contextmanager
def named_by(key: str) -> Iterator[None]:
    """An agent's refusal also names the scenario key behind it."""
    try:
        yield
    except AgentError as error:
        raise InputError(f"{key}: {error}") from None
