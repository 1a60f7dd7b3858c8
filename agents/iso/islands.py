"""What becomes of an auction, and of a dispatch, when trips have cut buses off."""

import dataclasses
from typing import Any

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.common.arrays import Bools
from gridflock.grids.physical import stranded


def on_live_buses(auction: Auction, live: Bools) -> Auction:
    if live.all():
        return auction
    a, at, s, bids = auction, live[:, None], auction.stores, auction.demand_bids
    powers = {name: getattr(s, name) * at[s.bus] for name in ("charge_mw", "discharge_mw", "regulation_mw")}
    joined = _joined(a, live)
    return dataclasses.replace(
        a,
        load_mw=a.load_mw * at,
        solar_mw=np.where(at, a.solar_mw, 0.0),
        fixed_mw=np.where(at, a.fixed_mw, 0.0),
        demand_bids=dataclasses.replace(bids, mw=bids.mw * at[bids.bus]),
        services=dataclasses.replace(a.services, mw=a.services.mw * at[a.services.bus]),
        dc_lines=a.dc_lines.changed(min_mw=a.dc_lines.min_mw * joined, max_mw=a.dc_lines.max_mw * joined),
        available=a.available & at[a.units.bus],
        stores=s.changed(**powers, end_mwh=np.where(at[s.bus], s.end_mwh, s.energy_mwh)),
    )


def after_protection(dispatch: Schedule, auction: Auction, demand: Demand, live: Bools) -> Schedule:
    """Stores and DC lines at dead buses stop, and the load there is lost."""
    if live.all():
        return dispatch
    lost = stranded(demand.load_mw, demand.free_mw, demand.battery_mw)
    changes: dict[str, Any] = {
        name: np.where(live, getattr(dispatch, name)[:, 0], mw)[:, None]
        for name, mw in zip(("unserved_mw", "spilled_mw", "surplus_mw"), lost, strict=True)
    }
    for name in ("charge_mw", "discharge_mw"):
        changes[name] = getattr(dispatch, name) * live[auction.stores.bus, None]
    return dataclasses.replace(dispatch, **changes, dc_flow_mw=dispatch.dc_flow_mw * _joined(auction, live))


def _joined(auction: Auction, live: Bools) -> Bools:
    return np.array([live[line.from_bus] & live[line.to_bus] for line in auction.dc_lines], dtype=bool)[:, None]
