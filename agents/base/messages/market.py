"""Messages to and from the ISO. Arrays have a row for each bus or store, and a column for each hour."""

import functools
import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.units import Unit, UnitState


@dataclass(frozen=True)
class UnitOffer(Message):
    unit: Unit
    state: UnitState
    hourly: dict[str, Floats] = field(default_factory=dict)  # its terms that vary, over the day and its look-ahead

    def sentence(self) -> str:
        unit, said = self.unit, ""
        for name, values in self.hourly.items():
            if np.ptp(values):
                said += f" From hour to hour, my {name} goes from {values.min():.6g} to {values.max():.6g}."
        if unit.max_mw == 0:
            return "I have no power to offer, and only hold my bus's voltage."
        return (
            f"I offer {unit.min_mw:g} to {unit.max_mw:g} MW, at {unit.full_load_cost_per_mwh:.2f}"
            f" per MWh at full output, and regulation at {unit.regulation_cost_per_mwh:g} per MW and hour."
            f"{said} I am {'on' if self.state.on else 'off'}."
        )


@dataclass(frozen=True)
class StorageOffer(Message):
    """Sent day ahead, and again before each interval with what the stores can do in it."""

    stores: tuple[Store, ...]

    def sentence(self) -> str:
        if not self.stores:
            return "I have no storage to offer."
        wear = [store.wear_per_mwh for store in self.stores]
        return (
            f"At {len({store.bus for store in self.stores})} buses I can give"
            f" {sum(store.discharge_mw for store in self.stores):.2f} MW or take"
            f" {sum(store.charge_mw for store in self.stores):.2f} MW, and hold"
            f" {sum(store.energy_mwh - store.min_mwh for store in self.stores):.2f} MWh to spare."
            f" Wear costs about {sum(wear) / len(wear):.0f} per MWh."
        )


@dataclass(frozen=True)
class Demand:
    """Gross load, rooftop solar, and batteries that the ISO does not schedule, by bus."""

    load_mw: Floats
    load_mvar: Floats
    solar_mw: Floats
    battery_mw: Floats
    feeder_loss_mw: Floats | float = 0.0  # a part of the load
    cut_off_mw: Floats | float = 0.0  # no part of it: lost to power cuts at homes
    produced_mw: Floats | float = 0.0  # by resources that decide their own power

    @functools.cached_property
    def free_mw(self) -> Floats:
        """Production that costs the market nothing, and that it may curtail."""
        return self.solar_mw + self.produced_mw

    @functools.cached_property
    def net_mw(self) -> Floats:
        return self.load_mw - self.free_mw + self.battery_mw

    def first(self) -> "Demand":
        """Its first column."""
        parts = (getattr(self, name) for name in self.__dataclass_fields__)
        return Demand(*(values[:, 0] if isinstance(values, np.ndarray) else values for values in parts))

    def in_words(self) -> str:
        return (
            f"{self.load_mw.sum():.1f} MW of load, {self.solar_mw.sum():.1f} MW of solar and"
            f" {self.battery_mw.sum():+.2f} MW of customers' batteries"
        )


@dataclass(frozen=True)
class DemandBid(Message):
    hourly: Demand
    swing_mw: Floats  # how far each hour's peak stands above its mean

    def sentence(self) -> str:
        net = self.hourly.net_mw.sum(axis=0)
        return f"I need {net.min():.1f} to {net.max():.1f} MW over the next {len(net)} hours, at any price."


@dataclass(frozen=True)
class ResourceBid(Message):
    bus: int
    power_mw: Floats  # over the day and its look-ahead; positive consumes
    hours: int  # of the day itself
    uncertain: bool = False  # it follows the weather, so the ISO holds reserve for it
    curve: DemandCurve | None = None  # the part of that power which is taken only below a price

    def sentence(self) -> str:
        today = self.power_mw[: self.hours]
        if (curve := self.curve) is not None:
            return f"I want up to {today.sum():.1f} MWh, {_bidding(curve, curve.mw[:, : self.hours].sum(), 'MWh')}."
        return f"I buy {today.clip(min=0).sum():.1f} MWh and sell {(-today).clip(min=0).sum():.1f} MWh, at any price."


