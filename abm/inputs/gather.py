"""Everything that a run takes from outside its scenario, gathered before it starts."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes, account
from gridflock.abm.inputs.external_grids import external_grids_of
from gridflock.abm.inputs.hourly import HourlyReader
from gridflock.abm.inputs.listings import batteries_of, case_of
from gridflock.abm.inputs.loads import with_own_shapes
from gridflock.abm.inputs.places import interfaces_of, zone_reserves_of
from gridflock.abm.inputs.plants import PlantInput, plants_of
from gridflock.abm.inputs.recorded import Recorded, Signal
from gridflock.abm.inputs.regions import RegionOnClock
from gridflock.abm.inputs.sessions import sessions_of
from gridflock.abm.inputs.simbench import Shipped
from gridflock.abm.inputs.supply import BatteryInput, UnitInput, priced_plant, with_series
from gridflock.abm.inputs.systems import SystemOnClock
from gridflock.abm.inputs.weather import weather_of
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.household.devices.vehicles import Sessions
from gridflock.agents.household.listed import ListedBatteries
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.iso.requirements import Requirements
from gridflock.agents.retailer.load_shapes import LoadShapes, Shape
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, sentences
from gridflock.common.streams import stream
from gridflock.grids.cases import Case
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position


@dataclass(frozen=True, kw_only=True)
class Inputs:
    case: Case
    load_shapes: LoadShapes
    home_load: Pool  # relative to a home's mean
    home_solar: Pool  # relative to a roof's rating
    home_mean_kw: Floats | None = None  # of each series of `home_load`, where a file gives it
    energy_price: Pool | None = None  # per MWh
    regulation_price: Pool | None = None  # per MW for an hour
    mileage_price: Pool | None = None  # per MW of movement
    agc_signal: Signal | None = None
    batteries: ListedBatteries | None = None
    outdoor_c: Pool | None = None
    sessions: Sessions | None = None
    account: dict[str, Any] = field(default_factory=dict)  # for the summary
    plants: Sequence[PlantInput] = ()
    units: Sequence[UnitInput] = ()
    grid_batteries: Sequence[BatteryInput] = ()
    requirements: Requirements = field(default_factory=Requirements)

    @property
    def system_load(self) -> Pool:
        """A multiple of the case's load: the first shape, where there are several."""
        return self.load_shapes.shapes[0].actual


def gather_inputs(scenario: Scenario, clock: Clock) -> Inputs:
    notes: Notes = {}
    files, scale = scenario.inputs, scenario.grid.load_scale
    case, recorded = case_of(scenario, notes), Recorded(files, clock, scenario.market.lookahead_h, notes)
    shipped = Shipped(clock, scenario.market.lookahead_h)
    reader = HourlyReader(scenario, clock, notes)
    case, external_grids = external_grids_of(case, reader)
    system = None if case.system is None else SystemOnClock(case.system, scenario, clock, notes)
    region = None if case.region is None else RegionOnClock(case.region, reader)
    if (own := system or region) is None or files.system_load:
        shape = Shape(*(recorded if files.system_load else shipped).system_load(scale))
        shapes = LoadShapes((shape,), np.zeros(case.network.size, dtype=np.int64))
    else:
        shapes = own.load_shapes()
    home_load, home_mean_kw = recorded.home_load() if files.household_load else (shipped.home_load(), None)
    if (noise := scenario.households.load_noise) and not files.household_load:
        home_load = home_load.noisy(noise, clock.per_hour, stream(scenario.seed, "home load noise"))
    if home_mean_kw is not None and scenario.households.annual_kwh != HouseholdSettings().annual_kwh:
        raise InputError(
            "households.annual_kwh: inputs.household_load gives the homes' consumption. To use only its shape,"
            ' set inputs.household_load.unit to "pu".'
        )
    units, plants, grid_batteries = _supply(case, system, region, external_grids, reader)
    requirements = dataclasses.replace(
        system.requirements() if system else Requirements(),
        interfaces=interfaces_of(case.network, region.interfaces() if region else [], reader),
        zone_reserves=zone_reserves_of(case.network, reader),
        dc_lines=region.dc_lines() if region else {},
    )
    if region:
        notes.setdefault("grid.case", {}).setdefault("flags", []).extend(_borrowed(scenario, case.network))
    return Inputs(
        case=dataclasses.replace(case, region=None),  # its whole series would be copied with every checkpoint
        load_shapes=with_own_shapes(shapes, scenario, case.network, clock, notes),
        plants=plants,
        units=units,
        grid_batteries=grid_batteries,
        requirements=requirements,
        home_load=home_load,
        home_solar=(recorded if files.household_solar else shipped).home_solar(),
        home_mean_kw=home_mean_kw,
        energy_price=recorded.price("energy_price"),
        regulation_price=recorded.price("regulation_price"),
        mileage_price=recorded.price("mileage_price"),
        agc_signal=recorded.signal(),
        batteries=batteries_of(scenario, case.network, notes),
        outdoor_c=weather_of(scenario, clock, notes),
        sessions=sessions_of(scenario, clock, notes),
        account=account(scenario, notes),
    )


def _supply(
    case: Case,
    system: SystemOnClock | None,
    region: RegionOnClock | None,
    external_grids: list[UnitInput],
    reader: HourlyReader,
) -> tuple[list[UnitInput], list[PlantInput], list[BatteryInput]]:
    """The case's own come before those that the scenario adds."""
    scenario, network, own = reader.scenario, case.network, system or region
    states = system.first_states() if system and not scenario.inputs.generators else {}
    units = [UnitInput("grid.case", unit, {}, states.get(unit.name)) for unit in case.units]
    units = (region.units(case.units) if region and not scenario.inputs.generators else units) + external_grids
    plants, batteries = (own.plants(), own.batteries()) if own else ([], [])
    for entry, plant in zip(scenario.plants, plants_of(scenario, reader.clock, reader.notes), strict=True):
        if entry.price_per_mwh:
            units.append(
                priced_plant(plant, bus_position(network, entry.bus, f"{plant.key}.bus"), entry.price_per_mwh, reader)
            )
        else:
            plants.append(plant)
    for index, each in enumerate(scenario.batteries):
        key, terms = f"batteries[{index}]", each.model_dump(exclude={"name", "bus"})
        at = int(np.argmax(network.load_mw)) if each.bus is None else bus_position(network, each.bus, f"{key}.bus")
        batteries.append(BatteryInput(f"{key}.name", each.name or f"battery {index + 1}", at, terms))
    units, batteries = with_series(units, batteries, reader)
    return units, plants, batteries


def _borrowed(scenario: Scenario, network: Network) -> tuple[str, ...]:
    """What a run on a region takes from elsewhere."""
    files, homes = scenario.inputs, scenario.households
    shipped = {
        "inputs.household_load": not files.household_load,
        "inputs.household_solar": not files.household_solar,
        "inputs.temperature": homes.heat_pumps.share > 0 and not files.temperature,
        **{f"plants[{index}].output": not each.output for index, each in enumerate(scenario.plants)},
    }
    no_reactive = scenario.grid.flow == "ac" and not network.load_mvar.any()
    return sentences(
        {
            "German weather and profiles of 2016 stand in for the region's own. Name yours in {}.": [
                key for key, borrowed in shipped.items() if borrowed
            ],
            "It gives no reactive load, so its AC flows say little. Consider {}.": ['grid.flow = "dc"'] * no_reactive,
        }
    )
