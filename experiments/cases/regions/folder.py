"""A network in the making, and PyPSA's CSV folder that it is written to."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

# PyPSA's own, for the cells that a row leaves out. The other attributes' are 0.
_DEFAULTS = {"p_max_pu": 1.0, "efficiency": 1.0, "committable": False}
_MAY_BE_EMPTY = ("p_set", "ramp_limit_up", "ramp_limit_down", "repair_h", "forced_outage_rate", "inertia_s")
_PACKING = {"xz": "xz", "gz": {"method": "gzip", "compresslevel": 1, "mtime": 0}}  # the smallest, and the quickest


def write_series(table: pd.DataFrame, path: Path) -> None:
    """A gzipped file for a scenario's inputs. Stamps in UTC are read faster than those with an offset each."""
    table.tz_convert(None).to_csv(path, index_label="time (UTC)", compression=_PACKING["gz"])


class Draft:
    def __init__(self, hours: pd.DatetimeIndex) -> None:
        self.hours = hours
        self.rows: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self.series: dict[str, dict[str, pd.Series]] = defaultdict(dict)

    def add(self, table: str, name: str, **attributes: Any) -> None:
        """An attribute is a constant, or a series over `hours`."""
        varying = {key: value for key, value in attributes.items() if isinstance(value, pd.Series)}
        self.rows[table][name] = {key: value for key, value in attributes.items() if key not in varying}
        for key, values in varying.items():
            self.series[f"{table}-{key}"][name] = values

    def write(self, folder: Path, packed: str) -> None:
        """The series are compressed as the ending `packed` says, `xz` or `gz`."""
        folder.mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"snapshot": self.hours}).to_csv(folder / f"snapshots.csv.{packed}", compression=_PACKING[packed])
        for name, rows in self.rows.items():
            table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows))
            for column in table.columns.difference(_MAY_BE_EMPTY):
                table[column] = table[column].where(table[column].notna(), _DEFAULTS.get(column, 0))
            table.to_csv(folder / f"{name}.csv", index_label="name", float_format="%.6g")
        for name, series in self.series.items():
            pd.DataFrame(series).reset_index(drop=True).to_csv(
                folder / f"{name}.csv.{packed}", compression=_PACKING[packed]
            )
