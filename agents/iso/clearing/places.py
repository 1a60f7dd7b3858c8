"""The constraints of places: limits on interfaces, and reserve that must be held within some zones."""

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.formulation import Formulation
from gridflock.agents.iso.clearing.system import STEEP_OVERLOAD
from gridflock.common.arrays import Floats


def interfaces(f: Formulation) -> None:
    """A breach is paid for as a large overload is."""
    a, e, each = f.auction, f.setup.expansion, f.auction.interfaces
    if e is None or not each:
        return
    weights = np.array([interface.branches for interface in each]).T
    factors, given_mw = e.grid.shift_factors(weights), weights.T @ e.grid.flows_mw(-a.net_mw - e.bus_loss_mw)
    price, most_mw = STEEP_OVERLOAD * a.rules.overload_price, np.inf if a.rules.slacks else 0.0
    breach = [(way, f.hourly(len(each), upper=most_mw, rate=price)) for way in (-1, 1)]
    rows = f.rows(given_mw.shape, *breach, lower=each.min_mw - given_mw, upper=each.max_mw - given_mw, priced=True)
    row, period = np.indices(rows.shape).reshape(2, -1)
    f.on_buses(rows.ravel(), factors[:, row], period)
    for interface, its_rows in zip(each, rows, strict=True):
        f.add(its_rows, interface.dc_lines[:, None], f.dc_flow)
    f.priced["interfaces"] = rows


def zone_reserves(f: Formulation) -> None:
    """It counts toward the system's reserve, and may come to more than that needs."""
    a, within = f.auction, zone_members(f.auction)
    if not a.zone_reserves:
        return
    f.add(f.priced["reserve"], -1.0, f.hourly(1))
    rows, at_stores = [], a.seen_by_stores(within)
    for zone, wanted_mw in enumerate(a.zone_reserves.reserve_mw):
        held = (within[a.units.bus, zone, None], f.reserve), (at_stores[:, zone, None], f.store_reserve)
        rows.append(f.rows((a.periods,), *held, (1, f.shortage(a.rules.reserve_shortage_price)), lower=wanted_mw))
    f.priced["zone reserves"] = np.array(rows)


def zone_members(a: Auction) -> Floats:
    """By bus and requirement."""
    return np.array([each.within for each in a.zone_reserves]).reshape(-1, a.buses).T
