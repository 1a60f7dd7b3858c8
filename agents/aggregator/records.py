"""The aggregator's `splits` table: a few batteries at one bus, at a few ticks of each interval."""

import numpy as np

from gridflock.agents.aggregator.split.following import SAMPLED, Following
from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Interval
from gridflock.common.arrays import Ints


def record_splits(
    journal: Journal, now: Interval, aggregator: str, followed: Following, household: Ints, bus_ids: Ints
) -> None:
    """`request_kw` is asked of all `batteries` agents at the bus. A tick with no request has no rows.

    In a water-filling, each one's energy in the tick is weight·(level − floor), held between 0 and its limit.
    """
    sample, tick_ns = followed.sample, now.dt_h * 3.6e12 / len(followed.response_mw)
    places = np.flatnonzero(~np.isnan(sample.values).any(axis=(1, 2)))
    if len(places):
        rows, values = np.tile(sample.rows, len(places)), sample.values[places].swapaxes(0, 1).reshape(len(SAMPLED), -1)
        journal.add_at(
            "splits",
            (now.start.value + np.rint(places * sample.every * tick_ns).astype(np.int64)).repeat(len(sample.rows)),
            aggregator=aggregator,
            bus=bus_ids[sample.group],
            batteries=int(followed.edges[sample.group + 1] - followed.edges[sample.group]),
            household=household[rows],
            capacity_kwh=followed.cells.capacity_kwh[rows],
            **dict(zip(SAMPLED, values, strict=True)),
        )
