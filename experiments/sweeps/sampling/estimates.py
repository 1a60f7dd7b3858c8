"""A period's figures and paired effects from its sampled days, with intervals by the stratified jackknife."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gridflock.abm.results import periods
from gridflock.common.arrays import Floats
from gridflock.experiments.support.values import Label
from gridflock.experiments.sweeps.effects import COLUMNS, CONFIDENCE, verdicts
from gridflock.experiments.sweeps.sampling.design import Sampling

_RUN = ["day", "seed"]


class Jackknife:
    """Leaves out each day in turn, and gives its weight to the others of its group."""

    def __init__(self, sampling: Sampling, days: Sequence[datetime.date]) -> None:
        weights, self._groups = sampling.weights(days)
        same = self._groups[:, None] == self._groups
        others = (same & ~np.eye(len(days), dtype=bool)) * weights
        with np.errstate(invalid="ignore", divide="ignore"):
            raised = others * ((same @ weights) / others.sum(axis=1))[:, None]
        self.weights = np.vstack([weights, np.where(same, raised, weights)])  # the first row leaves out no day

    def half_width(self, estimates: Floats) -> Floats:
        """From a row for each row of `weights`. The degrees of freedom are Satterthwaite's."""
        groups = [estimates[1:][self._groups == group] for group in np.unique(self._groups)]
        freedom = np.array([len(rows) - 1 for rows in groups])[:, None]
        parts = np.array([(rows - rows[0]).var(axis=0) for rows in groups]) * freedom
        variance = parts.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            degrees = 1 / ((parts / variance) ** 2 / freedom).sum(axis=0)
        return np.where(variance == 0, 0.0, np.sqrt(variance) * stdtrit(degrees, (1 + CONFIDENCE) / 2))


def period_effects(
    runs: pd.DataFrame,
    keys: Sequence[str],
    baseline: Mapping[str, Label],
    kinds: Mapping[str, str],
    sampling: Sampling,
) -> pd.DataFrame:
    """As `paired_effects`, for the figures in `kinds`. A pair has the same day and seed."""
    columns = [*keys, COLUMNS[0], "days", *COLUMNS[1:]]
    if runs.empty:
        return pd.DataFrame(columns=columns)
    grouped = runs.groupby(list(keys), sort=False) if keys else [((), runs)]
    points = {values: rows.set_index(_RUN) for values, rows in grouped}
    tables = []
    for values, own in points.items():
        partner = tuple(baseline.get(key, value) for key, value in zip(keys, values, strict=True))
        table = _level(own, kinds, sampling).join(_effect(own, points.get(partner, own[:0]), kinds, sampling))
        tables.append(table.assign(**dict(zip(keys, values, strict=True)), is_baseline=partner == values))
    table = pd.concat(tables).rename_axis("figure").reset_index().query("seeds > 0")
    table = table.sort_values("figure", key=lambda names: names.map(list(kinds).index), kind="stable")
    return table.assign(verdict=verdicts(table))[columns].reset_index(drop=True)


def _level(runs: pd.DataFrame, kinds: Mapping[str, str], sampling: Sampling) -> pd.DataFrame:
    known = runs[list(kinds)].notna()
    jackknife = Jackknife(sampling, _days(runs))
    counts = {"days": known.groupby("day").any().sum(), "seeds": known.sum()}
    return pd.DataFrame(counts | _interval("mean", _estimates(runs, kinds, jackknife), jackknife), list(kinds))


def _effect(runs: pd.DataFrame, bases: pd.DataFrame, kinds: Mapping[str, str], sampling: Sampling) -> pd.DataFrame:
    runs, bases = runs.align(bases, join="inner", axis=0)
    pairs = (runs[list(kinds)].notna() & bases[list(kinds)].notna()).sum()
    if runs.empty:
        return pd.DataFrame({"pairs": pairs}).reindex(columns=["pairs", *COLUMNS[6:-1]])
    jackknife = Jackknife(sampling, _days(runs))
    own, base = (_estimates(side, kinds, jackknife) for side in (runs, bases))
    shares = [side.solver_gap.fillna(0.0).mean() if "solver_gap" in side else 0.0 for side in (runs, bases)]
    gap = np.maximum(np.abs(own[0]) * shares[0], np.abs(base[0]) * shares[1])
    columns = {"pairs": pairs, "baseline": base[0], "gap": gap} | _interval("effect", own - base, jackknife)
    return pd.DataFrame(columns, list(kinds))


def _days(runs: pd.DataFrame) -> list[datetime.date]:
    return sorted(set(runs.index.get_level_values("day")))


def _interval(name: str, estimates: Floats, jackknife: Jackknife) -> dict[str, Any]:
    half = jackknife.half_width(estimates)
    return {name: estimates[0], f"{name}_low": estimates[0] - half, f"{name}_high": estimates[0] + half}


def _estimates(runs: pd.DataFrame, kinds: Mapping[str, str], jackknife: Jackknife) -> Floats:
    """A column for each figure. An extreme is that of the sampled days, and gets no interval."""
    values, kind = runs[list(kinds)].astype(float), np.array(list(kinds.values()))
    by = {name: runs[other] for name, other in periods.WEIGHTS.items() if name in kinds and other in runs}
    counted = values.notna() * pd.DataFrame(1.0, values.index, values.columns).assign(**by)
    powers = np.where(kind == periods.RMS, 2.0, 1.0)
    sums, counts = (
        jackknife.weights @ table.fillna(0.0).groupby("day").mean().to_numpy()
        for table in (values**powers * counted, counted)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        estimates = (sums / counts) ** (1 / powers)
    estimates[:, kind == periods.TOTAL] *= jackknife.weights[0].sum()
    for extreme, found in ((periods.HIGHEST, values.max()), (periods.LOWEST, values.min())):
        estimates[0, kind == extreme], estimates[1:, kind == extreme] = found[kind == extreme], np.nan
    return np.asarray(estimates)
