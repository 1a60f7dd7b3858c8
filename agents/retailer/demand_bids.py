"""Load that drops out above a price. It is a part of the other customers' load, and is not made up later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.common.arrays import Floats, Ints, ratio, sum_by


@dataclass(frozen=True)
class DemandBids:
    """A block for each bid and each of its buses."""

    bus: Ints
    share: Floats
    price: Floats

    @classmethod
    def of(cls, bids: Sequence[tuple[Sequence[int], float, float]]) -> "DemandBids | None":
        """Each bid gives its buses, its share and its price."""
        blocks = [(bus, share, price) for buses, share, price in bids for bus in buses]
        return cls(*map(np.array, zip(*blocks, strict=True))) if blocks else None

    def curve(self, load_mw: Floats, other_mw: Floats) -> DemandCurve:
        """Each block is its share of its bus's load."""
        return DemandCurve(
            self.bus, self.price, self.within(self.share[:, None] * load_mw[self.bus].clip(min=0), other_mw)
        )

    def within(self, block_mw: Floats, other_mw: Floats) -> Floats:
        """The blocks of a bus shrink together until they fit into the load there that is not a home's."""
        total_mw = sum_by(self.bus, block_mw, len(other_mw))
        return np.asarray(block_mw * np.minimum(ratio(other_mw.clip(min=0), total_mw), 1.0)[self.bus])
