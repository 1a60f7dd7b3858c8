"""The report of a sweep."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import pandas as pd

from gridflock.abm.report import bars
from gridflock.abm.report.html import Block, render_page
from gridflock.abm.report.style import LINE_COLOURS
from gridflock.abm.results.folder import SCENARIO_FILE
from gridflock.abm.results.units import unit_of
from gridflock.experiments.support.values import Label, describe, is_number, shown
from gridflock.experiments.sweeps.charts import draw_curves, draw_heat_map, panels, step_chart
from gridflock.experiments.sweeps.effects import BASELINE, MEANINGS
from gridflock.experiments.sweeps.findings import (
    about_baseline,
    answer,
    cautions,
    chance_columns,
    counted,
    effect_table,
    place_and_time,
    statistics,
    with_intervals,
)
from gridflock.experiments.sweeps.results import Sweep
from gridflock.experiments.sweeps.topics import TITLES, TOPICS

_MOST_SLICES, _MOST_ROWS, _MOST_BARS = 6, 200, 4
_EFFECT = ["effect", "effect_low", "effect_high", "gap", "verdict"]
_NUMBERS = ["mean", "mean_low", "mean_high", *_EFFECT]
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
    subtitle = (
        f"{counted(len(runs), 'run')} at {counted(seeds, 'seed')} {place_and_time(sweep)}. {about_baseline(sweep)}"
    )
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
        *_steps(sweep),
        *_tables(sweep),
        *_verdicts(sweep),
        Block(
            "Scenario", "The first combination. The others differ in the varied keys.", code=scenario.read_text("utf-8")
        ),
    ]
    return render_page(f"gridflock sweep over {' and '.join(sweep.vary) or 'seeds'}", subtitle, blocks)


def _splits(sweep: Sweep) -> Iterator[Block]:
    """At up to four combinations, spread from the baseline to the farthest."""
    changed = sweep.splits[(sweep.splits.verdict != BASELINE) & (sweep.splits.pairs > 0)]
    for name, rows in changed.groupby("split"):
        points = list(rows.groupby(list(sweep.vary), sort=False))
        chosen = points[:: -math.ceil(len(points) / _MOST_BARS)][::-1]
        effects = {describe(dict(zip(sweep.vary, at, strict=True))): own.set_index("part") for at, own in chosen}
        caption = f"{bars.CAPTIONS[name]} Lines are 95 % intervals, and splits.csv has every combination."
        yield Block(bars.TITLES[name], caption, figure=bars.split_chart(effects, sweep._currency))


def _failures(sweep: Sweep) -> Iterator[Block]:
    if len(sweep.failed):
        table = sweep.failed[[*sweep.vary, *chance_columns(sweep), "status", "reason"]].head(_MOST_ROWS)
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
        titles = {
            name: f"{title}, {unit_of(name, sweep._currency)}"
            for name, title in topic.figures.items()
            if (rows.figure == name).any()
        }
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


def _steps(sweep: Sweep) -> Iterator[Block]:
    costs = sweep._steps[sweep._steps.figure == "system_cost"]
    for key, rows in costs.groupby("key", sort=False):
        if len(sweep.vary[str(key)]) < 3 or len(rows) > _MOST_ROWS:
            continue
        others = [other for other in sweep.vary if other != key]
        numbers = rows[[*others, "start", key, *_EFFECT]].rename(columns={"start": "from", key: "to"})
        table = numbers[[*others, "from", "to"]].map(shown)
        table[f"effect, {sweep._currency}"], table["verdict"] = with_intervals(rows, "effect", "+"), rows.verdict
        caption = (
            f"The change in system cost from each value of {key} to the next, with its 95 % interval. The effect has"
            " levelled off where the steps' own effects come to zero. steps.csv has every figure."
        )
        figure = None if others else step_chart(numbers, str(key), sweep._currency)
        yield Block(f"Each step of {key}", caption, figure=figure, table=table, numbers=numbers)


def _verdicts(sweep: Sweep) -> Iterator[Block]:
    given = {*sweep.effects.verdict, *sweep._steps.verdict}
    if points := [f"{verdict}: {meaning}." for verdict, meaning in MEANINGS.items() if verdict in given]:
        yield Block("What the verdicts mean", points=points)


def _tables(sweep: Sweep) -> Iterator[Block]:
    """Every figure at the combination farthest from the baseline, and the cost at all of them."""
    if sweep.effects.empty:
        return
    shown_rows = sweep.effects[sweep.effects.figure.isin(TITLES)]
    changed = shown_rows[shown_rows.verdict != BASELINE]
    last = {key: (changed if len(changed) else shown_rows)[key].tolist()[-1] for key in sweep.vary}
    rows = _where(shown_rows, last).sort_values("figure", key=lambda names: names.map(list(TITLES).index))
    caption = "Means and paired effects, with 95 % confidence intervals. effects.csv has every figure and combination."
    names = pd.DataFrame(
        {"figure": rows.figure.map(TITLES), "unit": [unit_of(name, sweep._currency) for name in rows.figure]}
    )
    title = f"At {describe(last)}" if last else "Means"
    yield Block(title, caption, table=names.assign(**statistics(rows)), numbers=names.join(rows[_NUMBERS]))
    if 1 < len(costs := effect_table(sweep, "system_cost")) <= _MOST_ROWS:
        numbers = sweep.effects.loc[costs.index, [*sweep.vary, *_NUMBERS]]
        yield Block(f"System cost at each combination, {sweep._currency}", table=costs, numbers=numbers)


def _where(rows: pd.DataFrame, values: dict[str, Label]) -> pd.DataFrame:
    for key, value in values.items():
        rows = rows[rows[key] == value]
    return rows
