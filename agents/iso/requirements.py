"""What a system's own data ask for: reserve, regulation, and limits on flows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from gridflock.agents.base.timeline import Day, Hourly
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.iso.clearing.tables import Interfaces, Table, ZoneReserves
from gridflock.common.arrays import Floats

Kind = TypeVar("Kind", bound=Table[Any])


@dataclass(frozen=True)
class Varying(Generic[Kind]):
    """A table, and its attributes that vary through the run."""

    table: Kind
    series: Mapping[str, Hourly] = field(default_factory=dict)

    def on(self, day: Day) -> Kind:
        return self.table.changed(**{name: each.on(day) for name, each in self.series.items()})


@dataclass(frozen=True)
class Requirements:
    """In MW, by interval. The ISO holds more reserve than this if the errors that it has seen need it."""

    regulation: Pool | None = None
    day_ahead_reserve: Pool | None = None
    real_time_reserve: Pool | None = None
    zone_reserves: Varying[ZoneReserves] = field(default_factory=lambda: Varying(ZoneReserves()))
    interfaces: Varying[Interfaces] = field(default_factory=lambda: Varying(Interfaces()))
    dc_lines: Mapping[str, Hourly] = field(default_factory=dict)  # the attributes of the network's that vary


def hourly_mw(requirement: Pool | None, day: Day) -> Floats:
    """Over the day and its look-ahead."""
    if requirement is None:
        return np.zeros(day.horizon_h)
    return np.asarray(day.by_hour(requirement.window(day.first, day.horizon_intervals)[0]).mean(axis=1))
