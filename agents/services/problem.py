"""The one storage programme, behind every optimising policy and service. Each battery is a problem of its own.

Names say kW and kWh. Megawatts with prices per MWh give the same schedules and money.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.retailer.billing import PeriodCharges, Usage, total_bill
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError

_MARGIN_GROWS_H = 6.0


@dataclass(frozen=True, kw_only=True)
class Regulation:
    """Regulation offers, with prices per kW and hour. A two-way product is one offer that earns both prices."""

    price_up: ArrayLike
    price_down: ArrayLike = 0.0
    two_way: bool = True
    deployed_up: float = 0.13  # share of an offer that is called, on average
    deployed_down: float = 0.13
    margin_up_h: float = 0.25  # kWh kept in store for each kW offered
    margin_down_h: float = 0.25  # and kWh kept free


@dataclass(frozen=True, kw_only=True)
class Reserves:
    """What fast or rare services hold back at all times."""

    backup_kwh: float = 0.0
    headroom_kwh: float = 0.0
    backup_kw: float = 0.0  # of discharging
    droop_kw: float = 0.0  # in both directions


@dataclass(frozen=True, kw_only=True)
class Connection:
    """The limits of a plant's connection. Its surplus, which is the negative part of `net_kw`, may be curtailed."""

    export_limit_kw: float = math.inf
    ramp_kw_per_h: float = math.inf
    grid_charging: bool = True


@dataclass(frozen=True, kw_only=True)
class StorageProblem:
    """Minimise the bill plus wear, less regulation pay.

    Arrays have a column for each interval, and one row or a row for each battery. `net_kw` is load less solar.
    With a third, leading axis it holds equally likely scenarios, and one schedule must serve them all.
    """

    fleet: Fleet
    dt_h: float
    buy: ArrayLike
    sell: ArrayLike | None = None  # by default, the same as `buy`
    net_kw: ArrayLike = 0.0
    end_kwh: ArrayLike | None = None  # the least to end with, as far as it can be reached; by default, the start
    margin: float = 0.0  # share of the window kept clear at each end; it grows from nothing over the first hours
    charges: PeriodCharges = field(default_factory=PeriodCharges)
    period: Ints | None = None  # each interval's billing period; by default, all are in one
    used: Usage | None = None  # so far in the first period
    regulation: Regulation | None = None
    reserves: Reserves | None = None
    connection: Connection | None = None

    def __post_init__(self) -> None:
        if not (np.ndim(self.buy) and np.shape(self.buy)[-1] and 0 < self.dt_h < math.inf):
            raise InputError("StorageProblem: `buy` needs a price for each interval, and `dt_h` must be above 0.")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fleet), np.shape(self.buy)[-1]

    def spread(self, values: ArrayLike) -> Floats:
        """`values` with a row for each battery and a column for each interval."""
        return _fitted(values, self.shape)

    @functools.cached_property
    def prices(self) -> tuple[Floats, Floats]:
        buy, sell = self.spread(self.buy), self.spread(self.buy if self.sell is None else self.sell)
        if not (np.isfinite(buy).all() and (sell <= buy).all()):
            raise InputError("StorageProblem: prices must be finite, and `sell` must nowhere be above `buy`.")
        return buy, sell

    @functools.cached_property
    def scenarios_kw(self) -> Floats:
        net_kw = np.asarray(self.net_kw, dtype=float)
        if not np.isfinite(net_kw).all():
            raise InputError("StorageProblem: net_kw must be finite.")
        return _fitted(net_kw, (len(net_kw) if net_kw.ndim == 3 else 1, *self.shape))

    @property
    def kept(self) -> Floats:
        """The share of its charge that each battery keeps over an interval."""
        return (1 - self.fleet.self_discharge_per_h) ** self.dt_h

    @functools.cached_property
    def bounds_kwh(self) -> tuple[Floats, Floats]:
        """The least and most stored at the end of each interval. Neither asks for more than the power can reach."""
        fleet, steps = self.fleet, np.arange(1, self.shape[1] + 1)
        start = fleet.stored_kwh[:, None]
        clear = self.margin * fleet.window_kwh[:, None] * np.minimum((steps - 1) * self.dt_h / _MARGIN_GROWS_H, 1)
        low = (fleet.capacity_kwh * np.minimum(fleet.soc_min, fleet.soc))[:, None] + clear
        high = (fleet.capacity_kwh * np.maximum(fleet.soc_max, fleet.soc))[:, None] - clear
        low[:, -1] = np.clip(start[:, 0] if self.end_kwh is None else self.end_kwh, low[:, -1], high[:, -1])
        most = start + (fleet.max_charge_kw * fleet.eta_charge * self.dt_h)[:, None] * steps
        if fleet.self_discharge_per_h.any():
            most *= self.kept[:, None] ** steps
        least = start - (fleet.max_discharge_kw / fleet.eta_discharge * self.dt_h)[:, None] * steps
        return np.minimum(low, most), np.maximum(high, least)


@dataclass(frozen=True)
class Schedule:
    """Power is positive when charging, and `stored_kwh` is at the end of each interval."""

    problem: StorageProblem
    power_kw: Floats
    stored_kwh: Floats
    up_kw: Floats | float = 0.0
    down_kw: Floats | float = 0.0
    curtailed_kw: Floats | float = 0.0

    @property
    def cost(self) -> Floats:
        """For each battery: the mean bill over the scenarios, plus wear, less regulation pay."""
        p = self.problem
        grid_kw = p.scenarios_kw + self.power_kw + self.curtailed_kw
        bills = [total_bill(kw, *p.prices, p.dt_h, p.charges, p.period, p.used) for kw in grid_kw]
        per_h = p.fleet.wear_cost_per_kwh[:, None] * np.abs(self.power_kw)
        if p.regulation is not None:
            per_h -= p.spread(p.regulation.price_up) * self.up_kw + p.spread(p.regulation.price_down) * self.down_kw
        return np.asarray(np.mean(bills, axis=0) + per_h.sum(axis=1) * p.dt_h)


def _fitted(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        return np.array(np.broadcast_to(values, shape), dtype=float, order="C")
    except ValueError:
        raise InputError(
            f"StorageProblem: there are {shape[-2]} batteries and {shape[-1]} intervals. An array must be numbers,"
            f" with a column for each interval and one row or a row for each battery; one has shape {np.shape(values)}."
        ) from None
