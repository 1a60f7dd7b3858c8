"""What is a fleet of 2.8 million UPS batteries worth as power cuts end, and what does enrolment cost their owners?"""

import itertools
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.report.style import COLOURS, GREY, legend, new_figure
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.common.errors import InputError
from gridflock.experiments.cases.households import ups_country
from gridflock.experiments.cases.households.ups_country import BATTERIES, CUTS, QUICK, RATE, START, STARTS
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study


def study(
    out: StudyOutput,
    cuts: Annotated[str, typer.Option(metavar="N1,N2,...", help="Cuts a day at each home.")] = "0,2,4",
    days: Annotated[int, typer.Option(metavar="N", min=1, max=90, help="Days a run.")] = 2,
    seasons: Annotated[int, typer.Option(metavar="N", min=1, max=4, help="Seasons, from January on.")] = 4,
    changes: SetOption = None,
) -> None:
    fixed = {CUTS: "--cuts", "time.days": "--days", START: "--seasons", RATE: "gridflock sweep"}
    settings = options.settings(changes, fixed)
    base = Scenario.load("ups-fleet", QUICK).with_values(settings | {"time.days": days})
    refuse_unused(base)
    if round(base.households.ups.share * base.households.count) < 1 or base.households.solar_battery.share:
        raise InputError("households.ups.share must give some home a UPS, and solar_battery.share must be 0.")
    out.note(
        f"The scenario is ups-fleet, with 400 agents at 30-minute steps, for {days} days from each of"
        f" {', '.join(STARTS[:seasons])}. Each case is run with every UPS enrolled and with none, and scaled to 2.8"
        f" million batteries and to a year.{options.in_words(settings)}"
    )
    out.note("For comparison, the lfp fleet has lithium-ion batteries of the same size, at 300 per kWh.")
    rows = []
    for battery, per_day in itertools.product(BATTERIES, options.numbers("--cuts", cuts, highest=24)):
        out.status(f"Running {battery} batteries with {per_day:g} cuts a day")
        for start, rate in itertools.product(STARTS[:seasons], (0, 1)):
            scenario = base.with_values(BATTERIES[battery] | {CUTS: per_day, START: start, RATE: rate})
            case = {"battery": battery, "cuts_a_day": per_day, "start": start, "participation": rate}
            rows.append(case | ups_country.measure(scenario))
    table = ups_country.compared(runs := pd.DataFrame(rows))
    keys = ["battery", "cuts_a_day"]
    owners = [name for name in table if name.endswith(("_alone", "_enrolled"))]
    out.table("worth", "What enrolling the whole fleet is worth", table.drop(columns=owners))
    out.table("owners", "An owner's backup and battery life", table[keys + owners])
    out.table("runs", "Every run, for one battery and one day", runs)
    _draw(out, table)
    for battery, of_battery in table.groupby("battery", sort=False):
        _conclude(out, str(battery), of_battery)


def _draw(out: StudyOutput, table: pd.DataFrame) -> None:
    figure, (left, middle, right) = new_figure(1, 3)
    for colour, (battery, rows) in zip(COLOURS, table.groupby("battery", sort=False), strict=False):
        left.fill_between(rows.cuts_a_day, rows.worst_season, rows.best_season, color=colour, alpha=0.15)
        left.plot(rows.cuts_a_day, rows.worth_millions_a_year, color=colour, marker="o", label=battery)
        for panel, name in ((middle, "backup_h"), (right, "life_years")):
            panel.plot(rows.cuts_a_day, rows[f"{name}_enrolled"], color=colour, marker="o")
            panel.plot(rows.cuts_a_day, rows[f"{name}_alone"], color=colour, linestyle=":")
    left.axhline(0, color=GREY, linewidth=0.8)
    left.set(xlabel="cuts a day", ylabel="system cost saved, millions a year")
    middle.set(xlabel="cuts a day", ylabel="hours of backup in store", ylim=(0, None))
    right.set(xlabel="cuts a day", ylabel="battery life, years", ylim=(0, None))
    legend(left)
    caption = "A band spans the seasons. Solid lines are enrolled batteries, and dotted ones are left alone."
    out.figure("ups_fleet", "The fleet's worth, and its owners' costs", figure, caption)


def _conclude(out: StudyOutput, battery: str, rows: pd.DataFrame) -> None:
    worth = ", ".join(f"{row.worth_millions_a_year:,.0f} at {row.cuts_a_day:g}" for row in rows.itertuples())
    costs = "; ".join(
        f"at {row.cuts_a_day:g} cuts, from {row.backup_h_alone:.1f} to {row.backup_h_enrolled:.1f} hours and from"
        f" {row.life_years_alone:.1f} to {row.life_years_enrolled:.1f} years"
        for row in rows.itertuples()
    )
    out.finding(
        f"Enrolling 2.8 million {battery} batteries saves the system, in millions a year after their wear, {worth} cuts"
        f" a day. The solver's gap leaves up to {rows.solver_margin.max():,.0f} of that open. It changes an"
        f" owner's backup and battery life, {costs}."
    )


if __name__ == "__main__":
    run_study(study)
