"""What the ISO tells the aggregator before the day-ahead bids."""

from collections.abc import Sequence

import numpy as np

from gridflock.agents.base.messages.market import Demand, SystemForecast
from gridflock.agents.base.timeline import Day
from gridflock.agents.iso.regulation.desk import RegulationDesk
from gridflock.common.arrays import Floats
from gridflock.grids.units import Unit


def system_forecast(
    day: Day, demand: Demand, units: Sequence[Unit], regulation_mw: Floats, desk: RegulationDesk
) -> SystemForecast:
    recording, plants = desk.recording, [unit for unit in units if unit.max_mw > 0]
    prices = recording.hourly(day)
    return SystemForecast(
        load_mw=demand.net_mw.sum(axis=0),
        plant_mw=np.array([unit.max_mw for unit in plants]),
        plant_cost=np.array([unit.full_load_cost_per_mwh for unit in plants]),
        regulation_mw=None if prices else float(regulation_mw[: day.hours].max()),
        mileage_pay=desk.mileage_pay(day),
        score_mode=desk.settings.score_mode,
        prices=prices,
        signal=recording.signal,
        signal_step_s=recording.signal_step_s,
    )
