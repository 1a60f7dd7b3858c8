"""The network as it stands after trips, and what becomes of the buses that they cut off."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.store import Store
from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.self_scheduled import ClearingAround
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.network import Network
from gridflock.grids.outages import energised, without_branches


@dataclass(frozen=True)
class Outages:
    """At the start of an interval."""

    unit_back_h: dict[str, float]  # hours until each unit that is out is available again
    known: Bools  # the branches that dispatch knows to be out
    out: Bools  # the branches that are out


class Topology:
    def __init__(self, network: Network, out: Bools) -> None:
        self.out = out
        self.network = without_branches(network, out) if out.any() else network
        self.live = energised(self.network)
        self.clearing = ClearingAround(self.network)
        assert self.clearing.grid is not None
        self.grid = self.clearing.grid
        assert self.clearing.calibration is not None
        self.ac = self.clearing.calibration.ac

    def restrict(self, auction: Auction) -> Auction:
        """The auction without whatever stands at dead buses."""
        if self.live.all():
            return auction
        live = self.live[:, None]
        return dataclasses.replace(
            auction,
            load_mw=auction.load_mw * live,
            solar_mw=np.where(live, auction.solar_mw, 0.0),
            fixed_mw=np.where(live, auction.fixed_mw, 0.0),
            standing=auction.standing
            and auction.standing.of_stores(lambda mw: mw * live[auction.store_bus], lambda worth: worth),
            demand_bids=dataclasses.replace(bids := auction.demand_bids, mw=bids.mw * live[bids.bus]),
            dc_lines=tuple(
                dataclasses.replace(line, max_mw=line.max_mw * float(self.live[[line.from_bus, line.to_bus]].all()))
                for line in auction.dc_lines
            ),
            available=auction.available & live[auction.unit_bus],
            stores=tuple(store if self.live[store.bus] else _idle(store) for store in auction.stores),
        )

    def isolate(self, dispatch: Schedule, demand: Demand, store_bus: Ints) -> Schedule:
        """The dispatch once protection has acted: stores at dead buses stop, and the load there is lost."""
        if self.live.all():
            return dispatch
        slacks = zip(("unserved_mw", "spilled_mw", "surplus_mw"), stranded(demand), strict=True)
        changes: dict[str, Any] = {
            name: np.where(self.live, getattr(dispatch, name)[:, 0], mw)[:, None] for name, mw in slacks
        }
        changes |= {
            name: getattr(dispatch, name) * self.live[store_bus, None] for name in ("charge_mw", "discharge_mw")
        }
        joined = [self.live[[line.from_bus, line.to_bus]].all() for line in self.network.dc_lines]
        changes["dc_flow_mw"] = dispatch.dc_flow_mw * np.array(joined)[:, None]
        return dataclasses.replace(dispatch, **changes)


def stranded(demand: Demand) -> tuple[Floats, Floats, Floats]:
    """Unserved load, spilled solar and dumped surplus, were each bus dead.

    Solar then only charges the customers' own batteries, and only those batteries serve load.
    """
    spilled_mw = demand.free_mw - np.clip(demand.battery_mw, 0.0, demand.free_mw)
    net_mw = demand.net_mw + spilled_mw
    return net_mw.clip(min=0), spilled_mw, (-net_mw).clip(min=0)


def _idle(store: Store) -> Store:
    return dataclasses.replace(store, charge_mw=0.0, discharge_mw=0.0, regulation_mw=0.0, end_mwh=store.energy_mwh)
