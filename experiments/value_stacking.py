"""What is each storage service worth, alone and stacked, and how near does each policy come to hindsight?"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.abm.report.style import BLUE, GREY, legend, new_figure
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.cases.households import site_services
from gridflock.experiments.cases.households.homes import SolarHomes
from gridflock.experiments.cases.households.policy_trials import forecast_errors, shares_of_hindsight
from gridflock.experiments.cases.households.site_services import STACKS
from gridflock.experiments.support import options
from gridflock.experiments.support.study import StudyOutput, audited_run, run_study
from gridflock.experiments.support.user_files import UserFiles

SITE_HOMES = 50
HOMES = {"time.start": "2016-04-20", "tariff": {"kind": "time_of_use", "export_price_per_kwh": 0.03}}
MARKET = {
    "time": {"step_minutes": 60, "tick_seconds": 10},
    "market.gap": 0.005,
    "households": {"count": 200, "participation": 0.1},
}


def study(
    out: StudyOutput,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=60, help="Days for the services and policies.")] = 7,
    homes: Annotated[int, typer.Option(metavar="N", min=1, max=2000, help="Homes for the policies.")] = 40,
    forecast_days: Annotated[int, typer.Option(metavar="N", min=1, max=365, help="Days to try forecasts on.")] = 52,
    energy_price: options.EnergyPrice = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
) -> None:
    files = UserFiles(out, zone, select, read, energy_price=energy_price)
    history = _hourly_prices(files, days) if energy_price else None
    scenario = Scenario().with_values(HOMES | {"time.days": days})
    out.note(
        f"The site is {SITE_HOMES} solar homes behind one meter, scheduled in hindsight over {days} days. Regulation"
        " prices come from one simulated ieee30 day, and energy prices from"
        f" {'the last days of the file' if energy_price else 'the same day'}. {site_services.ASSUMPTIONS}"
    )
    out.note(f"The policies run {homes} single homes on a time-of-use tariff.")

    out.status("Clearing a day for its prices")
    cleared = audited_run(Scenario().with_values(MARKET)).day_ahead
    energy = np.tile(cleared.energy_price, days) if history is None else history[-24 * days :]
    site = SolarHomes(scenario, SITE_HOMES)
    solar_kw = np.hstack([site.solar_kw(day).sum(axis=0) for day in site.days])
    net_kw = np.hstack([site.load_kw(day).sum(axis=0) for day in site.days]) - solar_kw
    values = site_services.daily_values(net_kw, energy, np.tile(cleared.regulation_price, days))
    out.status("Running the policies")
    shares = shares_of_hindsight(SolarHomes(scenario, homes))
    out.status("Trying the forecasts")
    errors = forecast_errors(forecast_days, history)

    out.table("services", "What the site's battery earns, net of wear", values.reset_index())
    out.table("policies", "Each policy's saving as a share of hindsight's, by forecast", shares.reset_index())
    out.table("forecasts", "Forecasts on held-out days", errors, "Load is relative to its mean, solar to its rating.")
    _draw(out, values, shares)
    _conclude(out, values, shares.previous_day)
    out.finding(site_services.deferral(net_kw))
    out.finding(site_services.firming(solar_kw, float(site.people.solar_kw.sum())))


def _hourly_prices(files: UserFiles, needed: int) -> Floats:
    days = [day for day in files.prices("energy_price").values() if len(day) == 24]
    if len(days) < needed:
        raise InputError(f"{files.paths['energy_price']}: it has {len(days)} days of 24 hours, and --days is {needed}.")
    return np.concatenate(days)


def _draw(out: StudyOutput, values: pd.Series, shares: pd.DataFrame) -> None:
    figure, (left, right) = new_figure(1, 2, height=3.8)
    left.barh(values.index, values, color=[BLUE if name in STACKS else GREY for name in values.index])
    left.set_xlabel("value a day, net of wear")
    for place, name in enumerate(shares):
        right.barh(np.arange(len(shares)) + 0.27 * (place - 1), 100 * shares[name], 0.25, label=f"{name} forecast")
    right.set_yticks(range(len(shares)), shares.index)
    right.set_xlabel("share of the hindsight optimum, %")
    for panel in (left, right):
        panel.invert_yaxis()
    legend(right, 2)
    out.figure("value_stacking", "Services and policies", figure)


def _conclude(out: StudyOutput, values: pd.Series, shares: pd.Series) -> None:
    alone = values.drop(STACKS)
    out.finding(
        f"The best single service is {alone.idxmax()}, at {alone.max():.2f} a day. Stacked, the battery earns"
        f" {values['stacked']:.2f}, where the same services alone add up to {alone.drop('backup').sum():.2f}. With a"
        f" reserve for backup it earns {values['stacked with backup']:.2f}."
    )
    out.finding(
        f"On the previous day's forecast, {shares.idxmax()} comes nearest to hindsight, at {shares.max():.0%}, and"
        f" {shares.idxmin()} is furthest, at {shares.min():.0%}."
    )


if __name__ == "__main__":
    run_study(study)
