"""The units of a run that can break down, and their outages as events."""

import mesa

from gridflock.abm.scenario.events import Event
from gridflock.abm.scenario.inputs.settings import GridSettings
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.generator.agent import Generator
from gridflock.grids.formats.machines import EXTERNAL
from gridflock.grids.reliability import Fallible

_REMEDY = " Give it one in its table, or set grid.forced_outage_rate and grid.repair_h for all units that lack them."
_LONGEST_H = 1e6


def fallible_units(simulation: mesa.Model, grid: GridSettings) -> Fallible:
    """An external grid or a passive unit never fails, unless it has a rate of its own."""
    units = [agent._rated for agent in simulation.agents if isinstance(agent, Generator)]
    rows = []
    for unit in (unit for unit in units if unit.max_mw > 0):
        otherwise = 0.0 if unit.fuel == EXTERNAL or unit.passive else grid.forced_outage_rate
        rate = otherwise if unit.forced_outage_rate is None else unit.forced_outage_rate
        rows.append((unit.name, unit.max_mw, rate, unit.repair_h or grid.repair_h))
    return Fallible.of(rows, _REMEDY)


def drawn_outages(simulation: mesa.Model, scenario: Scenario, hours: float) -> list[Event]:
    """One that began before the run has a negative `at_h`, which a scenario's own events cannot have."""
    if not scenario.grid.draw_outages:
        return []
    return [
        Event.model_construct(kind="unit_trip", unit=name, at_h=at_h, duration_h=min(back_h - at_h, _LONGEST_H))
        for name, at_h, back_h in fallible_units(simulation, scenario.grid).outages(
            scenario.seed, scenario.time.start.toordinal(), hours - 1e-3
        )
    ]
