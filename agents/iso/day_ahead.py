"""The book of what the day-ahead market awarded."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.market import StorageOffer, UnitOffer
from gridflock.agents.base.timeline import Day
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.clearing.tables import Stores, Units
from gridflock.agents.iso.resources import Resources
from gridflock.common.arrays import Bools, Floats, Ints, ratio


@dataclass(frozen=True)
class DayAhead:
    day: Day
    auction: Auction
    schedule: Schedule
    store_rows: dict[str, slice]  # each owner's rows in the schedule's storage arrays
    resources: Resources  # what they bid, less what dropped out at its price

    @property
    def sold(self) -> Schedule:
        """The market's own schedule. `schedule` is what is planned, after any redispatch."""
        return self.schedule.sold or self.schedule

    @functools.cached_property
    def before_redispatch(self) -> "DayAhead":
        return dataclasses.replace(self, schedule=self.sold)

    @functools.cached_property
    def redispatched_switching(self) -> Floats:
        """By unit and hour: what redispatch added to the cost of starts and stops."""
        return self.auction.switching_costs(self.schedule.on) - self.auction.switching_costs(self.sold.on)

    @functools.cached_property
    def sold_mw(self) -> Floats:
        """By unit and then by store."""
        return np.vstack([self.sold.p_mw, -self.sold.store_mw])

    @functools.cached_property
    def income(self) -> Floats:
        """For that energy, by hour."""
        return self.sold_mw * self.sold.prices.nodal[self.bus_of] if self.sold.asked is None else self.sold.asked

    @functools.cached_property
    def parties(self) -> list[str]:
        """The units, and then the owners of stores."""
        return [unit.name for unit in self.auction.units] + list(self.store_rows)

    @functools.cached_property
    def holders(self) -> tuple[np.ndarray, Ints]:
        """The party and the bus of all that can hold reserve: each unit, each store and each resource that sells it."""
        sellers, parties = self.auction.services, np.array(self.parties, dtype=object)[self.party_of]
        return np.append(parties, np.array(sellers.names, dtype=object)), np.append(self.bus_of, sellers.bus)

    @functools.cached_property
    def party_of(self) -> Ints:
        """By unit and then by store: its place in `parties`."""
        counts = [1] * len(self.auction.units) + [rows.stop - rows.start for rows in self.store_rows.values()]
        return np.repeat(np.arange(len(counts)), counts)

    @functools.cached_property
    def bus_of(self) -> Ints:
        """By unit and then by store."""
        return np.append(self.auction.units.bus, self.auction.stores.bus)

    def regulation_awards_mw(self, hour: int) -> dict[str, float]:
        units = zip(self.auction.units, self.schedule.unit_regulation_mw[:, hour].tolist(), strict=True)
        stores = self.schedule.store_regulation_mw[:, hour]
        owners = {owner: float(stores[rows].sum()) for owner, rows in self.store_rows.items()}
        resources = zip(
            self.auction.services.names, self.schedule.resource_services_mw[0, :, hour].tolist(), strict=True
        )
        return {unit.name: mw for unit, mw in units} | owners | dict(resources)

    @functools.cached_property
    def demand_mw(self) -> Floats:
        """What the retailer and the resources bought at each bus."""
        a, s = self.auction, self.sold
        dropped_mw = a.at_buses(a.demand_bids.bus, s.dropped_mw)
        return a.load_mw + a.fixed_mw - a.solar_mw - s.unserved_mw + s.spilled_mw + s.surplus_mw - dropped_mw

    @functools.cached_property
    def bought(self) -> Resources:
        """What the resources bought: their bids, less their share of any load or production that did not clear."""
        a, s = self.auction, self.sold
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
        s, prices = self.auction.stores, self.schedule.marginal
        nodal = prices.nodal[s.bus]
        trades = np.hstack([(nodal + s.wear_per_mwh) / s.eta_charge, (nodal - s.wear_per_mwh) * s.eta_discharge])
        return prices.stored.clip(trades.min(axis=1, keepdims=True), trades.max(axis=1, keepdims=True))

    @functools.cached_property
    def injection_mw(self) -> Floats:
        """What was sold at each bus, less what was bought."""
        a, s = self.auction, self.sold
        return a.at_buses(a.units.bus, s.p_mw) - a.at_buses(a.stores.bus, s.store_mw) - self.demand_mw

    @functools.cached_property
    def uses_slack(self) -> Bools:
        return np.asarray((self.schedule.unserved_mw + self.schedule.spilled_mw + self.schedule.surplus_mw).any(axis=0))

    @functools.cached_property
    def capacity_mw(self) -> Floats:
        """What the committed units and the stores could give, beside their regulation."""
        s = self.schedule
        units_mw = (self.auction.units.max_mw * s.on - s.unit_regulation_mw).sum(axis=0)
        return np.asarray(
            units_mw + (s.store_reserve_mw - s.store_mw).sum(axis=0) + s.resource_services_mw[1].sum(axis=0)
        )


def offered_units(offers: list[UnitOffer], hours: int) -> Units:
    units, series = Units(offer.unit for offer in offers), dict[str, Floats]()
    for row, offer in enumerate(offers):
        for name, values in offer.hourly.items():
            if name not in series:
                series[name] = getattr(units, name).repeat(hours, axis=1)
            series[name][row] = values
    return units.changed(**series)


def offered_stores(storage: dict[str, StorageOffer], hours: int) -> Stores:
    stores = Stores(store for offer in storage.values() for store in offer.stores)
    shapes, flat = [dict(store.shapes) for store in stores], (1.0,) * hours
    names = sorted({name for each in shapes for name in each})
    series = {name: getattr(stores, name) * np.array([each.get(name, flat) for each in shapes]) for name in names}
    if any(store.inflows_mw for store in stores):
        series["inflow_mw"] = np.array([store.inflows_mw or (0.0,) * hours for store in stores])
    return stores.changed(**series)


def rows_by_owner(storage: dict[str, StorageOffer]) -> dict[str, slice]:
    ends = np.cumsum([len(offer.stores) for offer in storage.values()], dtype=int).tolist()
    return {
        owner: slice(end - len(offer.stores), end) for (owner, offer), end in zip(storage.items(), ends, strict=True)
    }
