"""Forecasters of load, solar and price. Each is handed the past alone, so none can see the future."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_DAYS, WEEK_DAYS, Pool
from gridflock.common.arrays import Floats, ratio

# (the past with a row for each series, intervals in a day, intervals wanted) -> the forecast
Forecaster = Callable[[Floats, int, int], Floats]
ForecastName = Literal["previous_day", "similar_days", "learned", "perfect"]

Z_95 = 1.96
_LEARNED_FROM_DAYS = 2 * WEEK_DAYS
_MOST_SERIES_LEARNED = 40
_RIDGE = 1e-3


def previous_day(past: Floats, per_day: int, count: int) -> Floats:
    return past[:, -per_day:][:, np.arange(count) % per_day]


def similar_days(past: Floats, per_day: int, count: int) -> Floats:
    """The median of the same weekday in the last three weeks, scaled as the last day differed from its own likes."""
    if past.shape[1] <= 3 * WEEK_DAYS * per_day:
        return previous_day(past, per_day, count)

    def likes(first: int, length: int) -> Floats:
        starts = (past.shape[1] + first - week * WEEK_DAYS * per_day for week in (1, 2, 3))
        return np.median([past[:, start : start + length] for start in starts], axis=0)

    level = ratio(past[:, -per_day:].sum(axis=1), likes(-per_day, per_day).sum(axis=1), 1.0)
    # Half of the difference carries over: a holiday says little about the day after it.
    return likes(0, count) * (1 + (level[:, None] - 1) / 2)


def learned(past: Floats, per_day: int, count: int) -> Floats:
    """Ridge regression of a day on the week before it, fitted afresh to the past of all series together."""
    days = past[:, past.shape[1] % per_day :].reshape(len(past), -1, per_day)
    if days.shape[1] < _LEARNED_FROM_DAYS:
        return previous_day(past, per_day, count)
    known = days[:: -(-len(days) // _MOST_SERIES_LEARNED)]
    known = ratio(known, np.abs(known).mean(axis=(1, 2), keepdims=True))
    x = np.stack([_features(known[:, day - WEEK_DAYS : day]) for day in range(WEEK_DAYS, days.shape[1])], axis=1)
    x, y = x.reshape(-1, x.shape[-1]), known[:, WEEK_DAYS:].ravel()
    weights = np.linalg.solve(x.T @ x / len(y) + _RIDGE * np.eye(x.shape[1]), x.T @ y / len(y))
    week = days[:, -WEEK_DAYS:]
    day = np.where(week.any(axis=1), _features(week) @ weights, 0.0)  # nights stay dark
    return day.clip(min=past.min(axis=1, keepdims=True))[:, np.arange(count) % per_day]


def _features(week: Floats) -> Floats:
    per_day, mean, last = week.shape[-1], week.mean(axis=1), week[:, -1]
    two_hours = max(per_day // 12, 1) | 1
    smooth_mean, smooth_last = (uniform_filter1d(day, two_hours, mode="wrap") for day in (mean, last))
    lingering = (last - mean)[:, -1:] * np.exp(-np.arange(per_day) * 12 / per_day)
    level = np.broadcast_to(mean.mean(axis=1, keepdims=True), mean.shape)
    return np.stack([last, week[:, 0], mean, np.median(week, axis=1), smooth_mean, smooth_last, lingering, level], -1)


FORECASTERS: dict[str, Forecaster] = {"previous_day": previous_day, "similar_days": similar_days, "learned": learned}


@dataclass(frozen=True)
class Band:
    """A forecast with a row for each series, and the mean and spread of its errors over the last day."""

    central: Floats
    bias: Floats
    spread: Floats
    lowest: float = -np.inf
    highest: Floats | float = np.inf

    @classmethod
    def certain(cls, values: Floats) -> "Band":
        return cls(values, np.zeros((len(values), 1)), np.zeros((len(values), 1)))

    def at(self, z: float) -> Floats:
        """The forecast plus its bias and `z` standard deviations: ±1.96 gives the 95 % band."""
        return np.clip(self.central + self.bias + z * self.spread, self.lowest, self.highest)

    def errors(self, actual: Floats) -> dict[str, float]:
        """Over the first intervals, for which `actual` is given. Coverage leaves out those that the band pins to 0."""
        known = slice(actual.shape[1])
        error, low, high = actual - self.central[:, known], self.at(-Z_95)[:, known], self.at(Z_95)[:, known]
        inside = ((low - 1e-12 <= actual) & (actual <= high + 1e-12))[(high != 0) | (actual != 0)]
        mse = float(np.square(error).mean())
        coverage = float(inside.mean()) if inside.size else 1.0
        return {"mae": float(np.abs(error).mean()), "mse": mse, "rmse": mse**0.5, "coverage": coverage}


def predict(forecaster: Forecaster, past: Floats, per_day: int, count: int, quantity: str = "price") -> Band:
    """A forecast and its band (Saini and others 2022). Load and solar stay above 0, and solar within its rating."""
    central = forecaster(past, per_day, count)
    error = np.zeros((len(past), 2))
    if past.shape[1] >= 2 * per_day:
        error = past[:, -per_day:] - forecaster(past[:, :-per_day], per_day, per_day)
    return Band(
        central,
        error.mean(axis=1, keepdims=True),
        error.std(axis=1, ddof=1, keepdims=True),
        -np.inf if quantity == "price" else 0.0,
        np.where(central > 0, np.maximum(central, 1.0), 0.0) if quantity == "solar" else np.inf,
    )


def forecast(name: ForecastName, pool: Pool, day: Day, quantity: str = "load") -> Band:
    """Every series of the pool over the day and its look-ahead."""
    if name == "perfect":
        return Band.certain(pool.window(day.first, day.horizon_intervals))
    per_day = 24 * day.per_hour
    known = FORECAST_HISTORY_DAYS * per_day
    return predict(FORECASTERS[name], pool.window(day.first - known, known), per_day, day.horizon_intervals, quantity)
