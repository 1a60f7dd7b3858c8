"""One reading of one input: what the user said, what its publisher implies, and what has been found."""

from dataclasses import dataclass, field

from gridflock.abm.inputs.series.publishers import Publisher
from gridflock.abm.scenario.inputs.options import Reading


@dataclass
class Request:
    source: str
    options: Reading
    role: str | None = None
    section: str | None = None  # of the scenario; None on the command line
    other_zone: str | None = None  # for a file whose zone nothing else gives
    publisher: Publisher = field(default_factory=Publisher)
    detected: dict[str, str] = field(default_factory=dict)

    def setting(self, name: str) -> str:
        """An option as this user would write it."""
        return f"{self.section}.{name}" if self.section else f"--{name.replace('_', '-')}"
