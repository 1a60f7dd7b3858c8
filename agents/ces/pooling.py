"""One real battery behind many virtual ones."""

import numpy as np

from gridflock.agents.policies.rules import price_thresholds
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, ratio


def allot(requested_kwh: Floats, held_kwh: Floats, capacity_kwh: float) -> Floats:
    """Grant every request if all fit. Otherwise each keeps what holds its charge, and the rest is cut pro rata."""
    if requested_kwh.sum() <= capacity_kwh:
        return requested_kwh
    wanted_kwh = requested_kwh - held_kwh
    return held_kwh + wanted_kwh * ratio(max(capacity_kwh - float(held_kwh.sum()), 0.0), float(wanted_kwh.sum()))


class SharedBattery:
    """Each member runs the space that it booked, and the real battery follows their sum.

    A battery of `virtual` is a booking's usable window, from 0 to 1. Opposite orders cancel and save losses, so
    the real battery comes to hold more than its members do. That, and what a leaver leaves, is the operator's.
    """

    def __init__(self, real: Fleet, shares_all_power: bool = True) -> None:
        """Unless it `shares_all_power`, members get only the share of the power that they book of the space."""
        self.real, self._shares_all_power = real, shares_all_power
        self._window = float(real.soc_max[0] - real.soc_min[0])
        self._members = np.zeros(0, dtype=np.int64)
        self.share, self.booked_share = np.zeros(0), 0.0
        self.given_up_kwh = np.zeros(0)  # the charge that did not fit into each member's last booking
        self.virtual = self._windows(np.zeros(0), np.zeros(0))

    def book(
        self,
        outlook: Outlook,
        members: Ints | None = None,
        discharge_above: float | None = None,
        requested_kwh: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Book `requested_kwh`, or else the space that would cover each member's deficit in the dear intervals.

        `members` numbers them, in case they change. Returns the requests and the bookings, in nameplate kWh.
        """
        real, today = self.real, slice(outlook.today)
        stored_kwh = self._admit(np.arange(len(outlook.net_kw)) if members is None else members)
        held_kwh = stored_kwh / self._window
        if requested_kwh is None:
            dear = outlook.buy[:, today] > price_thresholds(outlook, discharge_above)[1][:, None]
            dear_kwh = (outlook.net_kw[:, today].clip(min=0) * dear).sum(axis=1) * outlook.dt_h
            requested_kwh = np.maximum(held_kwh, self.space_for(dear_kwh))
        self.given_up_kwh = (held_kwh - requested_kwh).clip(min=0) * self._window
        booked_kwh = allot(requested_kwh, np.minimum(held_kwh, requested_kwh), float(real.capacity_kwh[0]))
        self.share = ratio(booked_kwh, float(booked_kwh.sum()), 1 / max(len(booked_kwh), 1))
        self.booked_share = min(float(booked_kwh.sum() / real.capacity_kwh[0]), 1.0)
        self.virtual = self._windows(self._window * booked_kwh, stored_kwh)
        return requested_kwh, booked_kwh

    def space_for(self, delivered_kwh: Floats) -> Floats:
        """The booking that can deliver this much."""
        return np.asarray(delivered_kwh / self.real.eta_discharge[0] / self._window)

    def space(self, booked_kwh: Floats) -> Fleet:
        """Empty windows for these bookings, each with the same share of the power as of the capacity."""
        return self._like_real(self._window * booked_kwh, 0 * booked_kwh, booked_kwh / self.real.capacity_kwh[0])

    def follow(self, member_kw: Floats, dt_h: float) -> Floats:
        """The real battery's power, from the members' with a column for each interval."""
        return np.array([self.real.step(kw, dt_h)[0] for kw in member_kw.sum(axis=0)])

    def unbooked(self) -> Fleet:
        """The operator's own part, as a window like the members'."""
        real, free = self.real, 1 - self.booked_share
        held_kwh = float(real.capacity_kwh[0] * (real.soc[0] - real.soc_min[0]) - self.virtual.stored_kwh.sum())
        own_kwh = np.array([max(held_kwh, 0.0)])
        return self._like_real(np.maximum(free * real.window_kwh, own_kwh), own_kwh, np.array([free]))

    def _admit(self, members: Ints) -> Floats:
        stored_kwh = np.zeros(len(members))
        _, stay, were = np.intersect1d(members, self._members, assume_unique=True, return_indices=True)
        stored_kwh[stay], self._members = self.virtual.stored_kwh[were], members
        return stored_kwh

    def _windows(self, usable_kwh: Floats, stored_kwh: Floats) -> Fleet:
        return self._like_real(
            usable_kwh, stored_kwh, self.share * (1 if self._shares_all_power else self.booked_share)
        )

    def _like_real(self, usable_kwh: Floats, stored_kwh: Floats, power_share: Floats) -> Fleet:
        real = self.real
        return Fleet(
            capacity_kwh=usable_kwh,
            soc=ratio(stored_kwh, usable_kwh).clip(0, 1),
            max_charge_kw=power_share * real.max_charge_kw[0],
            max_discharge_kw=power_share * real.max_discharge_kw[0],
            eta_charge=real.eta_charge[0],
            eta_discharge=real.eta_discharge[0],
            self_discharge_per_h=real.self_discharge_per_h[0],
        )
