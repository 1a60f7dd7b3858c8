"""Each party's money in the ledger, against its metered energy and the published prices."""

import numpy as np
import pandas as pd

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, balances, by_day, dt_h
from gridflock.agents.aggregator.agent import REVENUE_SHARE
from gridflock.agents.base.agent import HOMES, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER
from gridflock.agents.base.ledger import DAY_AHEAD_ENERGY, REAL_TIME_ENERGY, REGULATION, RESERVE
from gridflock.agents.ces.agent import MEMBER_ENERGY, RENT
from gridflock.agents.household.agent import FIXED_CHARGE
from gridflock.agents.retailer.agent import NETWORK_CHARGE, RETAIL_ENERGY
from gridflock.common.arrays import Floats


def wholesale_money(results: Results) -> float:
    due = []
    tables = ("buses", "generators", "storage", "resources")
    for buses, generators, storage, resources in zip(*map(results.parts, tables), strict=True):
        traded, at = storage[storage.in_market], pd.MultiIndex.from_frame(buses[["time", "bus"]])
        retail_mw = buses.load_mw - buses.solar_mw + _beyond_load_mw(storage, resources, at)
        trades = [
            generators.assign(party=generators.generator, sold=generators.day_ahead_mw, metered=generators.p_mw),
            traded.assign(party=traded.owner, sold=-traded.day_ahead_mw, metered=-traded.power_mw),
            resources.assign(party=resources.resource, sold=-resources.day_ahead_mw, metered=-resources.power_mw),
            buses.assign(party=RETAILER, sold=-buses.retail_day_ahead_mw, metered=-retail_mw),
        ]
        rows = pd.concat(trade[["time", "bus", "party", "sold", "metered"]] for trade in trades if len(trade))
        rows = rows.merge(buses[["time", "bus", "price_day_ahead", "price_real_time"]], on=["time", "bus"])
        amounts = rows.sold * rows.price_day_ahead + (rows.metered - rows.sold) * rows.price_real_time
        due.append(amounts.groupby(rows.party).sum() * dt_h(results))
    return against_ledger(results, pd.concat(due), [DAY_AHEAD_ENERGY, REAL_TIME_ENERGY], ISO)


def retail_money(results: Results) -> float:
    meters = (part.set_index("customer") for part in results.parts("retail"))
    due = [(m.export_mwh * m.sell_price - m.import_mwh * m.buy_price).groupby(level=0).sum() for m in meters]
    return against_ledger(results, pd.concat(due), [RETAIL_ENERGY], RETAILER)


def retail_energy(results: Results) -> float:
    """Customers are billed for just the energy that the retailer took from the grid: no kWh twice, and none free."""
    residuals = []
    tables = ("system", "storage", "resources", "retail")
    for system, storage, resources, retail in zip(*map(results.parts, tables), strict=True):
        system = system.set_index("time")
        own_mw = _beyond_load_mw(storage, resources, system.index)
        billed_mwh = (
            (retail.import_mwh - retail.export_mwh).groupby(retail.time).sum().reindex(system.index, fill_value=0.0)
        )
        residuals.append((system.load_mw - system.dumped_mw - system.solar_mw + own_mw) * dt_h(results) - billed_mwh)
    return largest(*residuals)


def network_charges(results: Results) -> float:
    """The tariff's charge on what homes and operators import, and its fixed charge on each home."""
    tariff = results.scenario.tariff
    due = 1000 * tariff.network_charge_per_kwh * sum(_charged_mwh(results))
    fixed = tariff.fixed_charge_per_day * results.scenario.time.days * results.households.homes.sum()
    return largest(
        *(
            balance_of(results, [NETWORK_OWNER], [item]) - amount
            for item, amount in ((NETWORK_CHARGE, due), (FIXED_CHARGE, fixed))
        )
    )


@by_day
def _charged_mwh(results: Results) -> float:
    billed = (part[~part.customer.isin([OTHER_CUSTOMERS, NETWORK_OWNER])] for part in results.parts("retail"))
    return float(sum(part.import_mwh.sum() for part in billed))


def shares_and_rent(results: Results) -> float:
    """Each aggregator passes on its share of every day's gain from the ISO, and each operator takes what it billed."""
    residuals, fleets, operators = [], results.fleet, results.operators
    for each in results.scenario._each_aggregator():
        days = fleets[fleets.aggregator == each.name]
        revenue, share = (
            days.revenue,
            days.revenue_share if each.settings.revenue_share_step else each.settings.revenue_share,
        )
        residuals.append(
            revenue.sum() - balance_of(results, [each.name], [DAY_AHEAD_ENERGY, REAL_TIME_ENERGY, REGULATION, RESERVE])
        )
        residuals.append((share * revenue.clip(lower=0)).sum() + balance_of(results, [each.name], [REVENUE_SHARE]))
    residuals.append(operators.rent.sum() + balance_of(results, [HOMES], [RENT]))
    residuals.append(operators.takings.sum() + balance_of(results, [HOMES], [RENT, MEMBER_ENERGY]))
    return largest(residuals)


def household_money(results: Results) -> float:
    """Every home's own bill and earnings add up to what the ledger shows for all homes."""
    homes = results.households
    return largest(((homes.earnings - homes.bill) * homes.homes).to_numpy().sum() - balance_of(results, [HOMES]))


def _beyond_load_mw(storage: pd.DataFrame, resources: pd.DataFrame, at: pd.Index) -> Floats:
    """The retailer also buys for its customers' batteries, and not for resources, whose power counts as load."""
    own_mw, others_mw = (
        rows.groupby(at.names).power_mw.sum().reindex(at, fill_value=0.0).to_numpy() if len(rows) else 0.0
        for rows in (storage[~storage.in_market], resources[resources.power_mw > 0])
    )
    return np.asarray(own_mw - others_mw)


def against_ledger(results: Results, due: pd.Series, items: list[str], counterparty: str) -> float:
    books = balances(results)
    booked = books[books.index.isin(items, level="item")].groupby("party").sum().drop(counterparty, errors="ignore")
    return largest(due.groupby(level=0).sum().sub(booked, fill_value=0.0))


CHECKS = (
    Check("wholesale money", "in money", 0.01, wholesale_money),
    Check("retail money", "in money", 0.01, retail_money),
    Check("retail energy", "MWh", 1e-4, retail_energy),
    Check("network charges", "in money", 0.01, network_charges),
    Check("shares and rent", "in money", 0.01, shares_and_rent),
    Check("household money", "in money", 0.01, household_money),
)
