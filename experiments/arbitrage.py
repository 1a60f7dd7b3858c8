"""What does 1 MW of UPS batteries earn by buying low and selling high, by its size and by zone?"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from gridflock.abm.report.style import BLUE, GREY, ORANGE, legend, new_figure, plain
from gridflock.agents.aggregator.bidding.arbitrage import trade_days
from gridflock.experiments.cases.fleets.wbs_fleets import ups_fleet
from gridflock.experiments.support import options
from gridflock.experiments.support.market_data import MarketData
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import Days, UserFiles

BATTERIES, POWER_KW = 2000, 0.5
PUBLISHED = {2: 70_864, 4: 121_564, 6: 155_191, 8: 171_627, 10: 178_735}  # by MWh: Long Island, 2016 to 2018
PUBLISHED_A_YEAR = pd.Series(PUBLISHED) / 3


def study(
    out: StudyOutput,
    days: options.SimulatedDays = 7,
    keep_charge: Annotated[
        bool | None, typer.Option(help="End each day as full as it began. Default: only without a file.")
    ] = None,
    energy_price: options.EnergyPrice = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
) -> None:
    files = UserFiles(out, zone, select, read, energy_price=energy_price)
    zones = MarketData(out, files, days).energy_prices_by_zone()
    if keep_charge is None:
        keep_charge = energy_price is None
    out.note(f"{BATTERIES} batteries of {POWER_KW} kW begin 90 % full, know each day's hourly prices, and do not wear.")
    out.note(
        "Each day ends as full as it began, so that selling the first charge is no profit."
        if keep_charge
        else "As in the paper, a day may end empty. The charge is carried over, so the first one is sold once."
    )
    out.status(f"Trading in {len(zones)} zones")
    totals = pd.DataFrame({name: {mwh: profit(zones[name], mwh, keep_charge) for mwh in PUBLISHED} for name in zones}).T
    counts = pd.Series({name: len(prices) for name, prices in zones.items()})
    yearly = (365 * totals.div(counts, axis=0)).sort_values(max(PUBLISHED), ascending=False, kind="stable")

    table = totals.rename(columns="{} MWh".format).assign(days=counts).loc[yearly.index]
    out.table("zones", "Profit over all days, by zone and size", table.reset_index(names="zone"))
    best = yearly.iloc[0]
    sizes = pd.DataFrame({"profit_a_year": best, "published_a_year": PUBLISHED_A_YEAR}).reset_index(names="size_mwh")
    out.table("sizes", f"{best.name} beside the published Long Island, 2016 to 2018", sizes)
    _draw(out, yearly)
    _conclude(out, best, zones)


def profit(days: Days, mwh: float, keep_charge: bool = False) -> float:
    fleet = ups_fleet(np.full(BATTERIES, 1000 * mwh / BATTERIES), POWER_KW, 0.9)
    return float(trade_days(fleet, days.values(), keep_charge=keep_charge).sum())


def _draw(out: StudyOutput, yearly: pd.DataFrame) -> None:
    figure, panel = new_figure(width=7)
    for _, other in yearly.iloc[1:].iterrows():
        panel.plot(other, color=GREY, linewidth=0.6)
    label = plain(yearly.index[0]) + (" (other zones in grey)" if len(yearly) > 1 else "")
    panel.plot(yearly.iloc[0], color=BLUE, marker="o", label=label)
    panel.plot(PUBLISHED_A_YEAR, color=ORANGE, marker="o", label="published: Long Island")
    panel.set(xlabel="MWh behind 1 MW", ylabel="profit a year")
    legend(panel)
    out.figure("arbitrage", "Profit by size", figure)


def _conclude(out: StudyOutput, best: pd.Series, zones: dict[str, Days]) -> None:
    small, large = min(PUBLISHED), max(PUBLISHED)
    spread = np.mean([np.ptp(day) for day in zones[best.name].values()])
    who = f"The best of {len(zones)} zones, {best.name}," if len(zones) > 1 else best.name
    out.finding(
        f"{who} earns {best[small]:,.0f} a year with {small} MWh, and {best[large]:,.0f} with {large} MWh. Its prices"
        f" span {spread:.2f} per MWh in a mean day."
    )
    out.finding(
        f"The paper's Long Island earns {PUBLISHED_A_YEAR[small]:,.0f} and {PUBLISHED_A_YEAR[large]:,.0f} a year with"
        " the same batteries."
    )


if __name__ == "__main__":
    run_study(study)
