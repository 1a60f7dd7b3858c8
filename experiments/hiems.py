"""Does HiEMS bid and dispatch a mixed fleet better than its baselines? The paper's five experiments."""

from typing import Annotated

import pandas as pd
import typer

from gridflock.abm.report.style import legend, new_figure
from gridflock.agents.aggregator.bidding.score_curve import CONSTANT, fit_score_curve
from gridflock.common.errors import InputError
from gridflock.experiments.cases.fleets import hiems_tables as tables
from gridflock.experiments.cases.fleets.hiems_system import RULES
from gridflock.experiments.support import options
from gridflock.experiments.support.market_data import MarketData
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import UserFiles

PUBLISHED_BIDS = {
    "published_income": [421.68, 344.57],
    "published_cost": [383_155, 394_710],
    "published_cpi": [40.17, 31.88],
}
PUBLISHED_REGRET = {"published_regret_percent": [100 * lost / 81_609 for lost in (0, -5721, -5655, -3226)]}
PUBLISHED_SPLITS = {
    "published_score": [0.92, 0.90, 0.82],
    "published_vanadium": [1.98, 1.42, 1.46],
    "published_lithium": [0.23, 1.20, 1.22],
    "published_years": [8.92, 3.06, 1.18],
}


def study(
    out: StudyOutput,
    days: Annotated[int, typer.Option(metavar="N", min=2, max=366, help=options.DAYS_TO_SIMULATE)] = 7,
    energy_price: options.EnergyPrice = None,
    regulation_price: options.RegulationPrice = None,
    mileage_price: options.MileagePrice = None,
    agc_signal: options.AgcSignal = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
) -> None:
    paths = {"energy_price": energy_price, "regulation_price": regulation_price, "mileage_price": mileage_price}
    market = MarketData(out, UserFiles(out, zone, select, read, **paths, agc_signal=agc_signal), days)
    found = market.prices("energy_price", "regulation_price")
    prices = [(energy, capacity + RULES.mileage_ratio * mileage) for energy, capacity, mileage in found]
    if sum(len(energy) == 24 for energy, _ in prices) < 2:
        raise InputError("Regret needs prices for two days of 24 hours or more: one to learn from, and one to bid.")
    recorded = market.signal()
    curve = fit_score_curve(recorded.hours.ravel(), recorded.step_s) or CONSTANT
    out.note(
        f"{len(prices)} days of prices, with a mileage ratio of {RULES.mileage_ratio:g}. Load and sun are SimBench's."
    )
    out.note("The paper's prices, signal, load and sun are not published: compare orderings, not money.")
    out.table("curve", "The score curve of this signal", pd.DataFrame(vars(curve)))

    out.status("Bidding")
    bids, regret = tables.strategies(prices, curve), tables.regret(prices, curve)
    regret["regret_percent"] = 100 * regret.income_regret / regret.income[0]
    out.table("bids", "1. Dynamic against constant bids", bids.join(pd.DataFrame(PUBLISHED_BIDS)))
    out.table("regret", "2. Regret", regret.join(pd.DataFrame(PUBLISHED_REGRET)))
    out.status("Dispatching")
    splits, solar = tables.dispatchers(recorded), tables.solar(prices[0], curve, recorded)
    out.status("Choosing α")
    alphas = tables.alphas(recorded)
    out.table("dispatchers", "3. Dispatchers", splits.join(pd.DataFrame(PUBLISHED_SPLITS)))
    out.table("solar", "4. More sun", solar, "Published: a CPI of at most 51.11 %, and a score of 0.14 at 1.6 times.")
    out.table("alpha", "5. Choosing α", alphas, "Published: 0.2, in units that are not given.")
    _draw(out, bids, splits, solar, alphas)
    _conclude_on_bids(out, bids, regret.set_index("scenarios").regret_percent)
    _conclude_on_dispatch(out, splits, solar, alphas)


def _draw(
    out: StudyOutput, bids: pd.DataFrame, splits: pd.DataFrame, solar: pd.DataFrame, alphas: pd.DataFrame
) -> None:
    figure, ((first, second), (third, fourth)) = new_figure(2, 2, height=6)
    for name, rows in bids.groupby("bids", sort=False):
        first.plot(rows.hours_of_storage, rows.profit_a_day, marker="o", label=name)
    first.set(xlabel="hours of storage", ylabel="profit a day")
    second.bar(splits.split, splits.first_replacement_years, width=0.6)
    second.set(ylabel="years to the first replacement")
    third.plot(solar.solar_scale, solar.score, marker="o")
    third.set(xlabel="sun, as a multiple of the paper's", ylabel="score")
    for name, rows in alphas.groupby("fleet", sort=False):
        wear = rows.wear_cost / rows.wear_cost.max()
        label = f"{name}: knee at α = {rows.alpha[rows.knee].item():g}"
        fourth.plot(rows.soc_spread_points, wear, marker=".", label=label)
        fourth.plot(rows.soc_spread_points[rows.knee], wear[rows.knee], "ko", fillstyle="none", markersize=10)
    fourth.set(xlabel="spread of charge, points", ylabel="wear, as a share of the most")
    legend(first)
    legend(fourth)
    out.figure("hiems", "Bids, dispatchers, sun and α", figure)


def _conclude_on_bids(out: StudyOutput, bids: pd.DataFrame, regret_percent: pd.Series) -> None:
    full, tenth = (bids[bids.energy_share == share].set_index("bids") for share in (1, 0.1))
    out.finding(
        f"Dynamic bids earn {full.income_a_day['dynamic']:,.2f} a day and constant ones"
        f" {full.income_a_day['constant']:,.2f} (published: 22 % more). With a tenth of the energy, so that the margin"
        f" binds, they earn {tenth.income_a_day['dynamic']:,.2f} and {tenth.income_a_day['constant']:,.2f}, and keep"
        f" {tenth.profit_a_day['dynamic']:,.2f} and {tenth.profit_a_day['constant']:,.2f} after wear."
    )
    out.finding(
        f"Not knowing the prices changes income by {regret_percent['10']:+z.1f} % with 10 scenarios and by"
        f" {regret_percent['100']:+z.1f} % with 100 (published: -7.0 and -4.0 %). Only the scenarios' mean matters."
    )


def _conclude_on_dispatch(out: StudyOutput, splits: pd.DataFrame, solar: pd.DataFrame, alphas: pd.DataFrame) -> None:
    years, score = splits.set_index("split").first_replacement_years, solar.set_index("solar_scale").score
    out.finding(
        f"The first battery wears out after {years['hiems']:.1f} years under HiEMS, {years['participation']:.1f} under"
        f" participation factors and {years['master-slave']:.1f} under master-slave (published: 8.9, 3.1 and 1.2). The"
        " published cycles look doubled: some exceed what the batteries' power allows."
    )
    out.finding(
        f"The score goes from {score[0.0]:.2f} with no sun to {score[1.6]:.2f} at 1.6 times the paper's (published:"
        " 0.14). It depends on the error of the forecast, which the paper does not give."
    )
    knee = alphas[alphas.knee].set_index("fleet").alpha
    out.finding(f"The knee is at α = {knee['paper']:g} for the paper's batteries, and at {knee['homes']:g} for homes'.")


if __name__ == "__main__":
    run_study(study)
