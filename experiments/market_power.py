"""How far does market power raise prices, and what do home batteries do about it?

The largest generator marks up its offers, with and without a fleet of home batteries. Then the fleet itself bids for
profit, as one aggregator and as several.
"""

from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.report.style import legend, new_figure
from gridflock.common.errors import InputError
from gridflock.experiments.cases import bidding
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study

_FIXED = {"time.days": "--days", "aggregators": "--aggregators", "bidders": "--markups"}
_FIXED |= dict.fromkeys(("time.start", "households.participation"), "`gridflock sweep`")


def study(
    out: StudyOutput,
    markups: Annotated[
        str, typer.Option(metavar="M1,M2,...", help="Multiples of cost. 1 is always run.")
    ] = "1.1,1.25,1.5,2",
    aggregators: Annotated[int, typer.Option(metavar="N", min=2, max=20, help="How many are 'several'.")] = 4,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=60, help="Days in each of the four seasons.")] = 2,
    changes: SetOption = None,
) -> None:
    multiples = sorted({1.0, *options.numbers("--markups", markups, highest=100)})
    if multiples[0] < 1 or len(multiples) == 1:
        raise InputError(f"--markups {markups}: give multiples of the true cost above 1, such as 1.5.")
    settings = options.settings(changes, _FIXED)
    scenario = Scenario.load("ieee14", bidding.SETTINGS | {"time.days": days} | settings)
    unit = bidding.largest_unit(scenario)
    out.note(
        f"The scenario ieee14, in hours and without ticks, for {days} days from a Tuesday in each season. Prices are"
        f" day-ahead and weighted by load. Ranges span the seasons.{options.in_words(settings)}"
    )
    out.status(f"Marking up {unit}")
    runs = bidding.marked_up(scenario, unit, multiples, (0.0, 1.0))
    out.status("Letting aggregators withhold")
    fleets = bidding.withholding(scenario, (1, aggregators))
    _draw(out, unit, runs, fleets)
    out.table("markups", f"{unit} marks up: each season's day", runs)
    out.table("withholding", "Aggregators withhold: 0 is one that offers the truth", fleets)
    _conclude_on_markups(out, unit, runs)
    _conclude_on_withholding(out, fleets)
    if unserved := max(runs.unserved_mwh.max(), fleets.unserved_mwh.max()):
        out.note(f"Up to {unserved:.3g} MWh a day went unserved, which the system cost includes.")


def _spanned(values: pd.Series, form: str) -> str:
    return f"{values.mean():{form}} ({values.min():{form}} to {values.max():{form}})"


def _conclude_on_markups(out: StudyOutput, unit: str, runs: pd.DataFrame) -> None:
    table = runs.set_index(["markup", "participation", "season"]).sort_index()
    price, mean_profit = table.price, table.profit.xs(0.0, level="participation").groupby("markup").mean()
    top, most = mean_profit.iloc[1:].idxmax(), runs.markup.max()
    rise, with_fleet = (price[top, rate] - price[1.0, rate] for rate in (0.0, 1.0))
    out.finding(
        f"Without a fleet, {unit}'s best mark-up of those tried is {top:g}. It earns {mean_profit[top]:,.0f} a day,"
        f" against {mean_profit[1.0]:,.0f} for the truth, and moves the price by {_spanned(rise, '+.2f')} per MWh from"
        f" {price[1.0, 0.0].mean():.2f}. The highest, {most:g}, moves it by"
        f" {_spanned(price[most, 0.0] - price[1.0, 0.0], '+.2f')} and earns {mean_profit[most]:,.0f}."
    )
    paid = table.price_with_uplift
    out.finding(
        f"With every home battery enrolled, a mark-up of {top:g} moves the price by {_spanned(with_fleet, '+.2f')}."
        f" The fleet takes back {_spanned(rise - with_fleet, 'z.2f')} per MWh, or with uplift counted"
        f" {_spanned(paid[top, 0.0] - paid[1.0, 0.0] - paid[top, 1.0] + paid[1.0, 1.0], 'z.2f')}."
    )


def _conclude_on_withholding(out: StudyOutput, fleets: pd.DataFrame) -> None:
    table = fleets.set_index(["aggregators", "season"]).sort_index()
    for count in table.index.unique("aggregators")[1:]:
        own, truthful = table.loc[count], table.loc[0]
        out.finding(
            f"{'One aggregator withholds' if count == 1 else f'{count} aggregators withhold'}"
            f" {_spanned(own.withheld, '.0%')} of the fleet. The fleet then earns {own.profit.mean():,.0f} a day"
            f" after wear, against {truthful.profit.mean():,.0f} if it offers all, and the system's cost"
            f" changes by {_spanned(own.system_cost - truthful.system_cost, '+,.0f')} a day."
        )


def _draw(out: StudyOutput, unit: str, runs: pd.DataFrame, fleets: pd.DataFrame) -> None:
    figure, (prices, profits, withheld) = new_figure(columns=3)
    for rate, label in ((0.0, "no fleet"), (1.0, "all batteries enrolled")):
        seasons = runs[runs.participation == rate].groupby("markup")
        for panel, name in ((prices, "price"), (profits, "profit")):
            panel.plot(seasons[name].mean(), marker="o", label=label)
            panel.fill_between(list(seasons.groups), seasons[name].min(), seasons[name].max(), alpha=0.15)
            panel.set_xlabel("mark-up of the largest unit")
    prices.set_ylabel("price per MWh")
    profits.set_ylabel("its profit a day")
    legend(prices)
    shares = 100 * fleets[fleets.aggregators > 0].pivot(index="aggregators", columns="season", values="withheld")
    shares[list(bidding.SEASONS)].plot.bar(ax=withheld, rot=0, legend=False, ylabel="% of the fleet withheld")
    legend(withheld, columns=2)
    out.figure("market_power", f"The market power of {unit}, and of the fleet", figure, "Bands span the four seasons.")


if __name__ == "__main__":
    run_study(study)
