"""Units, stores and limits as arrays, with a row for each."""

import copy
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from gridflock.agents.base.store import Store
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.network import DcLine
from gridflock.grids.places import Interface
from gridflock.grids.units import Unit

Thing = TypeVar("Thing")
Built = TypeVar("Built")


class Table(Generic[Thing]):
    """Each attribute of the things is a column, unless `changed` has made it a series with a column for each period."""

    _moved_to: Ints | None = None

    def __init__(self, each: Iterable[Thing] = ()) -> None:
        self.each = tuple(each)
        self.series: dict[str, Floats] = {}
        self._built: dict[object, Any] = {}  # shared with every changed table, so nothing in it may be altered

    def __len__(self) -> int:
        return len(self.each)

    def __iter__(self) -> Iterator[Thing]:
        return iter(self.each)

    def __getitem__(self, row: int) -> Thing:
        return self.each[row]

    def __getattr__(self, name: str) -> Floats:
        if name.startswith("_") or name == "series":
            raise AttributeError(name)
        if (values := self.series.get(name)) is None and (values := self._built.get(name)) is None:
            values = np.fromiter(map(operator.attrgetter(name), self.each), float, len(self.each))[:, None]
            self._built[name] = values
        return values

    @property
    def bus(self) -> Ints:
        if self._moved_to is not None:
            return self._moved_to
        return self.once("buses", lambda: np.fromiter(map(operator.attrgetter("bus"), self.each), np.int64))

    def once(self, key: object, build: Callable[[], Built]) -> Built:
        """What `build` makes of the things themselves is kept."""
        if key not in self._built:
            self._built[key] = build()
        built: Built = self._built[key]
        return built

    def changed(self, **series: Floats) -> Self:
        table = copy.copy(self)
        table.series = self.series | series
        return table

    def at(self, bus: Ints) -> Self:
        table = copy.copy(self)
        table._moved_to = bus
        return table

    def during(self, periods: Ints) -> Self:
        return self.changed(**{name: each[:, periods] for name, each in self.series.items() if each.shape[1] > 1})

    def only(self, rows: Ints) -> Self:
        table = type(self)(self.each[row] for row in rows).at(self.bus[rows])
        return table.changed(**{name: each[rows] for name, each in self.series.items()})


class Units(Table[Unit]):
    """Beside the attributes of `Unit`, a series `regulation_mw` limits what each may hold."""

    @property
    def limits_vary(self) -> bool:
        return "max_mw" in self.series

    @property
    def in_service(self) -> Bools | bool:
        """A unit is out while its series gives it no power."""
        return (self.must_run > 0) | (self.max_mw > 0) if self.limits_vary else True

    @property
    def lines(self) -> Floats:
        """The slopes and the intercepts of the piecewise linear costs, by segment and unit."""
        return self.once("lines", lambda: padded([unit.cost_lines() for unit in self.each]))

    def cost_per_h(self, p_mw: Floats) -> Floats:
        """Of an hour on at these outputs, whose last two axes are the units and the periods."""
        curve = np.max([slope * p_mw + intercept for slope, intercept in zip(*self.lines, strict=True)], axis=0)
        return np.asarray(self.no_load_cost_per_h + (self.cost_per_mwh + self.cost_per_mw2h * p_mw) * p_mw + curve)

    def marginal_costs(self, p_mw: Floats, within_mw: float) -> tuple[Floats, Floats]:
        """Of the last MW and of the next. They differ where a breakpoint lies `within_mw`."""
        cost, (slopes, intercepts) = self.cost_per_mwh + 2 * self.cost_per_mw2h * p_mw, self.lines
        if len(slopes) == 1:
            return (cost + slopes[0],) * 2
        segments = ((slopes * (p_mw + way * within_mw) + intercepts).argmax(axis=0) for way in (-1, 1))
        last, following = (cost + slopes[segment, np.arange(len(self))[:, None], 0] for segment in segments)
        return last, following

    def switching_limits_mw(self, step_h: float) -> Floats:
        """The most output in the first step on, and in the last."""

        def build() -> Floats:
            return np.array([(unit.start_limit_mw(step_h), unit.stop_limit_mw(step_h)) for unit in self.each]).T

        return self.once(("switching", step_h), build)[:, :, None]

    def start_cost(self, hours_off: float = math.inf) -> Floats:
        return self.once(("start", hours_off), lambda: np.array([[unit.start_cost(hours_off)] for unit in self.each]))


class Stores(Table[Store]):
    """Beside the attributes of `Store`, `end_value_per_mwh` is the worth of energy that is left at the horizon.

    A series `inflow_mw` fills them, as far as it is not spilled.
    """


class DcLines(Table[DcLine]):
    pass


class Interfaces(Table[Interface]):
    pass


class ZoneReserve(NamedTuple):
    within: Floats  # 1 at each bus of its zones
    reserve_mw: float = 0.0


class ZoneReserves(Table[ZoneReserve]):
    pass


def padded(lines_by_unit: list[list[tuple[float, float]]]) -> Floats:
    """Slopes and intercepts, by line and unit. A unit with fewer lines repeats its first, or has a line of zeros."""
    most = max(1, *map(len, lines_by_unit))
    rows = [[*lines, *(lines[:1] or [(0.0, 0.0)]) * (most - len(lines))] for lines in lines_by_unit]
    return np.array(rows).T[..., None]
