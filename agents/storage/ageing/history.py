"""The ageing of one battery along a history of its state of charge, without a simulation."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.storage.ageing import millner
from gridflock.agents.storage.ageing.laws import LAWS, Law
from gridflock.agents.storage.ageing.rainflow import weight_along
from gridflock.agents.storage.ageing.stress import Stress, Tables, add_history
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, suggestion


class Damage(NamedTuple):
    cycles: float  # full cycles of the same throughput
    cycling: float
    calendar: float


def damage_along(
    soc: ArrayLike,
    dt_h: float,
    temperature_c: float = millner.NOMINAL_C,
    damage: float = 0.0,
    shelf_life_years: float = millner.SHELF_LIFE_YEARS,
    *,
    model: Literal["millner", "lfp", "nmc", "lead-acid"] = "millner",
) -> Damage:
    """The damage of one stretch of use, such as a day, from the state of charge at its start and after each step.

    `damage` is what the battery had before. The models other than `millner` take it to come from the same sort of use.
    """
    path = np.array(soc, dtype=float)
    if path.ndim != 1 or len(path) < 2 or not ((path > -1e-6) & (path < 1 + 1e-6)).all() or not dt_h > 0:
        raise InputError("damage_along: soc must be two or more values from 0 to 1, and dt_h above 0.")
    before, after = path[:-1], path[1:]
    cycles = float(np.abs(after - before).sum() / 2)
    if model == "millner":
        mean = (before + after).mean() / 2
        swing = millner.swing_of(mean, millner.mean_square(before, after).mean())
        per_cycle, per_hour = millner.damage_rates(mean, swing, temperature_c, damage, shelf_life_years)
        return Damage(cycles, float(per_cycle * cycles), float(per_hour * dt_h * len(after)))
    if model not in LAWS:
        raise InputError(f"damage_along: there is no model '{model}'. {suggestion(str(model), ['millner', *LAWS])}")
    if shelf_life_years != millner.SHELF_LIFE_YEARS:
        raise InputError(f"damage_along: shelf_life_years has no effect on '{model}'. Leave it out.")
    if not (0 <= damage < 1 and -100 <= temperature_c <= 100 and dt_h < np.inf):
        raise InputError("damage_along: damage must be from 0 to below 1, temperature_c within ±100, and dt_h finite.")
    calendar, cycling = _losses(LAWS[model], path, cycles, float(dt_h), temperature_c, damage)
    return Damage(cycles, cycling, calendar)


def _losses(law: Law, soc: Floats, cycles: float, dt_h: float, temperature_c: float, damage: float) -> list[float]:
    tables, sums = Tables.of([(law, temperature_c)]), Stress(*np.zeros((4, 1)))
    add_history(sums, tables, soc, dt_h)
    sums.deep[0] = weight_along(soc, tables.deep)
    doses = np.array([sums.calendar, sums.cycle_dose(law, np.array([cycles]))])
    earlier = 1 / law.life_used(doses[0], doses[1], damage) if damage > 1e-30 else 0.0  # stretches like this one
    lost = np.subtract(law.losses(*doses * (earlier + 1)), law.losses(*doses * earlier))[:, 0]
    return [float(each) for each in lost * min(1.0, (1 - damage) / max(lost.sum(), 1e-300))]
