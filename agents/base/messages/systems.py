"""Messages of demand that bids."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class DemandCurve(Message):
    """Blocks of load that drop out above their prices. `mw` has a column for each hour, interval or period."""

    bus: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    price: Floats = field(default_factory=lambda: np.zeros(0))
    mw: Floats = field(default_factory=lambda: np.zeros((0, 1)))

    @classmethod
    def joined(cls, curves: Sequence["DemandCurve"]) -> "DemandCurve":
        if len(curves) < 2:
            return curves[0] if curves else cls()
        return cls(*(np.concatenate([getattr(each, name) for each in curves]) for name in ("bus", "price", "mw")))

    def sentence(self) -> str:
        return f"{self.mw[:, 0].sum():.1f} MW of my load drops out at prices from {self.price.min():.2f} per MWh."


@dataclass(frozen=True)
class LoadDrop(Message):
    mw: Floats  # by block

    def sentence(self) -> str:
        total_mw = self.mw.sum()
        return f"Drop {total_mw:.2f} MW of the load that bid." if total_mw > 0 else "All the load that bid is served."
