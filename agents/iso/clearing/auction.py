"""What goes into a clearing, and what comes out. Arrays have a column for each period."""

import functools
import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.iso.clearing.tables import DcLines, Interfaces, Stores, Units, ZoneReserves
from gridflock.agents.iso.resources import Services
from gridflock.agents.iso.security.calibration import Learnt
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.grids.powerflow import Controlled
from gridflock.grids.units import UnitState

StorageMode = Literal["none", "grid", "battery-to-battery"]
Contingency = Literal["none", "largest-unit", "n-1"]
_CONGESTED_PER_MWH = 1e-3


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The prices of the slacks, per MWh or per MW and hour, and how hard the solver tries."""

    storage_mode: StorageMode = "battery-to-battery"
    contingency: Contingency = "none"
    unserved_price: float = 10_000.0
    surplus_price: float = 500.0
    regulation_shortage_price: float = 250.0
    reserve_shortage_price: float = 200.0
    overload_price: float = 100.0  # for the first part of an overload, and for a voltage outside its limits
    regulation_minutes: float = 5.0  # a unit offers what it can ramp in this time
    reserve_minutes: float = math.inf  # likewise for its reserve
    reserve_duration_h: float = 1.0  # a store holds energy to deliver its reserve for this long
    slacks: bool = True  # without them, an auction that cannot be met is an error
    one_way: bool = True  # no store may charge and discharge at once
    gap: float = 5e-4
    max_nodes: int = 20_000
    store_pools: int = 3  # more stores than this are pooled while the commitment is chosen
    time_limit_s: float | None = None
    max_rocof_hz_per_s: float | None = None
    nominal_hz: float = 60.0
    unit_inertia_s: float = 5.0  # of a unit that states none
    store_inertia_s: float = 0.0  # of the stores that support the frequency
    interval_h: float = 1.0  # of the real-time market

    @property
    def response_per_mws(self) -> float:
        """The power that a MW·s of kinetic energy gives while the frequency falls at the limit."""
        return 2 * (self.max_rocof_hz_per_s or 0.0) / self.nominal_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class SideConstraint:
    """A weighted sum of powers. Each row limits its integral over some periods."""

    series: str  # of the units and of the stores, which holds their factors
    bus_factors: Floats | None  # on the injections, in one column
    offset: Floats | float  # the part of the sum that nobody chooses
    row_of: Ints  # by period
    least: Floats
    most: Floats
    penalty: float
    traded: tuple[float, float] = (0.0, 0.0)  # the first row's limits can be moved so far, at this price


@dataclass(frozen=True)
class Guess:
    """A schedule near the one that is sought, and its prices. The network is linearised there."""

    on: Bools
    injection_mw: Floats
    energy_price: Floats
    branch_price: Floats | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Auction:
    units: Units
    states: tuple[UnitState, ...]
    load_mw: Floats  # by bus
    dt_h: Floats | float = 1.0  # of each period; the first is one step of the units
    load_mvar: Floats | None = None
    solar_mw: Floats | float = 0.0  # by bus; free, and may be spilled
    fixed_mw: Floats | float = 0.0  # by bus: further consumption, of either sign
    reserve_mw: Floats | float = 0.0
    regulation_mw: Floats | float = 0.0
    governor_mw: float = 0.0  # the room that running units must leave their governors, in each direction
    rise_mw: Floats | float = 0.0  # how far the net load goes above its mean within an interval
    fall_mw: Floats | float = 0.0  # and below it, where curtailing the rise of solar would not prevent that
    branch_margin_mva: Floats | float = 0.0  # kept free below each branch's limit, for errors of the forecast
    stores: Stores = field(default_factory=Stores)
    demand_bids: DemandCurve = field(default_factory=DemandCurve)  # parts of `load_mw`
    services: Services = field(default_factory=Services)  # of resources, whose blocks are the last of those
    dc_lines: DcLines = field(default_factory=DcLines)
    interfaces: Interfaces = field(default_factory=Interfaces)
    zone_reserves: ZoneReserves = field(default_factory=ZoneReserves)
    day_periods: int | None = None  # stores are at `end_mwh` after this many periods, and at the horizon
    available: Bools | bool = True  # by unit: False during an outage
    committed: Bools | bool = False  # by unit: True where it must run
    barred: Bools | bool = False  # by unit: True where it is sound, and so can hold a voltage, but cannot start in time
    rules: Rules = field(default_factory=Rules)
    constraints: tuple[SideConstraint, ...] = ()
    kept_spill_mw: Floats | None = None  # by bus, for a redispatch: what the market spilled
    guess: Guess | None = None  # a dispatch takes its commitment from here
    pooled_sites: Floats | None = None  # when each of `stores` stands for several: its share (columns) at each bus
    members: tuple[tuple[UnitState, ...], ...] | None = None  # when each of `units` stands for several alike

    def __post_init__(self) -> None:
        """Any sequence of units, of stores or of DC lines will do."""
        for name, table in (("units", Units), ("stores", Stores), ("dc_lines", DcLines)):
            if not isinstance(given := vars(self)[name], table):
                vars(self)[name] = table(given)

    @property
    def buses(self) -> int:
        return self.load_mw.shape[0]

    @property
    def periods(self) -> int:
        return self.load_mw.shape[1]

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
        capacity_mw = float((self.units.max_mw * self.counts).sum(axis=0).max())
        return max(float(np.abs(self.load_mw).sum(axis=0).max()), 0.1 * capacity_mw, 1e-3)

    @functools.cached_property
    def counts(self) -> Floats:
        """How many units each row stands for."""
        return np.array([[1.0 * len(each)] for each in self.members]) if self.members else np.ones((len(self.units), 1))

    def at_buses(self, bus: Ints, values: Floats) -> Floats:
        return sum_by(bus, values, self.buses)

    def seen_by_stores(self, by_bus: Floats) -> Floats:
        return by_bus[self.stores.bus] if self.pooled_sites is None else self.pooled_sites.T @ by_bus

    def switching_costs(self, on: Bools) -> Floats:
        costs = np.zeros(on.shape)
        for unit, state, row, paid in zip(self.units, self.states, on, costs, strict=True):
            for period, (running, dt_h) in enumerate(zip(row.tolist(), self.hours.tolist(), strict=True)):
                paid[period] = state.switching_cost(unit, running)
                state = state.after(running, dt_h, 0.0)
        return costs


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Per MWh, or per MW and hour. At every bus the LMP is `nodal` = energy + congestion + loss."""

    nodal: Floats
    energy: Floats
    congestion: Floats
    loss: Floats
    branch: Floats  # what one more MW of each branch's limit is worth
    regulation: Floats
    reserve: Floats
    unit_reserve: Floats  # by unit: less what covering its own loss costs, and plus the worth of its governor
    store_reserve: Floats  # by store; both include what reserve is worth within their zones
    interface: Floats  # by interface: what the cost falls by as its limits rise
    stored: Floats  # what one more MWh in each store is worth at the end of each period
    inertia: Floats  # of a MW of response at the limit of RoCoF
    constraints: Floats  # by side constraint: what the cost falls by as its limits rise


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
    store_inertia_mw: Floats
    resource_services_mw: Floats  # regulation and reserve, by resource
    energy_mwh: Floats
    unserved_mw: Floats
    spilled_mw: Floats
    surplus_mw: Floats
    dropped_mw: Floats  # by block of the demand that bids
    dc_flow_mw: Floats  # by DC line
    injection_mw: Floats  # into the AC network
    prices: Prices
    cost: float  # with exact squares, wear, and slacks at their prices; and starts and stops, if they were chosen
    short_mw: Floats  # of reserve, regulation and governors' room together
    floor_price: Floats  # by unit and then by store: below this it would rather give less, and can
    ceiling_price: Floats  # above this it would rather give more, and can
    network: tuple[Controlled | None, ...] = ()  # the AC solution of each period for which there is one
    bound: float = -math.inf  # no commitment of the problem that was searched costs less
    proven: bool = False  # that problem is a relaxation of the auction: nothing was pooled or linearised
    learnt: Learnt = field(default_factory=Learnt)  # for the next clearing on this network
    marginal_prices: Prices | None = None  # those at which it was chosen, where `prices` are others
    asked: Floats | None = None  # by unit and then by store: what an hour costs by its own offer, if that is paid
    sold: "Schedule | None" = None  # the market's schedule, where this one is its redispatch

    @property
    def marginal(self) -> Prices:
        return self.marginal_prices or self.prices

    @property
    def is_congested(self) -> bool:
        return bool(np.abs(self.marginal.congestion).max() > _CONGESTED_PER_MWH)

    @property
    def store_mw(self) -> Floats:
        return self.charge_mw - self.discharge_mw

    @property
    def loss_mw(self) -> Floats:
        """Of the AC network."""
        return self.injection_mw.sum(axis=0)

    @property
    def gap(self) -> float:
        return abs(self.cost - self.bound) / max(abs(self.cost), 1.0)

    @property
    def guess(self) -> Guess:
        return Guess(
            self.on,
            self.injection_mw,
            self.marginal.energy,
            self.marginal.branch if len(self.marginal.branch) else None,
        )
