"""Services that need no optimiser. Battery power is positive when charging."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats

__all__ = [
    "backup_soc",
    "break_even_ratio",
    "deferral_gain",
    "deferral_size",
    "firm_ramps",
    "lowest_export_cap",
    "over_export_cap",
    "shave_peaks",
]


def break_even_ratio(round_trip: float, kept_per_period: float = 1.0, periods: int = 0) -> float:
    """The selling price, as a multiple of a positive buying price, at which arbitrage just pays."""
    return 1 / (round_trip * kept_per_period**periods)


def under_cap(asked_kw: Floats | float, net_kw: Floats, cap_kw: Floats | float) -> Floats:
    """Discharge whatever passes the cap, and charge only up to it."""
    return np.minimum(asked_kw, cap_kw - net_kw)


def over_export_cap(asked_kw: Floats | float, net_kw: Floats, cap_kw: Floats | float) -> Floats:
    """While there is a surplus, store just what passes the cap, so that room is left for the peak."""
    return np.where(net_kw < 0, (-net_kw - cap_kw).clip(min=0), np.maximum(asked_kw, -net_kw - cap_kw))


def lowest_export_cap(fleet: Fleet, net_kw: Floats, dt_h: float) -> Floats:
    """For each row of one day's `net_kw`, the lowest cap whose excess fits the battery's window and power."""
    surplus_kw = -np.sort(net_kw, axis=1)
    room_kw = (fleet.window_kwh / fleet.eta_charge / dt_h)[:, None]
    by_energy = ((surplus_kw.cumsum(axis=1) - room_kw) / np.arange(1, net_kw.shape[1] + 1)).max(axis=1)
    return np.asarray(np.maximum(by_energy, surplus_kw[:, 0] - fleet.max_charge_kw).clip(min=0))


def shave_peaks(fleet: Fleet, load_kw: Floats, cap_kw: float, dt_h: float) -> Floats:
    """Run the cap rule over a series, recharging whenever there is room. Returns each battery's power."""
    return np.array([fleet.step(under_cap(fleet.max_charge_kw, kw, cap_kw), dt_h) for kw in load_kw.T]).T


def within_ramp(asked_kw: Floats | float, solar_kw: Floats, last_output_kw: Floats, most_kw: Floats | float) -> Floats:
    """The nearest battery power that keeps solar less battery within `most_kw` of its last value."""
    return np.clip(asked_kw, solar_kw - last_output_kw - most_kw, solar_kw - last_output_kw + most_kw)


def firm_ramps(battery: Fleet, solar_kw: ArrayLike, ramp_kw_per_h: float, dt_h: float) -> tuple[Floats, int]:
    """Smooth one plant with one battery. Returns the output, and how many steps the battery could not hold."""
    solar, most_kw = np.asarray(solar_kw, dtype=float), ramp_kw_per_h * dt_h
    output_kw = solar.copy()
    for step in range(1, len(solar)):
        output_kw[step] -= battery.step(within_ramp(0.0, solar[step], output_kw[step - 1], most_kw), dt_h)[0]
    return output_kw, int((np.abs(np.diff(output_kw)) > most_kw * (1 + 1e-9)).sum())


def backup_soc(fleet: Fleet, critical_kw: Floats | float, hours: float) -> Floats:
    """The state of charge that carries the critical load for so long, if the battery is large enough."""
    return np.minimum(critical_kw * hours / (fleet.eta_discharge * fleet.capacity_kwh), fleet.soc_max)


def deferral_gain(upgrade_now: float, upgrade_later: float, years: float, rate: float, storage_cost: float) -> float:
    """The present value of postponing an upgrade with storage, discounted continuously."""
    return upgrade_now - upgrade_later * math.exp(-rate * years) - storage_cost


def deferral_size(
    load_kw: Floats, rating_kw: float, dt_h: float, *, growth: float = 0.0, years: float = 0.0, round_trip: float = 1.0
) -> tuple[float, float]:
    """The power and deliverable energy that keep a growing load within a rating for so many years."""
    over_kw = load_kw * (1 + growth) ** years - rating_kw
    power_kw = max(float(over_kw.max()), 0.0)
    drawn_kwh = np.cumsum(np.where(over_kw > 0, over_kw, -round_trip * np.minimum(power_kw, -over_kw))) * dt_h
    deficit_kwh = drawn_kwh - np.minimum.accumulate(drawn_kwh).clip(max=0)
    return power_kw, float(deficit_kwh.max())
