"""Changes the assumed costs of all units at once, so that a study can ask how much they matter."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gridflock.abm.scenario.inputs.settings import GridSettings
from gridflock.grids.units import Unit

_RUNNING_COSTS = ("no_load_cost_per_h", "cost_per_mwh", "cost_per_mw2h")


def with_scaled_costs(units: Sequence[Unit], grid: GridSettings) -> tuple[Unit, ...]:
    if grid.cost_spread == 1 and grid.regulation_cost_scale == 1:
        return tuple(units)
    return tuple(
        dataclasses.replace(
            unit,
            **{name: factor * getattr(unit, name) for name in _RUNNING_COSTS},
            cost_points=tuple((mw, factor * cost) for mw, cost in unit.cost_points),
            regulation_cost_per_mwh=grid.regulation_cost_scale * unit.regulation_cost_per_mwh,
        )
        for unit, factor in zip(units, _factors(units, grid.cost_spread), strict=True)
    )


def _factors(units: Sequence[Unit], spread: float) -> list[float]:
    """A full-load cost c becomes m·(c/m)^spread, where m is the geometric mean by capacity. Free units stay free."""
    cost = np.array([unit.full_load_cost_per_mwh if unit.max_mw > 0 else 0.0 for unit in units])
    factors, costly = np.ones(len(units)), cost > 0
    if costly.any():
        logs, capacity = np.log(cost[costly]), np.array([unit.max_mw for unit in units])[costly]
        factors[costly] = np.exp((spread - 1) * (logs - np.average(logs, weights=capacity)))
    return [float(factor) for factor in factors]
