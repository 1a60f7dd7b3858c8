"""Makes a fleet follow its orders, in a simulation or on a signal alone."""

import math
import os

import numba
import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.aggregator.split.following import SAMPLED, Following, Sample, follow_signal
from gridflock.agents.aggregator.split.methods import OWN
from gridflock.agents.aggregator.split.reliability import Reach
from gridflock.agents.aggregator.split.request import ALPHA, OwnWeights, own_weights, splitter_for
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel

_SAMPLE_BATTERIES, _SAMPLE_TICKS = 12, 15
_BATTERIES_A_THREAD = 200_000  # with fewer, starting the threads costs more than they save


class Controller:
    """Holds what a split carries from one interval to the next: the last levels, and commands still on their way.

    Group `g` is rows `edges[g]` up to `edges[g + 1]`; by default the fleet is one group. Each battery stands for
    `weight` real ones. For `hiems`, `soc_reference` may be changed between intervals.
    """

    def __init__(
        self,
        fleet: Fleet,
        weighting: str | ArrayLike | OwnWeights = "priority",
        redistribution: str = "proportional",
        *,
        alpha: float = ALPHA,
        shortfall_price_per_mwh: float | None = None,
        delay_s: float = 0.0,
        edges: Ints | None = None,
        weight: float = 1.0,
        threads: int | None = None,
    ) -> None:
        self.fleet, self.weight, self._weighting, self._delay_s = fleet, weight, weighting, delay_s
        self.edges = np.array([0, len(fleet)]) if edges is None else edges
        self._splitter = splitter_for(
            fleet, weighting, redistribution, alpha, shortfall_price_per_mwh, edges=self.edges
        )
        self._threads = threads or min(_cores(), len(fleet) // _BATTERIES_A_THREAD, len(self.edges) - 1)
        self._last_split = np.full((len(self.edges) - 1, 2, 3), np.nan)
        self.heard = np.zeros(0)

    @property
    def soc_reference(self) -> Floats:
        return self._splitter.for_charging

    def total_mw(self, kw: Floats) -> Floats:
        """By group, for the real batteries."""
        if not len(kw):
            return np.zeros(len(self.edges) - 1)
        return np.add.reduceat(kw, self.edges[:-1]) * self.weight / 1000

    def following(
        self,
        base_mw: ArrayLike,
        regulation_mw: ArrayLike,
        ticks: int,
        tick_s: float,
        reach: Reach | None = None,
    ) -> Following:
        """Orders for the next `ticks`. A user's weights are worked out here, once for each direction."""
        groups, delay_ticks = len(self.edges) - 1, self._delay_s / tick_s
        if self._splitter.method == OWN and len(self.fleet):
            self._splitter.for_charging[:] = own_weights(self._weighting, self.fleet, True)
            self._splitter.for_discharging[:] = own_weights(self._weighting, self.fleet, False)
        pending = math.floor(delay_ticks) + 1
        self.heard = np.concatenate([np.zeros(pending), self.heard, np.zeros(ticks)])[-pending - ticks :]
        return Following(
            cells=self.fleet.cells if reach is None else reach.real,
            seen=self.fleet.cells if reach is None else reach.seen,
            splitter=self._splitter,
            edges=self.edges,
            kw_per_mw=1000 / self.weight,
            base_mw=np.full(groups, base_mw, dtype=float),
            regulation_mw=np.full(groups, regulation_mw, dtype=float),
            delay_ticks=delay_ticks,
            heard=self.heard,
            last_split=self._last_split,
            tally_mw=np.zeros((4, groups)),
            response_mw=np.zeros(ticks),
            sample=self._sample(ticks, 2 * np.not_equal(regulation_mw, 0) + np.not_equal(base_mw, 0)),
            threads=self._threads if self._threads > 1 else None,
        )

    def follow(self, signal: Floats, tick_s: float, regulation_mw: ArrayLike, base_mw: ArrayLike = 0.0) -> Floats:
        """Follow a whole signal. Returns the injection beyond the base point at each tick, in MW."""
        following = self.following(base_mw, regulation_mw, len(signal), tick_s)
        follow_all(
            following._replace(sample=following.sample._replace(group=-1)), np.array(signal, dtype=float), float(tick_s)
        )
        self.fleet.leak(len(signal) * tick_s / 3600)
        return following.response_mw

    def _sample(self, ticks: int, busy: Ints) -> Sample:
        """From the largest of the busiest groups: those that regulate, or else those with a base point."""
        sizes, every = self.edges[1:] - self.edges[:-1], max(math.ceil(ticks / _SAMPLE_TICKS), 1)
        group = int(np.argmax(busy * len(self.fleet) + sizes)) if len(sizes) else 0
        rows = self.edges[group] + np.arange(min(sizes[group] if len(sizes) else 0, _SAMPLE_BATTERIES))
        return Sample(group, rows, every, np.full((_SAMPLE_TICKS, len(SAMPLED), len(rows)), np.nan))


def _cores() -> int:
    """`OMP_NUM_THREADS` limits them, as it does for numpy."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() else numba.config.NUMBA_DEFAULT_NUM_THREADS


@kernel(_nrt=False)
def follow_all(fleet: Following, signal: Floats, tick_s: float) -> None:
    for tick in range(len(signal)):
        follow_signal(fleet, tick, signal[tick], tick_s)
