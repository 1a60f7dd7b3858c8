"""The virtual battery that the fleet at each bus can stand behind."""

from typing import Any

import numpy as np

from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.base.store import Store
from gridflock.agents.storage.physics import Cells, limits_kw
from gridflock.common.arrays import Floats, Ints, ratio


def power_for_a_day(controller: Controller) -> tuple[Floats, Floats]:
    """Charge and discharge in MW, by bus: a battery counts with the power that its window sustains for an hour."""
    fleet, window = controller.fleet, controller.fleet.window_kwh
    return (
        controller.total_mw(np.minimum(fleet.max_charge_kw, window / fleet.eta_charge)),
        controller.total_mw(np.minimum(fleet.max_discharge_kw, window * fleet.eta_discharge)),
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
        Store(name=f"fleet at bus {at}", bus=at, **dict(zip(columns, row, strict=True)) | terms) for at, *row in rows
    )
