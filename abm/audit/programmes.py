"""Demand response: what was delivered, what was paid for it, and who bore that."""

import pandas as pd

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.money import against_ledger
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import by_day, days_of, dt_h, totals
from gridflock.agents.base.agent import RETAILER
from gridflock.agents.base.ledger import EVENT_PAY
from gridflock.agents.retailer.events import EVENT_SURCHARGE
from gridflock.common.arrays import ratio


def event_energy(results: Results) -> float:
    """What each aggregator claimed beyond its homes' own meters, against its meters in the market."""
    return largest(_unmetered_mwh(results))


@by_day
def _unmetered_mwh(results: Results) -> float:
    residuals = []
    for events, stores in zip(results.parts("demand_response"), results.parts("storage"), strict=True):
        for row in events.itertuples():
            during = stores.time.between(row.time, row.time + pd.Timedelta(hours=row.hours), "left")
            taken_mwh = stores.power_mw[during & (stores.owner == row.aggregator)].sum() * dt_h(results)
            residuals.append(row.delivered_mwh - row.by_homes_mwh + taken_mwh)
    return largest(residuals)


def event_money(results: Results) -> float:
    """Each event at its programme's prices, each season at its mean power, and all of it on the customers' imports."""
    terms, rows = {each.name: each for each in results.scenario.demand_response}, results.demand_response
    due, season_kw = [], dict[tuple[str, str], float]()
    for row in rows.itertuples():
        if (each := terms.get(row.programme)) is None:
            return float("nan")
        key, kwh = (row.programme, row.aggregator), 1000 * max(row.delivered_mwh, 0.0)
        if row.hours:
            season_kw[key] = season_kw.get(key, 0.0) + kwh / row.hours
            due.append(each.price_per_kwh * kwh + each.price_per_kw * kwh / row.hours / each.events)
        else:
            kw = season_kw.pop(key, 0.0)
            due.append(each.price_per_kw * (kw / row.season_events - kw / each.events))
    paid = against_ledger(results, [totals(rows.aggregator, rows.payment.to_numpy())], [EVENT_PAY], RETAILER)
    shares = [share for day in _customers_shares(results) for share in day]
    return largest(rows.payment - due, paid, against_ledger(results, shares, [EVENT_SURCHARGE], RETAILER))


@by_day
def _customers_shares(results: Results) -> list[dict[str, float]]:
    return [
        totals(retail.customer, -events.payment.sum() * ratio(retail.import_mwh, float(retail.import_mwh.sum())))
        for events, retail in days_of(results, "demand_response", "retail")
        if len(events.payment)
    ]


CHECKS = (Check("event energy", "MWh", 1e-4, event_energy), Check("event money", "in money", 0.01, event_money))
