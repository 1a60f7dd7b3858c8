"""The rates that a retailer publishes: estimated from past prices, then final, and last as billed in real time."""

import dataclasses

import numpy as np
import pandas as pd

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.forecasts import FORECASTERS, Band, ForecastName, predict, previous_day
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_DAYS
from gridflock.agents.retailer.messages import Rates
from gridflock.agents.retailer.tariffs import Pricing, TariffSettings
from gridflock.common.arrays import Floats


class RateSetter:
    def __init__(self, tariff: TariffSettings, forecast: ForecastName, buses: int) -> None:
        self.tariff, self._forecaster = tariff, FORECASTERS.get(forecast, previous_day)
        self.pricing = Pricing(tariff)
        self._past = np.zeros((buses, 0))  # day-ahead prices, 24 to a day
        self._forecast = Band.certain(self._past)

    def estimate(self, day: Day) -> Rates:
        """Before any market has cleared, wholesale prices are taken as 0."""
        past = self._past if self._past.size else np.zeros((len(self._past), 24))
        self._forecast = predict(self._forecaster, past, 24, day.horizon_h)
        return self._rates(day, self._forecast.central, final=False)

    def confirm(self, day: Day, per_mwh: Floats, journal: Journal) -> Rates:
        today = per_mwh[:, : day.hours]
        errors = self._forecast.errors(today)
        if self._past.shape[1] < 2 * 24:  # there was no day of errors from which to make a band
            errors["coverage"] = np.nan
        journal.add_at("forecasts", day.start.value, quantity="price", **errors)
        self._past = np.hstack([self._past, today[:, np.arange(24) % day.hours]])[:, -24 * FORECAST_HISTORY_DAYS :]
        return self._rates(day, per_mwh, final=True)

    def reprice(self, rates: Rates, now: Interval, per_mwh: Floats) -> Rates:
        """With one interval's real-time price in the place of its day-ahead price."""
        buy, sell = rates.buy.copy(), rates.sell.copy()
        hourly = self.pricing(np.repeat(per_mwh[:, None], now.day.horizon_h, axis=1), now.day)
        buy[:, now.position], sell[:, now.position] = (price[:, now.hour] for price in hourly)
        return dataclasses.replace(rates, buy=buy, sell=sell, repriced=True)

    def _rates(self, day: Day, per_mwh: Floats, final: bool) -> Rates:
        (buy, sell), tariff = self.pricing(per_mwh, day), self.pricing.tariff
        times = pd.date_range(day.start, periods=day.horizon_intervals, freq=pd.Timedelta(hours=1) / day.per_hour)
        mean_wholesale = per_mwh[:, : day.hours].mean(axis=1) / 1000
        return Rates(
            buy=np.repeat(buy, day.per_hour, axis=1),
            sell=np.repeat(sell, day.per_hour, axis=1),
            mean_wholesale=mean_wholesale,
            surplus_price=tariff._surplus_price(times, float(mean_wholesale.mean())),
            tariff=tariff,
            calendar=tariff._calendar(times, day.dt_h),
            currency=self.tariff.currency,
            final=final,
        )
