"""The virtual battery that the fleet at each bus can stand behind."""

import dataclasses
from typing import Any

import numpy as np

from gridflock.agents.aggregator.messages import Leeway
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.base.store import Store
from gridflock.agents.storage.physics import Cells, limits_kw
from gridflock.common.arrays import Floats, Ints, ratio


def power_for_a_day(controller: Controller, leeway: Leeway | None) -> tuple[Floats, Floats]:
    """Charge and discharge in MW, by bus: a battery counts with the power that its window sustains for an hour."""
    fleet = controller.fleet
    charge_kw, discharge_kw, window = (
        (fleet.max_charge_kw, fleet.max_discharge_kw, fleet.window_kwh)
        if leeway is None
        else (leeway.charge_kw, leeway.discharge_kw, leeway.highest_kwh - leeway.lowest_kwh)
    )
    return (
        controller.total_mw(np.minimum(charge_kw, window / fleet.eta_charge)),
        controller.total_mw(np.minimum(discharge_kw, window * fleet.eta_discharge)),
    )


def power_for_an_interval(controller: Controller, dt_h: float, cells: Cells) -> tuple[Floats, Floats]:
    """A battery counts with what its present charge sustains for that long."""
    charge_kw, discharge_kw = np.empty((2, len(cells.soc)))
    limits_kw(cells, True, dt_h, charge_kw)
    limits_kw(cells, False, dt_h, discharge_kw)
    return controller.total_mw(charge_kw), controller.total_mw(discharge_kw)


def virtual_batteries(
    controller: Controller,
    bus: Ints,
    charge_mw: Floats,
    discharge_mw: Floats,
    end_mwh: Floats | None = None,
    **terms: Any,
) -> tuple[Store, ...]:
    """One store for each of the controller's groups. Energy below a reserve is never offered.

    `terms` holds further fields of every store, which take the place of those worked out here.
    """
    fleet, total = controller.fleet, controller.total_mw
    window = fleet.window_kwh
    window_mwh = total(window)

    def mean(values: Floats, otherwise: float) -> Floats:
        return ratio(total(values * window), window_mwh, otherwise)

    energy = total(fleet.capacity_kwh * fleet.soc.clip(fleet.soc_min, fleet.soc_max))
    low, high = total(fleet.capacity_kwh * fleet.soc_min), total(fleet.capacity_kwh * fleet.soc_max)
    columns = {
        "charge_mw": charge_mw,
        "discharge_mw": discharge_mw,
        "regulation_mw": np.minimum(charge_mw, discharge_mw),
        "min_mwh": low,
        "max_mwh": high,
        "energy_mwh": energy,
        "end_mwh": energy if end_mwh is None else end_mwh.clip(low, high),
        "eta_charge": mean(fleet.eta_charge, 1.0),
        "eta_discharge": mean(fleet.eta_discharge, 1.0),
        "wear_per_mwh": 1000 * mean(fleet.wear_cost_per_kwh, 0.0),
    }
    rows = zip(bus.tolist(), *(column.tolist() for column in columns.values()), strict=True)
    return tuple(
        Store.of(dict(zip(columns, row, strict=True), name=f"fleet at bus {at}", bus=at) | terms) for at, *row in rows
    )


def at_levels(stores: tuple[Store, ...], controller: Controller, leeway: Leeway, all_day: bool) -> tuple[Store, ...]:
    """Stores of virtual batteries, with their energy on one scale through the day: firm limits, or the present ones."""
    total = controller.total_mw
    level = total(leeway.level_kwh).clip(min=0)
    if all_day:
        low, high = total(leeway.lowest_kwh).clip(min=0), total(leeway.highest_kwh)
    else:
        below, above = np.array([(s.energy_mwh - s.min_mwh, s.max_mwh - s.energy_mwh) for s in stores]).T
        low, high = (level - below).clip(min=0), level + above
    rows = np.array([low, high, level.clip(low, high), total(leeway.end_kwh).clip(low, high)]).T.tolist()
    return tuple(
        dataclasses.replace(store, min_mwh=row[0], max_mwh=row[1], energy_mwh=row[2], end_mwh=row[3])
        for store, row in zip(stores, rows, strict=True)
    )
