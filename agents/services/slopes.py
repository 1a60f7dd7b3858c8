"""The storage programme without a solver, for when only the stored energy links its intervals.

The cost to come is then convex and piecewise linear in that energy. One step back in time merges its pieces with
those of the interval's own cost in order of slope, and trims them to the battery's window. The result is exact.
"""

import numpy as np

from gridflock.agents.services.problem import Schedule, StorageProblem
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

_TIE = 1e-12
_SLOPE, _KWH = 0, 1


def solve_by_slopes(problem: StorageProblem) -> Schedule:
    fleet = problem.fleet
    limits = (fleet.max_charge_kw, fleet.max_discharge_kw, fleet.eta_charge, fleet.eta_discharge)
    batteries = np.column_stack([*limits, fleet.wear_cost_per_kwh, problem.kept, fleet.stored_kwh])
    power_kw, stored_kwh = np.empty((2, *problem.shape))
    buy, sell = problem.prices
    low, high = problem.bounds_kwh
    _solve_all(batteries, problem.scenarios_kw, buy, sell, low, high, float(problem.dt_h), power_kw, stored_kwh)
    return Schedule(problem, power_kw, stored_kwh)


@kernel(inline="always")
def _append(pieces: Floats, count: int, slope: float, kwh: float) -> int:
    if count and slope - pieces[count - 1, _SLOPE] < _TIE:
        pieces[count - 1, _KWH] += kwh
        return count
    pieces[count, _SLOPE], pieces[count, _KWH] = slope, kwh
    return count + 1


@kernel(inline="always")
def _trim(source: Floats, count: int, left: float, kept: float, low: float, high: float, target: Floats) -> int:
    """Restate pieces that begin at `left` in the energy before self-discharge, between `low` and `high`."""
    size, begin = 0, left / kept
    for piece in range(count):
        end = begin + source[piece, _KWH] / kept
        kwh = min(end, high) - max(begin, low)
        if kwh > 0:
            target[size, _SLOPE], target[size, _KWH] = source[piece, _SLOPE] * kept, kwh
            size += 1
        begin = end
    return size


@kernel(inline="always")
def _sort_kinks(net_kw: Floats, row: int, step: int, kinks: Floats) -> None:
    """The powers at which each scenario turns from export to import, in order, between two infinite ends."""
    for scenario in range(net_kw.shape[0]):
        kw, place = -net_kw[scenario, row, step], scenario + 1
        while kinks[place - 1] > kw:
            kinks[place] = kinks[place - 1]
            place -= 1
        kinks[place] = kw


@kernel
def _solve_all(
    batteries: Floats,
    net_kw: Floats,
    buy: Floats,
    sell: Floats,
    low: Floats,
    high: Floats,
    dt_h: float,
    power_kw: Floats,
    stored_kwh: Floats,
) -> None:
    scenarios, rows, steps = net_kw.shape
    slots = 2 * (scenarios + 1)  # discharging, then charging, with none to all of the scenarios importing
    future, merged = np.empty((steps * slots + 1, 2)), np.empty((steps * slots + 1, 2))
    length, fill_to = np.empty((steps, slots)), np.empty((steps, slots))
    kinks = np.full(scenarios + 2, -np.inf)
    kinks[-1] = np.inf
    for row in range(rows):
        charge_kw, discharge_kw, eta_charge, eta_discharge, wear, kept, energy = batteries[row]
        left, count = low[row, -1], 1
        future[0, _SLOPE], future[0, _KWH] = 0.0, max(high[row, -1] - left, 0.0)
        for step in range(steps - 1, -1, -1):
            _sort_kinks(net_kw, row, step, kinks)
            piece, size, level = 0, 0, left
            for slot in range(slots - 1, -1, -1):
                charging = slot > scenarios
                importing = slot - scenarios - 1 if charging else slot
                top, bottom = (charge_kw, 0.0) if charging else (0.0, -discharge_kw)
                kw = min(kinks[importing + 1], top) - max(kinks[importing], bottom)
                length[step, slot] = 0.0
                if kw <= 0:
                    continue
                price = sell[row, step] + (buy[row, step] - sell[row, step]) * importing / scenarios
                slope = -(price + wear) / eta_charge if charging else -(price - wear) * eta_discharge
                # A tie goes to using one's own power now, which a wrong forecast cannot take away.
                limit = slope + _TIE if 2 * importing < scenarios else slope - _TIE
                while piece < count and future[piece, _SLOPE] < limit:
                    level += future[piece, _KWH]
                    size = _append(merged, size, future[piece, _SLOPE], future[piece, _KWH])
                    piece += 1
                length[step, slot] = kw * dt_h * eta_charge if charging else kw * dt_h / eta_discharge
                fill_to[step, slot] = level
                size = _append(merged, size, slope, length[step, slot])
            for rest in range(piece, count):
                size = _append(merged, size, future[rest, _SLOPE], future[rest, _KWH])
            if step:
                left -= charge_kw * dt_h * eta_charge
                count = _trim(merged, size, left, kept, low[row, step - 1], high[row, step - 1], future)
                left = max(left / kept, low[row, step - 1])
        for step in range(steps):
            idle = energy * kept
            energy = idle - discharge_kw * dt_h / eta_discharge
            for slot in range(slots):
                if length[step, slot] > 0:
                    energy += min(max(fill_to[step, slot] - energy, 0.0), length[step, slot])
            moved = energy - idle if abs(energy - idle) > _TIE else 0.0
            power_kw[row, step] = (moved / eta_charge if moved > 0 else moved * eta_discharge) / dt_h
            stored_kwh[row, step] = energy
