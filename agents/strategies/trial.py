"""What a day-ahead schedule would earn an asset, if the day went as it was cleared."""

import numpy as np

from gridflock.agents.base.store import Store
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.grids.units import Unit


def unit_profit(book: DayAhead, true: Unit) -> float:
    """A unit is made whole on its offer, and bears its true costs."""
    row, s, today = book.parties.index(true.name), book.schedule, slice(book.day.hours)
    on, p_mw, regulation_mw = s.on[row, today], s.p_mw[row, today], s.unit_regulation_mw[row, today]

    def cost(unit: Unit) -> float:
        total = float(unit.cost_per_h(p_mw) @ on) + unit.regulation_cost_per_mwh * float(regulation_mw.sum())
        state = book.auction.states[row]
        for running in on.tolist():
            total, state = total + state.switching_cost(unit, running), state.after(running, 1.0, 0.0)
        return total

    revenue = (
        p_mw @ s.prices.nodal[true.bus, today]
        + regulation_mw @ s.prices.regulation[today]
        + s.reserve_mw[row, today] @ s.prices.unit_reserve[row, today]
    )
    return max(float(revenue), cost(book.auction.units[row])) - cost(true)


def storage_profit(book: DayAhead, owner: str, true: tuple[Store, ...]) -> float:
    if owner not in book.store_rows:
        return 0.0
    s, at = book.schedule, (book.store_rows[owner], slice(book.day.hours))
    wear, use = np.array([(store.wear_per_mwh, store.regulation_use) for store in true]).T[..., None]
    by_hour = (
        -s.store_mw[at] * s.prices.nodal[[store.bus for store in true], at[1]]
        + s.store_regulation_mw[at] * s.prices.regulation[at[1]]
        + s.store_reserve_mw[at] * s.prices.reserve[at[1]]
        - wear * (s.charge_mw[at] + s.discharge_mw[at] + 2 * use * s.store_regulation_mw[at])
    )
    return float(by_hour.sum())
