"""Which assumptions does the saving from participation rest on?

It screens them by Morris's method, on days drawn from the year, and ranks them. It needs the extra `sensitivity`.
"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer
from matplotlib.figure import Figure

from gridflock.abm import Scenario
from gridflock.abm.report.style import BLUE, INK, ORANGE, new_figure, plain
from gridflock.common.errors import InputError
from gridflock.experiments.cases.assumptions import STATED, Factor, Screening
from gridflock.experiments.cases.enrolment import RATE
from gridflock.experiments.commands.sweep import SchedulerOption, WorkersOption
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.sweeps.display import shown_progress
from gridflock.experiments.sweeps.listed import figure_of_days
from gridflock.experiments.sweeps.sampling.design import Sampling

Factors = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=LOW:HIGH", help="Screen this, or KEY=A,B, in place of the usual ones. May be repeated."),
]


def study(
    out: StudyOutput,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="A built-in scenario, or a TOML file.")] = "ieee14",
    factor: Factors = None,
    figure: Annotated[str, typer.Option(metavar="NAME", help="The figure of the summary to follow.")] = "system_cost",
    trajectories: Annotated[int, typer.Option(metavar="N", min=2, help="Each is run on a day of its own.")] = 8,
    changes: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    factors = [Factor.parse(text) for text in factor] if factor else [Factor.parse(t, n) for n, t in STATED.items()]
    keys = [RATE, "seed", "time.start", "time.days", *(key for each in factors for key in each.keys)]
    for key in {key for key in keys if keys.count(key) > 1}:
        raise InputError(f"--factor {key}: it is given twice, or this study sets it itself.")
    settings = options.settings(changes, dict.fromkeys(keys[4:], "--factor") | {RATE: "`gridflock sweep`"})
    base = Scenario.load(scenario, settings)
    sampling, screening = Sampling.of(base), Screening(factors, trajectories, base.seed)
    days = sampling.draw(trajectories)
    runs = [(values | {RATE: rate}, days[number]) for number, values in screening.points for rate in (0, 1)]
    with shown_progress() as show:
        without, with_all = figure_of_days(base, sampling, runs, figure, workers, scheduler, show).reshape(-1, 2).T
    relative = figure == "system_cost" and bool((without > 0).all())
    effects, unit = (100 * (with_all / without - 1), "% of it") if relative else (with_all - without, "its own unit")
    ranking = screening.ranking(effects)

    out.note(
        f"The output is the change in {figure} from no participation to full, in {unit}, on {scenario}."
        f"{options.in_words(settings)} Each of {trajectories} trajectories has a seed of its own, and a day drawn from"
        f" {sampling}. The ranking depends on the ranges, which are assumptions too."
    )
    out.finding(
        f"Over all settings and days, the change in {figure} runs from {effects.min():+.3g} to {effects.max():+.3g}."
    )
    for row in ranking[ranking.mu_star > 0].head(3).itertuples():
        out.finding(
            f"Changing {row.assumption} from {row.range} moves it by {row.mu_star:.2g} ± {row.mu_star_conf:.2g} in"
            f" size, and by {row.mu:+.2g} on average."
        )
    caption = "Bars are the mean size of a move (μ*), with 95 % bootstrap intervals. Dots are its mean with its sign."
    out.figure("sensitivity", "What the effect rests on", _ranked(ranking, f"change in {figure}, in {unit}"), caption)
    out.table("ranking", "Morris's measures", ranking, "sigma is the spread of the moves over days and other factors.")
    points = pd.DataFrame([{"trajectory": n, "day": days[n], **values} for n, values in screening.points])
    out.keep(lowest=effects.min(), highest=effects.max())
    out.table("points", "Every point", points.assign(without=without, with_all=with_all, effect=effects))


def _ranked(ranking: pd.DataFrame, output: str) -> Figure:
    figure, panel = new_figure(height=1.2 + 0.4 * len(ranking))
    places = np.arange(len(ranking))
    panel.barh(places, ranking.mu_star, xerr=ranking.mu_star_conf, color=BLUE, error_kw={"linewidth": 0.8})
    panel.plot(ranking.mu, places, "o", color=ORANGE, markeredgecolor=INK)
    panel.set_yticks(places, [plain(f"{row.assumption}\n{row.range}") for row in ranking.itertuples()])
    panel.axvline(0, color=INK, linewidth=0.8)
    panel.invert_yaxis()
    panel.set_xlabel(plain(f"how far an assumption's range moves the {output}"))
    return figure


if __name__ == "__main__":
    run_study(study)
