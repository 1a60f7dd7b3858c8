"""The variables of a clearing, and the tools with which each family of constraints adds itself.

A formulation is built once for a shape of problem. Numbers that change from one clearing to the next enter
through `given`, as cvxpy parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.sensitivities import DcModel, Expansion

Expression = Any


class Stage(Enum):
    RELAXED = auto()  # commitment between 0 and 1: finds the point to expand the losses around
    INTEGER = auto()  # squares are replaced by tangents
    FIXED = auto()  # commitment given: exact squares, and prices


@dataclass(frozen=True)
class Numbers:
    """Everything that may differ between two solves of one formulation."""

    auction: Auction
    expansion: Expansion | None = None
    loss_price: Floats | float = 0.0
    on: Floats | None = None  # the commitment that is fixed, or that the losses were expanded around
    running_loss_mw: Floats | float = 0.0  # by unit: what its being on adds to the losses
    may_charge: Floats | float = 1.0
    may_discharge: Floats | float = 1.0
    tie_break_price: Floats | float = 0.0
    gap: float = 0.0  # at which the integer stage stops


@dataclass(frozen=True)
class Shape:
    """What, besides the auction's own dimensions, makes one formulation differ from another."""

    stage: Stage
    watched: tuple[int, ...] = ()  # the branches whose limits are in the problem
    one_way: bool = False  # stores are kept from charging and discharging at once
    local_slacks: bool = True  # one of each slack at every bus, or one for the system, spread like the load
    tie_break: bool = False  # a tiny bid picks the price where a range of prices would clear the market


class Formulation:
    def __init__(self, auction: Auction, grid: DcModel | None, shape: Shape) -> None:
        self.auction, self.grid, self.shape = auction, grid, shape
        self.constraints: list[Any] = []
        self.cost_rate: Expression = cp.Constant(0.0)  # per hour, summed over the periods
        self.priced: dict[str, Any] = {}  # the constraints whose duals are prices
        self._given: list[tuple[Any, Callable[[Numbers], Any]]] = []
        units, stores = len(auction.units), len(auction.stores)
        slacks = auction.buses if shape.local_slacks else 1
        self.on, self.start, self.stop = self._commitment(units)
        self.p, self.regulation, self.reserve = (self.variable(units) for _ in range(3))
        self.charge, self.discharge, self.store_regulation, self.store_reserve = (
            self.variable(stores) for _ in range(4)
        )
        self.energy = self.variable(stores, nonneg=False)
        self.unserved, self.spilled, self.surplus = self.slack(slacks), self.variable(slacks), self.slack(slacks)
        self.injection = self.variable(auction.buses, nonneg=False)

    @property
    def stage(self) -> Stage:
        return self.shape.stage

    def variable(self, rows: int, nonneg: bool = True) -> Expression:
        size = (rows, self.auction.periods)
        return cp.Variable(size, nonneg=nonneg) if rows else np.zeros(size)

    def slack(self, rows: int) -> Expression:
        return self.variable(rows) if self.auction.rules.slacks else cp.Constant(np.zeros((rows, self.auction.periods)))

    def given(self, rows: int, value: Callable[[Numbers], Any], columns: int = 0) -> Expression:
        """A parameter with a column for each period, filled from `value` before each solve."""
        parameter = cp.Parameter((rows, columns or self.auction.periods))
        self._given.append((parameter, value))
        return parameter

    def fill(self, numbers: Numbers) -> None:
        for parameter, value in self._given:
            # `save_value` skips cvxpy's validation, which takes longer than solving a real-time dispatch.
            parameter.save_value(np.array(np.broadcast_to(value(numbers), parameter.shape), dtype=float))

    def require(self, *constraints: Any) -> None:
        self.constraints.extend(constraints)

    def price(self, name: str, constraint: Any) -> None:
        self.priced[name] = constraint
        self.require(constraint)

    def pay(self, rate: Expression) -> None:
        """Add a cost per hour."""
        self.cost_rate = self.cost_rate + cp.sum(rate)

    def before(self, values: Expression, first: Callable[[Numbers], Any]) -> Expression:
        """Each period's previous value, with `first` before the first."""
        periods = self.auction.periods
        opening = self.given(values.shape[0], first, columns=1)
        return opening if periods == 1 else cp.hstack([opening, values[:, :-1]])

    def at_buses(self, bus: Ints, values: Expression) -> Expression:
        rows = len(bus)
        return sparse.csr_matrix((np.ones(rows), (bus, np.arange(rows))), (self.auction.buses, rows)) @ values

    def _commitment(self, units: int) -> tuple[Expression, Expression, Expression]:
        if self.stage is Stage.FIXED:
            return (
                self.given(units, lambda n: n.on),
                self.given(units, lambda n: _switches(n).clip(min=0)),
                self.given(units, lambda n: (-_switches(n)).clip(min=0)),
            )
        size = (units, self.auction.periods)
        on = cp.Variable(size, boolean=True) if self.stage is Stage.INTEGER else cp.Variable(size, bounds=[0, 1])
        # Starts and stops come out whole once `on` is: the minimum-time rows see to that.
        return on, self.variable(units), self.variable(units)


def scaled(factors: Floats, values: Expression) -> Expression:
    """Each row of `values` times its own constant."""
    return sparse.diags(np.ravel(factors).astype(float)).tocsr() @ values


def was_on(numbers: Numbers) -> Floats:
    return np.array([[state.on] for state in numbers.auction.states], dtype=float)


def _switches(numbers: Numbers) -> Floats:
    assert numbers.on is not None
    return np.diff(numbers.on, prepend=was_on(numbers), axis=1)
