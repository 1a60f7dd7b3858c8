"""What the homes usually do with their batteries and devices, as the full model shows it on the days at most risk.

Policies, tariffs, contracts, power cuts and the aggregator's trading all act there, so none of them is modelled again.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridflock.abm.simulation import Simulation
from gridflock.agents.household.agent import Homes
from gridflock.agents.household.population import SOLAR_BATTERY, UPS
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Bools, Floats, ratio
from gridflock.experiments.adequacy.system import LIGHT, System

BATTERIES = {"solar": SOLAR_BATTERY, "ups": UPS}
DEVICES = "devices"


def riskiest_days(system: System, risk_mwh: Floats, count: int) -> list[int]:
    """Evenly spaced through the year's accumulated risk, so that each stands for as much of it."""
    daily = np.bincount(system.day, risk_mwh)
    if not daily.any():
        return [int(system.day[np.argmax(system.load_mw + system.rest_mw)])]
    return np.unique(np.searchsorted(daily.cumsum() / daily.sum(), (np.arange(count) + 0.5) / count)).tolist()


def habits(
    system: System, days: Sequence[int], load_factor: float, participation: float, done: Callable[[], object]
) -> pd.DataFrame:
    """A row for each hour of the year, in MW and MWh. A day that is not simulated is like the nearest that is.

    `rest` is load that the system's series lack, and `kept` the power of the batteries that are not enrolled. Each kind
    of enrolled equipment has the columns of `_lent`, and batteries those of `_owned` too.
    """
    by_clock = []
    for day in days:
        scenario = system.days(day, load_factor, **LIGHT, **{"households.participation": participation})
        hours = system.day == day
        rows = _watched(Simulation(scenario)).tail(int(hours.sum()))
        rows = rows.assign(rest=rows.rest - system.heating_mw[hours])
        by_clock.append(rows.groupby(system.times.hour[hours]).mean().reindex(range(24)).ffill().bfill())
        done()
    apart = np.abs(system.day[:, None] - np.array(days))
    nearest = np.minimum(apart, np.abs(365 - apart)).argmin(axis=1)
    return pd.DataFrame(np.array(by_clock)[nearest, system.times.hour], columns=by_clock[0].columns)


def _watched(simulation: Simulation) -> pd.DataFrame:
    homes, meters, rows = simulation._homes, _Meters(), []
    while simulation.running:
        simulation.step()
        rows.append(_hour(homes, meters))
    results, table = simulation.results, pd.DataFrame(rows) * (homes.population.homes_per_agent / 1000)
    shared = results.storage[results.storage.owner.isin(results.operators.operator)]

    def hourly(rows: pd.DataFrame, mw: pd.Series) -> Floats:
        return np.asarray(mw.groupby(rows.time).sum().reindex(results.system.time, fill_value=0.0), dtype=float)

    devices = results.devices
    table["rest"] += hourly(shared, shared.power_mw) + hourly(devices, devices.unenrolled_mw)
    table[f"{DEVICES} power"] = hourly(devices, devices.home_mw + devices.fleet_mw - devices.unenrolled_mw)
    return table


class _Meters:
    """What each fleet has charged and discharged since it was last read."""

    def __init__(self) -> None:
        self._last: dict[Fleet, Floats] = defaultdict(lambda: np.zeros(1))

    def read(self, fleet: Fleet) -> Floats:
        before, self._last[fleet] = self._last[fleet], np.array([fleet.charged_kwh, fleet.discharged_kwh])
        return np.asarray(self._last[fleet] - before)


def _hour(homes: Homes, meters: _Meters) -> dict[str, float]:
    """In kW and kWh of the agents. A home that is cut off neither loads the grid nor helps it."""
    site, people, real = homes.site, homes.population, homes.site.batteries
    cut, moved_kwh = site.outages.cut, meters.read(real.fleet)
    enrolled, on_grid = people.enrolled[real.owner], ~site.outages.are_cut(real.owner)
    power_kw = (moved_kwh[0] - moved_kwh[1]) * on_grid
    if homes._contracts is None:
        lent, lent_kwh, home, kind = real.fleet, moved_kwh, real.owner, people.battery[real.owner] * enrolled
    else:
        lent, home = (portfolio := homes._contracts.portfolio).fleet, portfolio.home
        lent_kwh, kind = meters.read(lent), np.where(portfolio.leeway.is_battery, people.battery[home], -1)
    row = {"rest": float((site.sun_kw[cut] - site.demand_kw[cut]).sum()), "kept": float(power_kw[~enrolled].sum())}
    for name, code in (*BATTERIES.items(), (DEVICES, -1)):
        figures = _lent(lent, lent_kwh, (kind == code) & ~site.outages.are_cut(home))
        figures |= _owned(real.fleet, power_kw, enrolled & (people.battery[real.owner] == code))
        row |= {f"{name} {figure}": value for figure, value in figures.items()}
    return row


def _lent(fleet: Fleet, moved_kwh: Floats, rows: Bools) -> dict[str, float]:
    """Of what the aggregator may use. Energies are as they would be delivered."""
    gained_kwh = moved_kwh[0] * fleet.eta_charge - moved_kwh[1] / fleet.eta_discharge
    above_kwh = (fleet.stored_kwh - gained_kwh - fleet.capacity_kwh * fleet.soc_min).clip(min=0)
    figures = {
        "usual": moved_kwh[0] - moved_kwh[1],
        "energy": above_kwh * fleet.eta_discharge,
        "room": fleet.window_kwh * fleet.eta_discharge,
        "discharge": fleet.max_discharge_kw,
        "charge": fleet.max_charge_kw,
    }
    return {name: float(values[rows].sum()) for name, values in figures.items()}


def _owned(fleet: Fleet, power_kw: Floats, rows: Bools) -> dict[str, float]:
    """Of the whole batteries."""
    figures = {
        "power": power_kw,
        "full": fleet.capacity_kwh * fleet.soc_max * fleet.eta_discharge,
        "window": fleet.window_kwh * fleet.eta_discharge,
        "rated discharge": fleet.max_discharge_kw,
        "rated charge": fleet.max_charge_kw,
        "rated charge delivered": fleet.max_charge_kw * fleet.eta_charge * fleet.eta_discharge,
    }
    return {name: float(values[rows].sum()) for name, values in figures.items()}


def round_trip(habit: pd.DataFrame, kind: str) -> float:
    return float(ratio(habit[f"{kind} rated charge delivered"].mean(), habit[f"{kind} rated charge"].mean())) or 1.0
