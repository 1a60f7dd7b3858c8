"""A carbon price as a part of a unit's costs."""

import dataclasses

import numpy as np

from gridflock.grids.units import Unit


def with_carbon_price(unit: Unit, per_t: float) -> Unit:
    """The unit whose running and start costs include what its CO₂ costs."""
    if not per_t:
        return unit
    points, starts, per_mwh = unit.cost_points, unit.start_costs, unit.co2_t_per_mwh or 0.0
    if unit.co2_points:
        curve = Unit(name=unit.name, max_mw=unit.max_mw, cost_points=points)
        outputs = np.unique([mw for mw, _ in (*points, *unit.co2_points)])
        fuel_t = unit.co2_t_per_h(outputs) - per_mwh * outputs
        points = tuple(zip(outputs.tolist(), (curve.cost_per_h(outputs) + per_t * fuel_t).tolist(), strict=True))
    if unit.start_co2_t:
        steps_h = sorted({0.0, *(hours for hours, _ in (*starts[1:], *unit.start_co2_t[1:]))})
        starts = tuple((hours, unit.start_cost(hours) + per_t * unit.co2_t_of_start(hours)) for hours in steps_h)
    linear = unit.cost_per_mwh + per_t * per_mwh
    return dataclasses.replace(unit, cost_per_mwh=linear, cost_points=points, start_costs=starts)
