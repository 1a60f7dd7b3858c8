"""Damage to a lithium-ion cell, by Millner (2010), "Modeling lithium ion battery degradation in electric vehicles".

Damage is the share of capacity lost: 0 when new, and `END_OF_LIFE` when the cell is retired. The manual's page on
ageing gives the source of the coefficients.
"""

import numpy as np

from gridflock.common.arrays import Floats

END_OF_LIFE = 0.2
SHELF_LIFE_YEARS, NOMINAL_C = 15.0, 25.0
_PER_CYCLE, _SWING_SCALE, _SOC_STRESS, _PER_KELVIN = 3.66e-5, 0.717, 0.916, 0.0693  # K_co, K_ex, K_soc, T_fact
_ZERO_C, _HOURS_A_YEAR = 273.0, 8760.0


def damage_rates(
    mean_soc: Floats | float,
    swing: Floats | float,
    temperature_c: float = NOMINAL_C,
    damage: Floats | float = 0.0,
    shelf_life_years: float = SHELF_LIFE_YEARS,
) -> tuple[Floats, Floats]:
    """The damage of one full cycle's throughput, and of one hour, to a cell that already has `damage`."""
    cold = (NOMINAL_C + _ZERO_C) / (temperature_c + _ZERO_C)
    stress = np.exp(_SOC_STRESS * (mean_soc - 0.5) / 0.25 + _PER_KELVIN * (temperature_c - NOMINAL_C) * cold)
    stress = stress * (1 - damage)
    per_cycle = _PER_CYCLE * np.exp((swing - 1) * cold / _SWING_SCALE)
    return per_cycle * stress, END_OF_LIFE / (shelf_life_years * _HOURS_A_YEAR) * stress


def mean_square(before: Floats, after: Floats) -> Floats:
    """Of a straight line between two values."""
    return (before * before + before * after + after * after) / 3


def swing_of(mean_soc: Floats, mean_square_soc: Floats) -> Floats:
    """2√3 standard deviations: the depth of a steady cycle."""
    return 2 * np.sqrt(3 * np.maximum(mean_square_soc - mean_soc**2, 0.0))
