"""The page of a comparison."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gridflock.abm.comparison import charts, differences
from gridflock.abm.comparison.differences import Runs
from gridflock.abm.report import bars
from gridflock.abm.report.html import Block, render_page
from gridflock.abm.results.folder import Results
from gridflock.abm.results.headline import ABOUT_HOMES, HEADLINE
from gridflock.abm.results.incidence import TOTAL_PART
from gridflock.abm.results.units import unit_of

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
        Block("All figures", "By their names in the summary.", table=_all_figures(runs, values)),
    ]
    return render_page("gridflock comparison", f"{_what_was_run(runs)} Differences are from {first}.", blocks)


def _what_was_run(runs: Runs) -> str:
    def place_and_time(run: Results) -> str:
        time, network = run.scenario.time, Path(run.scenario.grid.case).name
        return f"{network}, for {time.days} day{'s' * (time.days > 1)} from {time.start:%A %d %B %Y}"

    about = {name: place_and_time(run) for name, run in runs.items()}
    if len(set(about.values())) == 1:
        return f"{len(runs)} runs on {about.popitem()[1]}."
    return " ".join(f"{name} ran on {words}." for name, words in about.items())


def findings(runs: Runs, values: pd.DataFrame) -> list[str]:
    first, changes = next(iter(runs)), differences.effects(runs, values)
    base = differences.comparable(runs, values).loc["system_cost", first]
    unit = runs[first].scenario.tariff.currency + " a day" * differences.lengths_differ(runs)
    costs, gains = (differences.split(kind, changes).drop(TOTAL_PART) for kind in ("cost", "gain"))
    found, margins = [], differences.cost_margins(runs)
    for name, effect in changes.loc["system_cost"].dropna().items():
        if abs(effect) < _NEGLIGIBLE:
            words = f"The system cost of {name} is the same as that of {first}."
        else:
            share, part = f" ({abs(effect / base):.1%})" if base else "", costs[name].abs().idxmax()
            words = (
                f"The system cost of {name} is {abs(effect):,.0f} {unit}{share} {'lower' if effect < 0 else 'higher'}"
                f" than that of {first}. The largest change is in {part}, {costs[name][part]:+,.0f}."
            )
            words += _against_the_gaps(abs(effect), margins[[first, name]].sum(), unit)
        paid = gains[name][~gains.index.str.startswith("unpaid")]
        if paid.max() > _NEGLIGIBLE:
            words += f" The largest gain is that of the {paid.idxmax()}, {paid.max():+,.0f}."
        if paid.min() < -_NEGLIGIBLE:
            words += f" The largest loss is that of the {paid.idxmin()}, {paid.min():+,.0f}."
        found.append(words)
    return found


def _against_the_gaps(size: float, margin: float, unit: str) -> str:
    gaps = f"the two runs' commitment gaps, which come to {margin:,.0f} {unit}"
    if size <= margin:
        return f" That difference is within {gaps}, so it may be the solver's doing alone."
    return f" The difference in cost is larger than {gaps}."


def _money(runs: Runs) -> str:
    return " or ".join(dict.fromkeys(run.scenario.tariff.currency for run in runs.values()))


def _all_figures(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    rows = _beside(runs, values)
    rows.insert(0, "unit", [unit_of(name, _money(runs)) for name in rows.index], allow_duplicates=True)
    return rows.reset_index(allow_duplicates=True)


def main_figures(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    labels = [f"{each.label}, {unit_of(name, _money(runs))}" for name, each in HEADLINE.items()]
    rows = _beside(runs, values).reindex(list(HEADLINE)).set_axis(pd.Index(labels, name="figure"))
    return rows.reset_index(allow_duplicates=True)


def _beside(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    changes = differences.effects(runs, values).add_prefix("change in ")
    return pd.concat([differences.comparable(runs, values), changes], axis=1)


def _splits(changes: pd.DataFrame, first: str, unit: str) -> Iterator[Block]:
    for kind, title in bars.TITLES.items() if changes.shape[1] else ():
        parts = differences.split(kind, changes)
        effects = {f"{name}, against {first}": parts[name].to_frame("effect") for name in parts}
        table = (parts.round(2) + 0.0).add_suffix(f", {unit}").reset_index(allow_duplicates=True)
        yield Block(title, bars.CAPTIONS[kind], figure=bars.split_chart(effects, unit, 1), table=table)


def _gains(runs: Runs, unit: str) -> Iterator[Block]:
    if (gains := differences.home_gains(runs)).empty:
        return
    homes = next(iter(runs.values())).households.set_index("household").homes
    groups = gains.assign(together=gains.gain * gains.household.map(homes)).groupby(["run", "group"], sort=False)
    spread = groups.gain.agg(lowest="min", median="median", mean="mean", highest="max").add_suffix(f", {unit}")
    table = groups.gain.agg(**{"agents": "count", "% that lose": lambda gain: 100 * float((gain < -1e-9).mean())})
    table = table.join(spread).assign(**{f"all together, {unit}": groups.together.sum()})
    yield Block(
        "What each home gains",
        f"Each home against itself in the first run: the fall in its net cost, in {unit}.",
        figure=charts.gains_chart(gains, list(runs), unit),
        table=table.reset_index(),
    )
