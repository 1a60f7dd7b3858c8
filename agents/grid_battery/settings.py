"""The terms of a battery on the grid, which are the keys of a scenario's `[[batteries]]` tables."""

from typing import Self

from pydantic import Field, model_validator

from gridflock.common.settings import Section


class GridBatterySettings(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default `battery 1`, `battery 2` and so on."""
    bus: int | None = None
    """The index of its bus, as in the `buses` table. By default the bus with the most load."""
    capacity_mwh: float = Field(gt=0, le=1e6)
    """Energy capacity."""
    discharge_mw: float = Field(gt=0, le=1e6)
    """Most power given."""
    charge_mw: float | None = Field(None, ge=0, le=1e6)
    """Most power taken. By default the same as `discharge_mw`. A reservoir with no pumps has 0."""
    soc: float = Field(0.5, ge=0, le=1)
    """State of charge at the start, to which each day's schedule returns."""
    soc_min: float = Field(0.0, ge=0, le=1)
    """Lowest state of charge."""
    soc_max: float = Field(1.0, ge=0, le=1)
    """Highest state of charge."""
    efficiency: float = Field(0.95, ge=0.1, le=1)
    """Efficiency each way."""
    wear_per_mwh: float = Field(0.0, ge=0, le=1e4)
    """Cost of wear, on energy in and energy out alike."""
    max_cycles_per_day: float | None = Field(None, ge=0, le=100)
    """Cap on a day's throughput, divided by twice the capacity."""
    offer_regulation: bool = False
    """Whether it also sells regulation, and follows the fast signal."""

    @property
    def _charge_mw(self) -> float:
        return self.discharge_mw if self.charge_mw is None else self.charge_mw

    @model_validator(mode="after")
    def _starts_within_its_limits(self) -> Self:
        if not self.soc_min <= self.soc <= self.soc_max:
            raise ValueError(
                f"soc ({self.soc:g}) must be from soc_min ({self.soc_min:g}) to soc_max ({self.soc_max:g})"
            )
        return self
