"""What goes into a clearing, and what comes out. Arrays have a column for each period."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.store import Store
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.grids.network import DcLine
from gridflock.grids.powerflow import Controlled
from gridflock.grids.units import Unit, UnitState

StorageMode = Literal["none", "grid", "battery-to-battery"]
Contingency = Literal["none", "largest-unit", "n-1"]


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The prices of the slacks, per MWh or per MW and hour, and how hard the solver tries."""

    storage_mode: StorageMode = "battery-to-battery"
    contingency: Contingency = "none"
    losses: bool = True
    unserved_price: float = 10_000.0
    surplus_price: float = 500.0
    regulation_shortage_price: float = 250.0
    reserve_shortage_price: float = 200.0
    overload_price: float = 100.0  # for the first part of an overload, and for a voltage outside its limits
    regulation_minutes: float = 5.0  # a unit offers what it can ramp in this time
    reserve_minutes: float = math.inf  # likewise for its reserve
    reserve_duration_h: float = 1.0  # a store holds energy to deliver its reserve for this long
    slacks: bool = True  # without them, an auction that cannot be met is an error
    gap: float = 5e-4
    max_nodes: int = 20_000
    store_pools: int = 3  # more stores than this are pooled while the commitment is chosen
    time_limit_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What real time takes over from the day-ahead market, and from the offers for the present interval."""

    step_h: float  # a period may last several intervals
    unit_regulation_mw: Floats  # the awards
    store_regulation_mw: Floats
    store_charge_mw: Floats  # the limits
    store_discharge_mw: Floats
    store_end_mwh: Floats  # by store: where the day-ahead schedule has it at the horizon
    store_value_per_mwh: Floats  # by store: of energy left at the horizon, when it ends there

    def of_stores(self, change: Callable[[Floats], Floats], value: Callable[[Floats], Floats]) -> "Standing":
        """For other stores: `change` gives their powers from these stores', and `value` their prices."""
        powers: dict[str, Any] = {
            name: change(values) for name, values in vars(self).items() if name.startswith("store_")
        }
        powers["store_value_per_mwh"] = value(self.store_value_per_mwh)
        return dataclasses.replace(self, **powers)


@dataclass(frozen=True, kw_only=True, eq=False)
class Auction:
    units: tuple[Unit, ...]
    states: tuple[UnitState, ...]
    load_mw: Floats  # by bus
    dt_h: Floats | float = 1.0  # of each period
    load_mvar: Floats | None = None  # with it, losses and limits come from AC solutions
    solar_mw: Floats | float = 0.0  # by bus; free, and may be spilled
    fixed_mw: Floats | float = 0.0  # by bus: further consumption, of either sign
    reserve_mw: Floats | float = 0.0
    regulation_mw: Floats | float = 0.0
    governor_mw: float = 0.0  # the room that running units must leave their governors, in each direction
    branch_margin_mva: Floats | float = 0.0  # kept free below each branch's limit, for errors of the forecast
    stores: tuple[Store, ...] = ()
    demand_bids: DemandCurve = field(default_factory=DemandCurve)  # parts of `load_mw`
    dc_lines: tuple[DcLine, ...] = ()
    unit_prices: dict[str, Floats] = field(default_factory=dict)  # by name: what a MWh costs beyond a unit's offer
    day_periods: int | None = None  # stores are at `end_mwh` after this many periods, and at the horizon
    available: Bools | bool = True  # by unit: False during an outage
    committed: Bools | bool = False  # by unit: True where it must run
    rules: Rules = field(default_factory=Rules)
    standing: Standing | None = None
    pooled_sites: Floats | None = None  # when each of `stores` stands for several: its share (columns) at each bus
    members: tuple[tuple[UnitState, ...], ...] | None = None  # when each of `units` stands for several alike

    @functools.cached_property
    def hours(self) -> Floats:
        return np.zeros(self.periods) + self.dt_h

    @functools.cached_property
    def begins_h(self) -> Floats:
        return np.cumsum(self.hours) - self.hours

    @functools.cached_property
    def net_mw(self) -> Floats:
        return self.load_mw + self.fixed_mw - self.solar_mw

    @functools.cached_property
    def size_mw(self) -> float:
        """A usual power in this auction."""
        return max(float(np.abs(self.load_mw).sum(axis=0).max()), 0.1 * float(self.of_units("max_mw").sum()), 1e-3)

    @functools.cached_property
    def extra_per_mwh(self) -> Floats:
        """`unit_prices`, by unit and period."""
        extra = np.zeros((len(self.units), self.periods))
        for row, unit in enumerate(self.units if self.unit_prices else ()):
            extra[row] = self.unit_prices.get(unit.name, 0.0)
        return extra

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

    def of_units(self, name: str) -> Floats:
        """One attribute of every unit, as a column. Do not change it."""
        if (column := self._columns.get((True, name))) is None:
            column = self._columns[True, name] = _column(self.units, name)
        return column

    def of_stores(self, name: str) -> Floats:
        if (column := self._columns.get((False, name))) is None:
            column = self._columns[False, name] = _column(self.stores, name)
        return column

    def stores_at_buses(self, values: Floats) -> Floats:
        return self.at_buses(self.store_bus, values) if self.pooled_sites is None else self.pooled_sites @ values

    def seen_by_stores(self, by_bus: Floats) -> Floats:
        return by_bus[self.store_bus] if self.pooled_sites is None else self.pooled_sites.T @ by_bus

    @functools.cached_property
    def _columns(self) -> dict[tuple[bool, str], Floats]:
        return {}

    def at_buses(self, bus: Ints, values: Floats) -> Floats:
        return sum_by(bus, values, self.buses)


def _column(things: tuple[object, ...], name: str) -> Floats:
    return np.fromiter(map(operator.attrgetter(name), things), float, len(things))[:, None]


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Per MWh, or per MW and hour. At every bus, nodal = energy + congestion + loss."""

    nodal: Floats
    energy: Floats
    congestion: Floats
    loss: Floats
    branch: Floats  # what one more MW of each branch's limit is worth
    regulation: Floats
    reserve: Floats
    unit_reserve: Floats  # by unit: less what covering its own loss costs, and plus the worth of its governor
    stored: Floats  # what one more MWh in each store is worth at the end of each period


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
    dropped_mw: Floats  # by block of the demand that bids
    dc_flow_mw: Floats  # by DC line
    injection_mw: Floats  # into the AC network
    prices: Prices
    cost: float  # the true cost: exact squares, starts and stops, wear, and slacks at their prices
    short_mw: Floats  # of reserve, regulation and governors' room together
    floor_price: Floats  # by unit and then by store: below this it would rather give less, and can
    ceiling_price: Floats  # above this it would rather give more, and can
    network: tuple[Controlled | None, ...] = ()  # the AC solution of each period for which there is one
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
