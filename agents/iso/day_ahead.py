"""The day-ahead auction, and the book of what it awarded."""

import functools
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.market import DemandBid, StorageOffer, UnitOffer
from gridflock.agents.base.timeline import Day
from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settings import MarketSettings
from gridflock.common.arrays import Floats, Ints, ratio


@dataclass(frozen=True)
class DayAhead:
    day: Day
    auction: Auction
    schedule: Schedule
    store_rows: dict[str, slice]  # each owner's rows in the schedule's storage arrays
    resources: Resources  # what they bid

    @functools.cached_property
    def parties(self) -> list[str]:
        """The units, and then the owners of stores."""
        return [unit.name for unit in self.auction.units] + list(self.store_rows)

    @functools.cached_property
    def party_of(self) -> Ints:
        """By unit and then by store: its place in `parties`."""
        counts = [1] * len(self.auction.units) + [rows.stop - rows.start for rows in self.store_rows.values()]
        return np.repeat(np.arange(len(counts)), counts)

    @functools.cached_property
    def bus_of(self) -> Ints:
        """By unit and then by store."""
        return np.append(self.auction.unit_bus, self.auction.store_bus)

    def regulation_awards_mw(self, hour: int) -> dict[str, float]:
        units = zip(self.auction.units, self.schedule.unit_regulation_mw[:, hour].tolist(), strict=True)
        stores = self.schedule.store_regulation_mw[:, hour]
        return {unit.name: mw for unit, mw in units} | {
            owner: float(stores[rows].sum()) for owner, rows in self.store_rows.items()
        }

    @functools.cached_property
    def demand_mw(self) -> Floats:
        """What the retailer and the resources bought at each bus."""
        a, s = self.auction, self.schedule
        dropped_mw = a.at_buses(a.demand_bids.bus, s.dropped_mw)
        return a.load_mw + a.fixed_mw - a.solar_mw - s.unserved_mw + s.spilled_mw + s.surplus_mw - dropped_mw

    @functools.cached_property
    def bought(self) -> Resources:
        """What the resources bought: their bids, less their share of any load or production that did not clear."""
        a, s = self.auction, self.schedule
        return self.resources.granted(
            (1 - ratio(s.unserved_mw, a.load_mw)).clip(0, 1), 1 - ratio(s.spilled_mw, a.solar_mw)
        )

    @functools.cached_property
    def retail_mw(self) -> Floats:
        """What the retailer bought at each bus."""
        return self.demand_mw - (self.bought.by_bus_mw(self.auction.buses) if self.bought.names else 0.0)

    @functools.cached_property
    def stored_value(self) -> Floats:
        """Of a MWh in each store, kept within what buying or selling that energy in any hour would make it.

        A store that was held to one direction has no value of its own, and the solver's can be near the penalties.
        """
        a, prices = self.auction, self.schedule.prices
        nodal, wear = prices.nodal[a.store_bus], a.of_stores("wear_per_mwh")
        trades = np.hstack([(nodal + wear) / a.of_stores("eta_charge"), (nodal - wear) * a.of_stores("eta_discharge")])
        return prices.stored.clip(trades.min(axis=1, keepdims=True), trades.max(axis=1, keepdims=True))

    @functools.cached_property
    def injection_mw(self) -> Floats:
        """What was sold at each bus, less what was bought."""
        a, s = self.auction, self.schedule
        return a.at_buses(a.unit_bus, s.p_mw) - a.stores_at_buses(s.store_mw) - self.demand_mw


def day_ahead_auction(
    day: Day,
    settings: MarketSettings,
    units: list[UnitOffer],
    storage: dict[str, StorageOffer],
    bid: DemandBid,
    unit_back_h: Floats,
    reserve_mw: Floats,
    regulation_mw: Floats,
) -> Auction:
    demand = bid.hourly
    return Auction(
        units=tuple(offer.unit for offer in units),
        states=tuple(offer.state for offer in units),
        stores=tuple(store for offer in storage.values() for store in offer.stores),
        load_mw=demand.load_mw,
        load_mvar=demand.load_mvar,
        solar_mw=demand.free_mw,
        fixed_mw=demand.battery_mw,
        reserve_mw=reserve_mw + bid.swing_mw,
        regulation_mw=regulation_mw,
        day_periods=day.hours,
        available=np.arange(day.horizon_h) >= unit_back_h[:, None] - 1e-9,
        rules=settings.rules(),
    )


def rows_by_owner(storage: dict[str, StorageOffer]) -> dict[str, slice]:
    ends = np.cumsum([len(offer.stores) for offer in storage.values()], dtype=int).tolist()
    return {
        owner: slice(end - len(offer.stores), end) for (owner, offer), end in zip(storage.items(), ends, strict=True)
    }
