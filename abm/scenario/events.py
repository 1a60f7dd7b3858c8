"""The `events` list of a scenario."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridflock.common.settings import Section

_NEEDS = {"unit_trip": ("unit",), "line_trip": ("branch",), "load_step": ("bus", "mw")}


class Event(Section):
    kind: Literal["unit_trip", "line_trip", "load_step"]
    """What happens."""
    at_h: float = Field(ge=0, le=1e6)
    """Hours after the start of the run. A line is out from the start of the interval in which this falls."""
    duration_h: float | None = Field(None, gt=0, le=1e6)
    """Hours until it is undone. By default it lasts to the end of the run."""
    unit: str | None = None
    """For a `unit_trip`, and no other kind: the name of the unit, plant or external grid."""
    branch: str | None = None
    """For a `line_trip`, and no other kind: the name of the line or transformer, such as `6-8`."""
    bus: int | None = None
    """For a `load_step`, and no other kind: the index of the bus, as in the `buses` table."""
    mw: float | None = Field(None, ge=-1e6, le=1e6)
    """For a `load_step`, and no other kind: the load that is added. A negative step takes away no more than the
    bus's load apart from homes."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needed = _NEEDS[self.kind]
        for name in ("unit", "branch", "bus", "mw"):
            if (getattr(self, name) is None) == (name in needed):
                fault = "needs" if name in needed else "takes no"
                raise ValueError(f"a {self.kind} {fault} '{name}'; it is described by {' and '.join(needed)}")
        return self
