"""Does moving the peak into the night save money, when plants start in merit order?"""

from pathlib import Path
from typing import Annotated, get_args

import numpy as np
import pandas as pd
import typer

from gridflock.abm.inputs.simbench import simbench_on
from gridflock.abm.report.style import GREY, legend, new_figure
from gridflock.agents.aggregator.bidding.arbitrage import plan_arbitrage
from gridflock.agents.aggregator.bidding.peak_shaving import Costing, MeritOrder
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.cases.fleets.plants import merit_order
from gridflock.experiments.support import options
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import UserFiles, whole_days
from gridflock.grids.cases import Case, built_in_case

SHARES = (0.01, 0.02, 0.04, 0.08)  # of the peak
HOURS, WINDOW, ETA = 2.0, 0.8, 0.9**0.5
PUBLISHED = {
    "case": list("abcd"),
    "capacity_mwh": [288.75, 318.75, 735, 1085],
    "discharge_mw": [231, 243, 354, 424],
    "saving_a_day": [-15_959.55, -15_959.55, -153_693.51, 163_526.16],
}


def study(
    out: StudyOutput,
    days: Annotated[int, typer.Option(metavar="N", min=1, help="Days to study: those with the highest peaks.")] = 7,
    system_load: Annotated[Path | None, typer.Option(metavar="FILE", help="A system's load.")] = None,
    generators: Annotated[Path | None, typer.Option(metavar="FILE", help="Plants: max_mw and cost_per_mwh.")] = None,
    zone: options.Zone = None,
    select: options.Select = None,
    read: options.Read = None,
) -> None:
    files = UserFiles(out, zone, select, read, system_load=system_load, generators=generators)
    case = built_in_case("ieee30")
    demands = sorted(_demands(out, files, case), key=lambda day: -day.max())[:days]
    if (peak_mw := float(demands[0].max())) <= 0:
        raise InputError(f"{system_load}: the load is never above 0, so there is no peak to shave.")
    plants = merit_order(out, files, case, peak_mw)
    out.note(f"The {len(demands)} days with the highest peaks. The fleet discharges for {HOURS:g} h, without wear.")
    rows = []
    for costing in get_args(Costing):
        out.status(f"Shaving, with costs {costing}")
        for mw in peak_mw * np.array(SHARES):
            blind, best = np.array([_savings(plants, day, mw, costing) for day in demands]).T
            rows.append((costing, mw, HOURS * mw / WINDOW, blind.mean(), (blind < -1e-6).sum(), best.mean()))
    columns = ["costing", "discharge_mw", "capacity_mwh", "blind_saving_a_day", "losing_days", "best_saving_a_day"]
    table = pd.DataFrame(rows, columns=columns)

    out.table("savings", "Savings by the size of the fleet", table)
    out.table("published", "Published, for Pakistan on 7 January 2016", pd.DataFrame(PUBLISHED))
    _draw(out, table)
    _conclude(out, table.set_index("costing"), len(demands))


def _demands(out: StudyOutput, files: UserFiles, case: Case) -> list[Floats]:
    if "system_load" in files:
        return list(whole_days(files.series("system_load").to("MW")).values())
    out.note(f"Load: the shipped SimBench profile of January 2016, on the load of {case.name}.")
    shape = simbench_on("grid", pd.Timestamp("2016-01-01", tz="Europe/Berlin"), 31 * 24, 60)
    return list(shape.reshape(31, 24) * case.network.load_mw.sum())


def _savings(plants: MeritOrder, demand_mw: Floats, mw: float, costing: Costing) -> tuple[float, float]:
    """Of a shift from the highest hours to the lowest that takes no heed of the plants, and of the best shift."""
    usable_mwh = HOURS * mw / ETA
    store = Store(
        name="fleet",
        charge_mw=mw,
        discharge_mw=mw,
        max_mwh=usable_mwh,
        energy_mwh=usable_mwh / 2,
        end_mwh=usable_mwh / 2,
        eta_charge=ETA,
        eta_discharge=ETA,
    )
    blind_mw = plan_arbitrage([store], demand_mw**3).power_mw[0]  # cubed, so that peaks weigh most
    best_mw = plants.shave([store], demand_mw, costing).power_mw[0]
    before = plants.cost(demand_mw, costing)
    return before - plants.cost(demand_mw + blind_mw, costing), before - plants.cost(demand_mw + best_mw, costing)


def _draw(out: StudyOutput, table: pd.DataFrame) -> None:
    figure, panels = new_figure(1, 2)
    for panel, (costing, part) in zip(panels, table.groupby("costing", sort=False), strict=True):
        panel.plot(part.discharge_mw, part.best_saving_a_day, marker="o", label="best shift")
        panel.plot(part.discharge_mw, part.blind_saving_a_day, marker="o", label="highest hours to lowest")
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.set(xlabel=f"MW of batteries ({costing})", ylabel="saving a day")
    legend(panels[0])
    out.figure("peak_shaving", "What shaving saves", figure)


def _conclude(out: StudyOutput, table: pd.DataFrame, days: int) -> None:
    whole, pro_rata = table.loc["whole-plants"], table.loc["pro-rata"]
    out.finding(
        f"When a running plant is paid for its whole capacity, a blind shift loses money on {whole.losing_days.sum()}"
        f" of {days * len(SHARES)} days and sizes. Three of the paper's four shifts lose money; its plants and demand"
        " are not published, so its figures cannot be recomputed."
    )
    out.finding(
        f"The best shift of {whole.discharge_mw.iloc[-1]:,.1f} MW saves {whole.best_saving_a_day.iloc[-1]:,.0f} a day"
        f" on that costing, and {pro_rata.best_saving_a_day.iloc[-1]:,.0f} when plants are paid for their output."
    )


if __name__ == "__main__":
    run_study(study)
