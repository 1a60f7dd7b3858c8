"""The variables of a clearing, to which each family of constraints adds itself. The objective is the total cost."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.security.expansion import Expansion
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.optimisation.integer import Effort
from gridflock.common.optimisation.programme import Programme, Values
from gridflock.common.optimisation.terms import NOTHING


class Stage(Enum):
    RELAXED = auto()  # commitment between 0 and 1: finds the point to expand the network around
    LINEAR = auto()  # the same for many units, with tangents for squares: a simplex is then twenty times as fast
    INTEGER = auto()  # squares are replaced by tangents
    FIXED = auto()  # commitment given: exact squares, and prices

    @property
    def has_squares(self) -> bool:
        return self in (Stage.RELAXED, Stage.FIXED)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What, besides the auction, makes one formulation differ from another."""

    stage: Stage
    expansion: Expansion | None = None  # None on a single bus
    on: Bools | None = None  # when it is fixed
    local_slacks: bool = True  # one of each slack at every bus, or one for the system, spread like the load
    one_way: bool = False  # in the integer stage: stores choose between charging and discharging
    charging: Bools | None = None  # otherwise: that choice, if it has been made
    tie_break_price: Floats | None = None  # a tiny bid picks the price where a range of them would clear
    on_cost: Floats | float = 0.0  # by unit, per hour: what its being on is worth to the network, or costs it
    segments: bool = False  # in a stage without squares: straight segments stand for the curvature of the losses
    effort: Effort | None = None  # of the integer stage
    caution: float = 1.0  # times the price of a shortage
    tolerance: float = 0.0  # the share of a unit's cost by which tangents may miss it


class Port(NamedTuple):
    """Variables that put power into the network."""

    variables: Ints
    sign: float
    sites: Ints | Floats  # the bus of each, or each one's share (columns) at every bus


class Formulation(Programme):
    def __init__(self, auction: Auction, setup: Setup) -> None:
        super().__init__()
        self.auction, self.setup, self.stage = auction, setup, setup.stage
        self.ports: list[Port] = []
        self.priced: dict[str, Ints] = {}  # the rows whose duals are prices
        units, stores = (np.full((len(each), auction.periods), NOTHING) for each in (auction.units, auction.stores))
        self.on = self.start = self.stop = self.p = self.regulation = self.reserve = units
        self.room_up = self.room_down = units  # for governors, where it must also fit within the ramps
        self.charge = self.discharge = self.store_regulation = self.store_reserve = self.energy = stores
        self.dropped = self.dc_flow = np.full((0, auction.periods), NOTHING)
        self.last_resort = np.full((1, auction.periods), NOTHING)  # power from nowhere
        self.on_cost_offset = 0.0  # turns a reward for being on into a charge for being off, which leaves gaps in scale
        self.tight = False  # whether the relaxation is known to come near the best commitment
        self.slacks: dict[str, Port] = {}
        self.shortages: list[Ints] = []
        self.penalties: list[Ints] = []  # variables whose cost steers the schedule, and is no part of its true cost

    def hourly(self, rows: int, lower: Values = 0.0, upper: Values = np.inf, rate: Values = 0.0) -> Ints:
        """Variables with a column for each period, which cost `rate` an hour."""
        return self.variables((rows, self.auction.periods), lower, upper, rate * self.auction.hours)

    def shortage(self, rate: float) -> Ints:
        """What is missing of a service in each period."""
        most_mw = np.inf if self.auction.rules.slacks else 0.0
        self.shortages.append(self.hourly(1, upper=most_mw, rate=rate * self.setup.caution)[0])
        return self.shortages[-1]

    def on_injections(
        self, rows: Ints, factors: Floats, periods: Ints | slice = slice(None), ports: list[Port] | None = None
    ) -> None:
        """Add to each row its column of `factors`, by bus, times the ports' injections in that row's period."""
        for variables, sign, sites in ports or self.ports:
            seen = factors[sites.astype(int, copy=False)] if sites.ndim == 1 else sites.T @ factors
            self.add(rows, sign * seen, variables[:, periods])

    def at_buses(self, port: Port, x: Floats) -> Floats:
        values = x[port.variables]
        return self.auction.at_buses(port.sites, values) if port.sites.ndim == 1 else port.sites @ values  # type: ignore[arg-type]


def before(variables: Ints) -> Ints:
    """Each period's previous variable. The first period has none."""
    shifted = np.full(variables.shape, NOTHING)
    shifted[:, 1:] = variables[:, :-1]
    return shifted


def first_only(values: Floats, periods: int) -> Floats:
    """A column, and zeros for the later periods."""
    spread = np.zeros((len(values), periods))
    spread[:, :1] = values
    return spread
