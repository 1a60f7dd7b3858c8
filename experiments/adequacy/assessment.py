"""`assess`: the adequacy of units and stores that are given as tables."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, listed
from gridflock.experiments.adequacy.sampling import Case, Estimate, Sampler
from gridflock.experiments.adequacy.years import Store
from gridflock.grids.reliability import Fallible


@dataclass(frozen=True)
class Assessment:
    """Each figure is for the span of the load, which is usually a year. Without stores, all are exact."""

    lole_h: float
    """Loss-of-load expectation: the hours in which load exceeds what is available."""
    lole_h_se: float
    """Its standard error."""
    eue_mwh: float
    """Expected unserved energy."""
    eue_mwh_se: float
    """Its standard error."""
    lole_days: float
    """The days that are short at their peak. With stores, that figure times the share of short days that they leave."""
    lole_days_se: float
    """Its standard error."""
    elcc_mw: float
    """The constant load that can be added with the stores, so that the unserved energy is what it was without either.
    It is NaN if the system can never be short."""
    elcc_mw_se: float
    """Its standard error."""


def assess(
    units: Any, load_mw: ArrayLike, stores: Any = None, *, years: int = 10_000, seed: int = 0, workers: int = 1
) -> Assessment:
    """How often hourly `load_mw` is not met, and how much load the stores let the units carry.

    `units` has the columns `max_mw`, `forced_outage_rate` and `repair_h`, and `stores` has `power_mw`, `energy_mwh` and
    `round_trip_efficiency`. Each is a frame, or anything that makes one. A column `name`, or else the index, names the
    rows. A store starts full, discharges only in a shortfall, and recharges from any surplus.
    """
    for name, value, least in (("years", years, 1), ("seed", seed, 0), ("workers", workers, 1)):
        if not (isinstance(value, numbers.Integral) and int(value) >= least):
            raise InputError(f"{name} is {value!r:.40}, and must be a whole number from {least} up.")
    load, day = _hourly(load_mw)
    rows = _rows(units, "Unit", ("max_mw", "forced_outage_rate", "repair_h"))
    if not rows:
        raise InputError("units has no rows. Give at least one unit.")
    fallible = Fallible.of([(name, mw, _known(rate), _known(repair_h)) for name, mw, rate, repair_h in rows])
    sampler, bare = Sampler(fallible, day, int(years), int(seed), int(workers)), Case(load)
    case = bare.plus(stores=_stores(stores))
    hours, energy, days = sampler.risk(case)
    can_be_short = sampler.risk(bare)[0].value > 0
    elcc = sampler.elcc(case, bare) if can_be_short or not case.stores else Estimate(math.nan, math.nan)
    return Assessment(*hours, *energy, *days, *elcc)


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _hourly(load_mw: Any) -> tuple[Floats, Ints]:
    """The load, and the day of each hour."""
    index = load_mw.index if isinstance(load_mw, pd.Series | pd.DataFrame) else None
    values = np.asarray(load_mw, dtype=object)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1 or not len(values):
        raise InputError(f"load_mw has the shape {values.shape}, and must have one value for each hour.")
    load = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(float)
    times = index if isinstance(index, pd.DatetimeIndex) else None
    for hour in np.flatnonzero(~np.isfinite(load))[:1]:
        when = f"hour {hour}, counted from 0" if times is None else f"hour {hour}, {times[hour]}"
        raise InputError(f"load_mw has a gap: it is {values[hour]!s:.40} at {when}. Give a number for every hour.")
    if times is None:
        return load, np.arange(len(load)) // 24
    for hour in np.flatnonzero(times[1:] - times[:-1] != pd.Timedelta(hours=1))[:1]:
        raise InputError(
            f"load_mw must have every hour once: {times[hour]} is followed by {times[hour + 1]}, and not by"
            f" {times[hour] + pd.Timedelta(hours=1)}. Fill the gap, or resample it."
        )
    return load, pd.factorize(times.date)[0].astype(np.int64)


def _stores(table: Any) -> list[Store]:
    found = []
    columns = ("power_mw", "energy_mwh", "round_trip_efficiency")
    for name, power_mw, energy_mwh, efficiency in [] if table is None else _rows(table, "Store", columns):
        for column, value in (("power_mw", power_mw), ("energy_mwh", energy_mwh)):
            if not 0 <= value < math.inf:
                raise InputError(f"Store '{name}': {column} is {value:g}, and must be finite and not negative.")
        if not 0 < efficiency <= 1:
            raise InputError(f"Store '{name}': round_trip_efficiency is {efficiency:g}, and must be above 0, up to 1.")
        if power_mw and energy_mwh:
            found.append(Store(energy_mwh=energy_mwh, discharge_mw=power_mw, charge_mw=power_mw, efficiency=efficiency))
    return found


def _rows(table: Any, noun: str, columns: tuple[str, ...]) -> list[Any]:
    """Each row's name, and its numbers. A blank is NaN."""
    argument = f"{noun.lower()}s"
    try:
        is_one = isinstance(table, Mapping) and all(map(np.isscalar, table.values()))
        frame = pd.DataFrame([table] if is_one else table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument} must be a table with the columns {listed(columns)}: {error}") from None
    if not len(frame):
        return []
    names = [str(name) for name in frame.get("name", frame.index)]
    for column in (column for column in columns if column not in frame):
        raise InputError(f"{noun} '{names[0]}' has no {column}: the columns of {argument} are {listed(list(frame))}.")
    cells = frame[list(columns)]
    values = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, at in np.argwhere((values.isna() & cells.notna()).to_numpy())[:1]:
        raise InputError(f"{noun} '{names[row]}': {columns[at]} is {cells.iloc[row, at]!r:.40}, and must be a number.")
    return [(name, *row) for name, row in zip(names, values.to_numpy().tolist(), strict=True)]
