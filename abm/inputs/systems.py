"""A system folder's series, on the clock of a run. Each is taken by the local time of day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.plants import BEFORE_H, PlantInput
from gridflock.abm.inputs.supply import BatteryInput
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_H, Pool
from gridflock.agents.iso.requirements import Requirements
from gridflock.agents.retailer.load_shapes import LoadShapes, Shape
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.grids.formats.rts_gmlc.series import Pointer
from gridflock.grids.formats.rts_gmlc.system import System
from gridflock.grids.units import UnitState

_SHARES = {
    "regulation": ("regulation_share",),
    "day_ahead_reserve": ("reserve_share", "solar_reserve_share"),
}


@dataclass
class SystemOnClock:
    system: System
    scenario: Scenario
    clock: Clock
    notes: Notes

    def load_shapes(self) -> LoadShapes:
        """A bus has its area's load, times its share of that area's `MW Load`."""
        system, shapes = self.system, []
        for area, load in enumerate(system.loads.values()):
            scale = self.scenario.grid.load_scale / float(system.network.load_mw[system.area_of == area].sum())
            actual = self._pool(scale * self._values(load.actual, FORECAST_HISTORY_H), before_h=FORECAST_HISTORY_H)
            forecast = self._pool(scale * self._values(load.forecast))
            shapes.append(Shape(actual, scale * float(load.actual.read().values.mean()), forecast))
        return LoadShapes(tuple(shapes), system.area_of)

    def plants(self) -> list[PlantInput]:
        found, bus_ids = [], self.system.network.bus_ids
        for plant in self.system.plants:
            mw = self._pool(self._values(plant.most.forecast), self._values(plant.most.actual))
            capacity_mw = max(plant.capacity_mw, float(plant.most.actual.read().values.max()))
            found.append(PlantInput("grid.case", plant.name, int(bus_ids[plant.bus]), plant.fuel, capacity_mw, mw))
        if any(plant.least and plant.least.forecast.read().values.any() for plant in self.system.plants):
            self._flag("Plants that its series fix, such as hydro and rooftop solar, are curtailed like the others.")
        return found

    def batteries(self) -> list[BatteryInput]:
        return [BatteryInput("grid.case", each.name, each.bus, each.terms) for each in self.system.batteries]

    def first_states(self) -> dict[str, UnitState]:
        """They hold for a run that begins with the series."""
        first = next(iter(self.system.loads.values())).forecast.read().first
        if self.system.states and first.date() != self.scenario.time.start:
            self._flag(f"Its first state is that of {first:%Y-%m-%d}, so this run finds its own.")
            return {}
        return self.system.states

    def requirements(self) -> Requirements:
        """Regulation is one product for both directions, so the larger requirement is bought."""
        if self.scenario.grid.reserves == "shares":
            return Requirements()
        regulation = [mw for way in ("up", "down") if (mw := self._total(f"regulation {way}")) is not None]
        totals = {
            "regulation": np.max(regulation, axis=0) if regulation else None,
            "day_ahead_reserve": self._total("spinning", "flexible"),
            "real_time_reserve": self._total("spinning"),
        }
        pools: dict[str, Any] = {name: self._pool(mw) for name, mw in totals.items() if mw is not None}
        requirements = Requirements(**pools)
        market = self.scenario.market
        for key in replaced_shares(requirements):
            if getattr(market, key) != type(market).model_fields[key].default:
                raise InputError(
                    f"market.{key}: the requirement in the system's reserves.csv applies."
                    ' Set grid.reserves to "shares", or leave this key out.'
                )
        return requirements

    def _total(self, *kinds: str) -> Floats | None:
        products = [each.mw for each in self.system.reserves if each.kind in kinds]
        flat = np.ones(len(self._hours()) * self.clock.per_hour)
        parts = [self._values(mw) if isinstance(mw, Pointer) else mw * flat for mw in products]
        return np.sum(parts, axis=0) if parts else None

    def _hours(self, before_h: int = BEFORE_H) -> pd.DatetimeIndex:
        count = before_h + self.clock.intervals // self.clock.per_hour + self.scenario.market.lookahead_h + 1
        first = self.clock.start - pd.Timedelta(hours=before_h)
        return pd.date_range(first, periods=count, freq="h").tz_localize(None)

    def _values(self, pointer: Pointer, before_h: int = BEFORE_H) -> Floats:
        series, time = pointer.read(), self.scenario.time
        series.check_days(pd.Timestamp(time.start), time.days, "time.start and time.days")
        if series.note:
            self._flag(series.note)
        if series.first.date() == time.start or (series.last.date() - time.start).days < time.days:
            self._flag("Where its series lack the day before the run or the look-ahead, their nearest day stands in.")
        return series.over(self._hours(before_h), self.clock.per_hour)

    def _pool(self, *series: Floats, before_h: int = BEFORE_H) -> Pool:
        return Pool.plain(np.column_stack(series), before_h * self.clock.per_hour)

    def _flag(self, sentence: str) -> None:
        if sentence not in (flags := self.notes.setdefault("grid.case", {}).setdefault("flags", [])):
            flags.append(sentence)


def replaced_shares(requirements: Requirements) -> list[str]:
    """The keys of `market` whose place these requirements take."""
    return [key for name, keys in _SHARES.items() if getattr(requirements, name) is not None for key in keys]
