"""Users' own linear constraints on units, stores and flows, in both markets."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from gridflock.agents.base.messages.designs import ConstraintTerms
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Auction, SideConstraint
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.physical import Flows
from gridflock.grids.topology import Topology

_BORROWED_SHARE = 0.1  # of what the rest of the day was to use: real time may trade so much at the day-ahead price


class Constraints:
    """Those of one day, by name, and how much of each the day has used."""

    def __init__(self, terms: Mapping[str, ConstraintTerms], units: list[str], owners: list[str]) -> None:
        """`owners` has the owner of each store."""
        self.terms = dict(terms)
        self._units, self._stores = (
            [np.array([getattr(each, kind).get(name, 0.0) for name in names]) for each in terms.values()]
            for kind, names in (("units", units), ("stores", owners))
        )
        self.used = np.zeros(len(terms))

    def day_ahead(self, a: Auction, grid: Topology) -> Auction:
        """The look-ahead is allowed its share of a day's amount."""
        today = a.day_periods or a.periods
        later = (np.arange(a.periods) >= today).astype(np.int64)
        shares = np.array([1.0, (a.periods - today) / today])
        daily = [
            (later, each.at_least * shares.clip(min=1e-9), each.at_most * shares.clip(min=1e-9))
            for each in self.terms.values()
        ]
        return self._added(a, grid, daily, [(0.0, 0.0)] * len(daily))

    def real_time(self, a: Auction, grid: Topology, book: DayAhead, begins: Ints, end: int) -> Auction:
        """The periods in view get what is left of the day's amount, less what the later ones were to use.

        They begin at these intervals of the day, and the last one ends before `end`.
        """
        day, plan = book.day, book.schedule
        planned = self._values(plan.p_mw, plan.store_mw, grid.dc.flows_mw(plan.injection_mw))
        later = planned[:, : day.hours].repeat(day.per_hour, axis=1)[:, end:] * day.dt_h
        tomorrow = (begins >= day.hours * day.per_hour).astype(np.int64)
        daily = [
            (tomorrow, np.array([each.at_least - spent, -np.inf]), np.array([each.at_most - spent, np.inf]))
            for each, spent in zip(self.terms.values(), self.used + later.sum(axis=1), strict=True)
        ]
        traded = zip(_BORROWED_SHARE * np.abs(later).sum(axis=1), plan.marginal.constraints[:, 0], strict=True)
        return self._added(a, grid, daily, list(traded))

    def metered(self, now: Interval, grid: Topology, flows: Flows, stores_mw: Floats) -> Floats:
        """Each one's value in this interval. A branch's flow is the mean of those at its ends."""
        if flows.solved:
            at_from, at_to = flows.solved.ac.end_flows_mva
            branch_mw = (at_from - at_to).real / 2
        else:
            branch_mw = grid.dc.flows_mw(flows.injection_mva.real[:, None])[:, 0]
        values = self._values(flows.unit_mw, stores_mw, branch_mw)
        self.used += values * now.dt_h
        return values

    def _values(self, unit_mw: Floats, store_mw: Floats, branch_mw: Floats) -> Floats:
        parts = zip(self._units, self._stores, self.terms.values(), strict=True)
        return np.array([units @ unit_mw + stores @ store_mw + each.flows @ branch_mw for units, stores, each in parts])

    def _added(
        self, a: Auction, grid: Topology, daily: list[tuple[Ints, Floats, Floats]], traded: list[tuple[float, float]]
    ) -> Auction:
        constraints, units, stores = [], a.units, a.stores
        for row, (name, each) in enumerate(self.terms.items()):
            hourly = np.arange(a.periods), each.at_least * a.hours, each.at_most * a.hours
            row_of, least, most = daily[row] if each.per_day else hourly
            key, weights = f"in {name}", each.flows[:, None]
            units, stores = (
                units.changed(**{key: self._units[row][:, None]}),
                stores.changed(**{key: self._stores[row][:, None]}),
            )
            constraints.append(
                SideConstraint(
                    series=key,
                    bus_factors=grid.dc.shift_factors(weights) if weights.any() else None,
                    offset=float(each.flows @ grid.dc.flows_mw(np.zeros((a.buses, 1)))[:, 0]),
                    row_of=row_of,
                    least=least,
                    most=most,
                    penalty=each.penalty,
                    traded=traded[row] if each.per_day else (0.0, 0.0),
                )
            )
        return dataclasses.replace(a, units=units, stores=stores, constraints=tuple(constraints))