@dataclass(frozen=True)
class ResourcePower(Message):
    bus: int
    power_mw: float
    uncertain: bool = False
    ahead_mw: Floats | None = None  # its own forecast, from this interval to the end of the day's look-ahead
    curve: DemandCurve | None = None  # over the same intervals

    def sentence(self) -> str:
        if (curve := self.curve) is not None:
            return f"I want up to {self.power_mw:.2f} MW, {_bidding(curve, curve.mw[:, 0].sum(), 'MW')}."
        return f"I will {'take' if self.power_mw >= 0 else 'give'} {abs(self.power_mw):.2f} MW."


def _bidding(curve: DemandCurve, amount: float, unit: str) -> str:
    return f"of which {amount:.1f} {unit} drop out at prices from {curve.price.min():.2f} to {curve.price.max():.2f}"


@dataclass(frozen=True)
class ResourceAward(Message):
    power_mw: Floats  # in each hour of the day

    def sentence(self) -> str:
        return f"You bought {self.power_mw.sum():.1f} MWh."


@dataclass(frozen=True)
class ResourceMeter(Message):
    power_mw: float

    def sentence(self) -> str:
        return f"You {'took' if self.power_mw >= 0 else 'gave'} {abs(self.power_mw):.2f} MW."


@dataclass(frozen=True)
class UnitAward(Message):
    on: Bools
    p_mw: Floats
    regulation_mw: Floats

    def sentence(self) -> str:
        if not self.on.any():
            return "You are not needed today."
        return (
            f"Run for {self.on.sum()} hours: {self.p_mw.sum():.0f} MWh, and up to"
            f" {self.regulation_mw.max():.1f} MW of regulation."
        )


@dataclass(frozen=True)
class StorageAward(Message):
    power_mw: Floats
    regulation_mw: Floats
    energy_mwh: Floats  # at the end of each hour

    def sentence(self) -> str:
        return (
            f"Charge {self.power_mw.clip(min=0).sum():.1f} MWh, discharge {(-self.power_mw).clip(min=0).sum():.1f}"
            f" MWh, and hold up to {self.regulation_mw.sum(axis=0).max():.1f} MW of regulation."
        )


@dataclass(frozen=True)
class DayAheadPrices(Message):
    energy: Floats  # per MWh, over the day and its look-ahead
    regulation: Floats  # per MW and hour
    hours: int  # of the day itself

    def sentence(self) -> str:
        return (
            f"Day-ahead energy costs {self.energy.min():.2f} to {self.energy.max():.2f} per MWh, and regulation"
            f" {self.regulation.mean():.2f} per MW and hour on average."
        )


@dataclass(frozen=True)
class DemandForecast(Message):
    ahead: Demand  # with a column for the coming interval and each later one, to the end of the day's look-ahead
    outline_mw: tuple[float, float, float]  # load less solar: in the last interval, this one and the next

    def sentence(self) -> str:
        return f"I expect {self.ahead.first().in_words()}."


@dataclass(frozen=True)
class UnitSetpoint(Message):
    on: bool
    p_mw: float
    regulation_mw: float
    reason: str
    most_mw: float = math.inf  # the loss of any more would move the frequency too fast

    def sentence(self) -> str:
        if not self.on:
            return f"Stay off: {self.reason}."
        return f"Produce {self.p_mw:.1f} MW and hold {self.regulation_mw:.1f} MW of regulation: {self.reason}."


@dataclass(frozen=True)
class StorageSetpoint(Message):
    power_mw: Floats
    regulation_mw: Floats
    day_ahead_mw: Floats
    spare_mw: Floats | float = 0.0  # in two rows: what the ISO may ask it to take and to give beyond all that

    def sentence(self) -> str:
        return (
            f"Charge {self.power_mw.clip(min=0).sum():.2f} MW, discharge {(-self.power_mw).clip(min=0).sum():.2f}"
            f" MW, and follow the fast signal with {self.regulation_mw.sum():.2f} MW."
        )


@dataclass(frozen=True)
class RealTimePrices(Message):
    energy: Floats

    def sentence(self) -> str:
        return f"Real-time energy costs {self.energy.min():.2f} to {self.energy.max():.2f} per MWh."


