"""One battery's limits and state of charge (Mehmood and Arshad 2020, Eq. 1). Power is positive when charging.

The direction picks arrays and never branches, so that loops over these functions compile to vector instructions.
"""

from typing import NamedTuple

from gridflock.common.arrays import Floats
from gridflock.common.compiled import hot_loop, kernel


class Cells(NamedTuple):
    """A fleet's arrays, in the form that compiled loops take."""

    capacity_kwh: Floats
    soc: Floats
    soc_min: Floats
    soc_max: Floats
    max_charge_kw: Floats
    max_discharge_kw: Floats
    eta_charge: Floats
    eta_discharge: Floats
    charged_kwh: Floats
    discharged_kwh: Floats


@kernel(inline="always")
def rows_of(c: Cells, first: int, last: int) -> Cells:
    rows = slice(first, last)
    return Cells(
        c.capacity_kwh[rows],
        c.soc[rows],
        c.soc_min[rows],
        c.soc_max[rows],
        c.max_charge_kw[rows],
        c.max_discharge_kw[rows],
        c.eta_charge[rows],
        c.eta_discharge[rows],
        c.charged_kwh[rows],
        c.discharged_kwh[rows],
    )


@kernel(inline="always")
def kwh_per_soc(cells: Cells, i: int, charging: bool) -> float:
    """The energy at the terminals that moves the state of charge from 0 to 1, or back."""
    capacity_kwh, eta = cells.capacity_kwh[i], (cells.eta_charge if charging else cells.eta_discharge)[i]
    return capacity_kwh / eta if charging else capacity_kwh * eta


@kernel(inline="always")
def room_kwh(cells: Cells, i: int, charging: bool) -> float:
    gap = (cells.soc_max if charging else cells.soc_min)[i] - cells.soc[i]
    return kwh_per_soc(cells, i, charging) * max(gap if charging else -gap, 0.0)


@kernel(inline="always")
def limit_kwh(cells: Cells, i: int, charging: bool, dt_h: float) -> float:
    return min(room_kwh(cells, i, charging), (cells.max_charge_kw if charging else cells.max_discharge_kw)[i] * dt_h)


@kernel(inline="always")
def move(cells: Cells, i: int, charging: bool, asked_kwh: float, dt_h: float) -> float:
    """Charge or discharge battery `i` as far as it can, and meter it. No other code moves a state of charge."""
    kwh = min(asked_kwh, limit_kwh(cells, i, charging, dt_h))
    soc, bound = cells.soc[i], (cells.soc_max if charging else cells.soc_min)[i]
    change = kwh / max(kwh_per_soc(cells, i, charging), 1e-300)
    moved = min(soc + change, bound) if charging else max(soc - change, bound)
    cells.soc[i] = moved if kwh > 0 else soc
    (cells.charged_kwh if charging else cells.discharged_kwh)[i] += kwh
    return kwh


@hot_loop
def move_one_way(cells: Cells, charging: bool, asked_kwh: Floats, dt_h: float) -> float:
    """Returns the energy that all delivered."""
    kwh = 0.0
    for i in range(len(asked_kwh)):
        kwh += move(cells, i, charging, asked_kwh[i], dt_h)
    return kwh


@kernel(_nrt=False)
def move_all(cells: Cells, power_kw: Floats, dt_h: float, delivered_kw: Floats) -> None:
    for i in range(len(power_kw)):
        kw = move(cells, i, power_kw[i] > 0, abs(power_kw[i]) * dt_h, dt_h) / dt_h
        delivered_kw[i] = kw if power_kw[i] >= 0 else -kw


@kernel(_nrt=False)
def limits_kw(cells: Cells, charging: bool, dt_h: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = limit_kwh(cells, i, charging, dt_h) / dt_h
