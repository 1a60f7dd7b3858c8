"""What is really in reserve during an interval, and whether it would make up for the largest unit."""

from typing import NamedTuple

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.storage import limits_mw
from gridflock.common.arrays import Bools, Floats


class Cover(NamedTuple):
    """Of the unit whose loss would be worst."""

    lost_mw: float
    reserve_mw: float  # held by all the others


def spare_of_stores_mw(auction: Auction, power_mw: Floats) -> Floats:
    """In two rows: what more each could take and give in the first period. One that schedules itself has none."""
    charge_mw, discharge_mw, _ = limits_mw(auction)
    dispatched = np.array([store.own is None for store in auction.stores], dtype=bool)
    return np.array([charge_mw[:, 0] - power_mw, discharge_mw[:, 0] + power_mw]).clip(min=0) * dispatched


def largest_loss(auction: Auction, running: Bools, unit_mw: Floats, store_mw: Floats, live: Bools) -> Cover:
    """A unit's reserve is what it can add in time, and a store's what it has the power and the energy for."""
    a, running = auction, running & live[auction.unit_bus]
    ramp_mw = a.of_units("ramp_up_mw_per_h")[:, 0] * a.rules.reserve_minutes / 60
    spare_mw = np.minimum(a.of_units("max_mw")[:, 0] - unit_mw, ramp_mw).clip(min=0) * running
    eta_in, eta_out = a.of_stores("eta_charge")[:, 0], a.of_stores("eta_discharge")[:, 0]
    left_mwh = (a.of_stores("energy_mwh") - a.of_stores("min_mwh"))[:, 0]
    left_mwh = left_mwh + np.where(store_mw > 0, eta_in, 1 / eta_out) * store_mw * a.hours[0]
    backed_mw = left_mwh.clip(min=0) * eta_out / a.rules.reserve_duration_h
    stores_mw = np.minimum(spare_of_stores_mw(a, store_mw)[1], backed_mw) @ live[a.store_bus]
    worst = int(np.argmax(unit_mw * running + spare_mw))
    return Cover(float(unit_mw[worst] * running[worst]), float(spare_mw.sum() - spare_mw[worst] + stores_mw))
