"""A battery's life by its throughput, and what that life costs a year (Zhang, Chen, Gooi and Maciejowski)."""

from typing import Any

import numpy as np

from gridflock.agents.storage.annuity import capital_recovery_factor
from gridflock.common.arrays import Floats, ratio

INTEREST_RATE = 0.06
_LONGEST_YEARS = 20.0  # for costing: an idle battery does not last for ever
Values = Floats | float


def usage_cycles(throughput_kwh: Values, rated_kwh: Values, days: float) -> Floats:
    """Full cycles a day, from the energy in plus the energy out."""
    return ratio(throughput_kwh, 2 * rated_kwh * days)


def life_years(cycle_life: Values, cycles_per_day: Values) -> Floats:
    return ratio(cycle_life, 365 * cycles_per_day, np.inf)


def annual_cost(capital: Values, life: Values, rate: float = INTEREST_RATE) -> Floats:
    """The dynamic annual cost: the annuity of the capital over the life that the present use leaves."""
    years: Any = np.minimum(life, _LONGEST_YEARS)
    return np.asarray(capital * capital_recovery_factor(rate, years))


def wear_price_per_kwh(annual: Values, allowed_cycles_per_day: Values, rated_kwh: Values) -> Floats:
    """For energy in and energy out alike, so half of the paper's c_bat. It rises with use.

    It spreads the annual cost over the allowed use. Over the actual use, an idle battery would price itself out.
    """
    return ratio(annual, 2 * 365 * allowed_cycles_per_day * rated_kwh)


def cost_performance_index(daily_income: float, annual: Values) -> float:
    return float(ratio(365 * daily_income, float(np.sum(annual))))
