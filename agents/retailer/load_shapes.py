"""The shapes that the buses' loads follow: one for the whole system, or one for each area or bus."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.forecasts import forecast
from gridflock.agents.forecasting.profiles import Pool
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Shape:
    """A multiple of the case's load. Without a published forecast, the retailer makes its own from the past."""

    actual: Pool
    mean: float  # over a year, or over its file
    published: Pool | None = None


@dataclass(frozen=True)
class LoadShapes:
    shapes: tuple[Shape, ...]
    of_bus: Ints

    @property
    def mean(self) -> Floats:
        """By bus."""
        return np.array([shape.mean for shape in self.shapes])[self.of_bus]

    def window(self, first: int, count: int) -> Floats:
        """By shape and interval."""
        return np.concatenate([shape.actual.window(first, count) for shape in self.shapes])

    def usual_change(self, now: Interval) -> Floats:
        """By shape, from the last interval to this one: as published, or else its mean over the last seven days."""

        def change(shape: Shape) -> float:
            pool, days_ago = (shape.actual, range(1, 8)) if shape.published is None else (shape.published, range(1))
            pairs = [pool.window(now.index - 1 - 24 * now.day.per_hour * days, 2) for days in days_ago]
            return float(np.diff(pairs).mean())

        return np.array([change(shape) for shape in self.shapes])

    def expected(self, day: Day) -> Floats:
        """By shape and interval, over the day and its look-ahead."""
        return np.vstack(
            [
                forecast("similar_days", each.actual, day).central
                if each.published is None
                else each.published.window(day.first, day.horizon_intervals)
                for each in self.shapes
            ]
        )
