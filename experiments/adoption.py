"""Where does participation settle for each revenue share, and which share is best for whom?"""

import itertools
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.report.style import legend, new_figure
from gridflock.agents.base.agent import HOMES
from gridflock.common.errors import InputError
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, audited_run, run_study

KEYS = ["cost_per_kwh", "revenue_share"]
SHARE = "aggregator.revenue_share"
COSTS = ["households.solar_battery.ageing.cost_per_kwh", "households.ups.ageing.cost_per_kwh"]
SMALL = {
    "time": {"start": "2016-04-18", "step_minutes": 60, "tick_seconds": 10},
    "grid.case": "ieee14",
    "market": {"gap": 0.005, "lookahead_h": 2},
    "households": {"participation": 0.2, "ces_share": 0, "adoption": {"review_share": 0.5}},
}


def study(
    out: StudyOutput,
    days: Annotated[int, typer.Option(metavar="N", min=2, max=365, help="Days a run; the last half count.")] = 10,
    shares: Annotated[str, typer.Option(metavar="S1,S2,...", help="The homes' shares of the revenue.")] = "0.25:1:0.25",
    costs_per_kwh: Annotated[str, typer.Option(metavar="C1,C2,...", help="Prices of a new battery.")] = "100,300",
    changes: SetOption = None,
) -> None:
    costs = options.numbers("--costs-per-kwh", costs_per_kwh, highest=1e5)
    cases = itertools.product(costs, options.numbers("--shares", shares, highest=1))
    fixed = {"time.days": "--days", SHARE: "--shares"} | dict.fromkeys(COSTS, "--costs-per-kwh")
    settings = options.settings(changes, fixed)
    base = Scenario().with_values(SMALL).with_values(settings | {"time.days": days})
    out.note(
        "The runs are on ieee14 at hourly steps, with one seed and no renters. A fifth of the owners start as members,"
        f" and half think again each night.{options.in_words(settings)}"
    )
    out.note(f"Homes want a gain of {base.households.adoption.hassle_per_day:g} a day on average: an assumption.")
    out.note("The battery's price sets the cost of wear. The owners' gain is that of all of them, net of wear.")
    runs = {}
    for cost, share in cases:
        out.status(f"Running {days} days at a share of {share:g}, with batteries at {cost:g} per kWh")
        runs[cost, share] = _days(base.with_values({SHARE: share} | dict.fromkeys(COSTS, cost)))
    daily = pd.concat(runs, names=[*KEYS, "day"]).reset_index()
    late = daily[daily.day >= days // 2].drop(columns="day").groupby(KEYS)
    settled = late.mean().assign(lowest=late.participation.min(), highest=late.participation.max())

    out.table("settled", f"Daily means over the last {days - days // 2} days", settled.reset_index())
    out.table("days", "Every day", daily)
    _draw(out, settled)
    for cost, rows in settled.groupby(level=0):
        _conclude(out, cost, rows.droplevel(0))


def _days(scenario: Scenario) -> pd.DataFrame:
    if scenario.households.adoption.review_share == 0:
        raise InputError("households.adoption.review_share: at 0 no home joins or leaves. This study needs more.")
    results = audited_run(scenario)
    days, homes = results.adoption, results.households
    profit, revenue, aggregators = [], [], results.agents.name[results.agents.role == "aggregator"]
    for book in results.parts("ledger"):
        spent = book[book.payer.isin(aggregators)]
        profit.append(book.amount[book.payee.isin(aggregators)].sum() - spent.amount.sum())
        revenue.append(profit[-1] + spent.amount[spent.payee == HOMES].sum())
    owners = homes.homes[homes.battery != "none"].sum()
    members = days.participation * owners
    gain = members * days.participant_gain.fillna(0) + (owners - members) * days.non_participant_gain.fillna(0)
    return pd.DataFrame(
        {
            "participation": days.participation,
            "aggregator_profit": pd.Series(profit).round(6) + 0.0,  # when it keeps nothing, rounding leaves dust
            "owners_gain": gain,
            "revenue_per_member": pd.Series(revenue) / members.where(members > 0),
            "regulation_price": [day.regulation_price.mean() for day in results.parts("day_ahead")],
        }
    )


def _draw(out: StudyOutput, settled: pd.DataFrame) -> None:
    figure, (left, middle, right) = new_figure(1, 3)
    for cost, rows in settled.groupby(level=0):
        share = rows.index.get_level_values(1)
        left.fill_between(share, 100 * rows.lowest, 100 * rows.highest, alpha=0.15)
        left.plot(share, 100 * rows.participation, marker="o", label=f"batteries at {cost:g} per kWh")
        middle.plot(share, rows.aggregator_profit, marker="o")
        right.plot(share, rows.owners_gain, marker="o")
    for panel, label in ((left, "participation, %"), (middle, "aggregator's profit"), (right, "owners' gain")):
        panel.set(xlabel="the homes' share of the revenue", ylabel=label)
    legend(left, 1)
    out.figure("adoption", "Participation and daily gains", figure, "A band runs from the lowest day to the highest.")


def _conclude(out: StudyOutput, cost: float, settled: pd.DataFrame) -> None:
    rates = ", ".join(f"{rate:.0%} at {share:g}" for share, rate in settled.participation.items())
    profit, gain, price = settled.aggregator_profit, settled.owners_gain, settled.regulation_price
    out.finding(
        f"With batteries at {cost:g} per kWh, participation averages {rates}, and still moves over"
        f" {100 * (settled.highest - settled.lowest).max():.0f} points. The best share for the aggregator is"
        f" {profit.idxmax():g} ({profit.max():,.0f} a day), and for the homes {gain.idxmax():g} ({gain.max():,.0f})."
        f" From the fewest members to the most, regulation goes from {price[settled.participation.idxmin()]:.2f} to"
        f" {price[settled.participation.idxmax()]:.2f} per MW·h."
    )


if __name__ == "__main__":
    run_study(study)
