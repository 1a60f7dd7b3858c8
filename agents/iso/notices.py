"""What the ISO tells each party of the day-ahead market, and of redispatch."""

from collections.abc import Iterator

import numpy as np

from gridflock.agents.base.messages import Message
from gridflock.agents.base.messages.designs import ConstraintPrices, RedispatchOrder, RedispatchPlan, ServiceAward
from gridflock.agents.base.messages.market import ResourceAward, StorageAward, UnitAward
from gridflock.agents.iso.constraints import Constraints
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.designs.changes import Changes

Notices = Iterator[tuple[str, Message]]
_TOLD_MW = 0.005  # a smaller change would read as none


def awards(book: DayAhead, constraints: Constraints | None) -> Notices:
    plan, sold, today = book.schedule, book.sold, slice(book.day.hours)
    for row, unit in enumerate(book.auction.units):
        on, p_mw = sold.on[row, today], sold.p_mw[row, today]
        yield unit.name, UnitAward(on, p_mw, plan.unit_regulation_mw[row, today])
        moved_mw, planned = plan.p_mw[row, today] - p_mw, plan.on[row, today]
        if (np.abs(moved_mw).max() > _TOLD_MW and plan.is_congested) or (planned != on).any():
            yield unit.name, RedispatchPlan(moved_mw, planned & ~on, on & ~planned)
    for owner, rows in book.store_rows.items():
        stored = plan.store_mw, plan.store_regulation_mw, plan.energy_mwh
        yield owner, StorageAward(*(values[rows, today] for values in stored))
    for name in book.resources.curves:
        yield name, ResourceAward(book.resources.power_mw[book.resources.names.index(name), today])
    for row, name in enumerate(book.auction.services.names):
        yield name, ServiceAward(*plan.resource_services_mw[:, row, today])
    for name, prices in zip(constraints.terms if constraints else (), plan.prices.constraints, strict=True):
        yield name, ConstraintPrices(np.abs(prices[today]))


def orders(changes: Changes | None) -> Notices:
    """One for each party, however many of its stores or buses were moved."""
    if changes is None:
        return
    for party in dict.fromkeys(changes.party):
        own = changes.party == party
        if np.abs(changes.moved_mw[own]).max() > _TOLD_MW:
            yield party, RedispatchOrder(float(changes.moved_mw[own].sum()), float(changes.payment[own].sum()))
