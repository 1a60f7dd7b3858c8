"""Resources that decide their own power. To the market they are load, or production that costs nothing."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gridflock.agents.base.messages.designs import ServiceOffer
from gridflock.agents.base.messages.market import Demand, ResourceBid, ResourcePower
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.common.arrays import Bools, Floats, Ints, sum_by


@dataclass(frozen=True)
class Resources:
    """What each wants, in one interval or with a column for each hour. Positive power consumes."""

    names: tuple[str, ...]
    bus: Ints
    power_mw: Floats
    uncertain: Bools
    outlooks: dict[str, Floats]  # of those that forecast their own power
    curves: dict[str, DemandCurve] = field(default_factory=dict)  # the parts of their power that bid a price

    @classmethod
    def of(cls, messages: Mapping[str, ResourceBid] | Mapping[str, ResourcePower]) -> "Resources":
        bus = np.array([each.bus for each in messages.values()], dtype=np.int64)
        power_mw = np.array([each.power_mw for each in messages.values()])
        uncertain = np.array([each.uncertain for each in messages.values()], dtype=bool)
        outlooks = {name: mw for name, each in messages.items() if (mw := getattr(each, "ahead_mw", None)) is not None}
        curves = {name: each.curve for name, each in messages.items() if each.curve is not None}
        return cls(tuple(messages), bus, power_mw, uncertain, outlooks, curves)

    @property
    def bidders(self) -> list[str]:
        """The owner of each block of the curves."""
        return [name for name, curve in self.curves.items() for _ in curve.bus]

    def less(self, dropped_mw: Floats) -> "Resources":
        """After the market, whose last blocks are those of the curves."""
        if not (rows := [self.names.index(name) for name in self.bidders]):
            return self
        mw = sum_by(np.array(rows), dropped_mw[-len(rows) :], len(self.names))
        return dataclasses.replace(self, power_mw=self.power_mw - mw)

    def moved(self, less_mw: Mapping[str, float]) -> "Resources":
        return dataclasses.replace(self, power_mw=self.power_mw - [less_mw.get(name, 0.0) for name in self.names])

    def while_in_service(self, back_h: Mapping[str, float], begins_h: Floats | float) -> "Resources":
        """Given the hours until each plant that is out is back, and until each column of the power begins."""
        if not back_h.keys() & set(self.names):
            return self
        back = np.array([begins_h >= back_h.get(name, 0.0) - 1e-9 for name in self.names])
        return dataclasses.replace(self, power_mw=self.power_mw * back)

    @property
    def uncertain_mw(self) -> Floats:
        """What wind and solar plants give together."""
        return np.asarray(-self.power_mw[self.uncertain].sum(axis=0))

    def added_to(self, demand: Demand) -> Demand:
        if not self.names:
            return demand
        taken_mw, given_mw = (
            sum_by(self.bus, (way * self.power_mw).clip(min=0), len(demand.load_mw)) for way in (1, -1)
        )
        return dataclasses.replace(demand, load_mw=demand.load_mw + taken_mw, produced_mw=given_mw)

    def granted(self, served: Floats, used: Floats) -> "Resources":
        """After shedding and curtailment, given the share of each bus's load that is served, and of its production."""
        if not self.names:
            return self
        share = np.where(self.power_mw > 0, served[self.bus], used[self.bus])
        return dataclasses.replace(self, power_mw=self.power_mw * share)

    def ahead(self, bids: "Resources", hours: Ints) -> "Resources":
        """For intervals in these hours, the first of which is this one. Each keeps its distance from its bid,
        unless it has a forecast of its own.
        """
        if not self.names:
            return self
        bid_mw = dict(zip(bids.names, bids.power_mw, strict=True))
        moves_mw = [
            bid_mw[name][hours] - bid_mw[name][hours[0]] if name in bid_mw else 0.0 * hours for name in self.names
        ]
        moved_mw = zip(self.names, self.power_mw[:, None] + np.array(moves_mw), strict=True)
        return dataclasses.replace(self, power_mw=np.array([self.outlooks.get(name, mw) for name, mw in moved_mw]))

    def at(self, hour: int) -> "Resources":
        return dataclasses.replace(self, power_mw=self.power_mw[:, hour]) if self.names else self

    def by_bus_mw(self, buses: int) -> Floats:
        return sum_by(self.bus, self.power_mw, buses)

    def by_name(self) -> dict[str, tuple[int, float]]:
        return dict(zip(self.names, zip(self.bus.tolist(), self.power_mw.tolist(), strict=True), strict=True))


@dataclass(frozen=True, eq=False)
class Services:
    """What resources offer of regulation and of reserve. `price` and `mw` are by service, resource and period."""

    names: tuple[str, ...] = ()
    bus: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    ramp_mw_per_h: Floats = field(default_factory=lambda: np.zeros(0))
    price: Floats = field(default_factory=lambda: np.zeros((2, 0, 1)))
    mw: Floats = field(default_factory=lambda: np.zeros((2, 0, 1)))
    seller_of: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # by block of the resources' curves, or −1

    @classmethod
    def of(cls, offers: Mapping[str, ServiceOffer], minutes: tuple[float, float]) -> "Services":
        """As a unit does, each offers at most what it can ramp in the minutes that a service allows."""
        if not offers:
            return cls()
        bus, ramp, price, mw = (
            np.array([getattr(each, name) for each in offers.values()])
            for name in ("bus", "ramp_mw_per_h", "price", "mw")
        )
        reach_mw = np.outer(minutes, ramp)[:, :, None] / 60
        return cls(tuple(offers), bus, ramp, price.swapaxes(0, 1), np.minimum(mw.swapaxes(0, 1), reach_mw))

    def among(self, resources: Resources) -> "Services":
        """With the blocks that each bids. One that has left offers nothing."""
        if not self.names:
            return self
        rows = [self.names.index(name) if name in self.names else -1 for name in resources.bidders]
        present = np.isin(self.names, resources.names)[:, None]
        return dataclasses.replace(self, mw=self.mw * present, seller_of=np.array(rows, dtype=np.int64))

    def awarded(self, regulation_mw: Floats, hours: Ints) -> "Services":
        """For periods in these hours. An award of regulation stands, and its cost is no longer a choice."""
        if not self.names:
            return self
        price, mw = self.price[:, :, hours], self.mw[:, :, hours]
        price[0], mw[0] = 0.0, np.minimum(mw[0], regulation_mw[:, hours])
        return dataclasses.replace(self, price=price, mw=mw)
