"""What is really in reserve during an interval, and whether it would make up for the largest unit."""

from typing import NamedTuple

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.tables import Stores
from gridflock.common.arrays import Bools, Floats


class Cover(NamedTuple):
    """Of the unit whose loss would be worst."""

    lost_mw: float
    reserve_mw: float  # held by all the others


def spare_of_stores_mw(stores: Stores, power_mw: Floats) -> Floats:
    """In two rows: what more each could take and give in the first period. One that schedules itself has none."""
    dispatched = np.array([store.own is None for store in stores], dtype=bool)
    return np.array([stores.charge_mw[:, 0] - power_mw, stores.discharge_mw[:, 0] + power_mw]).clip(min=0) * dispatched


def largest_loss(auction: Auction, running: Bools, unit_mw: Floats, store_mw: Floats, live: Bools) -> Cover:
    """A unit's reserve is what it can add in time, and a store's what it has the power and the energy for."""
    u, s, rules, running = auction.units, auction.stores, auction.rules, running & live[auction.units.bus]
    running &= u.passive[:, 0] == 0
    ramp_mw = u.ramp_up_mw_per_h[:, 0] * rules.reserve_minutes / 60
    spare_mw = np.minimum(u.max_mw[:, 0] - unit_mw, ramp_mw).clip(min=0) * running
    eta_in, eta_out = s.eta_charge[:, 0], s.eta_discharge[:, 0]
    gained_mwh = np.where(store_mw > 0, eta_in, 1 / eta_out) * store_mw * auction.hours[0]
    backed_mw = ((s.energy_mwh - s.min_mwh)[:, 0] + gained_mwh).clip(min=0) * eta_out / rules.reserve_duration_h
    stores_mw = np.minimum(spare_of_stores_mw(s, store_mw)[1], backed_mw) @ live[s.bus]
    worst = int(np.argmax(unit_mw * running + spare_mw))
    return Cover(float(unit_mw[worst] * running[worst]), float(spare_mw.sum() - spare_mw[worst] + stores_mw))
