"""Agents at a bus, and the short base for anything there that decides its own power."""

from typing import Any

import mesa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridflock.agents.base.agent import ISO, Agent, context_of
from gridflock.agents.base.messages.market import (
    DayAheadPrices,
    RealTimePrices,
    ResourceBid,
    ResourceMeter,
    ResourcePower,
)
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.common.user_code import defined_at
from gridflock.grids.places import bus_position


class AtBus(Agent):
    """`bus` is pandapower's index, as in the `buses` table. Prices are per MWh."""

    def __init__(self, simulation: mesa.Model, name: str, bus: int, **settings: Any) -> None:
        context = context_of(simulation)
        try:
            self._position = bus_position(context.network, bus, "bus")
        except InputError as error:
            raise context.error(f"'{name}'", str(error)) from None
        self.bus = int(bus)
        """Its bus, by pandapower's index, as in the `buses` table."""
        super().__init__(simulation, name, **settings)

    @property
    def day_ahead_prices(self) -> Floats:
        """For each hour of the day. Until its market has cleared they are the day before's, and at first zero."""
        prices, hours = self.published(DayAheadPrices), self.context.day.hours
        return np.zeros(hours) if prices is None else np.resize(prices.energy[self._position, : prices.hours], hours)

    @property
    def day_ahead_price(self) -> float:
        """The day-ahead price per MWh at its bus, in the present hour."""
        return float(self.day_ahead_prices[self.context.now.hour if self.context.now else 0])

    @property
    def real_time_price(self) -> float:
        """The last that was published: up to `act` that is the last interval's. At first it is the day-ahead price."""
        prices = self.published(RealTimePrices)
        return self.day_ahead_price if prices is None else float(prices.energy[self._position])


class Resource(AtBus):
    """A load or a producer that decides its own power. Positive power consumes.

    It buys `schedule_mw` at the day-ahead price, and the difference from what it then takes at the real-time price.
    When load is shed or production curtailed at its bus, it bears the same share as everyone else there.
    """

    _role = "resource"
    _hears = (DayAheadPrices, RealTimePrices)

    def schedule_mw(self, day: Day) -> ArrayLike:
        """What to buy a day ahead: one number, one for each of `day.hours`, or 24 that follow the clock."""
        return 0.0

    def power_mw(self, now: Interval) -> float:
        """The power in this interval. By default it is what was scheduled."""
        bid = self.by_sender(ResourceBid).get(self.name)
        return 0.0 if bid is None else float(bid.power_mw[now.hour])

    @property
    def metered_mw(self) -> float:
        """What it really took in the last interval that was metered."""
        meter = self.by_sender(ResourceMeter).get(ISO)
        return 0.0 if meter is None else meter.power_mw

    def bid(self, day: Day) -> None:
        wanted = f"one number, or one for each of the day's {day.hours} hours"
        mw = self._checked("schedule_mw", self.schedule_mw(day), (day.hours, 24, day.horizon_h), wanted)
        if mw.size == 24 and mw.size not in (day.hours, day.horizon_h):
            mw = mw[pd.date_range(day.start, periods=day.horizon_h, freq="h").hour]
        self._inbox[ResourceBid][self.name] = bid = ResourceBid(self._position, np.resize(mw, day.horizon_h), day.hours)
        self.send(ISO, bid)

    def act(self, now: Interval) -> None:
        mw = self._checked("power_mw", self.power_mw(now), (), "one number")
        self.send(ISO, ResourcePower(self._position, mw.item()))

    def _checked(self, method: str, returned: Any, lengths: tuple[int, ...], wanted: str) -> Floats:
        def refused(cause: str) -> InputError:
            return self._error(f"{method} returned {cause}{defined_at(getattr(self, method))}")

        try:
            mw = np.asarray(returned)
        except ValueError:  # a ragged list
            mw = np.asarray(None)
        if mw.dtype.kind not in "iuf":
            raise refused(f"{repr(returned)[:80]}, and must return {wanted}.")
        if mw.ndim > 1 or mw.size not in (1, *lengths):
            raise refused(f"an array of shape {mw.shape}, and must return {wanted}.")
        if not np.isfinite(mw).all():
            raise refused(f"{mw[~np.isfinite(mw)][0]}, and must return finite numbers.")
        if np.abs(mw).max() > self.context.most_mw:
            raise refused(
                f"{np.abs(mw).max():g} MW, and this network takes {self.context.most_mw:,.0f} at most. Is it in kW?"
            )
        return mw.astype(float)
