"""The unit of each figure of the summary, from its name."""

import re

from gridflock.abm.results.periods import is_money

# The first pattern that is found in a figure's name decides. ¤ stands for the currency.
_UNITS = (
    (r"score|^fairness_", "0 to 1"),
    (r"share|_coverage$|^final_|^solver_gap$|_withhold$", "share of 1"),
    (r"_markup$", "times the cost"),
    (r"^regulation_price", "¤/MW·h"),
    (r"regulation_mwh$", "MW·h"),
    (r"^price_|_per_mwh$", "¤/MWh"),
    (r"^load_forecast_", "share of a home's mean"),
    (r"^solar_forecast_", "share of a roof's rating"),
    (r"_per_day$", "a day"),
    (r"_payback_per_year$", "share of the price a year"),
    (r"_hz_per_s$", "Hz/s"),
    (r"^homes$|^starts$|_filled$|_events$", "count"),
)
_SUFFIXES = {
    "mwh": "MWh", "kwh": "kWh", "mw": "MW", "kw": "kW", "mhz": "mHz", "pu": "p.u.", "t": "t", "percent": "%",
    "h": "h", "hours": "h", "years": "years", "intervals": "intervals",
}  # fmt: skip


def unit_of(figure: str, currency: str) -> str:
    """Empty for a name that follows none of the summary's habits."""
    found = next((unit for pattern, unit in _UNITS if re.search(pattern, figure)), None)
    return (found or _SUFFIXES.get(figure.rpartition("_")[2]) or "¤" * is_money(figure)).replace("¤", currency)
