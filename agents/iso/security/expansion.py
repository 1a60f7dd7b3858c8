"""The linear model of a network that a clearing sees."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.sensitivities import DcModel


@dataclass(frozen=True, eq=False)
class Limits:
    """Each says that its factors, times the buses' injections in its period, are at most so much."""

    factors: Floats  # by bus, with a column for each limit
    most: Floats
    period: Ints
    branch: Ints  # the one that it protects, or −1 for a voltage
    firm: Bools  # load is shed to keep it; otherwise a breach is paid for
    mild: Floats  # the first part of a breach, which costs less

    def __len__(self) -> int:
        return len(self.most)

    @classmethod
    def joined(cls, parts: Sequence["Limits"], buses: int) -> "Limits":
        if len(parts) == 1:
            return parts[0]
        none = cls(
            np.zeros((buses, 0)), *(np.zeros(0, dtype=kind) for kind in (float, np.int64, np.int64, bool, float))
        )
        if not parts:
            return none
        return cls(*(np.concatenate([vars(part)[name] for part in (none, *parts)], axis=-1) for name in vars(none)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion:
    """Losses and limits around given injections. Arrays have a column for each period."""

    injection_mw: Floats  # by bus
    bus_loss_mw: Floats  # by bus: half of each branch's loss at each end
    loss_factor: Floats  # by bus: MW lost for one more MW sent from there to the load
    loss_price: Floats  # per MWh
    directions: Floats  # rows by bus, in which the losses curve
    curved_periods: int  # the first ones, in which that curvature is counted
    grid: DcModel
    limits: Limits
    margin_mw: Floats | float = 0.0  # kept free on each branch, where no AC limit does that
    watched: Floats | None = None  # by branch: the last limits are on these sums of flows, each in every period
    lost_together: tuple[Ints, ...] = ()  # units that the trip of one branch cuts off

    @property
    def loss_mw(self) -> Floats:
        return self.bus_loss_mw.sum(axis=0)

    @functools.cached_property
    def unit_directions(self) -> Floats:
        """Of length 1."""
        return np.asarray(self.directions / np.sqrt((self.directions**2).sum(axis=1, keepdims=True)))
