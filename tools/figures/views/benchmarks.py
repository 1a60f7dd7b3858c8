"""The benchmarks whose results are tables. A page quotes any other's numbers as they are."""

from typing import Any

import pandas as pd

from figures.measured import read

View = dict[str, Any]


def home_diversity() -> View:
    words = {
        "joint peak over the sum of peaks": "joint peak over the sum of the homes' peaks",
        "joint peak over joint mean": "joint peak over the joint mean",
        "a home's peak, kW": "a home's own peak, kW",
        "the same within a day": "joint peak over the sum of peaks, within a day",
        "correlation of two homes": "correlation of two homes",
    }
    homes, rows = read("home_diversity")["homes"].set_index("index").loc[list(words)].rename(words), []
    for name, real, *drawn in homes.itertuples():
        form = ".2f" if real > 1 else ".3f"
        spreads = (f"{mean:{form}} ± {spread:{form}}" for mean, spread in (drawn[:2], drawn[2:]))
        rows.append([name, f"{real:{form}}", *spreads])
    return {"homes": rows, "default": homes.iloc[0, 1], "with_noise": homes.iloc[0, 3]}


def commitment_rules() -> View:
    rules = read("commitment_rules")["rules"].set_index("rules")
    words = {"both": "both rules", "plain penalties": "plain penalties", "no margin": "no margin for the losses"}
    dearer = 100 * (rules.cost / rules.cost["both"] - 1)
    return {"rules": [[words[name], dearer[name], row.hours_short, row.largest_gap] for name, row in rules.iterrows()]}


def placebo() -> View:
    cases = read("placebo")["cases"].set_index("case")
    figures = {f"{name}_{case}": value for (case, name), value in cases.stack().items()}
    return figures | {
        "cases": cases.rename(lambda case: "RTS-GMLC" if case == "rts_gmlc" else f"`{case}`").reset_index()
    }


def step_size() -> View:
    effects = read("step_size")["effects"].set_index("day")
    widest = (effects.max(axis=1) - effects.min(axis=1)).idxmax()
    days = {
        "all": "the twelve days together",
        "2016-06-12": "12 June",
        widest: f"{pd.Timestamp(widest):%d %B}, where they differ most",
    }
    return {"effects": [[words, *effects.loc[day]] for day, words in days.items()]}
