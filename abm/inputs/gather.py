"""Everything that a run takes from outside its scenario, gathered before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes, account
from gridflock.abm.inputs.external_grids import Priced, external_grids_of
from gridflock.abm.inputs.listings import batteries_of, case_of
from gridflock.abm.inputs.loads import with_own_shapes
from gridflock.abm.inputs.plants import PlantInput, plants_of
from gridflock.abm.inputs.recorded import Recorded, Signal
from gridflock.abm.inputs.sessions import sessions_of
from gridflock.abm.inputs.simbench import Shipped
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
from gridflock.common.errors import InputError
from gridflock.common.streams import stream
from gridflock.grids.cases import Case
from gridflock.grids.units import UnitState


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
    external_grids: Sequence[Priced] = ()
    first_states: dict[str, UnitState] = field(default_factory=dict)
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
    case, external_grids = external_grids_of(scenario, case, clock, notes)
    system = None if case.system is None else SystemOnClock(case.system, scenario, clock, notes)
    if system is None or files.system_load:
        shape = Shape(*(recorded if files.system_load else shipped).system_load(scale))
        shapes = LoadShapes((shape,), np.zeros(case.network.size, dtype=np.int64))
    else:
        shapes = system.load_shapes()
    home_load, home_mean_kw = recorded.home_load() if files.household_load else (shipped.home_load(), None)
    if (noise := scenario.households.load_noise) and not files.household_load:
        home_load = home_load.noisy(noise, clock.per_hour, stream(scenario.seed, "home load noise"))
    if home_mean_kw is not None and scenario.households.annual_kwh != HouseholdSettings().annual_kwh:
        raise InputError(
            "households.annual_kwh: inputs.household_load gives the homes' consumption. To use only its shape,"
            ' set inputs.household_load.unit to "pu".'
        )
    return Inputs(
        case=case,
        load_shapes=with_own_shapes(shapes, scenario, case.network, clock, notes),
        plants=(system.plants() if system else []) + plants_of(scenario, clock, notes),
        external_grids=external_grids,
        first_states=system.first_states() if system and not files.generators else {},
        requirements=system.requirements() if system else Requirements(),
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
