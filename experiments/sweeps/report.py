"""The report of a sweep."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from gridflock.abm.report import bars
from gridflock.abm.report.html import Block, format_cell, render_page
from gridflock.abm.report.style import LINE_COLOURS
from gridflock.abm.results.folder import SCENARIO_FILE
from gridflock.experiments.support.values import Label, describe, is_number, shown
from gridflock.experiments.sweeps.charts import draw_curves, draw_heat_map, panels
from gridflock.experiments.sweeps.effects import BASELINE
from gridflock.experiments.sweeps.results import Sweep
from gridflock.experiments.sweeps.running.job import OK
from gridflock.experiments.sweeps.topics import TITLES, TOPICS

_MOST_SLICES, _MOST_ROWS, _MOST_BARS = 6, 200, 4
_DAYS_FOR_ALL_STRATA = 16
_CURVES = (
    "A curve is the baseline's mean plus the paired effect, and its band is the effect's 95 % confidence interval."
    " Where the baseline lacks the figure, they are the mean and its own interval. A hollow point is within the"
    " solver's gap of the baseline; a grey band shows that gap around the baseline's cost."
)
_MAPS = (
    "A map shows the paired effect, or the mean where the baseline lacks the figure. ○ marks an effect within the"
    " solver's gap, ~ one whose 95 % confidence interval includes zero, and = no change at all."
    " A hatched cell has no value."
)


def render_report(sweep: Sweep) -> str:
    runs, scenario = sweep.runs, sweep.folder / SCENARIO_FILE
    seeds = runs["day_seed" if sweep._sampling else "seed"].nunique()
    subtitle = f"{_counted(len(runs), 'run')} at {_counted(seeds, 'seed')}. {about_baseline(sweep)}"
    blocks = [
        Block("In short", paragraphs=list(answer(sweep)), warnings=list(cautions(sweep))),
        Block(
            "What was run",
            points=[f"{key}: {', '.join(map(shown, values))}" for key, values in sweep.vary.items()]
            + ([f"days: {', '.join(map(str, sorted(set(runs.day))))}"] if sweep._sampling else []),
        ),
        *_failures(sweep),
        *_splits(sweep),
        *drawings(sweep),
        *_tables(sweep),
        Block(
            "Scenario", "The first combination. The others differ in the varied keys.", code=scenario.read_text("utf-8")
        ),
    ]
    return render_page(f"gridflock sweep over {' and '.join(sweep.vary) or 'seeds'}", subtitle, blocks)


def about_baseline(sweep: Sweep) -> str:
    if not sweep.baseline:
        return ""
    held = [key for key in sweep.vary if key not in sweep.baseline] + _chance(sweep)
    return f"Effects are differences from {describe(sweep.baseline)}, at the same {' and '.join(held)}."


def _chance(sweep: Sweep) -> list[str]:
    return ["day", "seed"] if sweep._sampling else ["seed"]


def answer(sweep: Sweep) -> Iterator[str]:
    """What the figures cover, and the effect on cost at the combination farthest from the baseline."""
    if sampling := sweep._sampling:
        yield (
            f"Figures are estimates for {sampling}, from {sweep.runs.day.nunique()} of them with"
            f" {_counted(sampling.warm_up_days, 'day')} of warm-up. The 95 % intervals cover the choice of days and the"
            " seeds. Peaks are those of the sampled days."
        )
    costs = sweep.effects[(sweep.effects.figure == "system_cost") & (sweep.effects.verdict != BASELINE)]
    for row in costs[costs.pairs > 0].tail(1).to_dict("records"):
        effect, high = row["effect"], row["effect_high"]
        words = f"With {describe({key: row[key] for key in sweep.vary})}, the system cost changes by"
        words += f" {with_interval(effect, high, signed=True)} {sweep._currency}"
        if base := abs(row["baseline"]) / 100:
            words += f", or {with_interval(effect / base, high / base, signed=True)} %"
        yield f"{words}. That effect's verdict is '{row['verdict']}'."


def _splits(sweep: Sweep) -> Iterator[Block]:
    """At up to four combinations, spread from the baseline to the farthest."""
    changed = sweep.splits[(sweep.splits.verdict != BASELINE) & (sweep.splits.pairs > 0)]
    for name, rows in changed.groupby("split"):
        points = list(rows.groupby(list(sweep.vary), sort=False))
        chosen = points[:: -math.ceil(len(points) / _MOST_BARS)][::-1]
        effects = {describe(dict(zip(sweep.vary, at, strict=True))): own.set_index("part") for at, own in chosen}
        caption = f"{bars.CAPTIONS[name]} Lines are 95 % intervals, and splits.csv has every combination."
        yield Block(bars.TITLES[name], caption, figure=bars.split_chart(effects, sweep._currency))


def cautions(sweep: Sweep) -> Iterator[str]:
    """What a reader must know before trusting the effects."""
    runs = sweep.runs
    sound = runs[runs.status == OK]
    if len(sweep.failed):
        yield f"{len(sweep.failed)} of {_counted(len(runs), 'run')} failed, and no effect counts them."
    chance = _chance(sweep)
    if absent := math.prod(runs[chance].nunique()) * math.prod(map(len, sweep.vary.values())) - len(runs):
        every = " and ".join(chance)
        yield f"Not every combination was run at every {every}: that would take {_counted(absent, 'more run')}."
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
        yield f"{flagged} of {_counted(len(runs), 'run')} raised flags, which runs.csv lists. For example: {example}"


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
    return pd.DataFrame({**{key: rows[key].map(shown) for key in sweep.vary}, **_statistics(rows)})


def _statistics(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "mean": [with_interval(row.mean, row.mean_high) for row in rows.itertuples()],
        "paired effect": [
            "" if row.verdict == BASELINE else with_interval(row.effect, row.effect_high, signed=True)
            for row in rows.itertuples()
        ],
        "verdict": rows.verdict,
    }


def _failures(sweep: Sweep) -> Iterator[Block]:
    if len(sweep.failed):
        table = sweep.failed[[*sweep.vary, *_chance(sweep), "status", "reason"]].head(_MOST_ROWS)
        yield Block("Failed runs", "The same command tries these again.", table=table)


def drawings(sweep: Sweep) -> Iterator[Block]:
    """Over the two keys with the most values, once for each combination of the rest."""
    varying = [key for key, values in sweep.vary.items() if len(values) > 1]
    varying.sort(key=lambda key: (not all(map(is_number, sweep.vary[key])), -len(sweep.vary[key])))
    drawn, rest = {key: sweep.vary[key] for key in varying[:2]}, varying[2:]
    if not drawn or sweep.effects.empty:
        return
    slices = [dict(zip(rest, values, strict=True)) for values in itertools.product(*(sweep.vary[k] for k in rest))]
    styles = _styles(drawn)
    left_out = [f"Only {_MOST_SLICES} of the {len(slices)} combinations of {' and '.join(rest)} are drawn."]
    yield Block("How to read the figures", " ".join(styles.values()), warnings=left_out * (len(slices) > _MOST_SLICES))
    for held, topic in itertools.product(slices[:_MOST_SLICES], TOPICS):
        rows = _where(sweep.effects, held)
        titles = {name: title for name, title in topic.figures.items() if (rows.figure == name).any()}
        for place, draw in enumerate(styles) if titles else ():
            title = topic.title + f" at {describe(held)}" * bool(held) + ", as curves" * place
            figure = panels(rows, titles, functools.partial(draw, vary=drawn))
            yield Block(title, "" if place else topic.caption, figure=figure)


def _styles(drawn: dict[str, list[Label]]) -> dict[Callable[..., None], str]:
    """With how to read each. A second key of a few names also gets a curve for each name."""
    if len(drawn) == 1:
        return {draw_curves: _CURVES}
    _, second = drawn.values()
    if len(second) <= len(LINE_COLOURS) and not all(map(is_number, second)):
        return {draw_heat_map: _MAPS, draw_curves: _CURVES}
    return {draw_heat_map: _MAPS}


def _tables(sweep: Sweep) -> Iterator[Block]:
    """Every figure at the combination farthest from the baseline, and the cost at all of them."""
    if sweep.effects.empty:
        return
    shown_rows = sweep.effects[sweep.effects.figure.isin(TITLES)]
    changed = shown_rows[shown_rows.verdict != BASELINE]
    last = {key: (changed if len(changed) else shown_rows)[key].tolist()[-1] for key in sweep.vary}
    rows = _where(shown_rows, last).sort_values("figure", key=lambda names: names.map(list(TITLES).index))
    caption = "Means and paired effects, with 95 % confidence intervals. effects.csv has every figure and combination."
    table = pd.DataFrame({"figure": rows.figure.map(TITLES), **_statistics(rows)})
    yield Block(f"At {describe(last)}" if last else "Means", caption, table=table)
    if 1 < len(costs := effect_table(sweep, "system_cost")) <= _MOST_ROWS:
        yield Block("System cost at each combination", table=costs)


def _where(rows: pd.DataFrame, values: dict[str, Label]) -> pd.DataFrame:
    for key, value in values.items():
        rows = rows[rows[key] == value]
    return rows


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
