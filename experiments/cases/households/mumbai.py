"""The case of Saini and others (2022), in rupees: their sizes, prices and daily totals, on our hourly shapes."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.ces.setups import SharedDay, shared_day
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.household.policies import DayAheadLp, Threshold, operate
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.technologies import TechnologyName
from gridflock.common.arrays import Floats
from gridflock.experiments.cases.households.homes import SolarHomes

SET_UPS = ["grid only", "solar only", "own battery", "rented space"]
SIZE = np.array([1, 1, 1, 1, 2, 1, 1.0])  # of each user's roof in kW, and of its battery in 1.5 kWh and 0.5 kW
OWN_KWH, OWN_KW, SHARED_KWH, SHARED_KW = 1.5, 0.5, 9.0, 2.0


@dataclass(frozen=True)
class Season:
    month: str  # in the shipped year, with days about as long as Mumbai's
    load_kwh: tuple[float, ...]
    solar_kwh_per_kw: float
    price: float  # weighted by demand


SEASONS = {
    "summer": Season("2016-04-01", (3.89, 12.149, 5.456, 8.809, 35.525, 1.543, 3.665), 5.153, 2.68),
    "winter": Season("2016-02-15", (1.326, 5.479, 3.416, 5.04, 14.517, 1.495, 2.258), 3.974, 3.60),
}


@dataclass(frozen=True)
class Community:
    load_kw: Floats
    solar_kw: Floats
    size: Floats
    price: Floats
    forecast: NetForecast

    def first(self, users: int) -> "Community":
        return Community(
            self.load_kw[:users], self.solar_kw[:users], self.size[:users], self.price, self.forecast[:users]
        )

    @property
    def outlook(self) -> Outlook:
        """With the true day as its forecast, and nothing paid for exports."""
        return Outlook.plain(self.load_kw - self.solar_kw, self.price)

    def at(self, z: float) -> "Community":
        """The day as forecast, with load `z` standard deviations up and solar as many down."""
        net = self.forecast
        load, solar = (net.load.at(z), net.solar.at(-z)) if z else (net.load.central, net.solar.central)
        load_kw = net.load_kw[:, None] * load[net.load_series]
        return dataclasses.replace(self, load_kw=load_kw, solar_kw=load_kw - net.of(load, solar))


def community(name: str, homes: int = 7, price_shape: Floats | None = None) -> Community:
    """Home `i` has the daily totals of the paper's user `i` modulo 7, on the sunniest of 28 shipped days."""
    season, user = SEASONS[name], np.arange(homes) % len(SIZE)
    time = {"start": season.month, "days": 28, "step_minutes": 60}
    pool = SolarHomes(Scenario(time=time, market={"lookahead_h": 0}), homes)
    day = pool.sunniest_day()
    load_kw, solar_kw, net = pool.load_kw(day), pool.solar_kw(day), pool.forecast(day, "previous_day")
    more_load = np.array(season.load_kwh)[user] / load_kw.sum(axis=1)
    more_solar = SIZE[user] * season.solar_kwh_per_kw / solar_kw.sum(axis=1)
    load_kw, solar_kw = load_kw * more_load[:, None], solar_kw * more_solar[:, None]
    shape = pool.inputs.system_load.window(day.first, day.intervals)[0] if price_shape is None else price_shape
    price = season.price * shape / np.average(shape, weights=load_kw.sum(axis=0))
    forecast = dataclasses.replace(net, load_kw=net.load_kw * more_load, solar_kw=net.solar_kw * more_solar)
    return Community(load_kw, solar_kw, SIZE[user], price, forecast)


def terms(cost_per_kwh: float, technology: TechnologyName | None = None) -> CesSettings:
    return CesSettings(cost_per_kwh=cost_per_kwh, cost_per_kw=6000, discount_rate=0, technology=technology)


def own_batteries(homes: Community, technology: TechnologyName | None = None) -> tuple[Floats, Floats]:
    """Each home's cost for the day, annuity included, and its battery's power under the threshold rule."""
    own, outlook = terms(18_000, technology), homes.outlook
    power_kw = operate(Threshold(), outlook, own.battery(OWN_KWH * homes.size, OWN_KW * homes.size))
    return outlook.bill(outlook.net_kw + power_kw) + own.daily_cost(OWN_KWH, OWN_KW) * homes.size, power_kw


def rented_space(homes: Community, technology: TechnologyName | None = None) -> SharedDay:
    shared = terms(12_000, technology)
    return shared_day(shared, Threshold(), homes.outlook, SharedBattery(shared.battery(SHARED_KWH, SHARED_KW)))


def by_set_up(homes: Community, technology: TechnologyName | None = None) -> pd.DataFrame:
    """A row for each user: its cost in each set-up and, with storage, the kWh that it takes from each source."""
    outlook, rented = homes.outlook, rented_space(homes, technology)
    own_cost, own_kw = own_batteries(homes, technology)
    columns = {
        "grid only": outlook.bill(homes.load_kw),
        "solar only": outlook.bill(outlook.net_kw),
        "own battery": own_cost,
        "rented space": rented.rent + rented.energy,
        "kWh from solar": np.minimum(homes.load_kw, homes.solar_kw).sum(axis=1),
    }
    for name, power_kw in (("own battery", own_kw), ("rented space", rented.member_kw)):
        columns[f"kWh from {name}"] = (-power_kw).clip(min=0).sum(axis=1)
        columns[f"kWh from the grid, with {name}"] = (outlook.net_kw + power_kw).clip(min=0).sum(axis=1)
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(homes.size) + 1, name="user"))


def pooling(homes: Community) -> dict[str, float]:
    """Bills for each home before capital, with the best schedules, and how much shared battery equals their own."""
    outlook, count, size = homes.outlook, len(homes.size), float(homes.size.sum())
    own_kw = operate(DayAheadLp(), outlook, terms(0).battery(OWN_KWH * homes.size, OWN_KW * homes.size))
    own_bill = float(outlook.bill(outlook.net_kw + own_kw).sum())
    shares = np.linspace(0, 1, 101)
    pooled = Outlook.plain(np.tile(outlook.net_kw.sum(axis=0), (len(shares), 1)), homes.price)
    batteries = terms(0).battery(OWN_KWH * size * shares, OWN_KW * size * shares)
    shared_bills = pooled.bill(pooled.net_kw + operate(DayAheadLp(), pooled, batteries))
    needed_kwh = float(np.ptp(_held_kwh(own_kw.sum(axis=0))))
    return {
        "solar only": float(outlook.bill(outlook.net_kw).sum()) / count,
        "own batteries": own_bill / count,
        "netting alone": shared_bills[0] / count,
        "netting and as much battery": shared_bills[-1] / count,
        "battery for the same bill, %": 100 * shares[np.argmax(shared_bills <= own_bill + 1e-9)],
        "battery for the same schedules, %": 100 * needed_kwh / batteries.window_kwh[-1],
    }


def _held_kwh(power_kw: Floats) -> Floats:
    efficiency = terms(0).one_way
    return np.cumsum([0, *np.where(power_kw > 0, power_kw * efficiency, power_kw / efficiency)])
