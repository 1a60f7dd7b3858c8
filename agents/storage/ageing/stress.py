"""The stress that batteries are under, summed interval by interval in one compiled pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridflock.agents.storage.ageing.curves import GRID, mean_between, read
from gridflock.agents.storage.ageing.laws import Law
from gridflock.agents.storage.physics import Cells
from gridflock.common.arrays import Floats, ratio
from gridflock.common.compiled import kernel


class Tables(NamedTuple):
    """A row for each kind of battery."""

    calendar: Floats
    soc: Floats
    deep: Floats  # what one cycle of a depth weighs beyond the shallowest cycles of the same throughput

    @classmethod
    def of(cls, kinds: Sequence[tuple[Law | None, float]]) -> "Tables":
        """From each kind's law, if it has one, and temperature."""
        tables = cls(*(np.zeros((len(kinds), len(GRID))) for _ in cls._fields))
        for row, (law, temperature_c) in enumerate(kinds):
            if law is not None:
                tables.calendar[row], tables.soc[row] = law.calendar_dose(GRID, temperature_c), law.soc_stress(GRID)
                tables.deep[row] = GRID * (law.depth_stress(GRID) - law.depth_stress(GRID[:1]))
        return tables


class Stress(NamedTuple):
    """Sums by battery. The last two are weighted by the full cycles of each interval."""

    calendar: Floats  # the dose
    deep: Floats  # of `Tables.deep` over the cycles
    soc: Floats
    c_rate: Floats

    def cycle_dose(self, law: Law, cycles: Floats) -> Floats:
        """Of all these full cycles."""
        depth_stress = (law.depth_stress(GRID[:1]) + ratio(self.deep, cycles)).clip(0, law.depth_stress(GRID).max())
        return cycles * law.cycle_dose(depth_stress, ratio(self.soc, cycles), ratio(self.c_rate, cycles))


@kernel(_nrt=False)
def add_interval(
    sums: Stress, tables: Tables, kind: NDArray[np.int8], cells: Cells, before: Floats, moved_kwh: Floats, dt_h: float
) -> None:
    """`before` is the last state of charge, and `moved_kwh` the energy that had gone into and out of each store.

    The meters may show more travel than the two states of charge do. That is taken as one cycle between them.
    """
    for i in range(len(before)):
        kwh = cells.charged_kwh[i] * cells.eta_charge[i] + cells.discharged_kwh[i] / cells.eta_discharge[i]
        travel, moved_kwh[i] = (kwh - moved_kwh[i]) / max(cells.capacity_kwh[i], 1e-300), kwh
        hidden = travel - abs(cells.soc[i] - before[i])
        _add_step(sums, tables, i, kind[i], before[i], cells.soc[i], travel, dt_h)
        if hidden > 1e-9:
            sums.deep[i] += read(tables.deep, kind[i], min(hidden / 2, 1.0)) * max(hidden / 2, 1.0)


@kernel(_nrt=False)
def add_history(sums: Stress, tables: Tables, soc: Floats, dt_h: float) -> None:
    """Of one battery."""
    for step in range(1, len(soc)):
        _add_step(sums, tables, 0, 0, soc[step - 1], soc[step], abs(soc[step] - soc[step - 1]), dt_h)


@kernel(_nrt=False, forceinline=True)
def _add_step(
    sums: Stress, tables: Tables, i: int, row: int, start: float, end: float, travel: float, dt_h: float
) -> None:
    sums.calendar[i] += mean_between(tables.calendar, row, start, end) * dt_h
    if travel > 0:
        sums.soc[i] += mean_between(tables.soc, row, start, end) * travel / 2
        sums.c_rate[i] += travel / dt_h * travel / 2
