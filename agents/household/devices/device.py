"""The base of vehicles, heat pumps, and any other load behind the homes' meters that can be shifted."""

import copy
import numbers
from dataclasses import dataclass
from typing import Any, Self

import mesa
import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.base.agent import HOMES, Agent
from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Interval
from gridflock.common.arrays import Floats, Ints


class Device(Agent):
    """One kind of device in a `share` of the homes. Arrays have an entry for each home that has it.

    Its power adds to its home's load and bill, and is positive when it consumes. Copies of it are run on the day ahead
    and as if it were not enrolled, so keep its state in its own attributes, and draw random numbers only in `setup`.
    """

    share: float
    """The share of the homes that have the device."""
    homes: Ints
    """The numbers of those homes in the `households` table."""
    wear_cost_per_kwh: float = 0.0
    """What it costs the owner when an aggregator moves the device by a kWh, either way."""
    _stays_because = "it is part of its homes' load. Let its power_kw return 0 instead."
    _bus: Ints
    _buy: Floats  # the import price that was expected when the day was planned, by bus and interval
    _supplied: Floats  # in the interval that ends, the share of its home's load that was served

    def __init__(self, simulation: mesa.Model, name: str, share: float = 1.0, **settings: Any) -> None:
        super().__init__(simulation, name, **settings)
        if isinstance(share, bool) or not (isinstance(share, numbers.Real) and 0 <= share <= 1):
            raise self._error(f"its share of the homes is {share!r}, and must be from 0 to 1.")
        self.share = float(share)
        self.send(HOMES, Installation(self))

    def setup(self) -> None:
        """Called once, when `homes` is known, before the first day on which the device runs is planned."""

    def power_kw(self, now: Interval) -> ArrayLike:
        """What each would draw in this interval, left to itself. It must not change the state."""
        raise NotImplementedError("a Device needs a method power_kw(self, now)")

    def limits(self, now: Interval) -> tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike] | None:
        """The least and most kW, then the least and most kWh that each could take in this interval at any power.

        An aggregator moves an enrolled device only within all four. With None it cannot be moved.
        """
        return None

    def advance(self, now: Interval, power_kw: Floats) -> None:
        """Move the state on by the interval's mean power, which is 0 in a power cut."""

    def stored_kwh(self) -> ArrayLike:
        """Electricity that each has taken ahead of need. An aggregator owes its owner for leaving less of it."""
        return 0.0

    def price(self, now: Interval) -> Floats:
        """What each home expected to pay for a kWh in this interval, when the day was planned."""
        return np.asarray(self._buy[self._bus, now.position])

    def _report(self, now: Interval, unenrolled: Self) -> None:
        """Write the rows of a built-in table, once both have advanced."""

    def _copy(self) -> Self:
        shared = (self.model, self.context, self.journal, self.ledger, self._inbox)
        return copy.deepcopy(self, {id(each): each for each in shared})


@dataclass(frozen=True)
class Installation(Message):
    device: Device

    def sentence(self) -> str:
        return f"From the next day that you plan, {self.device.share:.0%} of you have one of us."
