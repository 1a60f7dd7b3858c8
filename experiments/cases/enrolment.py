"""What each home gains as participation rises, from a sweep that kept its homes, and the figure of it."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridflock.abm import Scenario
from gridflock.abm.report.style import BLUE, GREY, RED, new_figure
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.measures import weighted_mean
from gridflock.abm.results.periods import TOTAL
from gridflock.experiments.sweeps import Sweep
from gridflock.experiments.sweeps.charts import draw_curve
from gridflock.grids.formats.rts_gmlc.system import read_system

RATE = "households.participation"
TABLES = ("households", "system")
JOINERS = {"ups": "ups_joiner_gain", "solar": "solar_joiner_gain"}  # by kind of battery
OUTSIDERS = {"no battery": "no_battery_gain", "non-participant": "non_participant_gain", "renter": "renter_gain"}
PANELS = {
    "system_cost": "System cost, change in %",
    "regulation_price": "Regulation price, per MW·h",
    "fleet_regulation_mwh": "Regulation sold by the fleet, MW·h",
    "ups_joiner_gain": "Gain of the next home to lend a UPS",
    "solar_joiner_gain": "… to lend a solar battery",
    "no_battery_gain": "Gain of a home with no battery",
}
CAPTION = (
    "Bands are 95 % confidence intervals; a hollow point is within the solver's gap of no participation. The next"
    " homes are those that join between one rate and the next. The axis is a square root, to show the low rates."
)


def weeks_of(folder: Path, settings: Mapping[str, Any]) -> dict[str, Scenario]:
    """A week of spring and one of summer. Series that lack them give their first days, and `time.start` any others."""
    series = next(iter(read_system(folder.absolute()).loads.values())).forecast.read()
    starts = {name: pd.Timestamp(series.first.year, month, 13) for name, month in (("spring", 4), ("summer", 7))}
    if "time.start" in settings or not series.first <= starts["spring"] < starts["summer"] <= series.last:
        starts = {"system": series.first}
    return {
        name: Scenario().with_values(
            {
                "grid.case": folder.absolute(),
                "time.start": day.date(),
                "time.days": min((series.last - day).days + 1, 7),
            }
            | dict(settings)
        )
        for name, day in starts.items()
    }


def effects(sweep: Sweep) -> pd.DataFrame:
    """The sweep's effects, and in the same form those of the homes' gains."""
    homes = sweep.table("households")
    homes["net_cost"] = net_cost(homes)
    gains = sweep._effects(home_gains(homes), dict.fromkeys([*JOINERS.values(), *OUTSIDERS.values()], TOTAL))
    return pd.concat([sweep.effects, gains], ignore_index=True)


def home_gains(homes: pd.DataFrame) -> pd.DataFrame:
    """A row for each run. Every home is compared with itself, so it does not matter who else is in its group.

    Those who have just joined are compared with the rate before, and those who stay out with the lowest rate.
    """
    rows, chance = [], [name for name in ("day", "seed") if name in homes]
    for drawn, of_seed in homes.groupby(chance):
        runs = [(rate, run.set_index("household")) for rate, run in of_seed.groupby(RATE)]
        first = runs[0][1]
        for (_, before), (rate, now) in itertools.pairwise([runs[0], *runs]):
            joined = now.homes * ((now.role == "participant") & (before.role != "participant"))
            row = {RATE: rate, **dict(zip(chance, drawn, strict=True))}
            for kind, name in JOINERS.items():
                row[name] = weighted_mean(before.net_cost - now.net_cost, joined * (now.battery == kind))
            for role, name in OUTSIDERS.items():
                row[name] = weighted_mean(first.net_cost - now.net_cost, now.homes * (now.role == role))
            rows.append(row)
    return pd.DataFrame(rows)


def main_figure(effects: Mapping[str, pd.DataFrame]) -> Figure:
    figure, axes = new_figure(2, 3, height=5.4, sharex=True)
    for panel, (name, title) in zip(axes.flat, PANELS.items(), strict=True):
        for (network, table), colour in zip(effects.items(), (BLUE, RED), strict=False):
            rows = table[table.figure == name]
            draw_curve(
                panel, np.sqrt(rows[RATE]), _in_percent(rows) if name == "system_cost" else rows, colour, network
            )
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.set_title(title, fontsize=10, loc="left")
    ticks = np.array([0, 5, 10, 20, 30, 50, 100])
    for panel in axes[-1]:
        panel.set_xticks(np.sqrt(ticks / 100), map(str, ticks))
        panel.set_xlabel("participation, %")
    axes[0, 0].legend(frameon=False, fontsize=9)
    return figure


def _in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    scaled = {name: 100 * rows[name] / rows.baseline.abs() for name in ("effect", "effect_low", "effect_high")}
    return rows.assign(baseline=0.0, **scaled)
