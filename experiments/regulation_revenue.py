"""What does 1 MW of small UPS batteries earn from regulation, and what share of it repays their owners?"""

import numpy as np
import pandas as pd

from gridflock.abm.report.style import GREY, legend, new_figure
from gridflock.agents import Fleet
from gridflock.agents.aggregator.sharing import COST_PER_KWH, YEARS, break_even_share, net_present_value
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.iso.regulation.desk import RegulationSettings, hourly_pay
from gridflock.agents.iso.regulation.scoring import mileage, score_hour
from gridflock.agents.storage.ageing import cycle_depth
from gridflock.agents.storage.ageing.millner import END_OF_LIFE
from gridflock.agents.storage.ageing.throughput import usage_cycles
from gridflock.common.arrays import Floats
from gridflock.experiments.cases.fleets.wbs_fleets import ups_fleet
from gridflock.experiments.support import options
from gridflock.experiments.support.market_data import MarketData, Signal
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import UserFiles

OWNERS, KWH = 1000, 0.5
CAPITAL = COST_PER_KWH * KWH
WBS, HIEMS = RegulationSettings(pay_rule="wbs", score_mode="wbs", pay_threshold=0), RegulationSettings()
PUBLISHED = {"year": 221_411.48, "mean day": 606.61, "worst day": 223.84, "best day": 4040.12}
PUBLISHED_NPV = (-116.07, -32.14, 51.80, 135.73, 219.66, 303.59, 387.53, 471.46, 555.39, 639.32)


def study(
    out: StudyOutput,
    days: options.SimulatedDays = 7,
    regulation_price: options.RegulationPrice = None,
    mileage_price: options.MileagePrice = None,
    agc_signal: options.AgcSignal = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
) -> None:
    paths = {"regulation_price": regulation_price, "mileage_price": mileage_price, "agc_signal": agc_signal}
    market = MarketData(out, UserFiles(out, zone, select, read, **paths), days)
    prices, signal = market.prices("regulation_price"), market.signal()
    out.note(f"{len(prices)} days of prices, scaled to a year; the {len(signal.hours)} hours of signal repeat.")
    out.note("As in the paper, the whole 1 MW is bid in every hour, energy is not settled, and nothing recharges.")
    out.status("Following the signal")
    fleet = ups_fleet(np.full(OWNERS, KWH), 1.0, 0.5)
    hours = _follow(fleet, prices, signal)

    daily = hours.groupby("day")[["wbs_rule", "hiems_rule"]].sum()
    revenue = pd.DataFrame([365 * daily.mean(), daily.mean(), daily.min(), daily.max()], index=list(PUBLISHED))
    revenue["published"] = pd.Series(PUBLISHED)
    shares, incomes = np.arange(1, 11) / 10, revenue.loc["year"].rename({"published": "published_revenue"}) / OWNERS
    npv = pd.DataFrame({name: net_present_value(shares * income, CAPITAL) for name, income in incomes.items()})
    npv = npv.assign(published=PUBLISHED_NPV).set_axis(100 * shares)
    out.table("revenue", "Revenue by each paper's rule of pay", revenue.reset_index(names="period"))
    out.table("npv", "An owner's net present value", npv.reset_index(names="share_percent"))
    _draw(out, npv)
    _conclude(out, hours, incomes)
    _conclude_on_ageing(out, float(usage_cycles(fleet.charged_kwh + fleet.discharged_kwh, KWH, len(daily)).mean()))


def _follow(fleet: Fleet, prices: list[tuple[Floats, ...]], signal: Signal) -> pd.DataFrame:
    """A row for each hour. WBS pays for the mileage that was delivered, and HiEMS for a fixed ratio."""
    controller = Controller(fleet)
    rows: list[tuple[float | None, ...]] = []
    for day, (capacity, per_mile) in enumerate(prices):
        for asked, price, mile_price in zip(signal.stretch(len(rows), len(capacity)), capacity, per_mile, strict=True):
            given = controller.follow(asked, signal.step_s, 1.0)
            score = score_hour(asked, given, WBS.score_mode)
            by_wbs = hourly_pay(WBS, score, price, mile_price, mileage(given))
            by_hiems = hourly_pay(HIEMS, score_hour(asked, given), price, mile_price, HIEMS.mileage_ratio)
            rows.append((day, price, score, by_wbs, by_hiems))
    return pd.DataFrame(rows, columns=["day", "price", "wbs_score", "wbs_rule", "hiems_rule"], dtype=float)


def _draw(out: StudyOutput, npv: pd.DataFrame) -> None:
    figure, panel = new_figure(width=7)
    for name, label in (("wbs_rule", "WBS rule"), ("hiems_rule", "HiEMS rule"), ("published", "published")):
        panel.plot(npv[name], marker="o", label=label)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set(xlabel="owners' share of the revenue, %", ylabel="net present value of a battery")
    legend(panel)
    out.figure("regulation_revenue", "What the owners' share is worth", figure)


def _conclude(out: StudyOutput, hours: pd.DataFrame, incomes: pd.Series) -> None:
    out.finding(
        f"The fleet earns {OWNERS * incomes.wbs_rule:,.0f} a year by the WBS rule, at a mean score of"
        f" {hours.wbs_score.mean():.2f} and a mean price of {hours.price.mean():.2f} per MW and hour. The paper has"
        f" {PUBLISHED['year']:,.0f}, or {PUBLISHED['year'] / 8760:.2f} an hour with mileage, from NYISO data that it"
        " does not print."
    )
    ours, published = 100 * break_even_share(incomes[["wbs_rule", "published_revenue"]].to_numpy(), CAPITAL)
    out.keep(price=hours.price.mean(), break_even_percent=ours)
    verdict = f"Owners break even at a share of {ours:.1f} %" if ours <= 100 else "No share repays the owners"
    out.finding(f"{verdict}; on the published revenue they do at {published:.1f} %.")


def _conclude_on_ageing(out: StudyOutput, cycles_a_day: float) -> None:
    if cycles_a_day > 0:
        years = END_OF_LIFE / float(cycle_depth.capacity_lost(cycles_a_day, 0.0)) / 365
        out.finding(
            f"Each battery makes {cycles_a_day:.1f} full cycles a day. By the paper's own ageing table it loses a fifth"
            f" of its capacity within {years:.1f} years, and the net present value counts on {YEARS}."
        )


if __name__ == "__main__":
    run_study(study)
