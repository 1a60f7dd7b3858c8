"""How each figure of the summary depends on the length of the run, and so how days combine into a year."""

import re

TOTAL, MEAN, RMS, HIGHEST, LOWEST = "total", "mean", "root mean square", "highest", "lowest"
# The first pattern that is found in a figure's name decides.
_KINDS = (
    (LOWEST, r"_min_"),
    (HIGHEST, r"peak|_max_|^solver_gap$"),
    (RMS, r"_rmse?(_|$)"),
    (MEAN, r"price|_per_|score|share|^fairness_|_forecast_|^final_|^homes$|_npv$|_(markup|withhold)$"),
    (TOTAL, r"_(cost|mwh|t|hours|intervals|profit|revenue|surplus|income|bill|gain|paid|takings|value)$"),
    (TOTAL, r"^(starts|make_whole|cost_shift|fleet_fade_percent)$|_earnings|_after_capital$"),
)
_MONEY = re.compile(
    r"price(?!_forecast_coverage)|cost|profit|revenue|surplus|income|bill|gain|paid|takings|value|earnings|npv|uplift|whole"
)
# A mean that is not one over time, and the figure by which its days are weighted.
WEIGHTS = {
    **dict.fromkeys(("price_day_ahead", "price_real_time", "uplift_per_mwh"), "load_mwh"),
    "fleet_regulation_score": "fleet_regulation_mwh",
}


def kind_of(figure: str) -> str | None:
    return next((kind for kind, pattern in _KINDS if re.search(pattern, figure)), None)


def is_money(figure: str) -> bool:
    return bool(_MONEY.search(figure))
