"""What a user may say about a file, where the file does not say it itself."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from gridflock.abm.scenario.inputs.units import parse_unit
from gridflock.abm.scenario.inputs.zones import parse_zone
from gridflock.common.settings import Section


def _as_text(value: Any) -> Any:
    """A customer's number or a day's date is a name too, though TOML reads it as a number or a date."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return str(value) if isinstance(value, int | float | datetime.date) else value


def _as_texts(value: Any) -> Any:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _known_zone(zone: str) -> str:
    parse_zone(zone)
    return zone


Name = Annotated[str, BeforeValidator(_as_text)]
Zone = Annotated[str, AfterValidator(_known_zone)]


class Spelling(Section):
    """How a table's text is written."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a number such as 1,234 could be read both ways."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as `cp1250`. Default: Windows-1252."""


class Reading(Spelling):
    """How a time series is read. Each key is needed only where the file leaves it open."""

    column: Name | None = None
    """The column of values: its name, or words that only its name has."""
    select: Name | None = None
    """The zone, node, customer, sheet or day to take. Join several conditions with commas: `Customer=12, GC`."""
    zone: Zone | None = None
    """The time zone of stamps that carry none: an IANA name, or a fixed offset such as `UTC+10`."""
    unit: str | None = None
    """The unit of the file's values, such as `kW`, `kWh`, `EUR/MWh`, `ct/kWh` or `pu`. It overrules the header."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    stamps: Literal["start", "end"] | None = None
    """Whether a stamp marks the start of its interval or the end."""
    time_column: Name | None = None
    """The column of stamps, where several could be."""
    first: Name | None = None
    """For a file without dates: the date of its first row, and the time if it has no times either."""
    step_s: float | None = Field(None, ge=0.01, le=86400)
    """Seconds from one row to the next, where the file has no times or uneven ones."""
    max_gap_h: float | None = Field(None, ge=0, le=744)
    """The longest gap that is filled. Default: 2 hours, or 30 steps if that is less."""
    hold: bool = False
    """Each value holds until the next row, however far off: for a file that lists a value only when it changes."""
    missing: Annotated[tuple[str, ...], BeforeValidator(_as_texts)] = ()
    """Further cells that mean "no value", such as `-9999`."""
    cumulative: bool | None = None
    """Whether the values are a meter's running total, and not the energy of each interval."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and parse_unit(unit) is None:
            raise ValueError(f"'{unit}' is not a unit. Write one such as W, kW, MWh, $/MWh, ct/kWh or pu")
        return unit
