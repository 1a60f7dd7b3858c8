"""What do home batteries do under one price for all, and how many machines can their inertia replace?

The same homes run under nodal prices and under one zone with redispatch, as more of them take part. Then the rate of
change of frequency (RoCoF) is limited, with and without the fleet's synthetic inertia.
"""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.report.style import GREEN, GREY, RED, legend, new_figure
from gridflock.experiments.cases import designs
from gridflock.experiments.cases.designs import MACHINES, NODAL, SYNTHETIC, half_width
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study

_FIXED = {"households.participation": "--rates", "grid.case": "--system", "time.days": "--days"}
_FIXED |= {"market.max_rocof_hz_per_s": "--rocof", "frequency.support.inertia_s": "--inertia"}
_FIXED |= dict.fromkeys(("market.network", "market.redispatch_stores"), "`gridflock sweep`")
_PARTIES = [*designs.GROUPS, designs.REST]
_LIMITED_DAYS = 4  # at least so many of the days are also run under the limit, which is slow


def study(
    out: StudyOutput,
    rates: options.Rates = "0.2,0.5,1",
    days: Annotated[int, typer.Option(metavar="N", min=2, max=365, help="Days, spread evenly over the year.")] = 16,
    rocof: Annotated[float, typer.Option(metavar="HZ_PER_S", min=0.01, max=100, help="The limit of RoCoF.")] = 2.0,
    inertia: Annotated[float, typer.Option(metavar="S", min=0.1, max=100, help="The fleet's constant H.")] = 10.0,
    system: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A system in RTS-GMLC's layout, in place of ieee30.")
    ] = None,
    changes: SetOption = None,
) -> None:
    shares, settings = options.participation_rates(rates), options.settings(changes, _FIXED)
    case = {} if system is None else {"grid.case": system.absolute()}
    each = designs.days_of(Scenario.load("ieee30", designs.SETTINGS | case | settings), system, days)
    stride = max(len(each) // _LIMITED_DAYS, 1)
    limited_days = each[stride // 2 :: stride]
    out.note(
        f"{len(each)} single days on {'ieee30' if system is None else system.name}, in hours, each with a seed of its"
        f" own. {len(limited_days)} of them are also run under the limit. Money is for a mean day, and ± gives a 95 %"
        f" confidence interval over the days.{options.in_words(settings)}"
    )
    runs = designs.under_each_network(each, shares, out.status)
    limited = designs.under_a_limit(limited_days, shares, rocof, inertia, out.status)
    free = runs[(runs.design == NODAL) & runs.day.isin(limited.day)].assign(design=designs.FREE)
    limited = pd.concat([free, limited], ignore_index=True)
    _draw(out, runs, limited, rocof)
    out.table("networks", "Each day under each design", runs)
    out.table("inertia", f"Each day without and with a limit of {rocof:g} Hz/s", limited)
    _conclude_on_zones(out, runs)
    _conclude_on_inertia(out, limited, rocof, inertia)
    both = pd.concat([runs, limited])
    out.note(f"The solver's gap was {both.solver_gap.mean():.2%} on average, and at most {both.solver_gap.max():.2%}.")
    if (unserved := both.unserved_mwh.max()) >= 5e-4:
        out.note(f"Up to {unserved:.3g} MWh a day went unserved, which the system cost includes.")


def _mean(values: pd.Series, form: str = "+z,.0f") -> str:
    return f"{values.mean():{form}} ± {half_width(values):{form.lstrip('+')}}"


def _conclude_on_zones(out: StudyOutput, runs: pd.DataFrame) -> None:
    change, nodal = designs.against(runs, NODAL), runs[runs.design == NODAL].groupby("participation")
    full, cost = runs.participation.max(), nodal.system_cost.mean()
    out.finding(
        f"Under nodal prices a day costs {cost[0.0]:,.0f} with no participation and {cost[full]:,.0f} at {full:.0%}."
        f" A branch's limit then has a price in {nodal.congested_hours.mean()[0.0]:.1f} and"
        f" {nodal.congested_hours.mean()[full]:.1f} hours a day."
    )
    for design, rows in change.groupby("design", sort=False):
        none, most = (rows.xs(rate, level="participation").droplevel("design") for rate in (0.0, full))
        out.finding(
            f"With {design}, the cost changes by {_mean(none.system_cost)} with no participation, and by"
            f" {_mean(most.system_cost)} at {full:.0%}. Redispatch costs {_mean(none.redispatch_cost, 'z,.0f')} and"
            f" {_mean(most.redispatch_cost, 'z,.0f')}. At {full:.0%} the gains against nodal prices are: "
            + "; ".join(f"{party} {_mean(most[party])}" for party in _PARTIES)
            + "."
        )


def _conclude_on_inertia(out: StudyOutput, limited: pd.DataFrame, rocof: float, inertia_s: float) -> None:
    table, full = limited.set_index(["design", "participation", "day"]).sort_index(), limited.participation.max()
    free, alone, helped = (table.loc[design, full] for design in (designs.FREE, MACHINES, SYNTHETIC))
    out.finding(
        f"At {full:.0%} participation and with no limit, {free.machines.mean():.1f} machines run on average, and the"
        f" RoCoF reaches {free.rocof_max_hz_per_s.max():.2f} Hz/s. A limit of {rocof:g} takes"
        f" {alone.machines.mean():.1f}, and costs {_mean(alone.system_cost - free.system_cost)}. With H = {inertia_s:g}"
        f" s the fleet replaces {_mean(alone.machines - helped.machines, 'z.1f')} of them, saves"
        f" {_mean(alone.system_cost - helped.system_cost, 'z,.0f')}, and is paid {helped.inertia_pay.mean():,.0f}."
    )
    if hours := limited.hours_over_limit.max():
        out.note(f"The limit could not be kept in up to {hours:g} hours of a day.")


def _draw(out: StudyOutput, runs: pd.DataFrame, limited: pd.DataFrame, rocof: float) -> None:
    figure, ((cost, redispatch), (gains, machines)) = new_figure(2, 2, height=6.6)
    change, full = designs.against(runs, NODAL), runs.participation.max()
    for number, (design, rows) in enumerate(change.groupby("design", sort=False)):
        for panel, name in ((cost, "system_cost"), (redispatch, "redispatch_cost")):
            days = rows[name].groupby("participation")
            shares = 100 * days.mean().index + 2 * number - 1  # side by side
            panel.errorbar(shares, days.mean(), days.agg(half_width), marker="o", capsize=3, label=design)
        gained = rows.xs(full, level="participation")[_PARTIES]
        places = [place + 0.4 * number - 0.2 for place in range(len(_PARTIES))]
        gains.barh(places, gained.mean(), 0.38, xerr=gained.apply(half_width), error_kw={"linewidth": 0.8})
    gains.set_yticks(range(len(_PARTIES)), _PARTIES)
    gains.invert_yaxis()
    gains.locator_params(axis="x", nbins=5)
    gains.set_xlabel(f"gain a day against nodal prices, at {100 * full:g} %")
    running = limited.pivot_table("machines", "participation", "design", sort=False)
    running[SYNTHETIC] = running[SYNTHETIC].fillna(running[MACHINES])
    for design, colour in zip(running, (GREY, RED, GREEN), strict=True):
        machines.plot(100 * running.index, running[design], marker="o", color=colour, label=design)
    labels = "cost a day above nodal prices", "cost of redispatch a day", f"machines that run, at {rocof:g} Hz/s"
    for panel, label in zip((cost, redispatch, machines), labels, strict=True):
        panel.set(xlabel="participation, %", ylabel=label)
    cost.axhline(0, color=GREY, linewidth=0.8)
    legend(cost)
    legend(machines)
    caption = "Bars are 95 % confidence intervals over the days."
    out.figure("designs", "One zone against nodal prices, and the machines that inertia needs", figure, caption)


if __name__ == "__main__":
    run_study(study)
