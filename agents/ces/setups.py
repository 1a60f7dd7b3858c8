"""A day of rented space: its bookings and rent, and the whole day without a simulation, for the studies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridflock.agents.ces.booking import buy_back_price, worth_booking_kwh
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.policies.base import Policy, operate
from gridflock.agents.retailer.outlook import Outlook
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class SharedDay:
    """A day of rented space. Arrays are by member, and `member_kw` by member and interval."""

    requested_kwh: Floats
    booked_kwh: Floats
    member_kw: Floats
    real_kw: Floats
    rent: Floats
    energy: Floats  # each member's bill for its own net import, less what it got for charge that it gave up
    utility_bill: float  # the operator's, for the net of all members and the real battery
    annuity: float

    @property
    def takings(self) -> float:
        return float((self.rent + self.energy).sum())

    @property
    def profit(self) -> float:
        return self.takings - self.utility_bill - self.annuity


def take_bookings(
    settings: CesSettings, policy: Policy, outlook: Outlook, battery: SharedBattery, members: Ints | None = None
) -> tuple[Floats, Floats, Floats]:
    """Each member's request and booking, and what it is owed for the charge that its booking no longer holds."""
    wanted_kwh = None
    if settings.booking == "saving":
        wanted_kwh = worth_booking_kwh(policy, outlook, battery, _rent_per_kwh(settings, battery))
    requested_kwh, booked_kwh = battery.book(outlook, members, settings.discharge_above_per_kwh, wanted_kwh)
    return requested_kwh, booked_kwh, battery.given_up_kwh * buy_back_price(outlook)


def worth_building_kwh(settings: CesSettings, policy: Policy, days: Iterable[Outlook], battery: SharedBattery) -> float:
    """The capacity whose last kWh would have been booked on just enough of these days to repay its annuity."""
    booked_kwh = [worth_booking_kwh(policy, day, battery, _rent_per_kwh(settings, battery)).sum() for day in days]
    needed = math.ceil(len(booked_kwh) / (1 + settings.rent_margin))
    return float(sorted(booked_kwh)[-needed])


def _rent_per_kwh(settings: CesSettings, battery: SharedBattery) -> float:
    return (1 + settings.rent_margin) * _annuity(settings, battery) / float(battery.real.capacity_kwh[0])


def _annuity(settings: CesSettings, battery: SharedBattery) -> float:
    return settings.daily_cost(float(battery.real.capacity_kwh[0]), float(battery.real.max_discharge_kw[0]))


def rent_for(settings: CesSettings, battery: SharedBattery) -> tuple[Floats, float]:
    """Each member's rent for the day, and the operator's annuity."""
    annuity, rented = _annuity(settings, battery), battery.booked_share if settings.lets_by_the_kwh else 1.0
    return (1 + settings.rent_margin) * annuity * rented * battery.share, annuity


def shared_day(
    settings: CesSettings, policy: Policy, outlook: Outlook, battery: SharedBattery, net_kw: Floats | None = None
) -> SharedDay:
    """Book on the forecast, run on `net_kw` and settle. The battery keeps its charge for the next day."""
    net_kw = outlook.net_kw if net_kw is None else net_kw
    requested_kwh, booked_kwh, refund = take_bookings(settings, policy, outlook, battery)
    member_kw = operate(policy, outlook, battery.virtual, net_kw)
    real_kw = battery.follow(member_kw, outlook.dt_h)
    rent, annuity = rent_for(settings, battery)
    return SharedDay(
        requested_kwh=requested_kwh,
        booked_kwh=booked_kwh,
        member_kw=member_kw,
        real_kw=real_kw,
        rent=rent,
        energy=outlook.bill(net_kw + member_kw) - refund,
        utility_bill=float(outlook._of(np.array([0])).bill((net_kw.sum(axis=0) + real_kw)[None])[0]),
        annuity=annuity,
    )
