"""The case and the tables of equipment that a scenario names."""

import dataclasses

import numpy as np

from gridflock.abm.inputs import batteries, generators
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.equipment import Equipment
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.inputs.unit_costs import with_scaled_costs
from gridflock.abm.scenario.inputs.settings import TableFile
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.agent import AGGREGATOR, FINANCIER, HOMES, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER
from gridflock.agents.household.listed import ListedBatteries
from gridflock.common.errors import InputError, listed
from gridflock.common.placing import apportion
from gridflock.grids.cases import Case, load_case
from gridflock.grids.network import Network

_PARTIES = (ISO, RETAILER, AGGREGATOR, HOMES, OTHER_CUSTOMERS, NETWORK_OWNER, FINANCIER, "ces")


def case_of(scenario: Scenario, notes: Notes) -> Case:
    case, settings = load_case(scenario.grid.case), scenario.inputs.generators
    if sentences := [*case.notes, *(() if settings else case.unit_notes)]:
        notes["grid.case"] = {"flags": sentences}
    if settings:
        table = Equipment(
            read_tables(settings.file, settings.encoding), generators.COLUMNS, settings, "inputs.generators"
        )
        table.check_header(*generators.NEEDED)
        units, assumed = generators.listed_units(table, case, _buses(table, settings, case.network, "generators"))
        if taken := [unit.name for unit in units if unit.name in _PARTIES or unit.name.startswith("ces at")]:
            raise InputError(f"{settings.file}: '{taken[0]}' is the name of another party. Rename the unit.")
        notes["inputs.generators"] = {"rows": len(table), "flags": assumed + _unused(table)}
        case = dataclasses.replace(case, units=units)
    if not (scenario.external_grids or any(unit.max_mw > 0 for unit in case.units)):
        source = settings.file if settings else scenario.grid.case
        raise InputError(f"{source}: no generator is in service. List some in inputs.generators.")
    if scenario.market.carbon_price and (unknown := [unit.name for unit in case.units if not unit.emissions_known]):
        said = f"No CO₂ factor is known for {listed(unknown, 5)}, so they do not pay it."
        notes["market.carbon_price"] = {"flags": [said]}
    return dataclasses.replace(case, units=with_scaled_costs(case.units, scenario.grid))


def batteries_of(scenario: Scenario, network: Network, notes: Notes) -> ListedBatteries | None:
    settings, homes = scenario.inputs.batteries, scenario.households
    if settings is None:
        return None
    table = Equipment(read_tables(settings.file, settings.encoding), batteries.COLUMNS, settings, "inputs.batteries")
    table.check_header(*batteries.NEEDED)
    fleet = batteries.listed_batteries(table, _buses(table, settings, network, "batteries"), homes.count)
    if fleet.bus is not None:
        agents = np.bincount(apportion(homes.count, network.load_mw.clip(min=0)), minlength=network.size)
        wanted = np.bincount(fleet.bus, minlength=network.size)
        for bus in np.flatnonzero(wanted > agents)[:1]:
            remedy = "Raise households.count" if network.load_mw[bus] > 0 else "Homes live only at buses with load"
            raise InputError(
                f"{settings.file}: bus {network.bus_names[bus]} has {wanted[bus]:,} batteries and {agents[bus]:,}"
                f" homes, and a home has one battery. {remedy}."
            )
    weighted = ["Each row stands for as many homes as an agent does; households.homes_per_agent = 1 makes it one."]
    notes["inputs.batteries"] = {
        "rows": len(table),
        "flags": weighted * (homes.homes_per_agent is None) + _unused(table),
    }
    return fleet


def _buses(table: Equipment, settings: TableFile, network: Network, name: str) -> np.ndarray | None:
    if settings.buses and "bus" not in table:
        raise InputError(f"inputs.{name}.buses: this explains a column 'bus', and {settings.file} has none.")
    return table.buses(network, settings.buses)


def _unused(table: Equipment) -> list[str]:
    return [f"These columns are not used: {listed(table.unused)}."] if table.unused else []
