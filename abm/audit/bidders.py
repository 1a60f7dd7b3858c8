"""What the bidders were told of their days, against the ledger and the units' own records."""

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.money import from_iso
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import days_of, totals


def bidders_profit(results: Results) -> float:
    residuals = []
    for days, ledger, units in days_of(results, "bidders", "ledger", "generators"):
        if not len(days.asset):
            continue
        income = from_iso(ledger)
        true = totals(units.generator, units.running_cost + units.switching_cost + units.regulation_cost)
        residuals += [days.revenue - [income.get(asset, 0.0) for asset in days.asset]]
        residuals += [days.profit - days.revenue + days.cost]
        residuals += [days.cost - list(map(true.get, days.asset, days.cost))]
    return largest(*residuals)


CHECKS = (Check("bidders' profit", "in money", 0.01, bidders_profit),)
