"""Batteries as they are at one moment, for users to read, keep and change."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats


class _WritesThrough(np.ndarray):
    """A copy of `live`. Whatever is derived from it is an ordinary array in effect."""

    live: Floats | None = None

    def __setitem__(self, where: Any, value: Any) -> None:
        super().__setitem__(where, value)
        if self.live is not None:
            self.live[where] = value

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array


class Snapshot(Fleet):
    """Its arrays are copies, so a recorded one keeps its values. A change made through it reaches the batteries."""

    __slots__ = ("_live",)
    _live: Fleet

    @classmethod
    def of(cls, live: Fleet) -> "Snapshot":
        snapshot = cls.__new__(cls)
        object.__setattr__(snapshot, "_live", live)
        snapshot._refresh()
        return snapshot

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self._live, name)[:] = getattr(self, name)[:] = value

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A copy is a plain fleet of its own."""
        plain = copy.copy(self._live)
        vars(plain).update({name: np.array(array) for name, array in vars(self).items()})
        return copy.copy, (plain,)

    def step(self, power_kw: ArrayLike, dt_h: float) -> Floats:
        delivered_kw = self._live.step(power_kw, dt_h)
        self._refresh()
        return delivered_kw

    def fade(self, capacity_kwh: ArrayLike) -> None:
        self._live.fade(capacity_kwh)
        self._refresh()

    @property
    def cells(self) -> Any:
        return self.copy().cells

    def _refresh(self) -> None:
        for name, live in vars(self._live).items():
            array = vars(self)[name] = live.copy().view(_WritesThrough)
            array.live = live
