"""A region's series, on the clock of a run."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.inputs.hourly import HourlyReader
from gridflock.abm.inputs.plants import BEFORE_H, PlantInput
from gridflock.abm.inputs.supply import BatteryInput, UnitInput
from gridflock.agents.base.timeline import Hourly
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_H, Pool
from gridflock.agents.retailer.load_shapes import LoadShapes, Shape
from gridflock.common.arrays import Floats, Ints, split_smoothly
from gridflock.common.errors import InputError
from gridflock.grids.formats.pypsa.region import Region
from gridflock.grids.places import Interface
from gridflock.grids.units import Unit

_FINE_MINUTES = 5  # divides every step of a run
_HOUR_NS = 3_600_000_000_000


@dataclass
class RegionOnClock:
    """It has one series of each thing, which is both the forecast and what happens."""

    region: Region
    reader: HourlyReader

    def load_shapes(self) -> LoadShapes:
        """Each bus that has load has a shape of its own."""
        grid, shapes = self.region.grid, []
        loaded = np.flatnonzero(grid.network.load_mw)
        for bus in loaded:
            relative = self.reader.scenario.grid.load_scale * grid.load_mw[bus] / grid.network.load_mw[bus]
            pool = self._pool(relative, FORECAST_HISTORY_H, 1)
            shapes.append(Shape(pool, float(relative.mean()), pool))
        return LoadShapes(
            tuple(shapes), np.searchsorted(loaded, np.arange(grid.network.size)).clip(max=len(loaded) - 1)
        )

    def units(self, units: tuple[Unit, ...]) -> list[UnitInput]:
        every = ((unit, self.region.unit_series[unit.name]) for unit in units)
        return [UnitInput("grid.case", unit, self._each(series)) for unit, series in every]

    def plants(self) -> list[PlantInput]:
        return [
            PlantInput(
                "grid.case",
                each.name,
                each.bus,
                each.fuel,
                each.capacity_mw,
                self._pool(each.mw, BEFORE_H, 2, each.capacity_mw),
            )
            for each in self.region.plants
        ]

    def batteries(self) -> list[BatteryInput]:
        return [
            BatteryInput(
                "grid.case",
                each.name,
                each.bus,
                each.terms,
                self._hourly(each.inflow_mw) if each.inflow_mw.any() else None,
            )
            for each in self.region.batteries
        ]

    def dc_lines(self) -> dict[str, Hourly]:
        return self._each(self.region.grid.link_series)

    def interfaces(self) -> list[tuple[Interface, Floats]]:
        grid = self.region.grid
        return [(each, self._hourly(mw).values) for each, mw in zip(grid.varying, grid.varying_mw, strict=True)]

    def _each(self, series: dict[str, Floats]) -> dict[str, Hourly]:
        return {name: self._hourly(values) for name, values in series.items()}

    def _hourly(self, values: Floats) -> Hourly:
        return Hourly(self._by_hour(values, BEFORE_H).mean(axis=-1), BEFORE_H)

    def _pool(self, values: Floats, before_h: int, copies: int, most: float = np.inf) -> Pool:
        """Snapshots that are longer than an interval are joined by straight lines, and each hour keeps its mean."""
        per_hour, fine = self.reader.clock.per_hour, self._by_hour(values, before_h)
        if fine.shape[1] > 1:
            stepped = fine.reshape(len(fine) * per_hour, -1).mean(axis=1)
        elif fine.min() < 0:
            stepped = split_smoothly(fine[:, 0] - fine.min(), per_hour) + fine.min()
        else:
            stepped = split_smoothly(fine[:, 0], per_hour).clip(max=most)
        column = np.zeros(copies, dtype=np.int64)
        return Pool(stepped[:, None], before_h * per_hour, column, column)

    def _by_hour(self, values: Floats, before_h: int) -> Floats:
        """With two last axes: the hours, and the parts of each."""
        if values.shape[-1] == 1:
            return values[..., np.zeros((before_h - BEFORE_H + self.reader.hours, 1), dtype=np.int64)]
        return values[..., self._snapshots[FORECAST_HISTORY_H - before_h :]]

    @functools.cached_property
    def _snapshots(self) -> Ints:
        """The one that holds in each part of each hour. Before and after them, the run's nearest day stands in."""
        times, clock, file = self.region.times, self.reader.clock, self.region.source / "snapshots.csv"
        if times is None:
            raise InputError(f"{file}: a run needs snapshots that are times. Write them as 2023-03-06 14:00.")
        parts = 1 if self.region.lasts_h.min() >= 1 else 60 // _FINE_MINUTES
        hours = FORECAST_HISTORY_H - BEFORE_H + self.reader.hours
        moments = pd.date_range(
            clock.start - pd.Timedelta(hours=FORECAST_HISTORY_H), periods=hours * parts, freq=f"{60 // parts}min"
        )
        wanted = (moments if times.tz else moments.tz_localize(None)).asi8
        rows = np.searchsorted(times.asi8, wanted, side="right") - 1
        covered = (rows >= 0) & (wanted < times.asi8[rows] + self.region.lasts_h[rows] * _HOUR_NS)
        first, last = FORECAST_HISTORY_H * parts, (FORECAST_HISTORY_H + clock.intervals // clock.per_hour) * parts
        for at in first + np.flatnonzero(~covered[first:last])[:1]:
            own = times.tz_convert(moments.tz) if times.tz else times
            raise InputError(
                f"{file}: no snapshot covers {moments[at]:%Y-%m-%d %H:%M}. Rows 2 to {len(times) + 1} go from"
                f" {own[0]:%Y-%m-%d %H:%M} to {own[-1]:%Y-%m-%d %H:%M}. Set time.start and time.days within them."
            )
        day = min(24 * parts, last - first)
        for at in np.flatnonzero(~covered[:first])[::-1]:
            rows[at] = rows[at + day]
        for at in last + np.flatnonzero(~covered[last:]):
            rows[at] = rows[at - day]
        if not covered[first - 24 * parts : -parts].all():
            said = "Where its snapshots lack the day before the run or the look-ahead, their nearest day stands in."
            self.reader.notes.setdefault("grid.case", {}).setdefault("flags", []).append(said)
        return rows.reshape(hours, parts)
