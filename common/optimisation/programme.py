"""A programme that is put together from blocks of variables and rows.

    minimise  Σ cost·x + Σ square·x²   subject to   lower ≤ x ≤ upper,   row_lower ≤ A·x ≤ row_upper

A block of variables or rows is an array of their numbers, so numpy's indexing and broadcasting do the modelling.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import SolverError
from gridflock.common.optimisation.terms import entries

Basis = tuple[Ints, Ints]  # the simplex method's status of each variable, and of each row
Blocks = tuple[list[Ints], list[Ints]]  # the same, block by block
AT_LOWER, BASIC = 0, 1
_PROPAGATIONS = 4
Values = Any  # a number, or an array that broadcasts


class InfeasibleError(SolverError):
    """The constraints cannot all be met."""


@dataclass(frozen=True, eq=False)
class Matrices:
    """`A` is given by the row, column and value of its entries."""

    lower: Floats
    upper: Floats
    cost: Floats
    square: Floats
    weight: Floats  # above 0 for an integer variable; the search settles the heaviest first
    row_lower: Floats
    row_upper: Floats
    row: Ints
    column: Ints
    value: Floats
    constant: float = 0.0
    series: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # by variable: a number for its block's row
    period: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # by variable: its place in that row
    knapsacks: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # rows ≥ that are worth rounding into cuts

    @functools.cached_property
    def integer(self) -> Bools:
        return self.weight > 0

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x + self.square @ x**2) + self.constant

    def activity(self, x: Floats) -> Floats:
        return np.bincount(self.row, self.value * x[self.column], len(self.row_lower)).astype(float, copy=False)

    def with_rows(self, matrix: Any, lower: Floats) -> "Matrices":
        new = matrix.tocoo()
        more = {"row": new.row + len(self.row_lower), "column": new.col, "value": new.data}
        more |= {"row_lower": lower, "row_upper": lower + np.inf}
        longer: dict[str, Any] = {name: np.append(getattr(self, name), each) for name, each in more.items()}
        return dataclasses.replace(self, **longer)

    def propagated(self) -> "Matrices":
        """With the bounds that rows put on a variable that is alone in them, or that they leave no choice."""
        lower, upper, plus = self.lower.copy(), self.upper.copy(), self.value > 0
        for _ in range(_PROPAGATIONS):
            live = (lower < upper)[self.column] & (self.value != 0)
            shift = self.activity(np.where(lower < upper, 0.0, lower))
            row, column, value, up = self.row[live], self.column[live], self.value[live], plus[live]
            low, high = self.row_lower - shift, self.row_upper - shift
            alone = (np.bincount(row, minlength=len(low)) == 1)[row]
            ends = np.sort([low[row[alone]] / value[alone], high[row[alone]] / value[alone]], axis=0)
            least = np.bincount(row, value * np.where(up, lower[column], upper[column]), len(low))
            forced = (least >= high - 1e-9)[row]
            upper[column[forced & up]], lower[column[forced & ~up]] = (
                lower[column[forced & up]],
                upper[column[forced & ~up]],
            )
            np.maximum.at(lower, column[alone], ends[0])
            np.minimum.at(upper, column[alone], ends[1])
            lower, upper = (
                np.where(self.integer, np.ceil(lower - 1e-6), lower),
                np.where(self.integer, np.floor(upper + 1e-6), upper),
            )
            upper = np.where(np.abs(upper - lower) < 1e-9, lower, upper)
        return dataclasses.replace(self, lower=lower, upper=upper)

    def reduced(self) -> tuple["Matrices", Bools, Bools]:
        """Without its fixed variables and the rows that cannot bind. Also says which variables and rows are left."""
        free = self.lower < self.upper
        fixed = np.where(free, 0.0, self.lower)
        shift, live = self.activity(fixed), free[self.column] & (self.value != 0)
        low, high = self.row_lower - shift, self.row_upper - shift
        row, column, value = self.row[live], self.column[live], self.value[live]
        ends = value * self.lower[column], value * self.upper[column]
        least, most = (np.bincount(row, pick(*ends), len(low)) for pick in (np.minimum, np.maximum))
        if (least > high + 1e-6).any() or (most < low - 1e-6).any() or (self.lower > self.upper + 1e-6).any():
            raise InfeasibleError("The market has no schedule: some limits contradict each other.")
        kept = ((least < low) | (most > high) | (low == high)) & (np.bincount(row, minlength=len(low)) > 0)
        entries = kept[row]
        smaller = Matrices(
            self.lower[free],
            self.upper[free],
            self.cost[free],
            self.square[free],
            self.weight[free],
            low[kept],
            high[kept],
            (kept.cumsum() - 1)[row[entries]],
            (free.cumsum() - 1)[column[entries]],
            value[entries],
            self.objective(fixed),
            self.series[free] if len(self.series) else self.series,
            self.period[free] if len(self.period) else self.period,
            (kept.cumsum() - 1)[self.knapsacks[kept[self.knapsacks]]],
        )
        return smaller, free, kept


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    cost: float
    duals: Floats  # by row: what the cost rises by as its bounds rise, in the relaxation
    bound: float = -math.inf  # of a search
    basis: Basis | None = None  # of its relaxation


class Programme:
    def __init__(self) -> None:
        self._columns: list[Floats] = []  # each block's lower and upper bounds, costs, squares and weights
        self._rows: list[Floats] = []  # each block's lower and upper bounds, and whether it is priced or a knapsack
        self._widths: list[int] = []  # of each block of variables
        self._terms: list[tuple[Ints, Values, Ints]] = []
        self._costs: list[tuple[Ints, Floats, bool]] = []
        self._column_count = self._row_count = 0
        self.variables((1,), upper=0.0)
        self.rows((1,))

    def variables(
        self,
        shape: tuple[int, ...],
        lower: Values = 0.0,
        upper: Values = np.inf,
        cost: Values = 0.0,
        square: Values = 0.0,
        weight: Values = 0.0,
    ) -> Ints:
        self._columns.append(block := _block(shape, lower, upper, cost, square, weight))
        self._widths.append(shape[-1])
        first, self._column_count = self._column_count, self._column_count + block.shape[1]
        return _numbers(first, shape)

    def rows(
        self,
        shape: tuple[int, ...],
        *terms: tuple[Values, Ints],
        lower: Values = -np.inf,
        upper: Values = np.inf,
        priced: bool = False,
        knapsack: bool = False,
    ) -> Ints:
        """Each term is a factor and variables. Where it has more dimensions than the rows, it is summed over them.

        A `priced` row acts on its variables through a price, so `blocked` does not count it as a limit of theirs.
        """
        self._rows.append(block := _block(shape, lower, upper, priced, knapsack))
        rows, self._row_count = _numbers(self._row_count, shape), self._row_count + block.shape[1]
        self._terms += [(rows, factor, variables) for factor, variables in terms]
        return rows

    def add(self, rows: Ints, factor: Values, variables: Ints) -> None:
        """The arrays must not be changed afterwards."""
        self._terms.append((rows, factor, variables))

    def pay(self, cost: Values, variables: Ints, squared: bool = False) -> None:
        value = np.empty(variables.shape)
        value[...] = cost
        self._costs.append((variables.ravel(), value.ravel(), squared))

    @functools.cached_property
    def matrices(self) -> Matrices:
        """Nothing can be added once these are asked for."""
        lower, upper, cost, square, weight = np.concatenate(self._columns, axis=1)
        for variables, values, squared in self._costs:
            np.add.at(square if squared else cost, variables, values)
        row, column, value = entries(self._terms)
        row_lower, row_upper, _, knapsack = self._row_table
        entry, knapsacks = (row, column, value), knapsack.nonzero()[0]
        return Matrices(
            lower, upper, cost, square, weight, row_lower, row_upper, *entry, 0.0, *self._series(weight), knapsacks
        )

    def by_block(self, basis: Basis) -> Blocks:
        ends = (np.cumsum([block.shape[1] for block in each]) for each in (self._columns, self._rows))
        columns, rows = (np.split(*each) for each in zip(basis, ends, strict=True))
        return columns, rows

    def like(self, blocks: Blocks) -> Basis:
        """Another programme's basis, in each block that has the same place and size in this one."""

        def taken(ours: list[Floats], theirs: list[Ints], otherwise: int) -> Ints:
            pairs = zip([block.shape[1] for block in ours], theirs + theirs[-1:] * len(ours), strict=False)
            return np.concatenate([each if len(each) == size else np.full(size, otherwise) for size, each in pairs])

        return taken(self._columns, blocks[0], AT_LOWER), taken(self._rows, blocks[1], BASIC)

    def _series(self, weight: Floats) -> tuple[Ints, Ints]:
        if not weight.any():
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        places = [np.arange(block.shape[1]) % width for block, width in zip(self._columns, self._widths, strict=True)]
        period = np.concatenate(places)
        return np.cumsum(period == 0), period

    @functools.cached_property
    def _row_table(self) -> Floats:
        return np.concatenate(self._rows, axis=1)

    def blocked(self, x: Floats, within: float) -> tuple[Bools, Bools]:
        """Which variables could not fall, and which not rise, were each moved alone."""
        m, own = self.matrices, self._row_table[2] == 0
        activity = m.activity(x)
        at_lower, at_upper = (own & (gap < within) for gap in (activity - m.row_lower, m.row_upper - activity))
        low, high, plus, minus = at_lower[m.row], at_upper[m.row], m.value > 0, m.value < 0
        down, up = x - m.lower < within, m.upper - x < within
        down[m.column[(low & plus) | (high & minus)]] = True
        up[m.column[(high & plus) | (low & minus)]] = True
        return down, up


def _block(shape: tuple[int, ...], *fields: Values) -> Floats:
    """A row for each field."""
    block = np.zeros((len(fields), *shape))
    for row, values in enumerate(fields):
        if isinstance(values, np.ndarray) or values:
            block[row] = values
    return block.reshape(len(fields), -1)


def _numbers(first: int, shape: tuple[int, ...]) -> Ints:
    return np.arange(first, first + math.prod(shape)).reshape(shape)
