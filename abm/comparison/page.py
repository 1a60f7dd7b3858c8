"""The page of a comparison."""

from collections.abc import Iterator

import pandas as pd

from gridflock.abm.comparison import charts, differences
from gridflock.abm.comparison.differences import Runs
from gridflock.abm.report import bars
from gridflock.abm.report.html import Block, render_page
from gridflock.abm.results.headline import ABOUT_HOMES, HEADLINE
from gridflock.abm.results.incidence import TOTAL_PART

_NEGLIGIBLE = 0.005


def render_comparison(runs: Runs, values: pd.DataFrame) -> str:
    first, changes = next(iter(runs)), differences.effects(runs, values)
    unit = runs[first].scenario.tariff.currency + " a day" * differences.lengths_differ(runs)
    settings = differences.settings(runs).map(differences.as_typed).reset_index(names="setting", allow_duplicates=True)
    flags = [f"{name}: {flag}" for name, run in runs.items() for flag in run.summary["flags"]]
    blocks = [
        Block("In short", paragraphs=findings(runs, values), warnings=[*differences.cautions(runs), *flags]),
        Block("Settings that differ", table=settings) if len(settings) else Block("Settings", "All are the same."),
        Block("Main figures", ABOUT_HOMES, table=main_figures(runs, values)),
        *_splits(changes.loc[:, changes.loc["system_cost"].notna()], first, unit),
        Block(
            "Through the run",
            "Each step is a day's mean." * charts.is_daily(runs),
            figure=charts.overlay_chart(runs),
        ),
        *_gains(runs, unit),
        Block(
            "All figures",
            "By their names in the summary.",
            table=_beside(runs, values).reset_index(allow_duplicates=True),
        ),
    ]
    return render_page("gridflock comparison", f"Differences are from {first}.", blocks)


def findings(runs: Runs, values: pd.DataFrame) -> list[str]:
    first, changes = next(iter(runs)), differences.effects(runs, values)
    base = differences.comparable(runs, values).loc["system_cost", first]
    unit = runs[first].scenario.tariff.currency + " a day" * differences.lengths_differ(runs)
    costs, gains = (differences.split(kind, changes).drop(TOTAL_PART) for kind in ("cost", "gain"))
    found = []
    for name, effect in changes.loc["system_cost"].dropna().items():
        if abs(effect) < _NEGLIGIBLE:
            words = f"The system cost of {name} is the same as that of {first}."
        else:
            share, part = f" ({abs(effect / base):.1%})" if base else "", costs[name].abs().idxmax()
            words = (
                f"The system cost of {name} is {abs(effect):,.0f} {unit}{share} {'lower' if effect < 0 else 'higher'}"
                f" than that of {first}. The largest change is in {part}, {costs[name][part]:+,.0f}."
            )
            if abs(effect) < abs(base) * values.loc["solver_gap", [first, name]].max():
                words += " That difference is within the solver's gap."
        paid = gains[name][~gains.index.str.startswith("unpaid")]
        if paid.max() > _NEGLIGIBLE:
            words += f" The largest gain is that of the {paid.idxmax()}, {paid.max():+,.0f}."
        if paid.min() < -_NEGLIGIBLE:
            words += f" The largest loss is that of the {paid.idxmin()}, {paid.min():+,.0f}."
        found.append(words)
    return found


def main_figures(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    money = " or ".join(dict.fromkeys(run.scenario.tariff.currency for run in runs.values()))
    labels = [f"{each.label}, {each.unit_in(money)}" if each.unit else each.label for each in HEADLINE.values()]
    rows = _beside(runs, values).reindex(list(HEADLINE)).set_axis(pd.Index(labels, name="figure"))
    return rows.reset_index(allow_duplicates=True)


def _beside(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    changes = differences.effects(runs, values).add_prefix("change in ")
    return pd.concat([differences.comparable(runs, values), changes], axis=1)


def _splits(changes: pd.DataFrame, first: str, unit: str) -> Iterator[Block]:
    for kind, title in bars.TITLES.items() if changes.shape[1] else ():
        parts = differences.split(kind, changes)
        effects = {f"{name}, against {first}": parts[name].to_frame("effect") for name in parts}
        table = (parts.round(2) + 0.0).reset_index(allow_duplicates=True)
        yield Block(title, bars.CAPTIONS[kind], figure=bars.split_chart(effects, unit, 1), table=table)


def _gains(runs: Runs, unit: str) -> Iterator[Block]:
    if (gains := differences.home_gains(runs)).empty:
        return
    table = gains.groupby(["run", "group"], sort=False).gain.agg(
        **{
            "agents": "count",
            "% that lose": lambda gain: 100 * float((gain < -1e-9).mean()),
            "lowest": "min",
            "median": "median",
            "mean": "mean",
            "highest": "max",
        }
    )
    yield Block(
        "What each home gains",
        f"Each home against itself in the first run: the fall in its net cost, in {unit}.",
        figure=charts.gains_chart(gains, list(runs), unit),
        table=table.reset_index(),
    )
