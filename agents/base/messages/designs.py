"""Messages of redispatch, of resources' services, and of users' own constraints."""

import math
from dataclasses import dataclass

from gridflock.agents.base.messages import Message
from gridflock.common.arrays import Bools, Floats


@dataclass(frozen=True)
class RedispatchPlan(Message):
    """By hour: how the day's plan departs from what a party sold."""

    moved_mw: Floats
    started: Bools
    stopped: Bools

    def sentence(self) -> str:
        more, less = self.moved_mw.clip(min=0).sum(), (-self.moved_mw).clip(min=0).sum()
        switched = [
            f" {words} in {hours.sum()} hours in which the market had you {state}."
            for words, hours, state in (("Run", self.started, "off"), ("Stay off", self.stopped, "on"))
            if hours.any()
        ]
        return (
            f"For the network's sake, plan to give {more:.1f} MWh more than you sold, and {less:.1f} less."
            + "".join(switched)
        )


@dataclass(frozen=True)
class RedispatchOrder(Message):
    moved_mw: float
    payment: float

    def sentence(self) -> str:
        money = f"are paid {self.payment:,.2f}" if self.payment >= 0 else f"pay back {-self.payment:,.2f}"
        return (
            f"For the network's sake, give {abs(self.moved_mw):.2f} MW {'more' if self.moved_mw >= 0 else 'less'} than"
            f" the market asked. By your own offer you {money}."
        )


@dataclass(frozen=True, eq=False)
class ServiceOffer(Message):
    """Arrays have a row for regulation and one for reserve, over the day and its look-ahead."""

    bus: int
    price: Floats  # per MW and hour
    mw: Floats
    ramp_mw_per_h: float

    def sentence(self) -> str:
        offers = [
            f"up to {mw.max():.1f} MW of {service} from {price[mw > 0].min():.2f}"
            for service, price, mw in zip(("regulation", "reserve"), self.price, self.mw, strict=True)
            if mw.any()
        ]
        return f"I offer {' and '.join(offers)} per MW and hour."


@dataclass(frozen=True)
class ServiceAward(Message):
    regulation_mw: Floats  # in each hour of the day
    reserve_mw: Floats

    def sentence(self) -> str:
        return f"Hold up to {self.regulation_mw.max():.1f} MW of regulation and {self.reserve_mw.max():.1f} of reserve."


@dataclass(frozen=True)
class ServiceSetpoint(Message):
    regulation_mw: float
    reserve_mw: float

    def sentence(self) -> str:
        return f"Follow the fast signal with {self.regulation_mw:.2f} MW, and keep {self.reserve_mw:.2f} MW in reserve."


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstraintTerms(Message):
    units: dict[str, float]
    stores: dict[str, float]  # by owner
    flows: Floats  # by branch
    at_least: float
    at_most: float
    per_day: bool
    penalty: float

    def sentence(self) -> str:
        sides = (("at least", self.at_least), ("at most", self.at_most))
        limits = " and ".join(f"{words} {value:,g}" for words, value in sides if math.isfinite(value))
        return f"Keep my sum to {limits} {'over the day' if self.per_day else 'at all times'}."


@dataclass(frozen=True)
class ConstraintPrices(Message):
    hourly: Floats

    def sentence(self) -> str:
        return f"A day ahead, one more of your allowance would save up to {self.hourly.max():,.2f}."


@dataclass(frozen=True)
class ConstraintMeter(Message):
    value: float
    price: float

    def sentence(self) -> str:
        return f"Your sum was {self.value:,.2f}, and one more of your allowance would have saved {self.price:,.2f}."
