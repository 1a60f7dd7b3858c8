"""Messages between the retailer and its customers. Arrays have a row for each bus."""

import functools
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.retailer.billing import PeriodCharges, Usage
from gridflock.agents.retailer.marginal import expected_tiers, extras_by_tier, planned_charges, with_lapsing_credit
from gridflock.agents.retailer.meters import Billed, Calendar, Meters, Span
from gridflock.agents.retailer.outlook import Outlook, Terms
from gridflock.agents.retailer.tariff import Tariff
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Rates(Message):
    """The tariff, and its prices per kWh in the first tier, for each interval of the day and its look-ahead."""

    buy: Floats
    sell: Floats
    mean_wholesale: Floats  # the day's mean day-ahead price at each bus
    surplus_price: float  # for what net metering leaves over after December
    tariff: Tariff
    calendar: Calendar
    currency: str
    final: bool = True  # False for the estimate on which customers plan, before the market clears
    repriced: bool = False  # whether real-time prices have taken the place of those planned on

    def sentence(self) -> str:
        return (
            f"{'You pay' if self.final else 'Expect to pay'} {self.buy.min():.3f} to {self.buy.max():.3f}"
            f" {self.currency} per kWh, and {'get' if self.final else 'to get'} {self.sell.min():.3f} to"
            f" {self.sell.max():.3f} for exports."
        )

    def mean_buy(self, day: Day) -> Floats:
        """At each bus, over the day itself."""
        return np.asarray(self.buy[:, : day.intervals].mean(axis=1))

    def span(self, now: Interval, bus: Ints | int) -> Span:
        """What bills one interval, for customers at these buses."""
        column = slice(now.position, now.position + 1)
        buy, sell = (price[:, column][bus] for price in (self.buy, self.sell))
        return Span(self.tariff._rules, self.calendar[column], buy, sell, now.dt_h, self.surplus_price)

    @functools.cached_property
    def charges(self) -> PeriodCharges:
        return planned_charges(self.tariff, self.calendar)

    @functools.cached_property
    def marginal(self) -> tuple[Floats, Floats]:
        """What one more kWh costs, and what one less earns. They have a row for each bus in each tier."""
        tiers, demand = extras_by_tier(self.tariff, self.calendar)
        buy = np.concatenate(self.buy + tiers[:, None])
        sell = buy if self.tariff._exports_at_import_price else np.minimum(np.tile(self.sell, (len(tiers), 1)), buy)
        return buy + demand, sell

    def used(self, step: int, meters: Meters, rows: Ints) -> Usage | None:
        """What some customers have imported in an interval's billing period, if that matters to their plans."""
        return meters.used_in(int(self.calendar.number[step]))[rows] if self.charges else None

    def outlook(self, day: Day, net: NetForecast, bus: Ints, meters: Meters, rows: Ints) -> Outlook:
        tier = expected_tiers(self.tariff, self.calendar, day, net, meters, rows)
        (buy, sell), place = self.marginal, tier * len(self.buy) + bus
        if meters.credit_outlook is not None:
            terms = self.calendar, meters.credit_outlook.among(rows), self.surplus_price
            netted = with_lapsing_credit(sell[place], *terms)
            buy, sell, place = netted + (buy - sell)[place], netted, np.arange(len(rows))
        used, period = self.used(0, meters, rows), self.calendar.number
        planned = Terms(buy=buy, sell=sell, place=place, charges=self.charges, period=period, used=used)
        return Outlook(net, planned, day.dt_h, day.intervals)


@dataclass(frozen=True)
class CustomerPlan(Message):
    """A customer's forecast, with a column for each interval of the day and its look-ahead."""

    load_mw: Floats
    solar_mw: Floats
    battery_mw: Floats
    added_mw: Floats | float = 0.0  # the part of the load that is new to the network, such as vehicles'

    def sentence(self) -> str:
        load, solar, battery = (mw.sum(axis=0) for mw in (self.load_mw, self.solar_mw, self.battery_mw))
        return (
            f"I expect peaks of {load.max():.1f} MW in load, {solar.max():.1f} MW in solar and"
            f" {abs(battery).max():.2f} MW in battery power."
        )


@dataclass(frozen=True)
class CustomerUse(Message):
    """What a customer does in this interval. Only its battery power reaches the ISO before dispatch."""

    load_mw: Floats
    solar_mw: Floats
    battery_mw: Floats
    next_solar_mw: float = 0.0  # in all; it shapes the path within the interval, and enters no forecast
    cut_off_mw: Floats | float = 0.0  # the part of the load that goes unserved at homes whose supply is cut
    added_mw: Floats | float = 0.0  # the part of the load that is new to the network
    added_rise_mw: float = 0.0  # of that part in all, to the next interval; it too only shapes the path

    def sentence(self) -> str:
        return (
            f"My load is {self.load_mw.sum():.2f} MW, my solar {self.solar_mw.sum():.2f} MW and my battery power"
            f" {self.battery_mw.sum():+.2f} MW."
        )


@dataclass(frozen=True)
class CustomerMeter(Message):
    import_mwh: Floats
    export_mwh: Floats
    billed: Billed  # what the tariff made of the readings
    islanded_mwh: Floats | float = 0.0  # what the ISO's shares of service give to homes that are cut off, in error

    def sentence(self) -> str:
        return f"My meters show {self.import_mwh.sum():.3f} MWh in and {self.export_mwh.sum():.3f} MWh out."


@dataclass(frozen=True)
class FeederMeter(Message):
    """What the feeders draw beyond their homes' own load."""

    loss_mw: Floats
    mvar: Floats  # reactive losses, less what inverters supply

    def sentence(self) -> str:
        return f"Our feeders lose {self.loss_mw.sum():.3f} MW, and add {self.mvar.sum():+.3f} Mvar to our load."


@dataclass(frozen=True)
class Surcharge(Message):
    """The day's regulation, reserve, make-whole and event costs, spread over the energy that customers imported."""

    per_kwh: float
    per_home: float = 0.0  # the tariff's fixed charge

    def sentence(self) -> str:
        fixed = f" Each home also owes a fixed {self.per_home:g}." if self.per_home else ""
        return f"Grid services add {self.per_kwh:.5f} to each kWh that you imported today.{fixed}"
