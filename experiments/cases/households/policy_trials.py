"""Measures the built-in policies against hindsight, and the forecasters on days that they have not seen."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.agents.forecasting.forecasts import FORECASTERS, ForecastName, predict
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_DAYS
from gridflock.agents.household.policies import operate
from gridflock.agents.policies.choice import BUILT_IN, PolicyChoice
from gridflock.agents.policies.judging import against_hindsight, share_of_hindsight
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.retailer.tariffs import retail_rates
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.common.arrays import Floats
from gridflock.experiments.cases.households.homes import SolarHomes

_FORECASTS: tuple[ForecastName, ...] = ("previous_day", "learned", "perfect")


def shares_of_hindsight(homes: SolarHomes) -> pd.DataFrame:
    """A row for each policy and a column for each forecast. The homes' tariff must not depend on wholesale prices."""
    shares = {}
    for forecast in _FORECASTS:
        days = list(_days(homes, forecast))
        shares[forecast] = {name: _share(homes, name, days) for name in BUILT_IN}
    return pd.DataFrame(shares, dtype=float).rename_axis("policy")


def forecast_errors(days: int, hourly_prices: Floats | None = None) -> pd.DataFrame:
    """Means over days spread through the shipped year, and through the prices if they are long enough."""
    inputs = SolarHomes(Scenario(time={"start": "2016-01-01", "days": 366}), 1).inputs
    pools = {"load": inputs.home_load, "solar": inputs.home_solar}
    series = {name: (pool.window(0, 366 * 96), 96) for name, pool in pools.items()}
    if hourly_prices is not None and len(hourly_prices) > 24 * FORECAST_HISTORY_DAYS:
        series["price"] = hourly_prices[None], 24
    rows = []
    for quantity, (values, per_day) in series.items():
        for day in np.unique(np.linspace(FORECAST_HISTORY_DAYS, values.shape[1] // per_day - 1, days).astype(int)):
            known = values[:, (day - FORECAST_HISTORY_DAYS) * per_day : (day + 1) * per_day]
            for name, forecaster in FORECASTERS.items():
                band = predict(forecaster, known[:, :-per_day], per_day, per_day, quantity)
                rows.append({"quantity": quantity, "forecast": name} | band.errors(known[:, -per_day:]))
    means = pd.DataFrame(rows).groupby(["quantity", "forecast"], sort=False).mean()
    return means.assign(rmse=means.mse**0.5).reset_index()


def _days(homes: SolarHomes, forecast: ForecastName) -> Iterator[tuple[Outlook, Floats]]:
    for day in homes.days:
        hourly = retail_rates(homes.scenario.tariff, np.zeros((1, day.horizon_h)), day)
        buy, sell = (np.repeat(rate, day.per_hour, axis=1) for rate in hourly)
        outlook = Outlook.plain(homes.forecast(day, forecast), buy, sell, day.dt_h)
        yield dataclasses.replace(outlook, today=day.intervals), homes.load_kw(day) - homes.solar_kw(day)


def _share(homes: SolarHomes, name: str, days: list[tuple[Outlook, Floats]]) -> float | None:
    policy, batteries, costs = BUILT_IN[name](PolicyChoice()), homes.batteries(), []
    Ageing(batteries, [homes.scenario.households.solar_battery.ageing])  # this sets their price of wear
    for outlook, net_kw in days:
        start = batteries.copy()
        power_kw = operate(policy, outlook, batteries, net_kw)
        costs.append(pd.DataFrame(against_hindsight(outlook, start, net_kw, power_kw, batteries.stored_kwh)))
    return share_of_hindsight(pd.concat(costs))
