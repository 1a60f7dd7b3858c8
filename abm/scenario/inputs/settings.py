"""The `grid` and `inputs` sections of a scenario."""

import datetime
import os
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from gridflock.abm.scenario.inputs.options import Reading, Spelling, Zone
from gridflock.common.paths import InputPath, NamesFile
from gridflock.common.settings import Section
from gridflock.grids.cases import check_case_name, is_case_name


class GridSettings(Section):
    case: Annotated[str, NamesFile(unless=is_case_name)] = "ieee30"
    """The network: `ieee14`, `ieee30`, `ieee14-oil` (with oil peakers), a pandapower case such as `case39`, a `.m`,
    `.mat` or `.json` file, [a folder in RTS-GMLC's layout](systems.md), or [a PyPSA network](regions.md)."""
    flow: Literal["ac", "dc"] = "ac"
    """`dc` has [no losses, voltages or reactive power](regions.md#dc-flow), for a network that lacks their data."""
    load_scale: float = Field(1.0, gt=0, le=100)
    """The year's peak load, as a multiple of the case's load. For a system's folder, it multiplies its load series."""
    cost_spread: float = Field(1.0, ge=0, le=3)
    """Steepens the merit order above 1, and flattens it below. Each unit's cost at full load, over the geometric mean
    of all by capacity, is raised to this power."""
    regulation_cost_scale: float = Field(1.0, ge=0, le=100)
    """Multiplies what each of the case's or the listed units asks for regulation."""
    zones: dict[str, tuple[int | str, ...]] | None = None
    """The buses of each [zone](designs.md#zones-and-redispatch), by index or name: `{ north = [0, "Kiel"] }`."""
    reserves: Literal["own", "shares"] = "own"
    """`own`: a system's own requirements of reserve and regulation take the place of the shares under `market`."""
    draw_outages: bool = False
    """Whether units [break down at random](adequacy.md#outage-rates), by their outage rates and repair times."""
    forced_outage_rate: float | None = Field(None, ge=0, le=1)
    """For `draw_outages` and `gridflock adequacy`: the share of the time that a unit is out, if it has no such rate."""
    repair_h: float | None = Field(None, gt=0, le=1e6)
    """The mean length of an outage, for a unit that has none of its own."""

    @field_validator("case")
    @classmethod
    def _known_case(cls, case: str) -> str:
        if is_case_name(case):
            check_case_name(case)
        return case


class InputFile(Section):
    """A section with a `file`. The path alone may stand for it."""

    file: InputPath
    """A file, a folder or a pattern, relative to the scenario file."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | os.PathLike) else value


class SeriesFile(Reading, InputFile):
    from_date: datetime.date | None = Field(None, ge=datetime.date(1900, 1, 1), le=datetime.date(2250, 1, 1))
    """The file's day that is laid on the run's first day, hour for hour by the clock. Default: the run's own dates."""
    repeat: bool = False
    """Take the file's whole days in turn, and start again after the last."""
    scale: float = Field(1.0, ge=-1e9, le=1e9)
    """Multiplies the values: an exchange rate, or -1 for a signal of the other sign."""


class SolarFile(SeriesFile):
    rating_kw: float | None = Field(None, gt=0)
    """Rating of the plant that the file describes. Default: its highest output."""


class TemperatureFile(SeriesFile):
    unit: Literal["C", "F", "K"] = "C"
    """The scale of the file's temperatures. A scale that the file states overrules `C`, and `F` and `K` overrule it."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        return unit


class SessionFile(Spelling, InputFile):
    columns: dict[str, str | tuple[str, str]] | None = None
    """The file's names for `vehicle`, `arrival`, `departure` and `energy_kwh`, where they are not known. A date and a
    time in two columns are a list: `{ vehicle = "CPID", arrival = ["StartDate", "StartTime"] }`."""
    zone: Zone | None = None
    """The time zone of stamps for which the file states none. Default: `inputs.zone`, or else the run's own."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    from_date: datetime.date | None = Field(None, ge=datetime.date(1900, 1, 1), le=datetime.date(2250, 1, 1))
    """The file's day that is laid on the run's first day. Default: the run's own dates."""


class TableFile(Spelling, InputFile):
    columns: dict[str, str] | None = None
    """The file's names for [our columns](inputs.md#tables-of-equipment), where they are not known:
    `{ name = "Anlage" }`."""
    buses: Literal["name", "index"] | None = None
    """Whether a column `bus` holds the case's bus names, or indexes as in a run's tables, where both would fit."""


class InputSettings(Section):
    zone: Zone | None = None
    """The time zone of every file that neither names one nor has a `zone` of its own."""
    energy_price: SeriesFile | None = None
    """Recorded energy prices, for `market.mode = "replay"`."""
    regulation_price: SeriesFile | None = None
    """Recorded prices of a MW of regulation held for an hour, for replay."""
    mileage_price: SeriesFile | None = None
    """Recorded prices of a MW of regulation movement, for replay."""
    agc_signal: SeriesFile | None = None
    """A recorded regulation signal between -1 and 1, positive for "inject", for replay."""
    system_load: SeriesFile | None = None
    """The shape of the system's load. Its peak becomes `grid.load_scale` times the case's load."""
    household_load: SeriesFile | None = None
    """Homes' consumption. `select = "*"` takes every home in the file, and the agents share them out."""
    household_solar: SolarFile | None = None
    """Solar output, which each roof follows in proportion to its rating. `select = "*"` takes every plant."""
    temperature: TemperatureFile | None = None
    """The outdoor temperature, for heat pumps."""
    vehicle_sessions: SessionFile | None = None
    """A table with a row for each stay at a charger, in place of the drawn ones."""
    batteries: TableFile | None = None
    """A table with a row for each home battery, in place of the drawn ones."""
    generators: TableFile | None = None
    """A table with a row for each generator, in place of the case's units."""
