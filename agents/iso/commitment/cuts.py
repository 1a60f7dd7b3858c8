"""Constraints that every commitment meets anyway, and that a fractional one does not.

If some units together fall R short of an hour's load and services, another must run, or else stores or slacks must give
R. The relaxation would run just the sliver of a unit that gives R, and so miss the cost by several per cent. With these
residual capacity inequalities (Magnanti, Mirchandani and Vachani 1993) a short search usually settles the day.
"""

import itertools

import numpy as np

from gridflock.agents.iso.commitment.formulation import Formulation, Port, Stage
from gridflock.agents.iso.commitment.system import delivery, reserve_wanted_mw
from gridflock.agents.iso.commitment.units import bounds_on
from gridflock.common.arrays import Floats, Ints

_MOST_UNITS = 8  # every set of them is tried
_LEAST_SHARE = 1e-4  # of the auction's size: a smaller shortfall is not worth a row


def residual_capacity(f: Formulation) -> None:
    """The balance, regulation and reserve are added up, with each unit's three parts replaced by its capacity."""
    a = f.auction
    if f.stage is not Stage.INTEGER or a.standing or a.dc_lines or len(a.units) > _MOST_UNITS:
        return
    delivered, needed_mw = delivery(f)
    if delivered.min() <= 0 or a.rules.contingency != "none":  # under that rule they cost more time than they save
        return
    least = delivered[a.unit_bus].min(axis=0)
    worth = delivered / least  # of a MW at each bus; no unit's counts for less than its MW of reserve
    wanted_mw = needed_mw / least + a.regulation_mw + reserve_wanted_mw(a)
    capacity_mw = a.of_units("max_mw") * worth[a.unit_bus]

    slack, stored = f.hourly(2)
    rows = f.rows(
        slack.shape, (-1, slack), (1, np.array(f.shortages)), (1 / least, f.last_resort), lower=0.0, upper=0.0
    )
    f.on_injections(rows, worth, ports=[f.slacks["unserved"], Port(f.dropped, 1.0, a.demand_bids.bus)])
    at_stores = a.seen_by_stores(worth)
    terms = (at_stores, f.discharge), (1, f.store_regulation), (1, f.store_reserve)
    f.rows(stored.shape, (-1, stored), *terms, lower=0.0, upper=0.0)

    _cover(f, wanted_mw, capacity_mw, np.array([slack, stored]))
    if a.stores:  # and if they give all that they can
        stores_mw = (a.of_stores("discharge_mw") * at_stores.clip(min=1)).sum(axis=0)
        _cover(f, wanted_mw - stores_mw, capacity_mw, slack[None])
    f.tight = True


def _cover(f: Formulation, wanted_mw: Floats, capacity_mw: Floats, others: Ints) -> None:
    """Σ min(capacity, R)·on, over the units outside a set, + Σ others ≥ R. It is of use if some capacity exceeds R."""
    least, most = bounds_on(f.auction)
    inside = np.array(list(itertools.product((False, True), repeat=len(capacity_mw))))
    short_mw = wanted_mw - inside @ (capacity_mw * most)
    outside_mw = ~inside[:, :, None] * capacity_mw
    useful = (short_mw > _LEAST_SHARE * f.auction.size_mw) & (short_mw < outside_mw.max(axis=1))
    useful &= ~(~inside @ (least == most))  # a unit that has no choice belongs inside
    chosen, period = useful.nonzero()
    short_mw = short_mw[chosen, period]
    terms = (np.minimum(outside_mw[chosen, :, period].T, short_mw), f.on[:, period]), (1, others[:, period])
    f.rows(short_mw.shape, *terms, lower=short_mw)
