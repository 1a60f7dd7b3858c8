"""Messages between homes and a cloud-energy-storage operator. Arrays have an entry for each member."""

from dataclasses import dataclass

from gridflock.agents.base.messages import Message
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.retailer.charges import CreditOutlook
from gridflock.common.arrays import Floats, Ints


def _mean(values: Floats) -> float:
    return float(values.sum()) / max(values.size, 1)


@dataclass(frozen=True)
class BookingRequest(Message):
    household: Ints  # the day's members, in rising order
    net: NetForecast
    recent_kw: Floats  # before the first day, their net demand on each of the last days; later, on none
    credit_outlook: CreditOutlook | None = None

    def sentence(self) -> str:
        mean_kw = self.net.of(*(band.central.mean(axis=1, keepdims=True) for band in (self.net.load, self.net.solar)))
        return f"We book space for a forecast net demand of {_mean(mean_kw):.2f} kW a home."


@dataclass(frozen=True)
class Booking(Message):
    requested_kwh: Floats
    booked_kwh: Floats

    def sentence(self) -> str:
        return f"You need {_mean(self.requested_kwh):.2f} kWh a home, and get {_mean(self.booked_kwh):.2f} kWh."


@dataclass(frozen=True)
class MemberDemand(Message):
    net_kw: Floats

    def sentence(self) -> str:
        return f"Our net demand is {_mean(self.net_kw):.2f} kW a home."


@dataclass(frozen=True)
class MemberStorage(Message):
    """Each member's booked space at the end of the interval."""

    power_kw: Floats
    stored_kwh: Floats
    soc: Floats
    owed: Floats  # for the day's energy, up to the start of the interval
    price_per_kwh: float  # at the operator's bus, now and over the day
    mean_price_per_kwh: float

    def sentence(self) -> str:
        return f"Your space takes {_mean(self.power_kw):+.2f} kW a home, and holds {_mean(self.stored_kwh):.2f} kWh."


@dataclass(frozen=True)
class MemberMeter(Message):
    """Load less solar as served, which differs from the demand when load is shed or solar spilled."""

    net_kw: Floats

    def sentence(self) -> str:
        return f"Our meters show {_mean(self.net_kw):.2f} kW a home."


@dataclass(frozen=True)
class MemberCharges(Message):
    amount: Floats
    worth_per_kwh: float  # of what a member's space still holds

    def sentence(self) -> str:
        return f"You owe {_mean(self.amount):.4f} a home for the day's rent and energy."