@dataclass(frozen=True)
class UnitOutput(Message):
    """The interval's mean output, and the range within which it could also cover losses."""

    p_mw: float
    low_mw: float
    high_mw: float
    response_mw: Floats  # to the AGC, at each tick; positive is injection
    tripped: bool = False

    def sentence(self) -> str:
        if self.tripped:
            return f"I tripped, after producing {self.p_mw:.2f} MW on average over the interval."
        return f"I produced {self.p_mw:.2f} MW, and could have gone from {self.low_mw:.1f} to {self.high_mw:.1f} MW."


@dataclass(frozen=True)
class StorageOutput(Message):
    bus: Ints
    power_mw: Floats
    response_mw: Floats  # of all stores to the AGC, at each tick; positive is injection

    def sentence(self) -> str:
        total = self.power_mw.sum()
        return f"My batteries {'took' if total >= 0 else 'gave'} {abs(total):.2f} MW on average."


@dataclass(frozen=True)
class ActualDemand(Message):
    demand: Demand

    def sentence(self) -> str:
        return f"My customers had {self.demand.in_words()}."


@dataclass(frozen=True)
class UnitMeter(Message):
    p_mw: float
    day_ahead_mw: float

    def sentence(self) -> str:
        return f"With your share of the losses you are metered at {self.p_mw:.2f} MW."


@dataclass(frozen=True)
class UnitStatus(Message):
    """A unit's state after an interval, and what that interval cost it by its own offer."""

    state: UnitState
    cost: float

    def sentence(self) -> str:
        return f"I am {'on' if self.state.on else 'off'}, and the last interval cost me {self.cost:,.2f}."


@dataclass(frozen=True)
class Served(Message):
    """The share of each bus's load that was served, and of its solar that was used."""

    load: Floats
    solar: Floats

    def sentence(self) -> str:
        shed, spilled = 1 - self.load.min(), 1 - self.solar.min()
        load = "All load was served" if shed < 1e-6 else f"Up to {shed:.1%} of a bus's load was shed"
        solar = "all solar was used" if spilled < 1e-6 else f"up to {spilled:.1%} of a bus's solar was spilled"
        return f"{load}, and {solar}."


@dataclass(frozen=True)
class Blackout(Message):
    """The buses that are cut off from now on. No battery there can charge from the grid."""

    dead: Bools

    def sentence(self) -> str:
        count = int(self.dead.sum())
        return f"The supply has failed at {count} bus{'es' * (count > 1)}." if count else "Every bus is supplied again."


@dataclass(frozen=True)
class RegulationScore(Message):
    score: float | None
    award_mw: float
    credit: float

    def sentence(self) -> str:
        if self.score is None:
            return f"The signal did not move, so your {self.award_mw:.2f} MW has no score and no pay this hour."
        return f"You scored {self.score:.2f} on {self.award_mw:.2f} MW this hour, which earns {self.credit:,.2f}."


@dataclass(frozen=True)
class Statement(Message):
    """What the ISO paid a party over the day, by item. A charge is negative."""

    amounts: dict[str, float]

    def sentence(self) -> str:
        items = ", ".join(f"{item} {amount:+,.2f}" for item, amount in self.amounts.items() if abs(amount) >= 0.005)
        return f"Your statement for the day: {items or 'nothing'}."


ScoreMode = Literal["pjm", "paper", "wbs"]


@dataclass(frozen=True, kw_only=True)
class SystemForecast(Message):
    """From the ISO, before the bids. Arrays are by hour, over the day and its look-ahead."""

    load_mw: Floats  # net of solar
    plant_mw: Floats
    plant_cost: Floats  # per MWh, at full output
    regulation_mw: float | None  # the most that is bought; a recorded market takes any amount
    mileage_pay: Floats  # per MW, at a perfect score
    score_mode: ScoreMode
    prices: tuple[Floats, Floats] | None  # as recorded, for energy and for regulation
    signal: Floats  # as recorded, or empty
    signal_step_s: float

    def sentence(self) -> str:
        wanted = "all the" if self.regulation_mw is None else f"up to {self.regulation_mw:.1f} MW of the"
        return f"I expect a peak of {self.load_mw.max():.1f} MW, and will buy {wanted} regulation that you can give."


@dataclass(frozen=True)
class Disqualification(RegulationScore):
    def sentence(self) -> str:
        return f"{super().sentence()} Your mean score is too low: you may no longer regulate."
