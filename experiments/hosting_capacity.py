"""How much rooftop solar does a feeder take, with and without storage and volt-var?"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from gridflock.abm.report.style import COLOURS, GREY, legend, new_figure
from gridflock.agents.household.site_settings import FeederSettings
from gridflock.experiments.cases.households.sunny_day import MOST_KW, STORAGE, SunnyDay
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.grids.feeders import VOLTAGE_LIMITS_PU

AGENTS = {"case33bw": 400, "low_voltage": 57}
LINES = {"none": "-", "volt_var": "--"}  # by control
LIMIT_PU = VOLTAGE_LIMITS_PU[1]


def study(
    out: StudyOutput,
    source_vm_pu: Annotated[float, typer.Option(metavar="PU", min=1, max=1.045, help="Substation voltage.")] = 1.02,
    precision_kw: Annotated[float, typer.Option(metavar="KW", min=0.001, max=1, help="Of the search.")] = 0.05,
) -> None:
    rows, curves = [], {}
    for case, agents in AGENTS.items():
        out.status(f"Searching {case}")
        for control in LINES:
            day = SunnyDay(FeederSettings(case=case, control=control, source_vm_pu=source_vm_pu), agents)
            for storage in STORAGE:
                by_voltage = day.largest_roof_kw(storage, lambda stress: stress.vm_pu > LIMIT_PU, precision_kw)
                by_loading = day.largest_roof_kw(storage, lambda stress: stress.loading > 1, precision_kw)
                rows.append((case, control, storage, by_voltage, by_loading, np.fmin(by_voltage, by_loading)))
                roofs_kw = np.linspace(0, 1.15 * np.fmin(by_voltage, MOST_KW / 2), 9)
                curves[case, control, storage] = roofs_kw, [day.worst(storage, kw).vm_pu for kw in roofs_kw]
    out.note(
        f"Every home has the same roof, on {day.day.start:%d %B %Y} of the SimBench profiles, when solar reaches"
        f" {day.sun.max():.0%} of its rating. The source is at {source_vm_pu:g} per unit, and the limits are {LIMIT_PU}"
        " and 100 % loading. Batteries are those of the default scenario, and start empty. Peak storage knows the day's"
        " surplus, and stores only its top."
    )
    table = pd.DataFrame(rows, columns=["feeder", "control", "storage", "by_voltage_kw", "by_loading_kw", "roof_kw"])
    out.table("capacity", "The most solar for each home", table, "case33bw has no ratings, so no loading limit.")
    _draw(out, curves)
    for case, part in table.groupby("feeder", sort=False):
        _conclude(out, case, part)


def _draw(out: StudyOutput, curves: dict[tuple[str, str, str], tuple[np.ndarray, list[float]]]) -> None:
    figure, axes = new_figure(1, len(AGENTS), height=3.9)
    panels = dict(zip(AGENTS, axes, strict=True))
    for (case, control, storage), curve in curves.items():
        label = storage if control == "none" else f"{storage}, volt-var"
        panels[case].plot(*curve, LINES[control], color=COLOURS[STORAGE.index(storage)], label=label)
    for case, panel in panels.items():
        panel.axhline(LIMIT_PU, color=GREY, linewidth=1)
        panel.set(xlabel=f"solar on each home of {case}, kW", ylabel="highest voltage, per unit")
    legend(axes[0], 2)
    out.figure("hosting_capacity", "Voltage against solar", figure)


def _conclude(out: StudyOutput, case: str, table: pd.DataFrame) -> None:
    plain, own_use, peak, volt_var, _, both = table.itertuples()
    limit = "voltage" if both.by_voltage_kw == both.roof_kw else "loading"
    out.finding(
        f"{case} takes {plain.roof_kw:.1f} kW a home; {own_use.roof_kw:.1f} with self-consumption, {peak.roof_kw:.1f}"
        f" with peak storage, {volt_var.roof_kw:.1f} with volt-var, and {both.roof_kw:.1f} with peak storage and"
        f" volt-var, where {limit} sets the limit."
    )


if __name__ == "__main__":
    run_study(study)
