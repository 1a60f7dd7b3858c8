"""Paired effects: each run against the baseline run of the same seed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gridflock.experiments.support.values import Label

CONFIDENCE = 0.95
BASELINE, NO_BASELINE, NO_CHANGE, WITHIN_GAP, ONE_SEED, SAMPLE_ONLY, WITHIN_NOISE, CLEAR = (
    "baseline", "no baseline", "no change", "within gap", "one seed", "sampled days only", "within noise", "clear",
)  # fmt: skip
MEANINGS = {
    CLEAR: "the effect is larger than the solver's gap, and its 95 % interval leaves out zero",
    WITHIN_NOISE: "its 95 % interval includes zero",
    WITHIN_GAP: "it is smaller than what the solver's gap could explain",
    NO_CHANGE: "every pair of runs is exactly equal",
    ONE_SEED: "a single pair of runs gives no interval",
    SAMPLE_ONLY: "it is a peak of the sampled days, which gives no interval for the whole period",
    NO_BASELINE: "the baseline lacks this figure, so read the mean",
    BASELINE: "the others are measured from this row",
}
COLUMNS = (
    "figure", "seeds", "mean", "mean_low", "mean_high",
    "pairs", "baseline", "effect", "effect_low", "effect_high", "gap", "verdict",
)  # fmt: skip


def mean_interval(groups: Any) -> pd.DataFrame:
    """Of each group of a grouped series: its `count`, its `mean`, and Student's interval from `low` to `high`."""
    stats = groups.agg(["count", "mean", "sem"])
    half = stats["sem"] * stdtrit((stats["count"] - 1).clip(lower=1), (1 + CONFIDENCE) / 2)
    return stats[["count", "mean"]].assign(low=stats["mean"] - half, high=stats["mean"] + half)


def paired_effects(
    runs: pd.DataFrame, keys: Sequence[str], baseline: Mapping[str, Label], figures: Sequence[str]
) -> pd.DataFrame:
    """A row for each figure and combination. Keys that `baseline` does not name are the same in both runs of a pair."""
    if runs.empty:
        return pd.DataFrame(columns=[*keys, *COLUMNS])
    runs = runs.assign(
        point=runs.groupby(list(keys), sort=False).ngroup() if keys else 0,
        is_baseline=(runs[list(baseline)] == pd.Series(baseline, dtype=object)).all(axis=1),
        share=runs["solver_gap"].fillna(0.0) if "solver_gap" in runs else 0.0,
    )
    held = [*(key for key in keys if key not in baseline), "seed"]
    partners = runs[held].merge(runs[runs.is_baseline], on=held, how="left").set_axis(runs.index)
    values, bases = (side[list(figures)].astype(float) for side in (runs, partners))
    gaps = np.maximum(values.abs().mul(runs.share, axis=0), bases.abs().mul(partners.share, axis=0))

    def grouped(table: pd.DataFrame) -> Any:
        long = table.assign(point=runs.point).melt("point", var_name="figure")
        return long.groupby(["figure", "point"], sort=False)["value"]

    level, effect = mean_interval(grouped(values)), mean_interval(grouped(values - bases))
    table = pd.concat(
        [
            level.set_axis(["seeds", "mean", "mean_low", "mean_high"], axis=1),
            effect.set_axis(["pairs", "effect", "effect_low", "effect_high"], axis=1),
            grouped(bases.where(values.notna())).mean().rename("baseline"),
            grouped(gaps).mean().rename("gap"),
        ],
        axis=1,
    )
    points = runs.drop_duplicates("point")[["point", "is_baseline", *keys]]
    table = table[table.seeds > 0].reset_index().merge(points, on="point", how="left")
    return table.assign(verdict=verdicts(table))[[*keys, *COLUMNS]]


def verdicts(table: pd.DataFrame) -> Any:
    """The first that applies."""
    tests = {
        BASELINE: table.is_baseline,
        NO_BASELINE: table.pairs == 0,
        NO_CHANGE: (table.effect == 0) & ~(table.effect_high > 0),
        WITHIN_GAP: table.effect.abs() < table.gap,
        ONE_SEED: table.pairs == 1,
        SAMPLE_ONLY: table.effect_high.isna(),
        WITHIN_NOISE: (table.effect_low <= 0) & (table.effect_high >= 0),
    }
    return np.select(list(tests.values()), list(tests), CLEAR).astype(object)
