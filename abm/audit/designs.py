"""The payments of the other market designs, each by its own rule."""

import numpy as np

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.joining import RowFinder
from gridflock.abm.audit.money import against_ledger
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, days_of, dt_h, totals
from gridflock.agents.base.agent import ISO
from gridflock.agents.base.ledger import AS_BID, INERTIA, REDISPATCH


def redispatch_money(results: Results) -> float:
    changes = arrays(results.redispatch)
    return against_ledger(results, [totals(changes.party, changes.payment)], [REDISPATCH], ISO)


def redispatch_orders(results: Results) -> float:
    """A unit is paid for the set point that it was really sent."""
    residuals = []
    for changes, units in days_of(results, "redispatch", "generators"):
        if len(changes.time):
            sent = dict(zip(zip(units.time.tolist(), units.generator, strict=True), units.setpoint_mw, strict=True))
            rows = zip(changes.time.tolist(), changes.party, changes.ordered_mw, strict=True)
            residuals.append([mw - sent.get((time, party), mw) for time, party, mw in rows])
    return largest(*residuals)


def as_bid_money(results: Results) -> float:
    """With the hour's price, each accepted offer comes to its own amount. That price is the sellers' mean."""
    offers, hours = arrays(results.accepted_offers), arrays(results.day_ahead)
    rows, sells = RowFinder(hours.time), offers.energy_mwh > 0
    above_price = offers.amount - offers.energy_mwh * rows.of(hours.energy_price, offers.time)
    off_mean = rows.total(above_price * sells, offers.time)
    sold_mwh = np.maximum(rows.total(offers.energy_mwh * sells, offers.time), 1.0)
    return largest(against_ledger(results, [totals(offers.party, above_price)], [AS_BID], ISO), off_mean / sold_mwh)


def inertia_money(results: Results) -> float:
    held = arrays(results.inertia)
    due = held.day_ahead_mws * held.price_day_ahead + (held.real_time_mws - held.day_ahead_mws) * held.price_real_time
    return against_ledger(results, [totals(held.owner, due * dt_h(results))], [INERTIA], ISO)


CHECKS = (
    Check("redispatch money", "in money", 0.01, redispatch_money),
    Check("redispatch orders", "MW", 1e-6, redispatch_orders),
    Check("pay-as-bid money", "in money", 0.01, as_bid_money),
    Check("inertia money", "in money", 0.01, inertia_money),
)
