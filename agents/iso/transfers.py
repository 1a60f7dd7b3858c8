"""Which store fed which, when some charge while others discharge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from gridflock.agents.base.store import Store
from gridflock.common.arrays import Floats, Ints, ratio, sum_by

_NEGLIGIBLE_MW = 1e-4


@dataclass(frozen=True)
class LineFlows:
    """The active power that enters each branch at its two ends."""

    from_bus: Ints
    to_bus: Ints
    from_mw: Floats
    to_mw: Floats


@dataclass(frozen=True)
class Transfers:
    """One entry for each pair of stores."""

    giver: Ints
    taker: Ints
    mw: Floats
    traced_mw: Floats  # the part that physically flows from one to the other; the rest displaces other power
    conversion_loss_mw: Floats  # in both stores


def origins(lines: LineFlows, supply_mw: Floats, buses: Ints) -> Floats:
    """The share of the power through each bus (rows) that each MW supplied at each of `buses` (columns) makes up.

    This is Bialek's proportional sharing (1996): whatever leaves a bus is a mix of all that enters it.
    """
    size, every = len(supply_mw), np.arange(len(supply_mw))
    forward, backward = (lines.from_mw > 0) & (lines.to_mw < 0), (lines.to_mw > 0) & (lines.from_mw < 0)
    at, source = np.append(lines.to_bus, lines.from_bus), np.append(lines.from_bus, lines.to_bus)
    arriving_mw = -np.append(lines.to_mw * forward, lines.from_mw * backward)
    through_mw = supply_mw + sum_by(at, arriving_mw, size) + 1e-12  # the dust keeps an idle bus from being singular
    entries = np.append(through_mw, -arriving_mw), (np.append(every, at), np.append(every, source))
    return np.asarray(splu(sparse.csc_matrix(entries, (size, size))).solve(1.0 * (every[:, None] == buses)))


def trace_transfers(stores: Sequence[Store], power_mw: Floats, lines: LineFlows | None, other_mw: Floats) -> Transfers:
    """Share out min(Σ charge, Σ discharge): first along the traced flows, then in proportion to what is left.

    `other_mw` is what all sources but these stores supply at each bus. Without `lines`, nothing is traced.
    """
    givers, takers = np.flatnonzero(power_mw < -_NEGLIGIBLE_MW), np.flatnonzero(power_mw > _NEGLIGIBLE_MW)
    given_mw, taken_mw = -power_mw[givers], power_mw[takers]
    traced_mw = np.zeros((len(givers), len(takers)))
    if lines is not None and traced_mw.size:
        bus = np.array([store.bus for store in stores])
        shares = origins(lines, other_mw + sum_by(bus, (-power_mw).clip(min=0), len(other_mw)), bus[givers])
        traced_mw = (shares[bus[takers]].T * np.outer(given_mw, taken_mw)).clip(min=0)
    spare_mw, wanted_mw = (given_mw - traced_mw.sum(axis=1)).clip(min=0), (taken_mw - traced_mw.sum(axis=0)).clip(min=0)
    total_mw = traced_mw + ratio(np.outer(spare_mw, wanted_mw), float(max(spare_mw.sum(), wanted_mw.sum())))
    row, column = np.nonzero(total_mw > 1e-9)
    giver, taker, mw = givers[row], takers[column], total_mw[row, column]
    lost = [1 / stores[i].eta_discharge - stores[j].eta_charge for i, j in zip(giver, taker, strict=True)]
    return Transfers(giver, taker, mw, traced_mw[row, column], mw * np.array(lost))
