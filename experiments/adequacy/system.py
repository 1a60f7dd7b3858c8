"""A scenario's year as the fast model sees it: one bus, hourly load less sun and wind, and units that can fail."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.breakdowns import fallible_units
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.time import SHORTEST_PERIOD
from gridflock.abm.scenario.unused import refuse_unused, without_unused
from gridflock.abm.simulation import Simulation
from gridflock.agents.generator.agent import Generator
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.household.devices.heat_pumps import steady_kw
from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.common.errors import InputError
from gridflock.experiments.adequacy.exact import CapacityTable
from gridflock.experiments.adequacy.years import Store
from gridflock.grids.reliability import Fallible

_WITHOUT_EVENTS = {"events": [], "grid.draw_outages": False, "households.outages.start_h": None}
LIGHT = {
    "time.step_minutes": 60,
    "time.with_ticks": False,
    "households.adoption": {"review_share": 0, "switch_share": 0},
    "output.detail": "full",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    scenario: Scenario  # of the whole period, with the number of homes fixed
    times: pd.DatetimeIndex
    day: Ints  # of each hour, counted from 0
    units: Fallible
    load_mw: Floats  # the part that is scaled to a standard
    rest_mw: Floats  # heat pumps and what units lack of their ratings, less plants and rooftops
    heating_mw: Floats
    batteries: list[Store]  # on the grid
    owners: float  # the homes that have a battery
    notes: list[str]

    def days(self, last: int, load_factor: float, **changes: Any) -> Scenario:
        """The scenario of one day, after the day before it, on which the batteries find their rhythm."""
        first, scenario = max(last - 1, 0), self.scenario
        days = {"time.start": scenario.time.start + datetime.timedelta(days=first), "time.days": last - first + 1}
        scale = {"grid.load_scale": scenario.grid.load_scale * load_factor}
        return without_unused(scenario.with_values(days | scale | changes))


def system_of(scenario: Scenario) -> System:
    refuse_unused(scenario)
    if scenario.market.mode == "replay":
        raise InputError('market.mode: a replayed market has no units to be short of. Set it to "cleared".')
    period = scenario.with_values({"time": scenario.time.over_period} | _WITHOUT_EVENTS)
    try:
        year = Simulation(without_unused(period.with_values(LIGHT)))
    except InputError as error:
        raise InputError(
            f"{error}\nAdequacy needs the {period.time.days} days from {period.time.start}: the calendar year, or the"
            f" scenario's own days if time.days is {SHORTEST_PERIOD} or more."
        ) from None
    inputs, people, hours = year._inputs, year._homes.population, year.intervals
    times = pd.date_range(year._clock.start, periods=hours, freq="h")
    shapes, mw_per_kw = inputs.load_shapes, people.homes_per_agent / 1000
    roofs_mw = sum_by(people.solar_series, people.solar_kw, len(inputs.home_solar)) * mw_per_kw
    sun_and_wind_mw = roofs_mw @ inputs.home_solar.window(0, hours) + sum(
        p.mw.window(0, hours)[1] for p in inputs.plants
    )
    derated_mw = sum(_derated_mw(agent, hours) for agent in year.agents if isinstance(agent, Generator))
    heating_mw, pumps = np.zeros(hours), scenario.households.heat_pumps
    if inputs.outdoor_c is not None and pumps.share:
        heating_mw = (
            steady_kw(pumps, inputs.outdoor_c.window(0, hours)[0]) * round(pumps.share * len(people)) * mw_per_kw
        )
    left_out = {
        "Demand that bids is counted as firm load.": scenario.demand_bids,
        "Of your own agents, only generators, grid batteries and devices are counted.": scenario.agents,
        "The scenario's own events are left out.": scenario.events,
        "An external grid is taken to supply its full import at every hour.": scenario.external_grids,
        "Wind, solar and hydro plants follow their series, and do not break down.": inputs.plants,
        "What a unit lacks of its rating in an hour counts as load, also while it is broken down.": np.any(derated_mw),
    }
    return System(
        scenario=period.with_values({"households.homes_per_agent": float(people.homes_per_agent)}),
        times=times,
        day=pd.factorize(times.date)[0].astype(np.int64),
        units=fallible_units(year, scenario.grid),
        load_mw=sum_by(shapes.of_bus, inputs.case.network.load_mw, len(shapes.shapes)) @ shapes.window(0, hours),
        rest_mw=heating_mw - sun_and_wind_mw + derated_mw,
        heating_mw=heating_mw,
        batteries=[_as_store(agent) for agent in year.agents if isinstance(agent, GridBattery)],
        owners=len(year._homes.site.batteries.owner) * people.homes_per_agent,
        notes=[sentence for sentence, applies in left_out.items() if applies],
    )


def load_factor(system: System, table: CapacityTable, rest_mw: Floats, standard_days: float) -> float:
    """The least factor on the load, from 1 up, at which the units alone are short on so many days."""

    def is_short(factor: float) -> bool:
        return bool(table.figures(factor * system.load_mw + rest_mw, system.day)[2] >= standard_days)

    low, high = 1.0, 100 / system.scenario.grid.load_scale
    if is_short(low):
        return low
    if not is_short(high):
        raise InputError(f"Even at a grid.load_scale of 100 the system is not short on {standard_days:g} days.")
    while high - low > 1e-5:
        low, high = (low, middle) if is_short(middle := (low + high) / 2) else (middle, high)
    return high


def _derated_mw(unit: Generator, hours: int) -> Floats | float:
    """A fixed export has a rating of 0."""
    rated_mw, most = unit._rated.max_mw, unit._series.get("max_mw")
    return max(rated_mw, 0.0) - (rated_mw if most is None else most.values[most.origin :][:hours])


def _as_store(battery: GridBattery) -> Store:
    """A reservoir refills at its mean inflow."""
    terms, inflow_mw = battery._terms, 0.0 if battery._inflow is None else float(battery._inflow.values.mean())
    return Store(
        energy_mwh=terms.capacity_mwh * (terms.soc_max - terms.soc_min) * terms.efficiency,
        discharge_mw=terms.discharge_mw,
        charge_mw=terms._charge_mw + inflow_mw / terms.efficiency,
        efficiency=terms.efficiency**2,
    )
