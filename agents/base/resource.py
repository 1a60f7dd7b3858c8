"""Agents at a bus, and the short base for anything there that decides its own power."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridflock.agents.base.agent import ISO, Agent, context_of
from gridflock.agents.base.messages.designs import ServiceOffer
from gridflock.agents.base.messages.market import (
    DayAheadPrices,
    Disqualification,
    RealTimePrices,
    ResourceAward,
    ResourceBid,
    ResourceMeter,
    ResourcePower,
)
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.common.user_code import defined_at
from gridflock.grids.places import bus_position

_HIGHEST_BID = 1e5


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

    ramp_mw_per_h: float = math.inf
    """How fast it follows the regulation signal and a call for reserve. By default it follows at once."""

    def schedule_mw(self, day: Day) -> ArrayLike:
        """What to buy a day ahead: one number, one for each of `day.hours`, or 24 that follow the clock."""
        return 0.0

    def demand_curve(self, day: Day) -> Iterable[tuple[ArrayLike, ArrayLike]]:
        """Steps of (price per MWh, MW) on top of `schedule_mw`. Each is taken while the price is below its own.

        A price or a power may also be given by the hour. The curve is bid a day ahead, and again in real time unless
        `power_mw` is overridden.
        """
        return ()

    def regulation_offer(self, day: Day) -> tuple[ArrayLike, ArrayLike] | None:
        """(Price per MW and hour, MW) by which the ISO may move its power both ways. Either may be given by the hour.

        With a `demand_curve`, the moves stay within the curve's steps.
        """
        return None

    def reserve_offer(self, day: Day) -> tuple[ArrayLike, ArrayLike] | None:
        """The same for reserve: a further amount by which it can take less, or give more."""
        return None

    def power_mw(self, now: Interval) -> float:
        """The power in this interval. By default it is what was bought a day ahead."""
        bid = self.by_sender(ResourceAward).get(ISO) or self.by_sender(ResourceBid).get(self.name)
        return 0.0 if bid is None else float(bid.power_mw[now.hour])

    @property
    def metered_mw(self) -> float:
        """What it really took in the last interval that was metered."""
        meter = self.by_sender(ResourceMeter).get(ISO)
        return 0.0 if meter is None else meter.power_mw

    def bid(self, day: Day) -> None:
        self.take(ResourceAward)
        mw, curve = self._hourly("schedule_mw", self.schedule_mw(day), day), self._curve(day)
        if curve is not None and mw.min() < 0:
            raise self._error(
                "it has a demand_curve, so schedule_mw must not be negative. Make the producer its own agent."
            )
        bid = ResourceBid(self._position, mw if curve is None else mw + curve.mw.sum(axis=0), day.hours, curve=curve)
        self._inbox[ResourceBid][self.name] = bid
        self.send(ISO, bid)
        self._offer_services(day)

    def act(self, now: Interval) -> None:
        bid, decides = self.by_sender(ResourceBid).get(self.name), getattr(self.power_mw, "__func__", None)
        if bid is None or bid.curve is None or decides is not Resource.power_mw:
            mw = self._checked("power_mw", self.power_mw(now), (), "one number")
            self.send(ISO, ResourcePower(self._position, mw.item()))
            return
        hours = np.arange(now.position, now.day.horizon_intervals) // now.day.per_hour
        ahead_mw, curve = bid.power_mw[hours], DemandCurve(bid.curve.bus, bid.curve.price, bid.curve.mw[:, hours])
        self.send(ISO, ResourcePower(self._position, float(ahead_mw[0]), ahead_mw=ahead_mw, curve=curve))

    def _offer_services(self, day: Day) -> None:
        price, mw = np.stack([self._service(method, day) for method in ("regulation_offer", "reserve_offer")], axis=1)
        mw[0] *= not self.by_sender(Disqualification)
        if not mw.any():
            return
        if not (isinstance(ramp := self.ramp_mw_per_h, numbers.Real) and float(ramp) > 0):
            raise self._error(f"ramp_mw_per_h is {ramp!r}, and must be a number above 0.")
        self.send(ISO, ServiceOffer(self._position, price, mw, float(ramp)))

    def _service(self, method: str, day: Day) -> Floats:
        """Its price and its MW, by hour."""
        if (returned := getattr(self, method)(day)) is None:
            return np.zeros((2, day.horizon_h))
        where = defined_at(getattr(self, method))
        try:
            price, mw = returned
        except (TypeError, ValueError):
            raise self._error(
                f"{method} returned {repr(returned)[:80]}, and must return a price and MW, or None.{where}"
            ) from None
        offer = np.array([self._hourly(method, price, day, are_mw=False), self._hourly(method, mw, day)])
        if offer.min() < 0 or offer[0].max() > _HIGHEST_BID:
            bad = offer.min() if offer.min() < 0 else offer[0].max()
            raise self._error(
                f"{method} returned {bad:g}. A price must be from 0 to {_HIGHEST_BID:,.0f}, and MW at least 0.{where}"
            )
        return offer

    def _curve(self, day: Day) -> DemandCurve | None:
        """A block for each price."""
        returned, where = self.demand_curve(day), defined_at(self.demand_curve)
        try:
            steps = [(price, mw) for price, mw in returned]
        except (TypeError, ValueError):
            raise self._error(
                f"demand_curve returned {repr(returned)[:80]}, and must return pairs of a price and MW.{where}"
            ) from None
        if not steps:
            return None
        price = np.array([self._hourly("demand_curve", each, day, are_mw=False) for each, _ in steps])
        mw = np.array([self._hourly("demand_curve", each, day) for _, each in steps])
        if mw.min() < 0:
            raise self._error(f"demand_curve returned {mw.min():g} MW, and no step may be negative.{where}")
        if (far := np.abs(price).max()) > _HIGHEST_BID:
            raise self._error(
                f"demand_curve returned a price of {far:g} per MWh. Take such load by schedule_mw.{where}"
            )
        prices = np.unique(price)
        blocks_mw = np.array([(mw * (price == each)).sum(axis=0) for each in prices])
        return DemandCurve(np.full(len(prices), self._position), prices, blocks_mw)

    def _hourly(self, method: str, returned: Any, day: Day, are_mw: bool = True) -> Floats:
        """Over the day and its look-ahead."""
        wanted = f"one number, or one for each of the day's {day.hours} hours"
        values = self._checked(method, returned, (day.hours, 24, day.horizon_h), wanted, are_mw)
        if values.size == 24 and values.size not in (day.hours, day.horizon_h):
            values = values[pd.date_range(day.start, periods=day.horizon_h, freq="h").hour]
        return np.resize(values, day.horizon_h)

    def _checked(
        self, method: str, returned: Any, lengths: tuple[int, ...], wanted: str, are_mw: bool = True
    ) -> Floats:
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
        if are_mw and np.abs(mw).max() > self.context.most_mw:
            raise refused(
                f"{np.abs(mw).max():g} MW, and this network takes {self.context.most_mw:,.0f} at most. Is it in kW?"
            )
        return mw.astype(float)
