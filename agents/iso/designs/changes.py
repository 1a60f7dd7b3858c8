"""What redispatch changed in an interval, and what each change cost by its party's own offer."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.agent import RETAILER
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.resources import Resources
from gridflock.common.arrays import Floats, Ints, ratio, sum_by

_DUST = 1e-6  # of the auction's size


@dataclass(frozen=True)
class Changes:
    """A row for each unit, store, plant or block of load that was moved. Positive power is given to the grid."""

    party: np.ndarray
    bus: Ints
    market_mw: Floats
    ordered_mw: Floats
    payment: Floats  # by the ISO, for the interval

    @property
    def moved_mw(self) -> Floats:
        return self.ordered_mw - self.market_mw


def changes_in(
    now: Interval, book: DayAhead, auction: Auction, final: Schedule, resources: Resources, bidders: list[str]
) -> Changes | None:
    """`bidders` has the owner of each block of the demand that bids."""
    if (sold := final.sold) is None:
        return None
    owners, bids = np.array(book.parties, dtype=object)[book.party_of], auction.demand_bids
    dropped_mw = sold.dropped_mw[:, 0], final.dropped_mw[:, 0]
    parts = (
        (owners[: len(auction.units)], auction.units.bus, *_units(now, book, auction, sold, final)),
        (owners[len(auction.units) :], auction.stores.bus, *_stores(auction, sold, final)),
        (np.array(bidders, dtype=object), bids.bus, *dropped_mw, bids.price * np.diff(dropped_mw, axis=0)[0]),
        _free_production(auction, sold, final, resources),
    )
    party, bus, market_mw, ordered_mw, per_h = map(np.concatenate, zip(*parts, strict=True))
    dust_mw = _DUST * auction.size_mw
    moved = (np.abs(ordered_mw - market_mw) > dust_mw) | (np.abs(per_h) > auction.rules.surplus_price * dust_mw)
    return Changes(party[moved], bus[moved], market_mw[moved], ordered_mw[moved], per_h[moved] * now.dt_h)


def _units(now: Interval, book: DayAhead, a: Auction, sold: Schedule, final: Schedule) -> tuple[Floats, ...]:
    """A unit that redispatch started or stopped a day ahead is set against what it sold then."""
    planned, first, on = book.schedule.on[:, now.hour], book.sold.on[:, now.hour], final.on[:, 0]
    available = np.broadcast_to(a.available, final.on.shape)[:, 0]
    switched = (planned != first) & (on == planned) & available
    market_mw = np.where(switched, book.sold.p_mw[:, now.hour], sold.p_mw[:, 0])
    before, after = (a.units.cost_per_h(mw[:, None])[:, 0] for mw in (market_mw, final.p_mw[:, 0]))
    switching = book.redispatched_switching[:, now.hour] * available  # spread over the hour
    return market_mw, final.p_mw[:, 0], after * on - before * np.where(switched, first, on) + switching


def _stores(a: Auction, sold: Schedule, final: Schedule) -> tuple[Floats, ...]:
    """A store's cost is its wear, and the value that the market gave to the energy that it parts with."""
    s, value = a.stores, sold.prices.stored[:, :1]

    def per_h(schedule: Schedule) -> Floats:
        charge_mw, discharge_mw = schedule.charge_mw[:, :1], schedule.discharge_mw[:, :1]
        parted_mw = discharge_mw / s.eta_discharge - charge_mw * s.eta_charge
        return np.asarray(s.wear_per_mwh * (charge_mw + discharge_mw) + value * parted_mw)[:, 0]

    return -sold.store_mw[:, 0], -final.store_mw[:, 0], per_h(final) - per_h(sold)


def _free_production(a: Auction, sold: Schedule, final: Schedule, resources: Resources) -> tuple[np.ndarray, ...]:
    """It saves nothing by being curtailed, so it keeps what the market paid. Rooftop solar is the retailer's."""
    free_mw, given_mw = (a.solar_mw + np.zeros_like(a.load_mw))[:, 0], (-resources.power_mw).clip(min=0)
    rooftop_mw = (free_mw - sum_by(resources.bus, given_mw, a.buses)).clip(min=0)
    bus, mw = np.append(resources.bus, np.arange(a.buses)), np.append(given_mw, rooftop_mw)
    used_mw = (mw * (1 - ratio(each.spilled_mw[:, 0], free_mw))[bus] for each in (sold, final))
    return np.array([*resources.names, *[RETAILER] * a.buses], dtype=object), bus, *used_mw, 0 * mw
