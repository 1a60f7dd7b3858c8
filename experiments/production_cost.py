"""Does our market clear a whole system as PLEXOS and Prescient do?

It runs a system in RTS-GMLC's layout through the ISO's clearing, under the rules of the published solution that lies
with it, and sets the two side by side.
"""

import datetime
import math
import time
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from matplotlib.figure import Figure

from gridflock.abm.report.style import BLUE, GREY, legend, new_figure, time_axis
from gridflock.common.errors import InputError
from gridflock.experiments.cases.production import hours
from gridflock.experiments.cases.production.outcome import Outcome
from gridflock.experiments.cases.production.practices import PRACTICES
from gridflock.experiments.cases.production.published import Published, published_near
from gridflock.experiments.cases.production.run import ProductionRun
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.grids.formats.rts_gmlc.system import System, read_system
from gridflock.grids.units import UnitState

OURS, BUILT_IN, BUILT_IN_START, MOST_DAYS = "gridflock", "ieee14", "2016-07-04", 14
PLEXOS_START = pd.Timestamp("2020-07-05")  # of RTS-GMLC's published solution, which took 48 minutes on four threads


def study(
    out: StudyOutput,
    system: Annotated[Path | None, typer.Option(metavar="FOLDER", help="A system in RTS-GMLC's layout.")] = None,
    generators: Annotated[Path | None, typer.Option(metavar="FILE", help="A table in place of its gen.csv.")] = None,
    line_limits: Annotated[bool, typer.Option(help="Keep flows within the branches' ratings.")] = True,
    start: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day. Default: the published solution's."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=3660, help="Default: as published, or 14.")
    ] = None,
) -> None:
    if system is None:
        if generators is not None:
            raise InputError("--generators: this replaces the gen.csv of a system. Name its folder with --system.")
        given = hours.built_in(BUILT_IN, pd.Timestamp(start or BUILT_IN_START), days or 7)
        tool, published, states = "PLEXOS", None, {}
        out.note(
            f"No --system was given, so this is the built-in case {BUILT_IN} on the shipped load shape, and nothing"
            " published stands beside it. The manual's page on whole systems says where to get RTS-GMLC."
        )
    else:
        read = read_system(system.absolute(), generators)
        published = published_near(system.absolute(), read.folder, line_limits)
        tool = published.tool if published else "Prescient" if read.states else "PLEXOS"
        given = hours.of_system(read, *_period(read, published, start, days))
        published, states = _comparable(out, published, given, line_limits), _first_states(read, published, given)
        if published and published.tool == "PLEXOS" and generators is None:
            out.note("The units are those of gen.csv. If PLEXOS was run on another table, give it with --generators.")
    limits = "within the branches' ratings" if line_limits else "with no line limits"
    out.note(
        f"The rules are {tool}'s. {PRACTICES[tool].words} Flows are DC, {limits}. There are no losses, reserve, storage"
        " or CSP, and plants are curtailed only as far as their series allow."
    )

    began, market, count = (
        time.process_time(),
        ProductionRun(given, PRACTICES[tool], line_limits),
        len(given.hours) // 24,
    )
    market.begin(states)
    for day in range(count):
        out.status(f"Day {day + 1} of {count}")
        market.run_day()
    seconds = time.process_time() - began
    _report(out, given, {OURS: market.outcome()} | ({tool: published.outcome.within(given.hours)} if published else {}))
    theirs = published and tool == "PLEXOS" and given.hours[0] == PLEXOS_START and count == MOST_DAYS
    out.finding(
        f"The run took {seconds:,.0f} CPU-seconds, and no day's commitment is over {market.worst_gap:.3%} above its"
        " bound." + " PLEXOS took 48 minutes on four threads of another machine." * bool(theirs)
    )
    if market.called_h:
        out.finding(
            f"To avoid shedding load, the ISO ran units for {market.called_h} h beyond their commitment, which"
            " Prescient's rules do not provide for."
        )
    if math.isfinite(market.co2_t):
        out.finding(f"Running the units emits {market.co2_t:,.0f} t of CO₂, without their starts.")


