"""The results of PLEXOS and of Prescient, where they lie with a system."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridflock.common.errors import InputError
from gridflock.experiments.cases.production.outcome import Outcome
from gridflock.grids.formats.rts_gmlc.tables import Table

_PLEXOS = "PLEXOS_DA_solution_{}.csv"


@dataclass(frozen=True)
class Published:
    tool: str
    folder: Path
    outcome: Outcome
    line_limits: bool = True


def published_near(named: Path, tables: Path, line_limits: bool) -> Published | None:
    """In the system's folder or, if that is RTS-GMLC's or Prescient's folder of tables, in the one above."""
    root = named.parent if named == tables and tables.name in ("SourceData", "input") else named
    found = [file.parent for file in sorted(root.rglob(f"{_PLEXOS.format('cost')}*"))]
    if found:
        folder = min(found, key=lambda each: (each.name == "noTX") == line_limits)
        return Published("PLEXOS", folder, _plexos(folder), folder.name != "noTX")
    found = [file.parent for file in sorted(root.rglob("thermal_detail.csv"))]
    return Published("Prescient", found[0], _prescient(found[0])) if found else None


def _plexos(folder: Path) -> Outcome:
    def hourly(name: str) -> pd.DataFrame:
        table = Table.needed(folder, _PLEXOS.format(name))
        values = {column: table.numbers(column) for column in table.rows if column != "time"}
        return pd.DataFrame(values, _times(table, "time"))

    cost = hourly("cost").sum(axis=1)
    return _aligned(
        folder,
        Outcome(
            cost=cost,
            output_mw=hourly("generation"),
            on=hourly("commitment") > 0,
            price=hourly("price"),
            flow_mw=hourly("flow"),
            unserved_mw=cost * float("nan"),
        ),
    )


def _prescient(folder: Path) -> Outcome:
    def hourly(name: str, thing: str, column: str) -> pd.DataFrame:
        table = Table.needed(folder, f"{name}.csv")
        times = _times(table, "Date") + pd.to_timedelta(table.numbers("Hour"), "h")
        return pd.Series(table.numbers(column)).groupby([times, pd.Index(table.texts(thing, ""))]).mean().unstack()

    thermal_mw = hourly("thermal_detail", "Generator", "Dispatch")
    return _aligned(
        folder,
        Outcome(
            cost=hourly("hourly_summary", "", "TotalCosts").sum(axis=1),
            output_mw=thermal_mw.join(hourly("renewables_detail", "Generator", "Output")),
            on=thermal_mw > 0,
            price=hourly("bus_detail", "Bus", "LMP"),
            flow_mw=hourly("line_detail", "Line", "Flow"),
            unserved_mw=hourly("hourly_summary", "", "LoadShedding").sum(axis=1),
        ),
    )


def _times(table: Table, column: str) -> pd.DatetimeIndex:
    times = pd.to_datetime(table.texts(column), format="ISO8601", errors="coerce")
    table.refuse(times.isna(), f"its '{column}' is no date. Correct it")
    return times


def _aligned(folder: Path, outcome: Outcome) -> Outcome:
    hours = outcome.cost.index
    if len(hours) < 24 or not all(table.index.equals(hours) for table in vars(outcome).values()):
        raise InputError(f"{folder}: its tables do not all cover the same whole days. Download them again.")
    return outcome
