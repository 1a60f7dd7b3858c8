"""The tables of zones, redispatch, offers that are paid as bid, and inertia."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.designs.changes import Changes
from gridflock.common.arrays import Floats, ratio, sum_by
from gridflock.grids.network import Network
from gridflock.grids.physical import Flows
from gridflock.grids.places import Zones


def zones(journal: Journal, now: Interval, zones: Zones, book: DayAhead, dispatch: Schedule, flows: Flows) -> None:
    """A zone's price is the mean of its buses', weighted by their load."""
    load_mw = flows.meters.load_mw - flows.unserved_mw + flows.surplus_mw

    def summed(values: Floats) -> Floats:
        return sum_by(zones.of_bus, values, len(zones.names))

    weights = load_mw.clip(min=0) + 1e-9
    day_ahead, real_time = (
        ratio(summed(weights * price), summed(weights))
        for price in (book.schedule.prices.nodal[:, now.hour], dispatch.prices.nodal[:, 0])
    )
    names = np.array(zones.names, dtype=object)
    journal.add("zones", zone=names, load_mw=summed(load_mw), price_day_ahead=day_ahead, price_real_time=real_time)


def redispatch(journal: Journal, now: Interval, network: Network, changes: Changes, dispatch: Schedule) -> None:
    if len(changes.bus):
        journal.add(
            "redispatch",
            party=changes.party,
            bus=network.bus_ids[changes.bus],
            market_mw=changes.market_mw,
            ordered_mw=changes.ordered_mw,
            payment=changes.payment,
            energy_value=changes.moved_mw * dispatch.prices.energy[0] * now.dt_h,
        )


def accepted_offers(journal: Journal, book: DayAhead) -> None:
    party = np.array(book.parties, dtype=object)[book.party_of]
    for hour in range(book.day.hours):
        stamp_ns = book.day.start.value + hour * 3_600_000_000_000
        journal.add_at(
            "accepted_offers", stamp_ns, party=party, energy_mwh=book.sold_mw[:, hour], amount=book.income[:, hour]
        )


def inertia(journal: Journal, now: Interval, network: Network, book: DayAhead, dispatch: Schedule) -> None:
    """In MW·s, for each store that gives any."""
    a, columns = book.auction, {}
    if not (gives := a.stores.supports_frequency[:, 0] * a.rules.store_inertia_s > 0).any():
        return
    for market, schedule, period in (("day_ahead", book.schedule, now.hour), ("real_time", dispatch, 0)):
        columns[f"{market}_mws"] = schedule.store_inertia_mw[gives, period] / a.rules.response_per_mws
        columns[f"price_{market}"] = schedule.prices.inertia[period] * a.rules.response_per_mws
    owner = np.array(book.parties, dtype=object)[book.party_of[len(a.units) :]]
    journal.add("inertia", owner=owner[gives], bus=network.bus_ids[a.stores.bus[gives]], **columns)
