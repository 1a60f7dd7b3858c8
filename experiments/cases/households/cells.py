"""The ageing models against measured cells, and the default solar battery over the years."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.ageing.history import damage_along
from gridflock.agents.storage.ageing.laws import LAWS
from gridflock.common.errors import InputError
from gridflock.experiments.cases.households.homes import SolarHomes

LITHIUM = ("lfp", "nmc", "millner")
CALENDAR_COLUMNS = ["temperature_c", "soc", "hours", "capacity"]
CYCLE_COLUMNS = ["temperature_c", "mean_soc", "depth", "c_rate", "full_cycles", "capacity"]
# The last or 80 % points of some of the tests of Naumann and others (2018, 2020), whose data are CC BY 4.0.
FEW_CALENDAR = pd.DataFrame(
    [(25, 1.0, 885 * 24, 0.890), (40, 1.0, 885 * 24, 0.864), (25, 0.5, 885 * 24, 0.953)], columns=CALENDAR_COLUMNS
)
FEW_CYCLES = pd.DataFrame([(25, 0.5, 0.8, 1, 8487, 0.800), (40, 0.5, 0.8, 1, 6730, 0.799)], columns=CYCLE_COLUMNS)
FIELD_POINTS_A_YEAR = (2.0, 3.0)  # Figgener and others (2024): 21 German home systems, for up to eight years
_RANGES = {
    "temperature_c": (-50, 100),
    "hours": (0, 1e7),
    "full_cycles": (0, 1e7),
    "c_rate": (1e-3, 100),
    "depth": (1e-3, 1),
    "capacity": (0, 2),
}


def read_points(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, encoding="utf-8-sig", skipinitialspace=True).rename(columns=str.strip)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a CSV table: {getattr(error, 'strerror', error)}") from None
    if (missing := [name for name in columns if name not in table]) or table.empty:
        lacks = f"lacks {', '.join(missing)}" if missing else "has no rows"
        raise InputError(f"{path}: it {lacks}. It needs the columns {', '.join(columns)}, with commas between them.")
    points = table[columns].apply(pd.to_numeric, errors="coerce")
    for name in columns:
        low, high = _RANGES.get(name, (0, 1))
        if len(bad := np.flatnonzero(~points[name].between(low, high))):
            raise InputError(f"{path}: {name} in data row {bad[0] + 1} must be a number from {low:g} to {high:g}.")
    if "depth" in points and len(bad := np.flatnonzero((points.mean_soc - 0.5).abs() + points.depth / 2 > 0.5 + 1e-9)):
        raise InputError(f"{path}: the cycle in data row {bad[0] + 1} passes empty or full.")
    return points


def stored(model: str, temperature_c: float, soc: float, hours: float) -> float:
    """The capacity left after standing."""
    return _repeated(model, [soc, soc], hours, temperature_c, 1) if hours else 1.0


def cycled(model: str, temperature_c: float, mean_soc: float, depth: float, c_rate: float, full_cycles: float) -> float:
    """The capacity left after cycling without a rest. The calendar's share is included, as it is in a measurement."""
    low, high = mean_soc - depth / 2, mean_soc + depth / 2
    return _repeated(model, [low, high, low], depth / c_rate, temperature_c, full_cycles / depth)


def with_models(points: pd.DataFrame) -> pd.DataFrame:
    """With a column for each model of lithium-ion."""
    left: Any = stored if "hours" in points else cycled
    tests = points.drop(columns="capacity").to_dict("records")
    return points.assign(**{model: [left(model, **test) for test in tests] for model in LITHIUM})


def rmse_points(points: pd.DataFrame, model: str) -> float:
    return 100 * float(((points[model] - points.capacity) ** 2).mean() ** 0.5)


def in_the_field(years: int) -> pd.DataFrame:
    """Default solar batteries, from new, storing their roofs' surplus through the shipped year, again and again.

    A row for each model and year, with the mean capacity at its end and the mean full cycles in it.
    """
    homes = 10
    site = SolarHomes(Scenario(time={"start": "2016-01-01", "days": 365, "step_minutes": 60}), homes)
    surplus_kw = [np.tile(site.solar_kw(day) - site.load_kw(day), (len(LITHIUM), 1)).T for day in site.days]
    fleet, kind = site.batteries()[np.tile(np.arange(homes), len(LITHIUM))], np.repeat(np.arange(len(LITHIUM)), homes)
    default = site.scenario.households.solar_battery.ageing
    ageing = Ageing(fleet, [default.model_copy(update={"model": name, "age_years": 0}) for name in LITHIUM], kind)
    rows = []
    for year in range(1, years + 1):
        before = ageing.cycles.copy()
        for day in surplus_kw:
            for kw in day:
                fleet.step(kw, 1.0)
                ageing.watch(1.0)
            ageing.close_day()
        columns = {"capacity": 1 - ageing.damage, "full_cycles": ageing.cycles - before}
        rows.append(pd.DataFrame({"model": np.array(LITHIUM)[kind], "year": year, **columns}))
    return pd.concat(rows).groupby(["model", "year"], sort=False).mean().reset_index()


def _repeated(model: Any, soc: list[float], dt_h: float, temperature_c: float, times: float) -> float:
    """Every loss but Millner's is a power of the time or the cycles, so one stretch gives it for any number."""
    once = damage_along(soc, dt_h, temperature_c, model=model)
    if model == "millner":  # each loss is in proportion to the capacity that is left
        return float(np.exp(-(once.calendar + once.cycling) * times))
    law = LAWS[model]
    return float(max(1 - once.calendar * times**law.calendar_power - once.cycling * times**law.cycle_power, 0.0))
