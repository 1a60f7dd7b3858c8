"""The tables of ASSUME and flexABLE that describe Germany, from the folder that a user names."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.abm.inputs.series import read_every_series
from gridflock.common.errors import InputError, listed
from gridflock.grids.formats.rts_gmlc.tables import Table, find

CLOCK = "UTC+1"  # of the files, which have no summer time
FUELS = {"uranium": "nuclear", "lignite": "lignite", "hard coal": "coal", "natural gas": "gas", "oil": "oil"}
_UNIT_NUMBERS = (
    "max_power",
    "min_power",
    "efficiency",
    "emission_factor",
    "additional_cost",
    "warm_start_cost",
    "min_operating_time",
    "min_down_time",
    "max_heat_extraction",
)
_STORE_NUMBERS = (
    "max_power_charge",
    "max_power_discharge",
    "efficiency_charge",
    "efficiency_discharge",
    "capacity",
    "additional_cost_discharge",
)


@dataclass(frozen=True)
class GermanInputs:
    """The tables have their publishers' columns. The series are hourly, over the hours of the load."""

    units: pd.DataFrame
    fleets: pd.DataFrame  # the renewable ones
    stores: pd.DataFrame
    load_mw: pd.Series
    import_mw: pd.Series  # net
    fleet_pu: pd.DataFrame
    fuel_prices: pd.DataFrame
    available_mw: pd.DataFrame  # of the units that report their outages


def read_inputs(folder: Path) -> GermanInputs:
    if not folder.is_dir():
        raise InputError(f"--data {folder}: no such folder. Name the one that holds assume/ and flexable/.")
    table = Table(_file(folder, "assume/powerplant_units"), known=["name"])
    plants = _rows(table, _UNIT_NUMBERS).assign(
        fuel=table.texts("fuel_type"), technology=table.texts("technology"), ramp_up=table.numbers("ramp_up", 0.0, 0)
    )
    fuels = [*FUELS, "renewable"]
    table.refuse(~plants.fuel.isin(fuels).to_numpy(), f"its 'fuel_type' must be one of {listed(fuels)}. Correct it")
    table.refuse((plants.min_power > plants.max_power).to_numpy(), "its 'min_power' is above 'max_power'. Correct it")
    units, fleets = (plants[(plants.fuel == "renewable") == renewable] for renewable in (False, True))
    if "solar" not in set(fleets.technology):
        raise InputError(f"{table.path}: no row has the technology 'solar', which the homes' roofs follow. Add it.")
    load_mw = _series(folder, "assume/demand_df", ["demand_EOM"]).demand_EOM
    trade = _series(folder, "flexable/exchanges_mw", ["Import", "Export"], load_mw.index)
    return GermanInputs(
        units=units,
        fleets=fleets,
        stores=_rows(Table(_file(folder, "assume/storage_units"), known=["name"]), _STORE_NUMBERS),
        load_mw=load_mw,
        import_mw=trade.Import - trade.Export,
        fleet_pu=_series(folder, "assume/availability_df", list(fleets.index), load_mw.index),
        fuel_prices=_series(folder, "assume/fuel_prices_df", [*units.fuel.unique(), "co2"], load_mw.index),
        available_mw=_series(folder, "flexable/unit_available_mw", None, load_mw.index).filter(units.index),
    )


def _file(folder: Path, name: str) -> Path:
    if (path := find(folder, f"{name}.csv")) is None:
        raise InputError(
            f"{folder / name}.csv: this file is missing. The manual's page on the study germany says where to get it."
        )
    return path


def _rows(table: Table, columns: Sequence[str]) -> pd.DataFrame:
    rows = pd.DataFrame({column: table.numbers(column, low=0) for column in columns}, table.names("name"))
    for column in rows.filter(regex="efficiency"):
        table.refuse(~rows[column].between(0.01, 1).to_numpy(), f"its '{column}' must be a share of 1. Correct it")
    for column in rows.filter(regex="max_power"):
        table.refuse((rows[column] == 0).to_numpy(), f"its '{column}' is 0. Correct it, or delete the row")
    return rows


def _series(folder: Path, name: str, columns: list[str] | None, hours: pd.DatetimeIndex | None = None) -> pd.DataFrame:
    """Hourly means of the named columns, or of all."""
    path = _file(folder, name)
    found = read_every_series(path, zone=CLOCK)
    by_name = {name.casefold(): series for name, series in found.items()}
    if missing := [column for column in columns or () if column.casefold() not in by_name]:
        raise InputError(f"{path}: it has no column '{missing[0]}', only {listed(list(found))}. Add it.")
    wanted = {column: dataclasses.replace(by_name[column.casefold()], unit=None) for column in columns or found}
    if hours is None:
        first = next(iter(wanted.values()))
        hours = pd.date_range(first.first.ceil("h"), first.end.floor("h"), freq="h", inclusive="left")
        hours = hours.tz_convert("Europe/Berlin")
    values = [series.on(hours[0], len(hours), 3600) for series in wanted.values()]
    return pd.DataFrame(np.transpose(values), hours, list(wanted))
