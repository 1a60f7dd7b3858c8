"""A unit whose state at the start of the run is given."""

from gridflock.agents.base.timeline import Day
from gridflock.agents.generator.agent import Generator
from gridflock.grids.units import UnitState


class StartedGenerator(Generator):
    _first_state = UnitState()

    def confirm(self, day: Day) -> None:
        if day.index < 0:
            self._state = self._first_state
