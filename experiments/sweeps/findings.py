"""A sweep's findings in words and small tables, for its report and for the terminal."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gridflock.abm.report.html import decimals_for, format_cell
from gridflock.experiments.support.values import describe, shown
from gridflock.experiments.sweeps.effects import BASELINE, CLEAR, MEANINGS, NO_CHANGE, WITHIN_GAP, WITHIN_NOISE
from gridflock.experiments.sweeps.results import Sweep
from gridflock.experiments.sweeps.running.job import OK

_DAYS_FOR_ALL_STRATA = 16


def place_and_time(sweep: Sweep) -> str:
    """The network, the first day and the length, of which a sweep may vary any."""

    def each(key: str) -> list[str]:
        values = sweep.vary.get(key) or [sweep._settings.get(key, f"each run's own {key}")]
        return [shown(value) for value in values]

    networks = " and ".join(Path(case).name for case in each("grid.case"))
    if sweep._sampling:
        return f"on {networks}, each for one day that is sampled from {sweep._sampling}"
    days = " or ".join(each("time.days"))
    return f"on {networks}, each for {days} day{'s' * (days != '1')} from {' or '.join(each('time.start'))}"


def about_baseline(sweep: Sweep) -> str:
    if not sweep.baseline:
        return ""
    held = [key for key in sweep.vary if key not in sweep.baseline] + chance_columns(sweep)
    return f"Effects are differences from {describe(sweep.baseline)}, at the same {' and '.join(held)}."


def chance_columns(sweep: Sweep) -> list[str]:
    return ["day", "seed"] if sweep._sampling else ["seed"]


def answer(sweep: Sweep) -> Iterator[str]:
    """What the figures cover, and the effect on cost at the combination farthest from the baseline."""
    if sampling := sweep._sampling:
        yield (
            f"Figures are estimates for {sampling}, from {sweep.runs.day.nunique()} of them with"
            f" {counted(sampling.warm_up_days, 'day')} of warm-up. The 95 % intervals cover the choice of days and the"
            " seeds. Peaks are those of the sampled days."
        )
    costs = sweep.effects[(sweep.effects.figure == "system_cost") & (sweep.effects.verdict != BASELINE)]
    for row in costs[costs.pairs > 0].tail(1).to_dict("records"):
        effect, high = row["effect"], row["effect_high"]
        words = f"With {describe({key: row[key] for key in sweep.vary})}, the system cost changes by"
        words += f" {with_interval(effect, high, signed=True)} {sweep._currency}"
        if base := abs(row["baseline"]) / 100:
            words += f", or {with_interval(effect / base, high / base, signed=True)} %"
        yield f"{words}. The verdict is '{row['verdict']}': {MEANINGS[row['verdict']]}."
    yield from _levelling_off(sweep)


def _levelling_off(sweep: Sweep) -> Iterator[str]:
    """For a sweep along one key."""
    steps = sweep._steps[sweep._steps.figure == "system_cost"]
    if (
        len(sweep.vary) > 1
        or len(steps) < 2
        or not steps.verdict.isin([CLEAR, WITHIN_GAP, WITHIN_NOISE, NO_CHANGE]).all()
    ):
        return
    (key,), clear = sweep.vary, steps[steps.verdict == CLEAR]
    if clear.empty:
        yield f"No single step of {key} has a clear effect on the cost."
        return
    first, last = steps.iloc[0], clear.iloc[-1]

    def step(row: pd.Series) -> str:
        effect = with_interval(row.effect, row.effect_high, signed=True)
        return f"from {shown(row.start)} to {shown(row[key])}, changes it by {effect} {sweep._currency}"

    if last.name == steps.index[-1]:
        yield f"The first step of {key}, {step(first)}. The last, {step(last)}, which is still clear."
    else:
        yield f"The last step of {key} with a clear effect on the cost, {step(last)}. No later step has one."


def cautions(sweep: Sweep) -> Iterator[str]:
    """What a reader must know before trusting the effects."""
    runs = sweep.runs
    sound = runs[runs.status == OK]
    if len(sweep.failed):
        yield f"{len(sweep.failed)} of {counted(len(runs), 'run')} failed, and no effect counts them."
    chance = chance_columns(sweep)
    if absent := math.prod(runs[chance].nunique()) * math.prod(map(len, sweep.vary.values())) - len(runs):
        every = " and ".join(chance)
        yield f"Not every combination was run at every {every}: that would take {counted(absent, 'more run')}."
    if sweep._sampling:
        if sound.day.nunique() < _DAYS_FOR_ALL_STRATA:
            yield f"Fewer than {_DAYS_FOR_ALL_STRATA} days give rough intervals. Add days with --sample-days."
        if "guarantee_paid" in sound and sound.guarantee_paid.abs().sum() > 0:
            yield "Single days overstate the owners' guarantee, since over a year good days offset bad ones."
    elif sound.seed.nunique() == 1:
        yield "One seed gives no confidence intervals. Add seeds with --seeds."
    if runs.gridflock_version.nunique() > 1:
        releases = " and ".join(runs.gridflock_version.unique())
        yield f"These runs were made by gridflock {releases}, whose results may differ."
    if flagged := int((sound["flags"] != "").sum()):
        example = sound["flags"][sound["flags"] != ""].mode().iloc[0]
        yield f"{flagged} of {counted(len(runs), 'run')} raised flags, which runs.csv lists. For example: {example}"


def with_interval(centre: float, high: float, signed: bool = False) -> str:
    """Such as `+1.50 ± 0.21`, with no more digits than the interval bears out."""
    if pd.isna(centre):
        return "n/a"
    sign, half = "+" * bool(signed and centre > 0), high - centre
    if not half > 0:
        return sign + format_cell(float(centre)) + " ± 0" * bool(half == 0)
    decimals = max(1 - math.floor(math.log10(max(half, 1e-5 * abs(centre), 1e-9))), 0)
    return f"{sign}{centre:,.{decimals}f} ± {half:,.{decimals}f}"


def effect_table(sweep: Sweep, figure: str) -> pd.DataFrame:
    rows = sweep.effects[sweep.effects.figure == figure]
    return pd.DataFrame({**{key: rows[key].map(shown) for key in sweep.vary}, **statistics(rows)})


def statistics(rows: pd.DataFrame) -> dict[str, Any]:
    effects = with_intervals(rows[rows.verdict != BASELINE], "effect", "+").reindex(rows.index, fill_value="")
    return {"mean": with_intervals(rows, "mean"), "paired effect": effects, "verdict": rows.verdict}


def with_intervals(rows: pd.DataFrame, column: str, sign: str = "") -> pd.Series:
    """A column as text, such as `+1.50 ± 0.21`. All its rows have the same decimals."""
    centres = rows[column].astype(float)
    halves = rows[f"{column}_high"].astype(float) - centres
    places = decimals_for([*centres, *halves])
    if (halves > 0).any():  # no more digits than the narrowest interval bears out
        places = min(places, max(1 - math.floor(math.log10(halves[halves > 0].min())), 0))
    cells = [
        "n/a" if pd.isna(centre) else f"{centre:{sign}z,.{places}f}" + f" ± {half:,.{places}f}" * bool(half >= 0)
        for centre, half in zip(centres, halves, strict=True)
    ]
    return pd.Series(cells, rows.index, dtype=object)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
