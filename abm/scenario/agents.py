"""The `agents` list of a scenario."""

from typing import Any

from pydantic import Field, field_validator

from gridflock.common.paths import InputPath
from gridflock.common.settings import Section, as_saved


class AgentEntry(Section):
    file: InputPath | None = None
    """A Python file that defines the class. It is run as a program is, with your rights."""
    type: str
    """The name of the class. `Generator`, `GridBattery` and `Constraint` need no file."""
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default the name of the class."""
    bus: int | None = None
    """The index of its bus, as in the `buses` table, for an agent that stands at one."""
    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    """A table that is passed to the class as keyword arguments."""

    @field_validator("settings")
    @classmethod
    def _can_be_saved(cls, settings: dict[str, Any]) -> dict[str, Any]:
        if taken := {"name", "bus"} & set(settings):
            raise ValueError(f"'{min(taken)}' belongs beside `type`, not in this table")
        return as_saved(settings)
