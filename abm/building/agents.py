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
from gridflock.agents.generator.plant import Plant
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.population import draw_population
from gridflock.agents.iso.agent import Iso
from gridflock.agents.iso.designs.choice import design_for
from gridflock.agents.iso.regulation.desk import RegulationDesk, TrustingDesk
from gridflock.common.errors import AgentError, InputError
from gridflock.grids.network import Network
from gridflock.grids.places import Zones, zones_of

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
    design = design_for(
        market,
        scenario.time.with_ticks,
        zones.of_bus if zones else np.zeros(network.size, np.int64),
        scenario.grid.flow == "ac",
    )
    desk = (RegulationDesk if scenario.time.with_ticks else TrustingDesk)(journal, scenario.regulation, recording)
    iso = Iso(
        simulation, market, market.rules(scenario.frequency), design, zones, desk, governor_mw, inputs.requirements
    )
    _build_system(simulation, inputs)
    sensitivity = scenario.households.adoption.switch_sensitivity
    for each in aggregators:
        settings = each.settings.for_mode(replay=scenario.market.mode == "replay")
        with named_by(f"{each.key}.name"):
            Aggregator(simulation, each.name, settings, len(population), each.key, sensitivity)
    _build_batteries(simulation, inputs, of_case=False)
    return iso, homes


def _zones(scenario: Scenario, network: Network) -> Zones | None:
    if scenario.grid.zones is not None:
        return zones_of(network, scenario.grid.zones, "grid.zones")
    if scenario.market.network == "zonal":
        raise InputError(
            "market.network: 'zonal' needs zones. List each one's buses in grid.zones, or choose 'single'."
        )
    return None


def _build_system(simulation: mesa.Model, inputs: Inputs) -> None:
    for each in inputs.units:
        with named_by(each.key):
            agent = Generator._of(simulation, each.unit, each.series, each.first_state)
        agent._is_external = each.key.startswith("external_grids")
    for plant in inputs.plants:
        covered = plant.key == "grid.case" and inputs.requirements.day_ahead_reserve is not None
        with named_by(plant.key):
            Plant(simulation, plant.name, plant.bus, plant.fuel, plant.capacity_mw, plant.mw, covered)
    _build_batteries(simulation, inputs, of_case=True)


def _build_batteries(simulation: mesa.Model, inputs: Inputs, of_case: bool) -> None:
    for each in (each for each in inputs.grid_batteries if (each.key == "grid.case") == of_case):
        with named_by(each.key):
            GridBattery(
                simulation, each.name, inputs.case.network.bus_ids[each.bus], **each.terms
            )._inflow = each.inflow


@contextmanager
def named_by(key: str) -> Iterator[None]:
    """An agent's refusal also names the scenario key behind it."""
    try:
        yield
    except AgentError as error:
        raise InputError(f"{key}: {error}") from None
