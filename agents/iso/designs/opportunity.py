"""Each unit's lost opportunity: its best profit at the day-ahead prices, less its profit on the schedule."""

import dataclasses
import math

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.iso.clearing import units
from gridflock.agents.iso.clearing.auction import Auction, Prices
from gridflock.agents.iso.clearing.formulation import Formulation, Setup
from gridflock.agents.iso.clearing.problem import Problem
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.common.arrays import Bools, Floats
from gridflock.common.optimisation.linear import Effort

_GAP = 1e-5


def record_lost_opportunity(journal: Journal, book: DayAhead) -> None:
    """Over the day's own hours, for energy, reserve and regulation, at the offered costs."""
    if journal.is_muted:
        return
    a, sold = _today(book.auction, book.day.hours), book.sold
    prices = _prices(a, sold.prices)
    awards = (each[:, : a.periods] for each in (sold.p_mw, sold.reserve_mw, sold.unit_regulation_mw))
    profit = _profit(a, prices, sold.on[:, : a.periods], *awards)
    best = np.maximum(best_profit(a, prices), profit)  # the search is only exact to its gap
    names = np.array([unit.name for unit in a.units], dtype=object)
    journal.add("opportunity", generator=names, profit=profit, best_profit=best)


def best_profit(a: Auction, prices: tuple[Floats, ...]) -> Floats:
    """Of each unit, were it to schedule itself at these prices of energy, reserve and regulation."""

    def paid(f: Formulation) -> None:
        for price, mw in zip(prices, (f.p, f.reserve, f.regulation), strict=True):
            f.pay(-price * a.hours, mw)

    own = (units.commitment, units.output, units.services, units.limits_when_switching, units.ramps_with_reserve, paid)
    found = Problem(own, a, Setup(tolerance=_GAP)).searched(Effort(_GAP, a.rules.max_nodes, math.inf), None, None)
    on = found.value(found.f.on) > 0.5
    best = Problem(own, a, Setup(on=on)).dispatched(1e-9)
    return _profit(a, prices, on, *(best.value(mw) for mw in (best.f.p, best.f.reserve, best.f.regulation)))


def _today(a: Auction, hours: int) -> Auction:
    """As much of it as a unit's own constraints read."""
    by_hour = {name: np.broadcast_to(getattr(a, name), a.periods)[:hours] for name in ("reserve_mw", "regulation_mw")}
    available = np.broadcast_to(a.available, (len(a.units), a.periods))[:, :hours]
    today = {"units": a.units.during(np.arange(hours)), "load_mw": a.load_mw[:, :hours], "available": available}
    return dataclasses.replace(a, **by_hour, **today)  # type: ignore[arg-type]


def _prices(a: Auction, prices: Prices) -> tuple[Floats, ...]:
    return tuple(each[..., : a.periods] for each in (prices.nodal[a.units.bus], prices.unit_reserve, prices.regulation))


def _profit(a: Auction, prices: tuple[Floats, ...], on: Bools, *mw: Floats) -> Floats:
    income = sum(price * each for price, each in zip(prices, mw, strict=True))
    cost = a.units.cost_per_h(mw[0]) * on + a.units.regulation_cost_per_mwh * mw[2]
    return np.asarray((income - cost) @ a.hours - a.switching_costs(on).sum(axis=1))
