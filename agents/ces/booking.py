"""Members who count the rent: each books the space whose expected saving exceeds its rent by most, or none."""

import itertools

import numpy as np

from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.policies.base import Policy, rehearsed
from gridflock.agents.retailer.outlook import Outlook
from gridflock.common.arrays import Floats

# The sizes that a member weighs, as shares of the space that would hold its whole day's deficit.
_SIZES = np.geomspace(1 / 64, 1, 10)


def daily_saving(policy: Policy, outlook: Outlook, battery: SharedBattery, booked_kwh: Floats) -> Floats:
    """What this space takes off each member's bill, if the day goes as forecast and the day before was like it.

    So it pays for the charge that it carries over midnight, and gains from it. Any change in that is valued too.
    """
    space, net_kw = battery.space(booked_kwh), outlook.net_kw[:, : outlook.today]
    for _ in range(2):
        start_kwh = space.stored_kwh
        asked_kw = list(itertools.islice(rehearsed(policy, outlook, space), outlook.today))
        power_kw = np.array([space.step(kw, outlook.dt_h) for kw in asked_kw]).T
    kept = (space.stored_kwh - start_kwh) * buy_back_price(outlook)
    return outlook.bill(net_kw) - outlook.bill(net_kw + power_kw) + kept


def worth_booking_kwh(policy: Policy, outlook: Outlook, battery: SharedBattery, rent_per_kwh: float) -> Floats:
    """Each member's request, in nameplate kWh."""
    most_kwh = np.minimum(
        battery.space_for(outlook.net_kw[:, : outlook.today].clip(min=0).sum(axis=1) * outlook.dt_h),
        battery.real.capacity_kwh[0],
    )
    best_kwh, best_gain = np.zeros((2, len(most_kwh)))
    for size in _SIZES if len(most_kwh) else ():
        kwh = size * most_kwh
        gain = daily_saving(policy, outlook, battery, kwh) - rent_per_kwh * kwh
        better = gain > best_gain + 1e-12
        best_kwh[better], best_gain[better] = kwh[better], gain[better]
    return best_kwh


def buy_back_price(outlook: Outlook) -> Floats:
    """What the operator pays each member for a stored kWh that it gives up: the day's lowest import price."""
    return np.asarray(outlook.buy[:, : outlook.today].min(axis=1).clip(min=0))
