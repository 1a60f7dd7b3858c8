"""The owners' share of the revenue, and whether it repays their batteries (Mehmood and Arshad 2020, Eq. 46)."""

import numpy as np

from gridflock.agents.storage.annuity import capital_recovery_factor
from gridflock.common.arrays import Floats, ratio

DISCOUNT_RATE, YEARS, COST_PER_KWH = 0.1, 5, 400.0  # the paper's


def owner_incomes(revenue: float, share: float, power_kw: Floats) -> Floats:
    """By each battery's power."""
    return share * revenue * ratio(power_kw, float(power_kw.sum()))


def competing_share(market_share: float, sensitivity: float) -> float:
    """The revenue share s that earns an aggregator most, where homes choose in proportion to pay ** sensitivity.

    It keeps (1 − s)·m of the market's revenue, and d ln m / d ln s = sensitivity·(1 − m) at its market share m.
    """
    elasticity = sensitivity * (1 - market_share)
    return elasticity / (1 + elasticity)


def net_present_value(
    yearly_income: Floats | float, capital: Floats | float, rate: float = DISCOUNT_RATE, years: float = YEARS
) -> Floats:
    """The capital is paid now, and the income comes at the end of each year."""
    return np.asarray(yearly_income / capital_recovery_factor(rate, years) - capital)


def break_even_share(
    full_yearly_income: Floats | float, capital: Floats | float, rate: float = DISCOUNT_RATE, years: float = YEARS
) -> Floats:
    """From what an owner would get at a share of 1. Above 1 no share repays the battery; with no income it is inf."""
    return ratio(capital * capital_recovery_factor(rate, years), np.maximum(full_yearly_income, 0.0), np.inf)
