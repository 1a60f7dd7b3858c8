"""The rates that a retailer publishes: estimated from past prices, then final, and last as billed in real time."""

import dataclasses

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.forecasts import FORECASTERS, Band, ForecastName, predict, previous_day
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_DAYS
from gridflock.agents.retailer.messages import Rates
from gridflock.agents.retailer.tariffs import TariffSettings, energy_price_of, period_numbers, retail_rates
from gridflock.common.arrays import Floats


class RateSetter:
    def __init__(self, tariff: TariffSettings, forecast: ForecastName, buses: int) -> None:
        self.tariff, self._forecaster = tariff, FORECASTERS.get(forecast, previous_day)
        self._energy_price = energy_price_of(tariff)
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
        buy[:, [now.position]], sell[:, [now.position]] = retail_rates(self.tariff, per_mwh[:, None], now.day)
        return dataclasses.replace(rates, buy=buy, sell=sell)

    def _rates(self, day: Day, per_mwh: Floats, final: bool) -> Rates:
        buy, sell = retail_rates(self.tariff, per_mwh, day, self._energy_price)
        return Rates(
            buy=np.repeat(buy, day.per_hour, axis=1),
            sell=np.repeat(sell, day.per_hour, axis=1),
            mean_wholesale=per_mwh[:, : day.hours].mean(axis=1) / 1000,
            charges=self.tariff.charges,
            period=np.repeat(period_numbers(self.tariff, day), day.per_hour),
            currency=self.tariff.currency,
            final=final,
        )
