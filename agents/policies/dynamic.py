"""Stochastic dynamic programming on a grid of stored energy."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.policies.base import Situation
from gridflock.agents.policies.optimising import Optimiser
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

_SHORTFALL_PRICE = 10.0  # for ending below the first charge, as a multiple of the highest price
_SMALLEST_KWH = 1e-12


@dataclass
class DynamicProgramming(Optimiser):
    """Each interval's demand is one of the scenarios, drawn afresh and seen before the battery acts.

    The state is the stored energy alone, so this policy sees neither a block nor a demand charge.
    """

    levels: int = 21
    scenarios: int = 5

    def plan(self, outlook: Outlook, batteries: Fleet) -> None:
        self._batteries = np.column_stack(
            [
                np.maximum(batteries.window_kwh / (self.levels - 1), _SMALLEST_KWH),
                batteries.max_charge_kw * outlook.dt_h * batteries.eta_charge,
                batteries.max_discharge_kw * outlook.dt_h / batteries.eta_discharge,
                1 / batteries.eta_charge,
                batteries.eta_discharge,
                batteries.wear_cost_per_kwh,
            ]
        )
        short_kwh = (_above_floor_kwh(batteries)[:, None] - self._batteries[:, :1] * np.arange(self.levels)).clip(min=0)
        self._cost_to_come = np.empty((len(batteries), outlook.intervals, self.levels))
        self._cost_to_come[:, -1] = _SHORTFALL_PRICE * np.abs(outlook._terms.buy).max() * short_kwh
        net_kwh = outlook.scenarios_kw(self.scenarios) * outlook.dt_h
        _work_backwards(self._batteries, net_kwh, outlook.buy, outlook.sell, self._cost_to_come)

    def decide(self, now: Situation) -> Floats:
        dt_h, held_kwh = now.outlook.dt_h, _above_floor_kwh(now.batteries)
        kwh = _decide(self._batteries, held_kwh, now.net_kw * dt_h, now.buy, now.sell, self._cost_to_come, now.step)
        return kwh / dt_h


def _above_floor_kwh(batteries: Fleet) -> Floats:
    return batteries.capacity_kwh * (batteries.soc.clip(batteries.soc_min, batteries.soc_max) - batteries.soc_min)


@kernel(inline="always")
def _best_move(
    battery: Floats, held: float, net: float, buy: float, sell: float, to_come: Floats
) -> tuple[float, float]:
    """The least cost, and its energy at the terminals. It lies at a kink: a level, a limit, rest, or no import."""
    spacing, most_in, most_out = battery[0], battery[1], battery[2]
    in_per_kwh, out_per_kwh, wear, top = battery[3], battery[4], battery[5], len(to_come) - 1
    per_kwh = 1 / spacing
    low, high = max(held - most_out, 0.0), min(held + most_in, spacing * top)
    balanced = held - (net / out_per_kwh if net > 0 else net / in_per_kwh)
    first = int(low * per_kwh)
    best_cost, best_kwh = np.inf, 0.0
    for option in range(first - 2, min(int(high * per_kwh) + 1, top) + 1):
        target = balanced if option == first - 2 else held if option == first - 1 else option * spacing
        target = min(max(target, low), high)
        kwh = (target - held) * (in_per_kwh if target > held else out_per_kwh)
        level = min(int(target * per_kwh), top - 1)
        cost = to_come[level] + (target * per_kwh - level) * (to_come[level + 1] - to_come[level])
        cost += (net + kwh) * (buy if net + kwh > 0 else sell) + wear * abs(kwh)
        if cost < best_cost - 1e-12:
            best_cost, best_kwh = cost, kwh
    return best_cost, best_kwh


@kernel
def _work_backwards(batteries: Floats, net_kwh: Floats, buy: Floats, sell: Floats, to_come: Floats) -> None:
    scenarios, rows, steps = net_kwh.shape
    for row in range(rows):
        battery = batteries[row]
        for step in range(steps - 1, 0, -1):
            later = to_come[row, step]
            for level in range(len(later)):
                total, held = 0.0, level * battery[0]
                for scenario in range(scenarios):
                    net = net_kwh[scenario, row, step]
                    total += _best_move(battery, held, net, buy[row, step], sell[row, step], later)[0]
                to_come[row, step - 1, level] = total / scenarios


@kernel
def _decide(
    batteries: Floats, held: Floats, net_kwh: Floats, buy: Floats, sell: Floats, to_come: Floats, step: int
) -> Floats:
    kwh = np.empty(len(held))
    for row in range(len(held)):
        kwh[row] = _best_move(batteries[row], held[row], net_kwh[row], buy[row], sell[row], to_come[row, step])[1]
    return kwh
