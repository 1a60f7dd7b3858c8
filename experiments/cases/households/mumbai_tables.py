"""Our costs beside each table that Saini and others (2022) print."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.agents.forecasting.forecasts import Z_95
from gridflock.agents.storage.technologies import TECHNOLOGIES, TechnologyName
from gridflock.experiments.cases.households.mumbai import SEASONS, SET_UPS, Community, by_set_up, rented_space

_PAPER = json.loads((Path(__file__).parent / "saini-2022.json").read_text("utf-8"))
_PRINTED_ORDER: tuple[TechnologyName, ...] = ("lead_acid", "li_ion", "nas", "redox_flow")
_WITH_STORAGE = ["own battery", "rented space"]


def totals(days: dict[str, Community]) -> pd.DataFrame:
    rows = []
    for number, (season, day) in enumerate(days.items()):
        for column, (count, table) in enumerate(((5, "cost_five_users"), (7, "cost_seven_users"))):
            _, own, rented = _printed(table).sum(axis=0).reshape(2, 3)[number]
            rows.append(
                {
                    "season": season,
                    "users": count,
                    **by_set_up(day.first(count))[SET_UPS].sum(),
                    "operator's profit": rented_space(day.first(count)).profit,
                    "published own battery": own,
                    "published rented space": rented,
                    "published takings": _printed("operator_revenue")[number, column],
                }
            )
    return pd.DataFrame(rows)


def users(days: dict[str, Community]) -> pd.DataFrame:
    tables, printed = {}, _printed("cost_margin").reshape(7, 2, 2, 2)  # user, season, set-up, side
    for number, (season, day) in enumerate(days.items()):
        actual = by_set_up(day)
        runs = pd.concat(by_set_up(day.at(z)) for z in (-Z_95, 0, Z_95)).groupby("user")
        parts = {"actual": actual, "low": runs.min(), "high": runs.max()}
        for side, name in enumerate(("published low", "published high")):
            parts[name] = pd.DataFrame(printed[:, number, :, side], actual.index, _WITH_STORAGE)
        tables[season] = pd.concat(parts, names=["case"]).swaplevel().sort_index(level=0, sort_remaining=False)
    return pd.concat(tables, names=["season"]).reset_index()


def technologies(days: dict[str, Community]) -> pd.DataFrame:
    printed = _printed("cost_by_technology").reshape(2, 5, 2, 4).sum(axis=1)  # season, set-up, technology
    return pd.DataFrame(
        {
            "season": season,
            "technology": TECHNOLOGIES[name].label,
            **by_set_up(day.first(5), name)[_WITH_STORAGE].sum(),
            "published own battery": printed[number, 0, column],
            "published rented space": printed[number, 1, column],
        }
        for number, (season, day) in enumerate(days.items())
        for column, name in enumerate(_PRINTED_ORDER)
    )


def percentages(totals: pd.DataFrame) -> pd.DataFrame:
    """Each as the paper states it, as its own tables give it, and from our costs."""
    rows = []
    for number, season in enumerate(SEASONS):
        five, seven = (totals.set_index(["season", "users"]).loc[season, count] for count in (5, 7))
        growth = np.array([seven[name] / five[name] for name in ("published takings", "rented space")])
        renting = np.array([five[f"{by}rented space"] / five[f"{by}own battery"] for by in ("published ", "")])
        figures = {
            "takings grow, 5 to 7 users": (_printed("revenue_growth_5_to_7_users")[number], growth - 1),
            "mean cost falls, 5 to 7 users": (_printed("mean_cost_drop_5_to_7_users")[number], 1 - growth * 5 / 7),
            "renting is cheaper than owning": (_printed("ces_saving_over_des").item(), 1 - renting),
        }
        rows += [(figure, season, stated, *(100 * shares)) for figure, (stated, shares) in figures.items()]
    return pd.DataFrame(rows, columns=["figure", "season", "published, %", "from its tables, %", "ours, %"])


def _printed(name: str) -> np.ndarray:
    return np.array(_PAPER[name]["value"])