def _period(
    system: System, published: Published | None, start: datetime.datetime | None, days: int | None
) -> tuple[pd.Timestamp, int]:
    series = next(iter(system.loads.values())).forecast.read()
    if published is not None:
        first, last = (published.outcome.cost.index[end].normalize() for end in (0, -1))
    else:
        first = PLEXOS_START if not system.states and series.first < PLEXOS_START <= series.last else series.first
        last = series.last
    first = pd.Timestamp(start or first)
    left = ((last if first <= last else series.last) - first).days + 1
    return first, days or max(min(left, MOST_DAYS), 1)


def _first_states(system: System, published: Published | None, given: hours.Hours) -> dict[str, UnitState]:
    """The system's own as its series begin, and otherwise the published solution's in the run's first hour."""
    first = given.hours[0]
    if system.states and first == next(iter(system.loads.values())).forecast.read().first:
        return system.states
    if published is None or first not in published.outcome.on.index:
        return {}
    on, output_mw = published.outcome.on.loc[first], published.outcome.output_mw.loc[first]
    return {
        unit.name: UnitState(p_mw=min(max(float(output_mw[unit.name]), unit.min_mw), unit.max_mw))
        if on.get(unit.name, False)
        else UnitState(on=False, p_mw=0.0)
        for unit in given.units
    }


def _comparable(
    out: StudyOutput, published: Published | None, given: hours.Hours, line_limits: bool
) -> Published | None:
    if published is None or not given.hours.isin(published.outcome.cost.index).all():
        out.note("No published solution for these days lies with the system, so our figures stand alone.")
        return None
    out.note(f"The figures of {published.tool} are from {published.folder}.")
    if published.line_limits != line_limits:
        out.note(f"That solution has {'' if published.line_limits else 'no '}line limits, unlike this run.")
    return published


def _report(out: StudyOutput, given: hours.Hours, runs: dict[str, Outcome]) -> None:
    def beside(columns: list[pd.Series], label: str) -> pd.DataFrame:
        table = pd.concat(columns, axis=1, keys=runs).rename_axis(label)
        if len(runs) > 1:
            table["difference_percent"] = 100 * (table[OURS] / table.iloc[:, 1].where(table.iloc[:, 1] > 0) - 1)
        return table

    units, every, tool = [unit.name for unit in given.units], runs.values(), list(runs)[-1]
    daily, figures = (
        beside([run.daily_cost for run in every], "day"),
        beside([run.figures(units) for run in every], "figure"),
    )
    named = {OURS: "cost"} | ({tool: "published_cost"} if tool != OURS else {})
    out.table("daily", "Cost of each day", daily.rename(columns=named).rename(index=str).reset_index())
    out.table("totals", "Totals", figures.reset_index())
    energy = beside([run.energy_mwh(given.kinds) for run in every], "fuel")
    out.table("energy", "Energy by fuel, MWh", energy.reset_index())
    full = pd.concat([run.hours_at_limit(given.network) for run in every], axis=1, keys=runs).fillna(0).astype(int)
    out.table("congestion", "Hours at or above a rating", full.rename_axis("branch").reset_index())
    out.figure("production_cost", "Hour by hour", _figure(runs))

    def figure(name: str, pattern: str) -> str:
        row = figures.loc[name]
        against = f", against {row[tool]:{pattern}} by {tool} ({row.difference_percent:+.2f} %)" if tool != OURS else ""
        return f"{row[OURS]:{pattern}}{against}"

    out.finding(f"The {len(daily)} days from {given.hours[0]:%Y-%m-%d} cost {figure('cost', ',.0f')}.")
    out.finding(f"The mean price over buses and hours is {figure('mean price', '.2f')}.")
    out.finding(f"{figures[OURS]['unserved, MWh']:,.1f} MWh of load is shed.")
    for name in runs:
        out.finding(f"Branches at their ratings in {name}: {', '.join(full.index[full[name] > 0]) or 'none'}.")


def _figure(runs: dict[str, Outcome]) -> Figure:
    figure, (cost, price) = new_figure(2, height=5.0, sharex=True)
    for (name, run), colour, width in reversed(list(zip(runs.items(), (BLUE, GREY), (1.0, 2.4), strict=False))):
        cost.plot(run.cost / 1000, color=colour, linewidth=width, label=name)
        price.plot(run.price.mean(axis=1), color=colour, linewidth=width)
    cost.set_ylabel("cost, thousands an hour")
    price.set_ylabel("mean price, per MWh")
    legend(cost, 2)
    time_axis(price, runs[OURS].cost.index)
    return figure


if __name__ == "__main__":
    run_study(study)
