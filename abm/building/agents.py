"""The built-in agents of a scenario. Each joins the simulation as it is made, as a user's agent does."""

from collections.abc import Iterator
from contextlib import contextmanager

import mesa
import numpy as np

from gridflock.abm.building.customers import build_customers
from gridflock.abm.building.replay import recording_for
from gridflock.abm.inputs.gather import Inputs
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.aggregator.agent import Aggregator
from gridflock.agents.base.agent import context_of
from gridflock.agents.generator.agent import Generator
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.population import draw_population
from gridflock.agents.iso.agent import Iso
from gridflock.common.errors import AgentError, InputError
from gridflock.grids.places import bus_position

_GOVERNOR_SIGMAS = 3.0  # of the load's fast noise: the room that running units keep for it


def build_agents(simulation: mesa.Model, scenario: Scenario, inputs: Inputs) -> tuple[Iso, Homes]:
    network, recording, aggregators = inputs.case.network, recording_for(scenario, inputs), scenario._each_aggregator()
    population = draw_population(
        scenario.households,
        network.load_mw * inputs.mean_system_load,
        len(inputs.home_load),
        len(inputs.home_solar),
        context_of(simulation).stream,
        inputs.home_mean_kw,
        inputs.batteries,
        [each.share for each in aggregators],
    )
    homes = build_customers(simulation, scenario, inputs, population)
    governor_mw = _GOVERNOR_SIGMAS * scenario.frequency.noise_share * float(network.load_mw.sum())
    iso = Iso(simulation, scenario.market, scenario.regulation, recording, governor_mw)
    for unit in inputs.case.units:
        Generator._of(simulation, unit)
    for each in aggregators:
        settings = each.settings.for_mode(replay=scenario.market.mode == "replay")
        with named_by(f"{each.key}.name"):
            Aggregator(simulation, each.name, settings, len(population), each.key)
    for index, entry in enumerate(scenario.batteries):
        key, terms = f"batteries[{index}]", entry.model_dump(exclude={"name", "bus"})
        at = int(np.argmax(network.load_mw)) if entry.bus is None else bus_position(network, entry.bus, f"{key}.bus")
        with named_by(f"{key}.name"):
            GridBattery(simulation, entry.name or f"battery {index + 1}", network.bus_ids[at], **terms)
    return iso, homes


@contextmanager
def named_by(key: str) -> Iterator[None]:
    """An agent's refusal also names the scenario key behind it."""
    try:
        yield
    except AgentError as error:
        raise InputError(f"{key}: {error}") from None
