"""The rules of PLEXOS and of Prescient, as designs of our market."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridflock.agents.iso.clearing import system, units
from gridflock.agents.iso.clearing.stage import Template
from gridflock.agents.iso.design import Design, nodal_market
from gridflock.agents.iso.real_time import calls
from gridflock.agents.iso.settings import MarketSettings
from gridflock.grids.units import Unit

_ENERGY_ALONE = Template(
    network="dc",
    units=(units.commitment, units.output, units.limits_when_switching, units.ramps_with_reserve),
    stores=(),
    system=(system.trades, system.slacks, system.balance, system.enough_capacity, system.network_limits),
)


@dataclass(frozen=True, kw_only=True)
class Practice:
    """How another tool ran its system."""

    words: str
    commit_h: int
    dispatch_h: int  # of each hour's dispatch on actuals; with 0, the day-ahead schedule is the result
    gap: float
    unit: Callable[[Unit], Unit]

    @property
    def design(self) -> Design:
        """The simulation's own stages on DC flows, with no losses. Units are called only rather than shed load."""
        usual = nodal_market(MarketSettings().start_notice_h, with_ticks=True)
        real_time = dataclasses.replace(usual.real_time, template=_ENERGY_ALONE, ahead_h=self.dispatch_h - 1.0)
        return Design(
            rehearsal=dataclasses.replace(usual.rehearsal, template=_ENERGY_ALONE),
            day_ahead=dataclasses.replace(usual.day_ahead, template=_ENERGY_ALONE),
            real_time=real_time,
            calls=dataclasses.replace(usual.calls, template=_ENERGY_ALONE),
            gain_from_calls=calls.shed_cost,
        )


def _as_plexos(unit: Unit) -> Unit:
    cold, most_mw = unit.start_cost(np.inf), unit.max_mw
    return dataclasses.replace(
        unit, start_costs=((0.0, cold),), stop_cost=cold, start_ramp_mw=most_mw, stop_ramp_mw=most_mw
    )


def _as_prescient(unit: Unit) -> Unit:
    return dataclasses.replace(unit, start_ramp_mw=unit.min_mw, stop_ramp_mw=unit.min_mw)


PRACTICES = {
    "PLEXOS": Practice(
        words="Each day is committed on its forecasts with no look-ahead, to a gap of 0.1 %. Every start and every stop"
        " costs a cold start.",
        commit_h=24,
        dispatch_h=0,
        gap=1e-3,
        unit=_as_plexos,
    ),
    "Prescient": Practice(
        words="At midnight, 36 hours are committed on forecasts, to a gap of 0.1 %. Each hour is then dispatched on"
        " actuals, over 4 hours. Units start and stop at their minimum output.",
        commit_h=36,
        dispatch_h=4,
        gap=1e-3,
        unit=_as_prescient,
    ),
}
