"""Messages between the retailer and its customers. Arrays have a row for each bus."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.retailer.billing import Meters, PeriodCharges, Usage
from gridflock.agents.retailer.outlook import Outlook, Terms
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Rates(Message):
    """Prices per kWh and the number of the billing period, for each interval of the day and its look-ahead."""

    buy: Floats
    sell: Floats
    mean_wholesale: Floats  # the day's mean day-ahead price at each bus
    charges: PeriodCharges
    period: Ints
    currency: str
    final: bool = True  # False for the estimate on which customers plan, before the market clears

    def sentence(self) -> str:
        return (
            f"{'You pay' if self.final else 'Expect to pay'} {self.buy.min():.3f} to {self.buy.max():.3f}"
            f" {self.currency} per kWh, and {'get' if self.final else 'to get'} {self.sell.min():.3f} to"
            f" {self.sell.max():.3f} for exports."
        )

    def mean_buy(self, day: Day) -> Floats:
        """At each bus, over the day itself."""
        return np.asarray(self.buy[:, : day.intervals].mean(axis=1))

    def used(self, step: int, meters: Meters, rows: Ints) -> Usage | None:
        """What some customers have imported in an interval's billing period, if that matters to their bill."""
        return meters.used_in(int(self.period[step]))[rows] if self.charges else None

    def outlook(self, day: Day, net: NetForecast, bus: Ints, meters: Meters, rows: Ints) -> Outlook:
        used = self.used(0, meters, rows)
        terms = Terms(buy=self.buy, sell=self.sell, place=bus, charges=self.charges, period=self.period, used=used)
        return Outlook(net, terms, day.dt_h, day.intervals)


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
    period_charges: float = 0.0  # the block and demand charges that fell due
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
    """The day's regulation, reserve and make-whole costs, spread over the energy that customers imported."""

    per_kwh: float
    per_home: float = 0.0  # the tariff's fixed charge

    def sentence(self) -> str:
        fixed = f" Each home also owes a fixed {self.per_home:g}." if self.per_home else ""
        return f"Grid services add {self.per_kwh:.5f} to each kWh that you imported today.{fixed}"
