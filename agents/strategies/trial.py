"""What a day-ahead schedule would earn an asset, if the day went as it was cleared."""

import numpy as np

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.grids.units import Unit


def unit_profit(book: DayAhead, true: Unit) -> float:
    """A unit is redispatched and made whole on its offer, and bears its true costs."""
    row, s, today = book.parties.index(true.name), book.schedule, slice(book.day.hours)
    offered, regulation_mw = book.auction.units[row], s.unit_regulation_mw[row, today]

    def cost(unit: Unit, schedule: Schedule = s) -> float:
        on, p_mw, state = schedule.on[row, today], schedule.p_mw[row, today], book.auction.states[row]
        total = float(unit.cost_per_h(p_mw) @ on) + unit.regulation_cost_per_mwh * float(regulation_mw.sum())
        for running in on.tolist():
            total, state = total + state.switching_cost(unit, running), state.after(running, 1.0, 0.0)
        return total

    revenue = (
        book.income[row, today].sum()
        + regulation_mw @ s.prices.regulation[today]
        + s.reserve_mw[row, today] @ s.prices.unit_reserve[row, today]
        + (cost(offered) - cost(offered, book.sold))
    )
    return max(float(revenue), cost(offered)) - cost(true)


def storage_profit(book: DayAhead, owner: str, true: tuple[Store, ...]) -> float:
    if owner not in book.store_rows:
        return 0.0
    s, at = book.schedule, (book.store_rows[owner], slice(book.day.hours))
    wear, use = np.array([(store.wear_per_mwh, store.regulation_use) for store in true]).T[..., None]
    by_hour = (
        book.income[len(s.on) :][at]
        + s.store_regulation_mw[at] * s.prices.regulation[at[1]]
        + s.store_reserve_mw[at] * s.prices.reserve[at[1]]
        + s.store_inertia_mw[at] * s.prices.inertia[at[1]]
        - wear * (book.sold.charge_mw[at] + book.sold.discharge_mw[at] + 2 * use * s.store_regulation_mw[at])
    )
    return float(by_hour.sum())
