"""What the bidders were told of their days, against the ledger and the units' own records."""

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.results.folder import Results
from gridflock.agents.base.agent import ISO


def bidders_profit(results: Results) -> float:
    residuals = []
    for days, ledger, units in zip(*map(results.parts, ("bidders", "ledger", "generators")), strict=True):
        if days.empty:
            continue
        days = days.set_index("asset")
        received, paid = (
            ledger.amount[ledger[side] == ISO].groupby(ledger[party]).sum().reindex(days.index, fill_value=0.0)
            for side, party in (("payer", "payee"), ("payee", "payer"))
        )
        true = (units.running_cost + units.switching_cost + units.regulation_cost).groupby(units.generator).sum()
        residuals += [days.revenue - received + paid, days.profit - days.revenue + days.cost]
        residuals.append(days.cost - true.reindex(days.index).fillna(days.cost))
    return largest(*residuals)


CHECKS = (Check("bidders' profit", "in money", 0.01, bidders_profit),)
