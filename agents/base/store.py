"""A battery, or a fleet at one bus, as the market sees it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple


class OwnSchedule(NamedTuple):
    """What a store that schedules itself will do in each period of an auction."""

    power_mw: tuple[float, ...]  # positive when charging
    regulation_mw: tuple[float, ...]
    energy_mwh: tuple[float, ...]  # at the period's end
    replaces_regulation: bool = True  # False when it regulates for another system, whose prices are replayed


@dataclass(frozen=True, kw_only=True)
class Store:
    name: str
    bus: int = 0
    charge_mw: float
    discharge_mw: float
    min_mwh: float = 0.0
    max_mwh: float
    energy_mwh: float  # now
    end_mwh: float  # where a schedule must leave it
    eta_charge: float = 1.0
    eta_discharge: float = 1.0
    wear_per_mwh: float = 0.0  # on energy in and energy out alike
    max_cycles_per_day: float = math.inf  # throughput / (2·max_mwh)
    regulation_mw: float = 0.0  # the most that it offers
    regulation_premium: float = 0.0  # asked for each MW of it and hour, beyond the wear that it causes
    regulation_margin_h: float = 0.25  # MWh kept free in each direction for each MW of regulation
    regulation_use: float = 0.13  # MWh that flow in each direction, for each MW of regulation and hour
    supports_frequency: bool = False  # it gives synthetic inertia
    inflows_mw: tuple[float, ...] = ()  # into a reservoir, by hour of the day and its look-ahead
    shapes: tuple[tuple[str, tuple[float, ...]], ...] = ()  # of terms that vary: the share that holds in each hour
    own: OwnSchedule | None = None

    @classmethod
    def of(cls, fields: dict[str, Any]) -> "Store":
        """As `Store(**fields)`, which takes several times as long. Fleets offer anew in every interval."""
        store = object.__new__(cls)
        vars(store).update(fields)
        return store
