"""The variables of a clearing, to which each family of constraints adds itself. The objective is the total cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.security.expansion import Expansion
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.optimisation.programme import Programme, Values
from gridflock.common.optimisation.terms import NOTHING

SLACKS = frozenset({"unserved", "spilled", "surplus"})


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What, besides the auction and its families of constraints, makes one programme differ from another.

    With `on` it is a dispatch, which is a QP with the exact squares. Without, it is a MILP with tangents for them.
    """

    on: Bools | None = None
    integer: bool = True  # otherwise a unit may be partly on
    curved: bool = False  # a relaxation that is a QP, as a dispatch is
    expansion: Expansion | None = None  # None on a single bus
    local: frozenset[str] = SLACKS  # these stand at every bus; of any other there is one, spread like the load
    one_way: bool = False  # stores choose between charging and discharging
    charging: Bools | None = None  # that choice, if it has been made
    tie_break_price: Floats | None = None  # a tiny bid picks the price where a range of them would clear
    tolerance: float = 0.0  # the share of a unit's cost by which tangents may miss it


class Port(NamedTuple):
    """Variables that put power into the network."""

    variables: Ints
    sign: float
    sites: Ints | Floats  # the bus of each, or each one's share (columns) at every bus


class Formulation(Programme):
    """A variable that no family has made is `NOTHING`, so any family may be left out of a template."""

    def __init__(self, auction: Auction, setup: Setup) -> None:
        super().__init__()
        self.auction, self.setup, self.commits = auction, setup, setup.on is None
        self.linear = self.commits and not setup.curved
        self.ports: list[Port] = []
        self.bus_rows: list[tuple[Ints, Floats, Ints]] = []  # further rows whose duals enter the LMPs
        self.priced: dict[str, Ints] = {}  # the rows whose duals are prices
        units, stores = (np.full((len(each), auction.periods), NOTHING) for each in (auction.units, auction.stores))
        self.on = self.start = self.stop = self.p = self.regulation = self.reserve = units
        self.room_up = self.room_down = units  # for governors, where it must also fit within the ramps
        self.charge = self.discharge = self.store_regulation = self.store_reserve = self.energy = stores
        self.store_inertia = stores
        self.dropped = self.dc_flow = self.resource_regulation = self.resource_reserve = units[:0]
        self.last_resort = units[:1]  # power from nowhere
        self.slacks: dict[str, Port] = {}
        self.shortages: list[Ints] = [units[0]]
        self.moved = units[:0]  # from the expansion point, in each direction in which the losses curve

    def hourly(self, rows: int, lower: Values = 0.0, upper: Values = np.inf, rate: Values = 0.0) -> Ints:
        """Variables with a column for each period, which cost `rate` an hour."""
        return self.variables((rows, self.auction.periods), lower, upper, rate * self.auction.hours)

    def shortage(self, rate: float) -> Ints:
        """What is missing of a service in each period."""
        self.shortages.append(self.hourly(1, upper=np.inf if self.auction.rules.slacks else 0.0, rate=rate)[0])
        return self.shortages[-1]

    def on_injections(
        self, rows: Ints, factors: Floats, periods: Ints | slice = slice(None), ports: list[Port] | None = None
    ) -> None:
        """Add to each row its column of `factors`, by bus, times the ports' injections in that row's period."""
        for variables, sign, sites in ports or self.ports:
            seen = factors[sites.astype(int, copy=False)] if sites.ndim == 1 else sites.T @ factors
            self.add(rows, sign * seen, variables[:, periods])

    def on_buses(self, rows: Ints, factors: Floats, periods: Ints) -> None:
        """The same for rows whose limits also rise with the load by these factors. That counts as congestion."""
        self.on_injections(rows, factors, periods)
        self.bus_rows.append((rows, factors, periods))

    def at_buses(self, port: Port, x: Floats) -> Floats:
        values = x[port.variables]
        return self.auction.at_buses(port.sites, values) if port.sites.ndim == 1 else port.sites @ values  # type: ignore[arg-type]


Family = Callable[[Formulation], None]


def before(variables: Ints) -> Ints:
    """Each period's previous variable. The first period has none."""
    shifted = np.zeros(variables.shape, np.int64)
    shifted[:, 1:] = variables[:, :-1]
    return shifted


def first_only(values: Floats, periods: int) -> Floats:
    """The first column, and zeros for the later periods."""
    spread = np.zeros((len(values), periods))
    spread[:, :1] = values[:, :1]
    return spread
