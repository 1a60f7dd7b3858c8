"""Messages to and from the aggregator."""

from dataclasses import dataclass

from gridflock.agents.base.messages import Message
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Enrolment(Message):
    """The enrolled batteries, sorted by bus. `fleet` shares its arrays with the homes; its floor is their reserve."""

    fleet: Fleet
    bus: Ints
    homes_per_agent: float
    household: Ints | None = None  # each battery's owner; by default, its row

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
