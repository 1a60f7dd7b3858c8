"""How near does each ageing model come to measured cells, and to home batteries in the field?"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from matplotlib.axes import Axes

from gridflock.abm.report.style import COLOURS, GREY, legend, new_figure
from gridflock.agents.storage.ageing.laws import LeadAcid
from gridflock.experiments.cases.households import cells
from gridflock.experiments.cases.households.cells import FIELD_POINTS_A_YEAR, LITHIUM
from gridflock.experiments.support.study import StudyOutput, run_study

_MAKERS_AGM = {0.3: 1500, 0.5: 600, 0.8: 400}  # cycles by depth; the model does not use them


def _points(columns: list[str], what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"CSV of {what}: {', '.join(columns)}.")


def study(
    out: StudyOutput,
    calendar: Annotated[Path | None, _points(cells.CALENDAR_COLUMNS, "cells that stood")] = None,
    cycles: Annotated[Path | None, _points(cells.CYCLE_COLUMNS, "cells that were cycled")] = None,
    years: Annotated[int, typer.Option(metavar="N", min=1, max=30, help="Years of the solar battery's use.")] = 8,
) -> None:
    stood = cells.read_points(calendar, cells.CALENDAR_COLUMNS) if calendar else cells.FEW_CALENDAR
    cycled = cells.read_points(cycles, cells.CYCLE_COLUMNS) if cycles else cells.FEW_CYCLES
    for name, path, points in (("calendar", calendar, stood), ("cycle", cycles, cycled)):
        few = "Naumann and others' LFP cells (2018, 2020; CC BY 4.0). --help shows how to give all of theirs, or yours"
        out.note(f"The {len(points)} {name} points are from {path.name if path else few}.")
    stood, cycled = cells.with_models(stood), cells.with_models(cycled)
    out.status("Ageing the solar battery")
    field = cells.in_the_field(years)
    errors = pd.DataFrame(
        {
            "model": model,
            "calendar_rmse_points": cells.rmse_points(stood, model),
            "cycle_rmse_points": cells.rmse_points(cycled, model),
            "solar_battery_points_a_year": 100 * (1 - field[field.model == model].capacity.iloc[-1]) / years,
        }
        for model in LITHIUM
    )
    out.table("errors", "Each model's error, and the solar battery's mean loss, in points of capacity", errors)
    out.table("calendar", "Capacity after standing", stood)
    out.table("cycles", "Capacity after cycling", cycled)
    out.table("field", "The default solar battery, from new", field)
    _draw(out, stood, cycled, field)
    _conclude(out, errors.set_index("model"), field, years)


def _draw(out: StudyOutput, stood: pd.DataFrame, cycled: pd.DataFrame, field: pd.DataFrame) -> None:
    figure, ((first, second), (third, fourth)) = new_figure(2, 2, height=7.4)
    for panel, points, what in ((first, stood, "standing"), (second, cycled, "cycling")):
        panel.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
        for model, colour in zip(LITHIUM, COLOURS, strict=False):
            panel.scatter(points.capacity, points[model], 9, colour, label=model, zorder=3 + (model == "lfp"))
        panel.set(xlabel=f"measured capacity after {what}", ylabel="model's capacity")
    ends = np.array([0, field.year.max()])
    third.fill_between(ends, *(1 - ends * each / 100 for each in FIELD_POINTS_A_YEAR), color="#dddddd", label="field")
    for model, rows in field.groupby("model", sort=False):
        third.plot([0, *rows.year], [1, *rows.capacity], marker="o", markersize=3, label=model)
    third.set(xlabel="years as a solar battery", ylabel="capacity")
    _draw_lead_acid(fourth)
    for panel in figure.axes:
        legend(panel)
    out.figure("ageing", "The models against measurements", figure)


def _draw_lead_acid(panel: Axes) -> None:
    depth = np.linspace(0.2, 1, 81)
    panel.plot(depth, 0.2 / (depth * LeadAcid().depth_stress(depth)), color=COLOURS[3], label="lead-acid")
    panel.scatter(LeadAcid.DEPTHS, LeadAcid.CYCLES, 18, COLOURS[3], label="NREL's table")
    panel.scatter(list(_MAKERS_AGM), list(_MAKERS_AGM.values()), 24, GREY, marker="x", label="a maker's AGM")
    panel.set(xlabel="depth of a cycle", ylabel="cycles to 80 % capacity", ylim=(0, None))


def _conclude(out: StudyOutput, errors: pd.DataFrame, field: pd.DataFrame, years: int) -> None:
    def listed(column: str) -> str:
        return ", ".join(f"{model} {value:.1f}" for model, value in errors[column].items())

    out.finding(
        f"The root-mean-square error, in points of capacity, is {listed('calendar_rmse_points')} for cells that stood,"
        f" and {listed('cycle_rmse_points')} for cells that were cycled."
    )
    out.finding(
        f"At {field[field.model == 'lfp'].full_cycles.mean():.0f} full cycles a year and 25 °C, the default solar"
        f" battery's mean loss over {years} years, in points a year, is {listed('solar_battery_points_a_year')}."
        " Figgener and others (2024) found {:g} to {:g} in 21 German homes.".format(*FIELD_POINTS_A_YEAR)
    )
    out.note("The lfp model was fitted to Naumann's cells, and the nmc model describes another chemistry than theirs.")


if __name__ == "__main__":
    run_study(study)
