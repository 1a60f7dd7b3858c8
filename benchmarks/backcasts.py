"""New York and Germany against the records of 2019, with and without their fitted parameters.

Each odd month gives the week from its 11th day, with nobody enrolled. New York's day-ahead record begins in May, so
its January and March are set beside the real-time record, and count in no total. It needs `GRIDFLOCK_DATA`.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.abm.inputs.series import Series, read_every_series
from gridflock.experiments.backcast.matching import Output, match_output, match_prices
from gridflock.experiments.backcast.scores import battery_earnings, fuel_scores, price_scores
from gridflock.experiments.cases.regions import germany
from gridflock.experiments.cases.regions.germany_inputs import CLOCK, read_inputs

sys.path.insert(0, str(Path(__file__).parents[1] / "tools"))
import extract_new_york

DATA = Path(os.environ["GRIDFLOCK_DATA"], "regions")
FIRST_DAY, DAYS = 11, 7
FIGURES = ("mae", "bias", "r", "spread_ratio", "negative_hours", "recorded_negative_hours")
Records = Mapping[str, Series]


def weeks(
    scenario: Scenario,
    months: Mapping[str, tuple[int, ...]],
    prices: Callable[[int], Records],
    *,
    city: str = "",
    output: Records | None = None,
) -> pd.DataFrame:
    """A row of scores for each group of months."""
    found = {}
    for month in sorted({month for group in months.values() for month in group}):
        week = {"time.start": f"2019-{month:02}-{FIRST_DAY}", "time.days": DAYS, "households.participation": 0}
        run = Simulation(scenario.with_values(week | {"output.detail": "summary"})).run()
        if not run.summary["audit"]["passed"]:
            sys.exit(f"The week of month {month} failed its audit.")
        found[month] = match_prices(run, prices(month), "price_day_ahead"), output and match_output(run, output)
        scores = price_scores(found[month][0].mean())
        print(
            month,
            *(f"{name} {scores[name]:.2f}" for name in FIGURES),
            f"shed {run.system.unserved_mw.sum():.0f}",
            flush=True,
        )
    rows = {}
    for name, group in months.items():
        mean = pd.concat(found[month][0].mean() for month in group)
        scores = price_scores(mean)
        row = {figure: scores[figure] for figure in FIGURES}
        row |= {"yesterday_mae": scores["yesterday"]["mae"], "battery_ratio": battery_earnings(mean)["ratio"]}
        if city:
            row["city_spread_ratio"] = price_scores(pd.concat(found[month][0].at(city) for month in group))[
                "spread_ratio"
            ]
        if output:
            ours, recorded = (
                pd.concat(getattr(found[month][1], side) for month in group) for side in ("ours", "recorded")
            )
            fuels = fuel_scores(Output(ours, recorded, []))
            row |= {fuel: fuels[fuel]["ratio"] for fuel in ("lignite", "coal", "gas", "nuclear")}
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def of_germany(folder: Path) -> dict[str, pd.DataFrame]:
    source = DATA / "germany_2019"
    inputs, months = read_inputs(source), {"fitted": (1, 5, 9), "left out": (3, 7, 11), "all": (1, 3, 5, 7, 9, 11)}
    prices, output = (
        read_every_series(source / "recorded" / f"{name}.csv.gz", zone=CLOCK, keep_gaps=True)
        for name in ("day_ahead_price", "generation_mw")
    )
    return {
        name: weeks(germany.prepare(inputs, fit, folder / name, {}), months, lambda month: prices, output=output)
        for name, fit in (("before", germany.UNFITTED), ("after", germany.Fit()))
    }


def of_new_york(folder: Path) -> dict[str, pd.DataFrame]:
    source, shipped = DATA / "new_york_2019", Scenario.load("new-york")
    extract_new_york.write(extract_new_york.Sources(source), extract_new_york.UNFITTED, folder)
    day_ahead = read_every_series(source / "recorded" / "day_ahead_price_may_dec.csv.gz", keep_gaps=True)
    filled = pd.read_csv(source / "recorded" / "real_time_price.csv.gz", index_col=0)
    filled.drop("2019-03-10 02:00:00").to_csv(folder / "real_time.csv")
    real_time = read_every_series(folder / "real_time.csv", zone=shipped.time.zone, keep_gaps=True)
    months = {"fitted": (5, 7, 9), "left out": (11,), "all": (5, 7, 9, 11), "January": (1,), "March": (3,)}
    return {
        name: weeks(scenario, months, lambda month: real_time if month < 5 else day_ahead, city="N.Y.C.")
        for name, scenario in (
            ("before", shipped.with_values({"grid.case": str(folder / "new-york-2019")})),
            ("after", shipped),
        )
    }


def main() -> None:
    results = {}
    for region, scored in (("germany", of_germany), ("new_york", of_new_york)):
        with tempfile.TemporaryDirectory() as folder:
            results[region] = pd.concat(scored(Path(folder)), names=["parameters", "months"]).reset_index()
        print(results[region].round(2).to_string(index=False), flush=True)
    record(**results)


if __name__ == "__main__":
    main()
