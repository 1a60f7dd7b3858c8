"""Messages between the retailer, which runs the demand-response programmes, and the aggregators."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Day
from gridflock.common.arrays import Floats


class Call(NamedTuple):
    """One event."""

    programme: str
    first: int  # hours since midnight
    hours: int
    clock: str  # when it begins
    pay_per_kwh: float  # with the event's share of the pay for power
    forecast_mw: float  # the system's mean load in it

    def covers(self, hour: int) -> bool:
        return self.first <= hour < self.first + self.hours


@dataclass(frozen=True)
class EventCall(Message):
    calls: tuple[Call, ...]

    def pay_per_kwh(self, day: Day) -> Floats:
        """By hour of the day."""
        return np.array([sum(each.pay_per_kwh * each.covers(hour) for each in self.calls) for hour in range(day.hours)])

    def sentence(self) -> str:
        return " ".join(
            f"I call an event of '{each.programme}' for {each.hours} h from {each.clock}, when I expect"
            f" {each.forecast_mw:,.0f} MW of load. Each kWh earns {each.pay_per_kwh:.2f}."
            for each in self.calls
        )


@dataclass(frozen=True)
class EventMeter(Message):
    """What the enrolled equipment gave in the events that have just ended, by programme."""

    delivered_mwh: dict[str, float]
    by_homes_mwh: dict[str, float]  # the part that it gave on its homes' own meters

    def sentence(self) -> str:
        return " ".join(f"My homes gave {mwh:.2f} MWh in '{name}'." for name, mwh in self.delivered_mwh.items())


@dataclass(frozen=True)
class EventPay(Message):
    """By programme: the pay for the day's event, and what settles a season that ends today."""

    events: dict[str, float]
    seasons: dict[str, float]

    def sentence(self) -> str:
        events = (f"Today's event of '{name}' earned you {amount:,.2f}." for name, amount in self.events.items())
        seasons = (
            f"The season of '{name}' is over, and {amount:,.2f} settles it." for name, amount in self.seasons.items()
        )
        return " ".join([*events, *seasons])
