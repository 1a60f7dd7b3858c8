"""Messages to and from the aggregator."""

from dataclasses import dataclass
from typing import NamedTuple

from gridflock.agents.base.messages import Message
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Bools, Floats, Ints


class Leeway(NamedTuple):
    """Comes with virtual batteries, which the homes restate before each interval. The last three arrays change too.

    A level rises and falls with what the aggregator puts in and takes out, whatever the home does meanwhile.
    """

    is_battery: Bools
    charge_kw: Floats  # these four hold all day
    discharge_kw: Floats
    lowest_kwh: Floats
    highest_kwh: Floats
    end_kwh: Floats  # the level at which the day should end
    asked_per_kw: Floats  # what a kW must earn its owner in the day, to make up for lending it
    level_kwh: Floats
    offered_kwh: Floats  # the mean of the two powers, summed over the day so far
    own_kw: Floats  # on its home's meter: a battery's power, or a device's beyond that of its twin


@dataclass(frozen=True, kw_only=True)
class Quote(Message):
    """What an aggregator that counts its owners' costs expects to earn today. Arrays are by hour."""

    share: float  # that it passes on
    event_pay_per_kwh: Floats
    energy_price_per_kwh: float
    regulation_price_per_kw: Floats
    regulation_kw: float  # the most that the market buys

    def sentence(self) -> str:
        pay = self.event_pay_per_kwh.max()
        return (
            f"Today you can expect {self.share * self.regulation_price_per_kw.sum():.3f} for a kW that regulates"
            + f", and {self.share * pay:.2f} for a kWh in the event" * bool(pay)
            + ". Lend me only what that repays."
        )


@dataclass(frozen=True)
class Enrolment(Message):
    """The enrolled batteries, sorted by bus. `fleet` shares its arrays with the homes; its floor is their reserve."""

    fleet: Fleet
    bus: Ints
    homes_per_agent: float
    household: Ints  # each battery's owner
    leeway: Leeway | None = None

    def sentence(self) -> str:
        scale = self.homes_per_agent / 1000
        return (
            f"{len(self.fleet) * self.homes_per_agent:,.0f} of us lend you our batteries:"
            f" {self.fleet.max_discharge_kw.sum() * scale:.1f} MW, and"
            f" {self.fleet.window_kwh.sum() * scale:.1f} MWh above our reserves."
        )


@dataclass(frozen=True)
class Payout(Message):
    per_home: Floats  # for each enrolled battery, in the order of the enrolment
    revenue: float

    def sentence(self) -> str:
        mean = self.per_home.mean() if len(self.per_home) else 0.0
        return f"The fleet made {self.revenue:,.2f} today. Your share is {mean:.3f} a home on average."
