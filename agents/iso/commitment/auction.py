"""What goes into a clearing, and what comes out. Arrays have a column for each period."""

import functools
import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridflock.agents.base.store import Store
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.grids.units import Unit, UnitState

StorageMode = Literal["none", "grid", "battery-to-battery"]


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The prices of the slacks, per MWh or per MW and hour, and how hard the solver tries."""

    storage_mode: StorageMode = "battery-to-battery"
    losses: bool = True
    unserved_price: float = 10_000.0
    surplus_price: float = 500.0
    regulation_shortage_price: float = 250.0
    reserve_shortage_price: float = 200.0
    overload_price: float = 100.0  # for active flow beyond the room that reactive flow leaves
    regulation_minutes: float = 5.0  # a unit offers what it can ramp in this time
    reserve_duration_h: float = 1.0  # a store holds energy to deliver its reserve for this long
    slacks: bool = True  # without them, an auction that cannot be met is an error
    gap: float = 5e-4
    max_nodes: int = 20_000
    store_pools: int = 3  # more stores than this are pooled while the commitment is chosen
    time_limit_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What real time takes over from the day-ahead market."""

    on: Bools
    ceiling_mw: Floats  # keeps each unit within reach of its next stop
    unit_regulation_mw: Floats
    store_value_per_mwh: Floats  # of energy left in each store, when it ends at its `end_mwh`


@dataclass(frozen=True, kw_only=True, eq=False)
class Auction:
    units: tuple[Unit, ...]
    states: tuple[UnitState, ...]
    load_mw: Floats  # by bus
    dt_h: float = 1.0
    load_mvar: Floats | None = None  # with it, losses and branch limits are calibrated on AC solutions
    solar_mw: Floats | float = 0.0  # by bus; free, and may be spilled
    fixed_mw: Floats | float = 0.0  # by bus: further consumption, of either sign
    reserve_mw: Floats | float = 0.0
    regulation_mw: Floats | float = 0.0
    stores: tuple[Store, ...] = ()
    day_periods: int | None = None  # stores are at `end_mwh` after this many periods, and at the horizon
    available: Bools | bool = True  # by unit: False during an outage
    rules: Rules = field(default_factory=Rules)
    standing: Standing | None = None
    pooled_sites: Floats | None = None  # set when each of `stores` stands for several, at several buses

    @property
    def buses(self) -> int:
        return self.load_mw.shape[0]

    @property
    def periods(self) -> int:
        return self.load_mw.shape[1]

    @functools.cached_property
    def unit_bus(self) -> Ints:
        return np.array([unit.bus for unit in self.units], dtype=np.int64)

    @functools.cached_property
    def store_bus(self) -> Ints:
        return np.array([store.bus for store in self.stores], dtype=np.int64)

    @functools.cached_property
    def store_sites(self) -> Floats:
        """The share of each store's power (columns) that appears at each bus (rows)."""
        if self.pooled_sites is not None:
            return self.pooled_sites
        return np.eye(self.buses)[:, self.store_bus]

    def of_units(self, name: str) -> Floats:
        """One attribute of every unit, as a column."""
        return np.array([getattr(unit, name) for unit in self.units], dtype=float).reshape(-1, 1)

    def of_stores(self, name: str) -> Floats:
        return np.array([getattr(store, name) for store in self.stores], dtype=float).reshape(-1, 1)

    def at_buses(self, bus: Ints, values: Floats) -> Floats:
        return sum_by(bus, values, self.buses)


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Per MWh, or per MW and hour. At every bus, nodal = energy + congestion + loss."""

    nodal: Floats
    energy: Floats
    congestion: Floats
    branch: Floats  # what one more MW of each branch's limit is worth; positive when it binds from `from` to `to`
    regulation: Floats
    reserve: Floats
    stored: Floats  # what one more MWh in each store is worth at the end of each period

    @property
    def loss(self) -> Floats:
        return self.nodal - self.energy - self.congestion


@dataclass(frozen=True)
class Search:
    """What branch and bound found, on the problem that it was given."""

    cost: float
    bound: float
    exact: bool  # that problem is a relaxation of the auction: no store was pooled, and nothing was linearised


@dataclass(frozen=True, kw_only=True)
class Schedule:
    on: Bools
    p_mw: Floats
    unit_regulation_mw: Floats
    reserve_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    store_regulation_mw: Floats
    store_reserve_mw: Floats
    energy_mwh: Floats
    unserved_mw: Floats
    spilled_mw: Floats
    surplus_mw: Floats
    injection_mw: Floats
    prices: Prices
    cost: float  # the true cost: exact squares, starts and stops, wear, and slacks at their prices
    search: Search | None = None  # None when the commitment was given

    @property
    def store_mw(self) -> Floats:
        return self.charge_mw - self.discharge_mw

    @property
    def loss_mw(self) -> Floats:
        return self.injection_mw.sum(axis=0)

    @property
    def bound(self) -> float:
        """No commitment costs less. That is proven if `search.exact`, and otherwise an estimate.

        The estimate takes what the search left open, and adds the amount by which the searched problem misjudged
        the cost of the commitment that it chose, in either direction.
        """
        if self.search is None:
            return -math.inf
        if self.search.exact:
            return self.search.bound
        return self.cost - (self.search.cost - self.search.bound) - abs(self.cost - self.search.cost)

    @property
    def gap(self) -> float:
        return abs(self.cost - self.bound) / max(abs(self.cost), 1.0)
