"""Is a home better off with its own battery, with rented space, or with neither?"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from gridflock.abm.report.style import COLOURS, legend, new_figure
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.cases.households import mumbai, renting
from gridflock.experiments.cases.households import mumbai_tables as tables
from gridflock.experiments.cases.households.mumbai import SEASONS, SET_UPS
from gridflock.experiments.support import options
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import UserFiles


def study(
    out: StudyOutput,
    homes: Annotated[int, typer.Option(metavar="N", min=7, max=100_000, help="Homes in the largest pool.")] = 1000,
    energy_price: options.EnergyPrice = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=60, help="Days a season, for the break-even.")] = 7,
) -> None:
    files = UserFiles(out, zone, select, read, energy_price=energy_price)
    shape = _mean_day(files) if energy_price else None
    cases = {name: mumbai.community(name, price_shape=shape) for name in SEASONS}
    out.note(
        "Sizes, capital costs, daily energies and mean prices are those of Saini and others (2022), in rupees. Their"
        " hourly series are not published, so load and solar take SimBench's shapes, and the price that of"
        f" {'the mean day of the file' if energy_price else 'its system load'}. There is no interest, export price or"
        " cost of solar."
    )
    totals = tables.totals(cases)
    out.table("totals", "A day's cost for all users together, Rs", totals)
    out.table("users", "Each of seven users, with the margins of a previous-day forecast", tables.users(cases))
    out.table("technologies", "Five users' cost by technology, Rs", tables.technologies(cases), "All are priced alike.")
    out.table("percentages", "The paper's percentages", tables.percentages(totals))
    out.status("Pooling")
    largest = mumbai.community("summer", homes, shape)
    sizes = [size for size in (1, 2, 5, 10, 20, 50, 100, 200, 500) if size < homes] + [homes]
    pools = pd.DataFrame({"homes": size} | mumbai.pooling(largest.first(size)) for size in sizes)
    out.table("pooling", "Pooling on the summer day: Rs for each home, before capital", pools)
    _draw(out, totals, pools)
    _conclude(out, totals, pools.iloc[-1])
    out.status("Finding where renting pays")
    _break_even(out, days)


def _break_even(out: StudyOutput, days: int) -> None:
    even, gains = renting.trials(days)
    out.note(
        f"The break-even is for the default scenario's homes and operator, in its money, over {days} days in each of"
        " four seasons. The tariff is the default time of use with other peak prices, and exports earn 0.04 per kWh."
    )
    out.table("break_even", "The cost of capacity at which members' savings just pay the whole annuity", even)
    out.table("booking", "A member's gain a day, after rent, by the way it books", gains)
    figure, (left, right) = new_figure(1, 2)
    left.plot(even.peak_price, even.break_even_per_kwh, marker="o", label="renting pays below this line")
    left.set(xlabel="peak price per kWh", ylabel="cost of capacity, per kWh")
    for colour, (cost, rows) in zip(COLOURS, gains.groupby("cost_per_kwh"), strict=False):
        right.plot(rows.peak_price, rows.gain_by_saving, color=colour, marker="o", label=f"{cost:g} per kWh")
        right.plot(rows.peak_price, rows.gain_by_need, color=colour, linestyle=":")
    right.set(xlabel="peak price per kWh", ylabel="a member's gain a day")
    legend(left)
    legend(right)
    out.figure("cloud_storage_break_even", "Where renting pays", figure, "Solid: booked by saving. Dotted: by need.")
    costs = ", ".join(f"{row.break_even_per_kwh:.0f} at {row.peak_price:g}" for row in even.itertuples())
    out.finding(
        f"The cost per kWh below which renting repays the whole battery is, by peak price, {costs}. The worst mean gain"
        f" of a member is {gains.gain_by_need.min():.3f} a day if it books by need, and"
        f" {gains.gain_by_saving.min():.3f} if it counts the rent."
    )


def _mean_day(files: UserFiles) -> Floats:
    days = [day for day in files.prices("energy_price").values() if len(day) == 24]
    if not days or np.mean(days, axis=0).min() <= 0:
        raise InputError(f"{files.paths['energy_price']}: the mean price must be above 0 in each of a day's 24 hours.")
    return np.asarray(np.mean(days, axis=0))


def _draw(out: StudyOutput, totals: pd.DataFrame, pools: pd.DataFrame) -> None:
    figure, (left, right) = new_figure(1, 2, height=3.8)
    for place, name in enumerate(SET_UPS):
        left.bar(np.arange(len(totals)) + 0.2 * (place - 1.5), totals[name], 0.19, label=name)
    left.set_xticks(range(len(totals)), [f"{row.season}\n{row.users} users" for row in totals.itertuples()])
    left.set_ylabel("cost with capital, Rs a day")
    for name in ("own batteries", "netting alone", "netting and as much battery"):
        right.semilogx(pools.homes, pools["solar only"] - pools[name], marker="o", markersize=3, label=name)
    right.set(xlabel="homes in the pool", ylabel="saved on solar alone, Rs a home")
    legend(left, 2)
    legend(right, 2)
    out.figure("cloud_storage", "Set-ups and pooling", figure)


def _conclude(out: StudyOutput, totals: pd.DataFrame, pool: pd.Series) -> None:
    saving, cheapest = 100 * (1 - totals["rented space"] / totals["own battery"]), totals[SET_UPS].idxmin(axis=1)
    out.finding(
        f"Renting costs {saving.min():.0f} to {saving.max():.0f} % less than owning. The cheapest set-up is"
        f" {' or '.join(cheapest.unique())}; rented space adds"
        f" {(totals['rented space'] - totals['solar only']).min():.0f} Rs a day or more to the cost of solar alone."
    )
    out.finding(
        f"For {pool.homes:,.0f} homes, one battery with {pool['battery for the same schedules, %']:.0f} % of their"
        f" capacity carries all their own schedules. Behind one meter, {pool['battery for the same bill, %']:.0f} %"
        f" gives them the same bill, since netting alone takes it from {pool['solar only']:.2f} to"
        f" {pool['netting alone']:.2f} Rs a home, where own batteries reach {pool['own batteries']:.2f}."
    )


if __name__ == "__main__":
    run_study(study)
