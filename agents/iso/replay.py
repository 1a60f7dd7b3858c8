"""Replay mode: the ISO publishes recorded prices and a recorded signal, whatever the fleet does.

Units are still committed and dispatched by their costs, so the network carries real flows.
"""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.profiles import Pool
from gridflock.agents.iso.clearing.auction import Schedule
from gridflock.common.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Prices are by interval. With no energy price nothing is replayed, and with no signal the AGC makes its own."""

    energy_price: Pool | None = None
    regulation_price: Pool | None = None
    mileage_price: Pool | None = None
    signal: Floats = field(default_factory=lambda: np.zeros(0))
    signal_step_s: float = 2.0

    def hourly(self, day: Day) -> tuple[Floats, Floats] | None:
        """Energy and regulation prices over a day and its look-ahead."""
        if self.energy_price is None:
            return None
        return _hourly(self.energy_price, day, 0.0), _hourly(self.regulation_price, day, 0.0)

    def mileage_prices(self, day: Day, otherwise: float) -> Floats:
        return _hourly(self.mileage_price, day, otherwise)

    def day_ahead(self, schedule: Schedule, day: Day) -> Schedule:
        prices = self.hourly(day)
        return schedule if prices is None else _priced(schedule, *prices)

    def real_time(self, schedule: Schedule, now: Interval) -> Schedule:
        if self.energy_price is None:
            return schedule
        return _priced(schedule, self.energy_price.at(now.index), schedule.prices.regulation)

    def signal_in(self, now: Interval, ticks: int) -> Floats:
        """The value that holds at each tick, or nothing."""
        if not len(self.signal):
            return np.zeros(0)
        steps = round(now.dt_h * 3600 / self.signal_step_s)
        return self.signal[now.index * steps + np.arange(ticks) * steps // ticks]


def _hourly(prices: Pool | None, day: Day, otherwise: float) -> Floats:
    if prices is None:
        return np.full(day.horizon_h, otherwise)
    return np.asarray(day.by_hour(prices.window(day.first, day.horizon_intervals)[0]).mean(axis=1))


def _priced(schedule: Schedule, energy: Floats, regulation: Floats) -> Schedule:
    """One price at every bus."""
    old = schedule.prices
    prices = dataclasses.replace(
        old,
        nodal=np.zeros_like(old.nodal) + energy,
        energy=energy,
        congestion=np.zeros_like(old.congestion),
        loss=np.zeros_like(old.loss),
        branch=np.zeros_like(old.branch),
        regulation=regulation,
    )
    return dataclasses.replace(schedule, prices=prices)
