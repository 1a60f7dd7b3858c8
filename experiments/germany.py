"""What does Germany's day-ahead market give on days of 2019, built from public tables of its plants?

The run is kept in the folder `run`, for `gridflock backcast` and `gridflock sweep`.
"""

import datetime
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Results
from gridflock.abm.report.style import COLOURS, INK, legend, new_figure, time_axis
from gridflock.common.errors import GridflockError, InputError
from gridflock.experiments.backcast.matching import output_mw
from gridflock.experiments.cases.regions import germany
from gridflock.experiments.cases.regions.germany_inputs import read_inputs
from gridflock.experiments.support import options
from gridflock.experiments.support.running import run_with_progress
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study

_FIXED = {"time.start": "--start", "time.days": "--days", "grid.case": "--data"}
_STACKED = ("nuclear", "lignite", "coal", "gas", "wind", "solar")


def study(
    out: StudyOutput,
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder that holds assume/ and flexable/.")],
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day, as YYYY-MM-DD.")] = "2019-01-14",
    days: Annotated[int, typer.Option(metavar="N", min=1, max=366, help="Days to simulate.")] = 1,
    changes: SetOption = None,
) -> None:
    try:
        first = datetime.date.fromisoformat(start)
    except ValueError:
        raise InputError(f"--start {start}: write the date as YYYY-MM-DD, such as 2019-01-14.") from None
    settings = options.settings(changes, _FIXED)
    out.status("Building the network")
    inputs = read_inputs(data.expanduser())
    begins, ends = inputs.load_mw.index[0].date(), inputs.load_mw.index[-1].date()
    if first < begins or (ends - first).days + 1 < days:
        raise InputError(
            f"--start {first} --days {days}: the series in {data} run from {begins} to {ends}. Choose days within them."
        )
    scenario = germany.prepare(inputs, germany.Fit(), out.folder, settings | {"time.start": first, "time.days": days})
    run = run_with_progress(scenario, out.folder / "run")
    if not run.summary["audit"]["passed"]:
        raise GridflockError(f"The run in {run.folder} failed its audit, so nothing is concluded.")
    out.note(
        f"Germany is one bus, with {len(inputs.units)} thermal units and {len(inputs.stores)} pumped stores from"
        f" {data}. Trade, wind, sun, hydro and biomass follow their series. Some parameters were fitted to 2019's"
        f" records, and the manual lists them.{options.in_words(settings)}"
    )
    for flag in run.summary["flags"]:
        out.note(flag)
    _report(out, run)


def _report(out: StudyOutput, run: Results) -> None:
    price, mw = run.day_ahead.set_index("time").energy_price, output_mw(run)
    energy = (mw.sum() / 1000).sort_values(ascending=False).rename_axis("fuel").reset_index(name="gwh")
    out.table("energy", "Energy by fuel", energy, "Trade is imports less exports.")
    figure, (above, below) = new_figure(2, height=5.6, sharex=True)
    fuels = mw.filter(_STACKED)
    stacked = fuels.assign(others=mw.drop(columns=[*fuels, "trade"]).sum(axis=1)) / 1000
    colours = [COLOURS[at] for at in (4, 3, 7, 1, 5, 6, 2)]
    above.stackplot(stacked.index, stacked.T, labels=list(stacked), colors=colours)
    above.set_ylabel("output, GW")
    legend(above)
    below.plot(price, color=INK)
    below.set_ylabel("day-ahead price, per MWh")
    time_axis(below, pd.DatetimeIndex(price.index))
    out.figure("germany", "Output and price", figure)
    by_day = price.groupby(price.index.date)
    out.finding(
        f"The day-ahead price is {price.mean():.2f} per MWh on average, and lies from {price.min():z.2f} to"
        f" {price.max():.2f}. It spans {(by_day.max() - by_day.min()).mean():.2f} in a mean day."
    )
    out.finding(f"To score it against the records: gridflock backcast {run.folder} --prices FILE --generation FILE")
    out.link("The run's own report", "run/report.html")


if __name__ == "__main__":
    run_study(study)
