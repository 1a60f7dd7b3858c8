"""What a production-cost run is given: a network, its units, and each hour's load and plants."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridflock.abm.inputs.simbench import simbench_on
from gridflock.common.arrays import Floats, Ints, ratio, sum_by
from gridflock.grids.cases import load_case
from gridflock.grids.formats.rts_gmlc.series import Paired
from gridflock.grids.formats.rts_gmlc.system import System
from gridflock.grids.network import Network
from gridflock.grids.units import Unit

BEFORE_H, _AFTER_H = 24, 24


class Weather(NamedTuple):
    """With a column for each hour, from the day before the run to the day after it."""

    load_mw: Floats  # by bus
    least_mw: Floats  # by plant
    most_mw: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Hours:
    hours: pd.DatetimeIndex  # of the run
    network: Network
    units: tuple[Unit, ...]
    plants: tuple[str, ...]
    plant_bus: Ints
    kinds: dict[str, str]  # of units and plants, for sums of energy
    forecast: Weather
    actual: Weather


def of_system(system: System, first: pd.Timestamp, days: int) -> Hours:
    around, network, plants = _around(first, days), system.network, system.plants
    area_mw = sum_by(system.area_of, network.load_mw, len(system.loads))

    def weather(side: str) -> Weather:
        def rows(every: list[Paired | None]) -> Floats:
            values = np.zeros((len(every), len(around)))
            for row, paired in enumerate(every):
                if paired is not None:
                    (series := getattr(paired, side).read()).check_days(first, days, "--start and --days")
                    values[row] = series.over(around)
            return values

        load_mw = (
            rows(list(system.loads.values()))[system.area_of] * ratio(network.load_mw, area_mw[system.area_of])[:, None]
        )
        most_mw = rows([each.most for each in plants])
        return Weather(load_mw, np.minimum(rows([each.least for each in plants]), most_mw), most_mw)

    units = tuple(unit for unit in system.units if unit.max_mw > 0)
    kinds = {
        unit.name: f"gas, {system.unit_types[unit.name]}" if unit.fuel == "gas" else unit.fuel or "other"
        for unit in units
    }
    return Hours(
        hours=around[BEFORE_H:-_AFTER_H],
        network=network,
        units=units,
        plants=tuple(each.name for each in plants),
        plant_bus=np.array([each.bus for each in plants], dtype=np.int64),
        kinds=kinds | {each.name: each.fuel for each in plants},
        forecast=weather("forecast"),
        actual=weather("actual"),
    )


def built_in(name: str, first: pd.Timestamp, days: int) -> Hours:
    """The case's load on the shipped shape, which is known a day ahead."""
    case, around = load_case(name), _around(first, days)
    shape, none = simbench_on("grid", around[0].tz_localize("UTC"), len(around), 60)[:, 0], np.zeros((0, len(around)))
    weather = Weather(np.outer(case.network.load_mw, shape), none, none)
    return Hours(
        hours=around[BEFORE_H:-_AFTER_H],
        network=case.network,
        units=case.units,
        plants=(),
        plant_bus=np.zeros(0, dtype=np.int64),
        kinds={unit.name: unit.fuel for unit in case.units},
        forecast=weather,
        actual=weather,
    )


def _around(first: pd.Timestamp, days: int) -> pd.DatetimeIndex:
    return pd.date_range(first - pd.Timedelta(hours=BEFORE_H), periods=BEFORE_H + 24 * days + _AFTER_H, freq="h")
