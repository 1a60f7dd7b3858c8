"""The runs of the study of market power. Each is repeated in four seasons, without ticks."""

import datetime
from collections.abc import Sequence

import pandas as pd

from gridflock.abm import Results, Scenario
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.experiments.support.study import audited_run

SEASONS = {
    "winter": datetime.date(2016, 1, 19),
    "spring": datetime.date(2016, 4, 19),
    "summer": datetime.date(2016, 7, 19),
    "autumn": datetime.date(2016, 10, 18),
}
SETTINGS = {"time.with_ticks": False, "time.step_minutes": 60, "households.count": 400}
WITHHOLDS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9)


def largest_unit(scenario: Scenario) -> str:
    units = gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h)).case.units
    return max(units, key=lambda unit: unit.max_mw).name


def marked_up(scenario: Scenario, unit: str, markups: Sequence[float], rates: Sequence[float]) -> pd.DataFrame:
    """A row for each season, mark-up and participation."""
    rows = []
    for season, start in SEASONS.items():
        for markup in markups:
            for rate in rates:
                bidder = {"name": "owner", "owns": [unit], "strategy": "markup", "markup": markup}
                changes = {"time.start": start, "households.participation": rate, "bidders": [bidder]}
                results = audited_run(scenario.with_values(changes))
                rows.append({"season": season, "markup": markup, "participation": rate, **_figures(results)})
    return pd.DataFrame(rows)


def withholding(scenario: Scenario, counts: Sequence[int]) -> pd.DataFrame:
    """All battery owners enrol with so many equal aggregators. A count of 0 is one that offers the truth."""
    rows = []
    for season, start in SEASONS.items():
        for count in (0, *counts):
            names = [f"aggregator {number + 1}" for number in range(max(count, 1))]
            strategy = {"strategy": "best-response", "settings": {"withholds": WITHHOLDS}} if count else {}
            changes = {
                "time.start": start,
                "households.participation": 1,
                "aggregators": [{"name": name} for name in names],
                "bidders": [{"name": f"owner of {name}", "owns": [name], **strategy} for name in names],
            }
            results = audited_run(scenario.with_values(changes))
            withheld = results.summary["bidder_withhold"]
            rows.append({"season": season, "aggregators": count, "withheld": withheld, **_figures(results)})
    return pd.DataFrame(rows)


def _figures(results: Results) -> dict[str, float]:
    """Money is for a day. What load pays includes its share of reserve, regulation and make-whole payments."""
    summary, days = results.summary, results.scenario.time.days
    return {
        "price": summary["price_day_ahead"],
        "price_with_uplift": summary["price_day_ahead"] + summary["uplift_per_mwh"],
        "regulation_price": summary["regulation_price"],
        "profit": summary["bidder_profit"] / days,
        "system_cost": summary["system_cost"] / days,
        "unserved_mwh": summary["unserved_mwh"] / days,
    }
